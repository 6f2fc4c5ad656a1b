package missing

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Comparison has an arm's mean outcome in three ways. Package nuisance documents it.
type Comparison struct{ Assayed, AssayedGivenX, Whole, StdError, AssayError float64 }

// Compare reports false unless the arm is augmented, and some of its rows have a time but no S.
func (f *Fit) Compare(arm int) (c Comparison, ok bool, err error) {
	m := f.model
	if !m.Augmented || m.places(arm, func(place int) bool { return m.patterns[place] == lacksS || m.patterns[place] == leftEarly }) == nil {
		return c, false, nil
	}
	timed := m.places(arm, m.hasTime)
	givenX, err := f.outcomesGivenX(timed)
	if err != nil {
		return c, false, inArm("censoring", arm, err)
	}
	weights := sample.Permuted(f.weights, timed)
	whole := sample.Describe(sample.Permuted(givenX, timed), weights)
	c.Whole, c.StdError = whole.Mean, whole.SD/math.Sqrt(sample.EffectiveRows(weights))
	c.Assayed, c.AssayError = f.assayedMean(arm, func(place int32) float64 { return f.rows[m.sample.Order[place]].y })
	c.AssayedGivenX = c.Assayed
	if m.arms[arm].early == nil { // or else the weights already allow for some censoring, given X
		c.AssayedGivenX, _ = f.assayedMean(arm, func(place int32) float64 { return givenX[place] })
	}
	return c, true, nil
}

// assayedMean returns the weighted mean of some values over an arm's complete rows, and the error that the draw for the assay gives it.
func (f *Fit) assayedMean(arm int, value func(place int32) float64) (mean, stdError float64) {
	m := f.model
	var total, sum, variance float64
	for status := range censoring.Followed {
		var values, weights, unassayed []float64
		for _, place := range m.places(arm, func(place int) bool { return m.patterns[place] == complete && m.status(place) == status }) {
			r := &f.rows[m.sample.Order[place]]
			values, weights = append(values, value(place)), append(weights, f.weights[place]*r.post*r.timed)
			unassayed = append(unassayed, r.incompleteOdds/(1+r.incompleteOdds))
		}
		if values == nil || slices.Max(weights) == 0 {
			continue
		}
		group := sample.Describe(values, weights)
		total, sum = total+group.Total, sum+group.Total*group.Mean
		for i, v := range values {
			deviation := weights[i] * (v - group.Mean)
			variance += unassayed[i] * (deviation * deviation)
		}
	}
	return sum / total, math.Sqrt(variance) / total
}

// outcomesGivenX returns, by place, the pseudo-outcomes of some rows under models that hold the covariates alone.
func (f *Fit) outcomesGivenX(places []int32) ([]float64, error) {
	m := f.model
	model, outcomes := censoring.New(m.sample, m.Times, places, m.linear), slices.Clone(m.sample.Y)
	if model == nil {
		return outcomes, nil
	}
	model.Augment(m.linear)
	fit := &censoring.Fit{Weights: sample.Permuted(f.weights, model.Places)}
	if err := fitHazards(model, fit, nil, new(regression.Solver), true); err != nil {
		return nil, err
	}
	for i, place := range model.Places {
		outcomes[place] = fit.Outcomes[i]
	}
	return outcomes, nil
}
