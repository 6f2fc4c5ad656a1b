package diagnosis

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
)

const (
	// An eigenvalue of clearlyPositive over the number of units needs no test. Otherwise
	// weakReplicates give its bias and error. Both are heuristic.
	clearlyPositive = 300
	weakReplicates  = 40
	// leastSignal is the number of its standard errors by which an eigenvalue, less its
	// bias, must clear zero (heuristic).
	leastSignal = 2
)

// weak reports whether the data do not determine a target's coefficients under a scenario's copulas.
func (d *diagnosis) weak(s analysis.Scenario, t estimate.Target) bool {
	return Undetermined(d.report.Weak, analysis.Parameter{Kind: analysis.CoefficientKind, Target: t.String()}, s)
}

// weakness finds where eif's matrix is singular within noise. Its coefficients are then
// ratios whose denominator may be zero, as with a weak instrument, and no interval from
// the replicates means much. Noise in the density inflates the least eigenvalue, and
// inflates it as much again in a resample; so a few replicates give its bias too.
func (d *diagnosis) weakness() {
	a, units := estimate.Analysis{Folds: d.Analysis.Folds}, float64(d.Set.Units())*(d.People/float64(len(d.Set.S)))
	var rhos []analysis.Scenario
	for k, s := range d.Scenarios() {
		s = s.Copulas() // no γ changes the matrix
		if slices.Min(d.result.Projections[k].Least[:])*units < clearlyPositive && !slices.Contains(rhos, s) {
			rhos, a.Scenarios = append(rhos, s), append(a.Scenarios, d.Copulas(k))
		}
	}
	if rhos == nil {
		return
	}
	// A link adds only weights to the matrix, and much to its cost.
	for t, m := range d.Analysis.Models {
		a.Models[t] = &estimate.Model{Terms: m.Terms, Weight: m.Weight}
		if first := slices.Index(d.Analysis.Models[:], m); first < t {
			a.Models[t] = a.Models[first]
		}
	}
	eigenvalues, ok := d.eigenvalues(a)
	if !ok {
		return
	}
	var where []string
	for k, s := range rhos {
		for t, values := range eigenvalues[k] {
			spread := bootstrap.NewDistribution(values[0], values[1:])
			// One wild replicate would decide their standard deviation, but not their middle 80%.
			low, high := spread.Interval(bootstrap.Percentile, 0.8)
			stdError := min(spread.StdError(), (high-low)/(2*distuv.UnitNormal.Quantile(0.9)))
			if values[0]-max(spread.Bias(), 0) >= leastSignal*stdError {
				continue
			}
			d.report.Weak = append(d.report.Weak, Weakness{
				Copulas: s, Target: estimate.Target(t).String(), Eigenvalue: values[0], Bias: spread.Bias(), StdError: stdError,
			})
			where = append(where, d.Settings.Posts.Tuple(func(v analysis.Variable) string { return fmt.Sprint(s[v.Copula]) }))
		}
	}
	parameters := d.Settings.Posts.Tuple(func(v analysis.Variable) string { return v.Copula.String() })
	where = slices.Compact(where)
	if where != nil && d.Settings.Copula == copula.Monotone {
		d.warn(Weak, "The data cannot separate the working model's terms, such as s1 from s0, as happens where the treatment changes few people's. "+
			"The coefficients and intervals mean little, and no sign is claimed.")
	} else if where != nil {
		d.warn(Weak, "At %s = %s the data cannot separate the working model's terms, such as s1 from s0: the matrix that eif inverts is singular within noise. "+
			"The coefficients and intervals there mean little, and no sign is claimed. Use fewer or tamer terms, or rely on values of rho nearer to independence if there are any.", parameters, strings.Join(where, ", "))
	}
}

// eigenvalues returns, for each scenario and target, the least eigenvalue in the full
// sample and then in the replicates. The job itself reports those that fail.
func (d *diagnosis) eigenvalues(a estimate.Analysis) (values [][3][]float64, ok bool) {
	plan, err := estimate.NewPlan(d.Nuisance, a)
	if err != nil {
		return nil, false
	}
	replicator, values := plan.NewReplicator(), make([][3][]float64, len(a.Scenarios))
	var weights []float64
	for index := range 1 + weakReplicates {
		if index > 0 {
			weights = d.Sampler.Weights(weights, index-1)
		}
		result, err := replicator.Linearised(weights)
		if err != nil && index == 0 {
			return nil, false
		}
		for k := 0; err == nil && k < len(values); k++ {
			for t, least := range result.Projections[k].Least {
				values[k][t] = append(values[k][t], least)
			}
		}
	}
	return values, len(values[0][0]) > 2
}

// emptyWeight finds where a weight selects next to nobody.
func (d *diagnosis) emptyWeight() {
	var where []string
	for k, s := range d.Scenarios() {
		for t, empty := range d.result.Projections[k].Empty {
			if target := estimate.Target(t); empty && !d.weak(s, target) {
				d.report.Weak = append(d.report.Weak, Weakness{Copulas: s.Copulas(), Target: target.String()})
				where = append(where, d.Settings.Where(s.Copulas()))
			}
		}
	}
	if where != nil {
		d.warn(Weak, "At %s the working model's weight holds fewer than %d people, so its coefficients mean nothing, and no sign is claimed.",
			strings.Join(slices.Compact(where), "; "), analysis.BinRows)
	}
}
