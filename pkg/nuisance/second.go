package nuisance

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// secondModel is the law of T given S and the covariates: T = m(S, X) + σ(S, X)·ε. It is
// fitted as that of S is, but S enters m and log σ only by lines and natural splines. The estimators
// need them at values of S that no row has, where a learner's score is not known and a power would run wild.
type secondModel struct {
	density     Density
	mean, scale [2]*outcomeModel
}

func inSecond(arm int, err error) error {
	if errors.Is(err, errConstantS) {
		err = errors.New("it does not vary given the first and the covariates")
	}
	return fmt.Errorf("the density of the second post-treatment variable in the %s arm: %w", armNames[arm], err)
}

// checkSecond refuses what cannot go with T, or without it.
func checkSecond(d Data, o Options) error {
	var terms []Term
	if o.OutcomeModel != nil {
		terms = o.OutcomeModel.Terms
	}
	for _, t := range terms {
		if d.T == nil && t.Powers != [2]int{} {
			return fmt.Errorf("the term %s has Powers, which are for a study with T", t.Name)
		} else if d.T != nil && (t.S != nil || min(t.Powers[0], t.Powers[1]) < 0) {
			return fmt.Errorf("with a second post-treatment variable, the outcome model's term %s must be a product of powers", t.Name)
		}
	}
	if d.T == nil {
		return nil
	} else if err := errors.Join(checkColumn("T", d.T, len(d.Treated)), checkColumn("S", d.S, len(d.Treated))); err != nil {
		return err
	}
	var with string
	switch {
	case o.Density == Kernel:
		with = "the kernel density"
	case !slices.Contains([]Density{"", Simplest, Normal, LocationScale}, o.SecondDensity):
		with = fmt.Sprintf("the density %q", string(o.SecondDensity))
	case o.KeepMissing:
		with = "missing values"
	case d.Event != nil:
		with = "a censored outcome"
	}
	for arm := range armNames {
		if _, constant := d.Constant(arm); constant {
			with = "a first one that is constant in an arm"
		}
	}
	if with != "" {
		return fmt.Errorf("a second post-treatment variable cannot be combined with %s", with)
	}
	return nil
}

func (m *Model) centers() [2]float64 {
	return [2]float64{simd.Sum(m.s) / float64(m.Rows()), simd.Sum(m.t) / float64(m.Rows())}
}

// addPowers completes the outcome model of a study that has T.
func (o *outcomeModel) addPowers(m *Model, custom *Design) error {
	o.center = m.centers()
	if custom == nil {
		o.addBend(m, o.power(1, 0))
		o.addBend(m, o.power(0, 1))
		return nil
	}
	terms := slices.Clip(custom.Terms)
	if custom.LinearS {
		terms = append(terms, Term{Name: "S", Powers: [2]int{1, 0}})
	}
	if o.intercept {
		terms = append(terms, Term{})
	}
	// A variable is centred only if the model holds every lower power, so the span is unchanged.
	center := o.center
	for variable := range center {
		for _, t := range terms {
			lower := t.Powers
			if lower[variable]--; lower[variable] >= 0 && !slices.ContainsFunc(terms, func(u Term) bool { return u.Powers == lower && firstOf(u.X) == firstOf(t.X) }) {
				center[variable] = 0
			}
		}
	}
	for _, t := range terms {
		b := bend{powers: t.Powers, center: center}
		if !t.holdsPost() {
			continue
		} else if t.X != nil {
			b.times = m.sorted(t.X)
		}
		o.addBend(m, b)
		if !finite(o.columns[len(o.columns)-1]) {
			return fmt.Errorf("the term %s of the outcome model is not a finite number in every row", t.Name)
		}
	}
	return nil
}

// withS returns the regression on a design and on S.
func (m *Model) withS(d design) *outcomeModel {
	o := &outcomeModel{design: d, free: len(d.columns), center: m.centers()}
	o.addBend(m, o.power(1, 0))
	return o
}

// fixedSecond returns the law of T with nothing learned: it has the designs that S would, and
// S itself. Where those have splines and the rows allow, its mean has one in S.
func (m *Model) fixedSecond(d Density, mean design) secondModel {
	fixed := newShiftModel(m, d, mean)
	location, scale := m.withS(fixed.mean[0]), newScaleModel()
	if d == LocationScale {
		scale = m.withS(fixed.scale[0])
		scale.ridge = append(slices.Clip(scale.ridge), scaleLinearRidge)
	}
	s := secondModel{d, [2]*outcomeModel{location, location}, [2]*outcomeModel{scale, scale}}
	if d != LocationScale || m.options.DensityModel != nil || m.smallerArm() < maxCurves*rowsPerCurve {
		return s
	}
	for arm := range s.mean {
		if stages := m.splinesInS(arm); stages != nil {
			s.mean[arm] = m.withS(fixed.mean[0])
			s.mean[arm].offerBends(m, stages[0]).take()
		}
	}
	return s
}

// newSecondLaw returns storage for one arm's law of T, or nil if there is no T.
func (m *Model) newSecondLaw(arm int) *shiftLaw {
	if m.t == nil {
		return nil
	}
	s := &shiftModel{model: m, normal: m.second.density == Normal, ofT: true}
	s.mean[arm], s.scale[arm] = m.second.mean[arm].design, m.second.scale[arm].design
	l := s.newShiftLaw(arm)
	if m.full != nil {
		l.start = m.full.second[arm]
	}
	return l
}

