package analysis

import (
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// The targets that compare the two means' working models, under a link.
const (
	Ratio        = "ratio"
	LogRatio     = "log_ratio"
	LogOddsRatio = "log_odds_ratio"
)

func (p *Prepared) addEffect(t estimate.Target, term string, f Function) {
	for _, e := range estimators {
		p.body = append(p.body, newSlot(EffectKind, e, t, term, projection, f))
	}
}

// addPair adds a value that is made of one function for each arm.
func (p *Prepared) addPair(target, term string, treated, control Function, combine func(f1, f0 float64) float64) {
	for _, e := range estimators {
		p.body = append(p.body, slot{
			Parameter: Parameter{Kind: EffectKind, Estimator: e.String(), Target: target, Term: term},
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
func (p *Prepared) addStratum(stratum Stratum) error {
	at, data, models := stratum.Name, p.Set.Data, p.Analysis.Models
	potential, err := p.Settings.CompleteStratum(stratum.Values, p.ConstantIn)
	if err != nil {
		return err
	}
	values, err := stratum.Covariates(data.X)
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
	var functions [3]Function
	for t, m := range models {
		functions[t] = Prediction(m, potential, len(data.S))
		if v := functions[t](nil, make([]float64, len(m.Terms))); math.IsNaN(v) {
			return errors.New("the working model has no value there; give one for each of its covariates")
		}
		p.addEffect(estimate.Target(t), at, functions[t])
	}
	if p.Linked() {
		p.addPair(Ratio, at, functions[estimate.Treated], functions[estimate.Control], func(f1, f0 float64) float64 { return f1 / f0 })
	}
	for k, name := range p.Settings.PotentialValues() {
		v, sorted := potential[k], p.Sorted[k/2][k%2]
		if v < sorted[0] || v > sorted[len(sorted)-1] {
			p.notes = append(p.notes, message.New("The stratum %s lies outside the observed range of %s, so it is an extrapolation.", at, name))
		}
	}
	return nil
}
