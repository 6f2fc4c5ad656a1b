// Package second is the law of a second post-treatment variable given the first and the covariates:
// T = m(S, X) + σ(S, X)·ε. It is fitted as that of S is, but S enters m and log σ only by lines and
// natural splines. The estimators need them at values of S that no row has, where a learner's
// prediction is not known and a power would run wild.
package second

import (
	"errors"
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/locationscale"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Model is what the fits share.
type Model struct {
	sample      *sample.Sample
	normal      bool
	mean, scale [2]*regression.PostModel
}

func inArm(arm int, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, density.ErrConstant) {
		err = errors.New("it does not vary given the first and the covariates")
	}
	return fmt.Errorf("the density of the second post-treatment variable in the %s arm: %w", sample.ArmNames[arm], err)
}

func freeOfS(s *sample.Sample, d regression.Design) *regression.PostModel {
	p := regression.NewPostModel(d)
	p.Center = s.Centers()
	return p
}

func linearInS(s *sample.Sample, d regression.Design) *regression.PostModel {
	p := freeOfS(s, d)
	p.AddTerms(s, p.Power(1, 0))
	return p
}

// Fixed returns the model with nothing learned: it has the designs that S would, and S itself.
// Where those have splines and the rows allow, its mean has one in S.
func Fixed(in density.Input, normal bool) *Model {
	s := in.Sample
	meanDesign, scale := in.Design, freeOfS(s, regression.InterceptOnly())
	if !normal {
		var scaleDesign regression.Design
		meanDesign, scaleDesign = locationscale.FixedDesigns(in)
		scale = linearInS(s, scaleDesign)
		scale.Ridge = append(slices.Clip(scale.Ridge), locationscale.ScaleLinearRidge)
	}
	mean := linearInS(s, meanDesign)
	m := &Model{sample: s, normal: normal, mean: [2]*regression.PostModel{mean, mean}, scale: [2]*regression.PostModel{scale, scale}}
	if normal || in.Formula != nil || s.SmallerArm() < regression.FullSplineRows {
		return m
	}
	for arm := range m.mean {
		if stages := splinesInS(s, arm); stages != nil {
			m.mean[arm] = new(*mean)
			m.mean[arm].AddTerms(s, stages[0]...)
		}
	}
	return m
}

// Regrouped returns the model in a new order of the rows.
func (m *Model) Regrouped(r *sample.Regrouping) *Model {
	m = new(*m)
	m.sample = r.Sample
	for arm := range m.mean {
		m.mean[arm], m.scale[arm] = m.mean[arm].Regrouped(r), m.scale[arm].Regrouped(r)
	}
	return m
}

// Linear reports whether T's quantiles are straight lines in S.
func (m *Model) Linear() bool {
	spline := func(t regression.PostTerm) bool { return t.Knots != nil }
	for arm, mean := range m.mean {
		if m.scale[arm].Terms != nil || slices.ContainsFunc(mean.Terms, spline) {
			return false
		}
	}
	return true
}

// Fit is both arms' laws under one set of weights.
type Fit struct {
	*Model
	// A law is nil where T is constant.
	laws  [2]*locationscale.Law
	nodes density.Nodes
}

// NewFit returns storage for a fit on some nodes. full is that of the full sample, or nil if this is to be it.
func (m *Model) NewFit(nodes density.Nodes, full *Fit) *Fit {
	f, both := &Fit{Model: m, nodes: nodes}, &locationscale.Model{Sample: m.sample, Variable: 1, Normal: m.normal, On: nodes}
	for arm := range f.laws {
		if m.sample.ConstantT[arm] != nil {
			continue
		}
		var start *locationscale.Law
		if full != nil {
			start = full.laws[arm]
		}
		both.Mean[arm], both.Scale[arm] = m.mean[arm].Design, m.scale[arm].Design
		f.laws[arm] = both.NewLaw(arm, start)
	}
	return f
}

// Refit fits an arm, with a weight for each place.
func (f *Fit) Refit(arm int, weights []float64, work *density.Work) error {
	if f.laws[arm] == nil {
		return nil
	}
	return inArm(arm, f.laws[arm].Fit(weights, work))
}

// Values is a fit at some rows of one arm.
type Values struct {
	// These are under the rows' own arm, at their own S.
	T, Residual, Score, Scale []float64
	// Shape has each arm's quantiles of ε.
	Shape [2][]float64

	fit    *Fit
	places []int
	work   *regression.Work
	// locations and scales are the parts of their linear predictors that S does not move.
	locations, scales [2][]float64
}

// Evaluate sets dst for some rows.
func (f *Fit) Evaluate(dst *Values, rows density.Rows, work *regression.Work) {
	dst.fit, dst.places, dst.work = f, rows.Places, work
	for _, column := range [...]*[]float64{&dst.T, &dst.Residual, &dst.Score, &dst.Scale, &dst.locations[0], &dst.locations[1], &dst.scales[0], &dst.scales[1]} {
		*column = scratch.ResizeColumn(*column, len(rows.Places))
	}
	for arm, l := range f.laws {
		if l == nil {
			dst.Shape[arm] = f.nodes.Z
			continue
		}
		dst.Shape[arm] = l.Shape(rows.Places[0])
		f.mean[arm].Offsets(dst.locations[arm], l.Beta, rows.Places, work)
		if !f.normal {
			f.scale[arm].Offsets(dst.scales[arm], l.Gamma, rows.Places, work)
		}
	}
	for i, place := range rows.Places {
		dst.T[i] = f.sample.T[place]
	}
	dst.Given(dst.Residual, dst.Scale, rows.Arm, rows.S)
	simd.Axpy(dst.Residual, -1, dst.Residual, dst.T)
	if f.laws[rows.Arm] == nil {
		clear(dst.Score)
		return
	}
	simd.Div(dst.Residual, dst.Residual, dst.Scale)
	f.laws[rows.Arm].NormalScores(dst.Score, dst.Residual, rows.Places[0])
}

// Given sets the location and the scale of T in an arm, given one value of S for each row.
func (v *Values) Given(location, scale []float64, arm int, s []float64) {
	l, at := v.fit.laws[arm], [2][]float64{s}
	if l == nil {
		simd.Fill(location, *v.fit.sample.ConstantT[arm])
		clear(scale)
		return
	}
	copy(location, v.locations[arm])
	v.fit.mean[arm].AddTermsAt(location, l.Beta, v.places, at, v.work)
	if !v.fit.normal {
		copy(scale, v.scales[arm])
		v.fit.scale[arm].AddTermsAt(scale, l.Gamma, v.places, at, v.work)
	}
	l.Scales(scale)
}