func (f *Fit) fitSecond(arm int) error {
	if f.second[arm] == nil {
		return nil
	} else if err := f.second[arm].fit(f.weights, &f.work); err != nil {
		return inSecond(arm, err)
	}
	return nil
}

// SecondDensity returns that of T, which is [Normal] or [LocationScale]; or "" if there is no T.
func (m *Model) SecondDensity() Density {
	if m.t == nil {
		return ""
	}
	return m.second.density
}

// Second is the part of a [Block] that concerns T.
type Second struct {
	// Residual is T less its location, over its scale, and Score is Φ⁻¹(F(T | S, X)); both
	// under the block's own arm.
	T, Residual, Score []float64
	// In an arm, the quantile of T at node j is location + scale·Shape[j], with those two
	// from [Block.LawOfT].
	Shape [2][]float64

	// locations and scales are the parts of their linear predictors that S does not move.
	locations, scales [2][]float64
	scale             []float64 // at the rows' own S
}

func (b *Block) evaluateSecond() {
	if b.Second == nil {
		b.Second = new(Second)
	}
	f, m, s, n := b.fit, b.fit.model, b.Second, len(b.places)
	for arm, l := range f.second {
		s.Shape[arm], s.locations[arm], s.scales[arm] = l.shapes[0].quantiles, resize(s.locations[arm], n), resize(s.scales[arm], n)
		m.second.mean[arm].offsets(s.locations[arm], l.beta, b.places, &f.work)
		if !l.normal {
			m.second.scale[arm].offsets(s.scales[arm], l.gamma, b.places, &f.work)
		}
	}
	s.T, s.Residual, s.Score, s.scale = resize(s.T, n), resize(s.Residual, n), resize(s.Score, n), resize(s.scale, n)
	b.LawOfT(s.Residual, s.scale, b.Arm, b.S)
	for i, place := range b.places {
		s.T[i] = m.t[place]
		s.Residual[i] = (s.T[i] - s.Residual[i]) / s.scale[i]
		s.Score[i] = f.second[b.Arm].shapes[0].score(m.nodes, s.Residual[i])
	}
}

// LawOfT sets the location and the scale of T in an arm, given one value of S for each row.
func (b *Block) LawOfT(location, scale []float64, arm int, s []float64) {
	l, model, at := b.fit.second[arm], &b.fit.model.second, [2][]float64{s}
	b.linearPredictor(location, model.mean[arm], l.beta, b.Second.locations[arm], at)
	if l.normal {
		simd.Fill(scale, l.unit)
		return
	}
	b.linearPredictor(scale, model.scale[arm], l.gamma, b.Second.scales[arm], at)
	scales(scale, l.gamma[0], l.unit)
}

// MeanGivenBoth sets dst to the mean outcome of an arm, given one value of S and one of T for each row.
func (b *Block) MeanGivenBoth(dst []float64, arm int, s, t []float64) {
	o := b.fit.model.outcome[arm]
	b.linearPredictor(dst, o, b.fit.outcome[arm], b.offsets[arm], [2][]float64{s, t})
	if o.family == logistic {
		simd.Expit(dst, dst)
	}
}

// linearPredictor sets dst to a regression's linear predictor at some values of S and T.
func (b *Block) linearPredictor(dst []float64, o *outcomeModel, beta, offsets []float64, at [2][]float64) {
	work, n := &b.fit.work, len(dst)
	work.scratch = resize(work.scratch, 2*n)
	column, centred := work.scratch[:n], work.scratch[n:]
	copy(dst, offsets)
	for k, bend := range o.bends {
		coefficient := beta[o.free+k] / o.scalings[k].scale
		if bend.knots != nil {
			splinePiece(column, centred, at[0], bend.knots)
			simd.Axpy(dst, coefficient, column, dst)
			continue
		}
		simd.Fill(column, coefficient)
		if bend.times != nil {
			for i, place := range b.places {
				column[i] *= bend.times[place]
			}
		}
		for variable, power := range bend.powers {
			if power > 0 {
				simd.Affine(centred, 1, at[variable], -bend.center[variable])
			}
			for range power {
				simd.Mul(column, column, centred)
			}
		}
		simd.Axpy(dst, 1, column, dst)
	}
}

// Degrees says of what degree, at most, T's quantiles are in S, and the mean outcome at those
// quantiles is in S and in T's shape. Each is at least [math.MaxInt8] where there is no polynomial.
func (b *Block) Degrees() (t int, outcome [2]int) {
	m, t := b.fit.model, 1
	for arm := range m.arms {
		if m.second.scale[arm].bends != nil || slices.ContainsFunc(m.second.mean[arm].bends, func(b bend) bool { return b.knots != nil }) {
			t = math.MaxInt8
		}
	}
	for _, o := range m.outcome {
		for _, bend := range o.bends {
			outcome = [2]int{max(outcome[0], bend.powers[0]+t*bend.powers[1]), max(outcome[1], bend.powers[1])}
		}
	}
	if m.BinaryOutcome() {
		outcome = [2]int{math.MaxInt8, math.MaxInt8}
	}
	return t, outcome
}
