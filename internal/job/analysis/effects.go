package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The targets that compare the two means' working models, under a link.
const (
	Ratio        = "ratio"
	LogRatio     = "log_ratio"
	LogOddsRatio = "log_odds_ratio"
)

func (p *Prepared) addEffect(t estimate.Target, term string, f function) {
	for _, e := range estimators {
		p.body = append(p.body, newSlot(pb.Parameter_KIND_EFFECT, e, t, term, projection, f))
	}
}

// addDiagonal adds the effect along s1 = s0 = s: a polynomial's coefficients in
// s, or any other model's values at the quartiles of S. Where S is constant in an arm, that
// value is the only one.
func (p *Prepared) addDiagonal() {
	m := p.Analysis.Models[estimate.Effect]
	if m.Conditional() {
		return
	} else if p.HasSecond() {
		p.addDiagonalOfBoth(m)
		return
	}
	for arm := range 2 {
		s := p.Quantile(arm, 0)
		if p.Constant(arm) {
			p.addEffect(estimate.Effect, Diagonal+"s="+strconv.FormatFloat(s, 'g', -1, 64), prediction(m, option.Stratum{S: [2]float64{s, s}}, 0))
			return
		}
	}
	if slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.S1 != nil || t.S0 != nil || t.Joint != nil }) {
		var seen []string
		for _, share := range []float64{0.25, 0.5, 0.75} {
			s := (p.Quantile(0, share) + p.Quantile(1, share)) / 2
			if term := Diagonal + "s=" + p.spell(s); !slices.Contains(seen, term) {
				seen = append(seen, term)
				p.addEffect(estimate.Effect, term, prediction(m, option.Stratum{S: [2]float64{s, s}}, 0))
			}
		}
		return
	}
	var byDegree [][]float64
	for a, t := range m.Terms {
		degree := t.Power1 + t.Power0
		for len(byDegree) <= degree {
			byDegree = append(byDegree, make([]float64, len(m.Terms)))
		}
		byDegree[degree][a] = 1
	}
	for degree, weights := range byDegree {
		name := append([]string{"(Intercept)", "s"}, fmt.Sprintf("s^%d", degree))[min(degree, 2)]
		if slices.Max(weights) > 0 {
			p.addEffect(estimate.Effect, Diagonal+name, combination(weights))
		}
	}
}

// DiagonalPoints is the number of quantiles of S at which the sign of that effect is read.
const DiagonalPoints = 400

// diagonalTerms returns [pb.Baseline.Diagonal], or nil if there is no such effect.
func (p *Prepared) diagonalTerms() []float64 {
	m := p.Analysis.Models[estimate.Effect]
	if m.Conditional() || p.HasSecond() || p.Constant(0) || p.Constant(1) {
		return nil
	}
	var rows []int
	var values []float64
	keep := p.Some(pictureRows)
	for row, s := range p.Set.S {
		if !math.IsNaN(s) && (keep == nil || keep(row)) {
			rows, values = append(rows, row), append(values, s)
		}
	}
	weights := slices.Repeat([]float64{1}, len(rows))
	radix.SortFloats(values)
	if p.Set.Weights != nil {
		slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(p.Set.S[a], p.Set.S[b]) })
		for i, row := range rows {
			weights[i] = p.Set.Weights[row]
		}
	}
	total := simd.Sum(weights)
	q := len(m.Terms)
	terms, g, zero := make([]float64, q*DiagonalPoints), make([]float64, q), make([]float64, q)
	for point, below := 0, 0.0; point < DiagonalPoints && len(values) > 0; point++ {
		for len(values) > 1 && below+weights[0] < total*(float64(point)+0.5)/DiagonalPoints {
			below, values, weights = below+weights[0], values[1:], weights[1:]
		}
		m.Predict(g, values[0], values[0], 0, zero)
		for a, v := range g {
			terms[a*DiagonalPoints+point] = v
		}
	}
	if !simd.Finite(terms) {
		return nil
	}
	return terms
}

func prediction(m *estimate.Model, at option.Stratum, row int) function {
	return func(gradient, eta []float64) float64 { return m.PredictBoth(gradient, at.S, at.T, row, eta) }
}

// addPair adds a value that is made of one function for each arm.
func (p *Prepared) addPair(target, term string, treated, control function, combine func(f1, f0 float64) float64) {
	for _, e := range estimators {
		p.body = append(p.body, slot{
			Parameter: &pb.Parameter{Kind: pb.Parameter_KIND_EFFECT, Estimator: e.String(), Target: target, Term: term},
			value: func(r *estimate.Result, scenario int) float64 {
				eta := &r.Projections[scenario].Values[e]
				return combine(treated(nil, eta[estimate.Treated]), control(nil, eta[estimate.Control]))
			},
		})
	}
}

// addLogRatio adds η₁ − η₀ under a link: the coefficients of log f₁/f₀, or of
// the log odds ratio.
func (p *Prepared) addLogRatio() {
	names := p.Analysis.Models[estimate.Treated].Names()
	if !p.Linked() || !slices.Equal(names, p.Analysis.Models[estimate.Control].Names()) {
		return
	}
	target := LogRatio
	if p.Settings.Link == estimate.Logit {
		target = LogOddsRatio
	}
	for a, term := range names {
		p.addPair(target, term, coefficient(a), coefficient(a), func(f1, f0 float64) float64 { return f1 - f0 })
	}
}

// addStratum adds the working models' values at a stratum. Its covariates are
// put in one more row, after the data, where they do not affect knots or levels.
func (p *Prepared) addStratum(stratum option.Stratum) (err error) {
	if p.HasSecond() {
		if stratum, err = stratum.WithSecond(); err != nil {
			return err
		}
	}
	at, s, data, models := stratum.Name, &stratum.S, p.Set.Data, p.Analysis.Models
	for arm := range s {
		if math.IsNaN(s[arm]) && p.Constant(arm) {
			s[arm] = p.Quantile(arm, 0)
		} else if math.IsNaN(s[arm]) {
			return option.ErrHalfStratum
		}
	}
	values, err := stratum.Values(data.X)
	if err != nil {
		return err
	}
	if p.conditional() {
		data.X = slices.Clone(data.X)
		for k, v := range values {
			data.X[k].Values = append(slices.Clip(data.X[k].Values), v)
		}
		if models, _, err = p.models(data, false); err != nil {
			if fault, ok := errors.AsType[*formula.Error](err); ok {
				return message.Errorf("give a usable value for each covariate of the working model, for there %s", fault.Cause)
			}
			return err
		}
	}
	var functions [3]function
	for t, m := range models {
		functions[t] = prediction(m, stratum, len(data.S))
		if v := functions[t](nil, make([]float64, len(m.Terms))); math.IsNaN(v) {
			return errors.New("the working model has no value there; give one for each of its covariates")
		}
		p.addEffect(estimate.Target(t), at, functions[t])
	}
	if p.Linked() {
		p.addPair(Ratio, at, functions[estimate.Treated], functions[estimate.Control], func(f1, f0 float64) float64 { return f1 / f0 })
	}
	for k, name := range p.Settings.PotentialValues() {
		v, sorted := [2][2]float64{stratum.S, stratum.T}[k/2][k%2], [2][2][]float64{p.Sorted, p.SortedT}[k/2][k%2]
		if v < sorted[0] || v > sorted[len(sorted)-1] {
			p.notes = append(p.notes, message.New("The stratum %s lies outside the observed range of %s, so it is an extrapolation.", at, name))
		}
	}
	return nil
}
