package diagnosis

import (
	"iter"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// fitted is an analysis and its full-sample result.
type fitted struct {
	*analysis.Prepared
	*estimate.Result
}

// attempt is a further analysis, or why it failed. It is empty if it was not called for.
type attempt struct {
	fitted
	err error
}

func (a attempt) made() bool { return a != attempt{} }

// refit analyses a set under the slice's scenarios.
func (d *diagnosis) refit(settings analysis.Settings, set *analysis.Set) (f attempt) {
	settings.Scenarios, settings.Strata, settings.Surface, settings.Cuts, settings.Curve = d.Scenarios(), nil, 0, nil, ""
	settings.Traits = nil
	if f.Prepared, f.err = analysis.Prepare(&settings, set); f.err != nil {
		return f
	}
	all, err := f.Slice(0, len(settings.Scenarios))
	f.err = err
	if err == nil {
		f.Result, f.err = all.Estimate()
	}
	return f
}

// move is the change in one of eif's coefficients from one fit to another.
type move struct {
	target      estimate.Target
	term, where string
	change      float64
	// errors is its size in the analysis's standard errors, and noise its standard
	// deviation in them. As in Hausman's test, the variance of a change is taken to be the
	// change in the variance; so a wrong outcome model that only costs precision passes.
	errors, noise float64
}

func (m move) beyondChance() float64 { return m.errors - chanceMoves*m.noise }

// moves yields the change in each coefficient that the data determine. Its noise is the least if the second result has no errors.
func (d *diagnosis) moves(from fitted, to *estimate.Result) iter.Seq[move] {
	return func(yield func(move) bool) {
		for k, scenario := range d.Scenarios() {
			before, after := &from.Projections[k], &to.Projections[k]
			for t, model := range from.Analysis.Models {
				target := estimate.Target(t)
				for a, term := range model.Names() {
					own := slices.Index(d.Analysis.Models[t].Names(), term)
					if own < 0 || d.weak(scenario, target) {
						continue
					}
					unit, first := d.stdError(&d.result.Projections[k], target, own), before.StdError(target, a)
					second := first
					if after.Covariance[target] != nil {
						second = after.StdError(target, a)
					}
					change := after.Values[estimate.EIF][t][a] - before.Values[estimate.EIF][t][a]
					noise := max(math.Sqrt(math.Abs(first*first-second*second)), leastNoise*first)
					if unit > 0 && !yield(move{target, term, d.Settings.Where(scenario), change, math.Abs(change) / unit, noise / unit}) {
						return
					}
				}
			}
		}
	}
}

// stdError returns the unit in which to judge a coefficient. Without covariates some are 0
// by design and their errors mere rounding, so it is at least a tenth of the effect's (heuristic).
func (d *diagnosis) stdError(c *estimate.Coefficients, t estimate.Target, term int) float64 {
	models := d.Analysis.Models
	if twin := slices.Index(models[estimate.Effect].Names(), models[t].Terms[term].Name); twin >= 0 {
		return max(c.StdError(t, term), c.StdError(estimate.Effect, twin)/10)
	}
	return c.StdError(t, term)
}
