package diagnosis

import (
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
)

const (
	// A working model is warned of if it misses missedShare of the effect's variance, and
	// the test of that passes shapeLevel. Wald's test of cubic terms rejects too often in
	// small samples, so the level is strict and leastShaped units are needed. All three are heuristic.
	missedShare = 0.1
	shapeLevel  = 1e-4
	leastShaped = 300
	// shapeRows are enough to find so large a share (heuristic).
	shapeRows = 50_000
)

// enriched is the fit of a working model with more terms, at the picture's scenario. It is
// empty if there is none.
type enriched struct {
	model *estimate.Model
	*estimate.Coefficients
}

// refitRich adds the squares, product and cubes that the effect's model lacks.
func (d *diagnosis) refitRich() enriched {
	own := d.Analysis.Models[estimate.Effect]
	// Splines and the like were chosen to bend, and a conditional model has no one surface.
	curved := slices.ContainsFunc(own.Terms, func(t estimate.Term) bool { return t.S1 != nil || t.S0 != nil || t.Joint != nil })
	rich := enrich(own)
	if curved || !d.Planar() || own.Conditional() || d.Set.Units() < leastShaped || len(rich.Terms) == len(own.Terms) {
		return enriched{}
	}
	plan, err := estimate.NewPlan(d.Nuisance, estimate.Analysis{
		Scenarios: d.Analysis.Scenarios[d.Middle():][:1], Models: [3]*estimate.Model{rich}, Folds: d.Analysis.Folds,
	})
	if err != nil {
		return enriched{}
	}
	result, err := plan.EstimateRows(d.Some(shapeRows))
	if err != nil {
		return enriched{} // the data do not determine so many terms
	}
	return enriched{rich, &result.Projections[0]}
}

// shape asks whether the effect's surface bends where its working model cannot. It compares
// the two fits where the people are.
func (d *diagnosis) shape(c enriched) {
	diagnostics, picture, scenario := d.report, d.report.Picture, d.Settings.Scenarios[d.Middle()]
	diagnostics.ShapeMissed, diagnostics.ShapePValue = math.NaN(), math.NaN()
	own, rich := d.Analysis.Models[estimate.Effect], c.model
	if picture == nil || rich == nil || d.weak(scenario, estimate.Effect) {
		return
	}
	diagnostics.ShapePValue = wald(c.Values[estimate.EIF][estimate.Effect], c.Covariance[estimate.Effect], len(own.Terms))
	plain := d.result.Projections[slices.Index(d.Scenarios(), scenario)].Values[estimate.EIF][estimate.Effect]
	diagnostics.ShapeMissed = missed(picture, own, plain, rich, c.Values[estimate.EIF][estimate.Effect])
	if diagnostics.ShapePValue < shapeLevel && diagnostics.ShapeMissed > missedShare {
		d.warn(WorkingModel, "The effect's surface bends where its working model cannot: at rho = %g the model misses about %.0f%% of how the effect varies. "+
			"Its coefficients are still those of the best approximation. Look at the surface (%s, or %s), and try adding some of %s to %s.",
			scenario[analysis.Rho], 100*diagnostics.ShapeMissed, message.Flag("out"), message.Flag("surface", "8"),
			strings.Join(rich.Names()[len(own.Terms):], ", "), d.Settings.Models[estimate.Effect].Flag())
	}
}

// enrich adds terms in the potential values that a polynomial model already has. One
// that lacks a constant or a linear term gets none: they would stand in for that.
func enrich(m *estimate.Model) *estimate.Model {
	rich := &estimate.Model{Terms: slices.Clone(m.Terms), Weight: m.Weight}
	hasS1 := slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.Power1 > 0 })
	hasS0 := slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.Power0 > 0 })
	lacks := func(t estimate.Term) bool {
		return (hasS1 || t.Power1 == 0) && (hasS0 || t.Power0 == 0) &&
			!slices.ContainsFunc(m.Terms, func(u estimate.Term) bool { return u.Power1 == t.Power1 && u.Power0 == t.Power0 })
	}
	if slices.ContainsFunc(estimate.Linear().Terms, lacks) {
		return rich
	}
	for _, t := range []estimate.Term{
		{Name: "s1^2", Power1: 2}, {Name: "s0^2", Power0: 2}, {Name: "s1:s0", Power1: 1, Power0: 1}, {Name: "s1^3", Power1: 3}, {Name: "s0^3", Power0: 3},
	} {
		if lacks(t) {
			rich.Terms = append(rich.Terms, t)
		}
	}
	return rich
}

// wald returns the p-value for the coefficients from first on all being zero.
func wald(eta, covariance []float64, first int) float64 {
	var block []float64
	for a := first; a < len(eta); a++ {
		block = append(block, covariance[a*len(eta):][first:len(eta)]...)
	}
	_, p := bootstrap.Wald(eta[first:], block, math.Inf(1))
	return p
}

// missed returns the share of the rich surface's variance, over the picture's cells and
// under the model's weight, that the plain one does not follow.
func missed(p *analysis.Picture, plain *estimate.Model, plainEta []float64, rich *estimate.Model, richEta []float64) float64 {
	weight := &estimate.Model{Terms: []estimate.Term{plain.Weight}}
	var masses, values, gaps []float64
	for cell, density := range p.Density {
		s1, s0 := p.S1[cell/len(p.S0)], p.S0[cell%len(p.S0)]
		if plain.Weight.X == nil && !plain.Weight.Conditional {
			density *= weight.Predict(nil, s1, s0, 0, []float64{1})
		}
		value := rich.Predict(nil, s1, s0, 0, richEta)
		masses, values, gaps = append(masses, density), append(values, value), append(gaps, value-plain.Predict(nil, s1, s0, 0, plainEta))
	}
	variance := func(x []float64) (sum float64) {
		mean := simd.Dot(masses, x) / simd.Dot(masses, slices.Repeat([]float64{1}, len(x)))
		for i, v := range x {
			sum += masses[i] * (v - mean) * (v - mean)
		}
		return sum
	}
	return min(variance(gaps)/variance(values), 1)
}
