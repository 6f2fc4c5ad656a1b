package estimate

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// levelCurve returns the curve that has a mean at each value along an axis, or nil if those are too many. arm is −1 for the change.
func levelCurve(fitted *nuisance.Model, arm int) *Curve {
	var ties [2]nuisance.Ties
	for own := range ties {
		ties[own], _ = fitted.Ties(own)
	}
	var levels []float64
	c := new(Curve)
	switch {
	case arm >= 0 && ties[arm].Complete:
		levels = ties[arm].Values
		c.levelOf = func(s1, s0 float64) int { return slices.Index(levels, [2]float64{s0, s1}[arm]) }
	case arm < 0 && ties[0].Complete && ties[1].Complete:
		levels = changesOf(ties)
		c.levelOf = func(s1, s0 float64) int { return placeOfChange(levels, s1, s0) }
	}
	if levels == nil || len(levels) > CurvePoints {
		return nil
	}
	c.terms = make([]float64, CurvePoints*len(levels))
	for i := range CurvePoints {
		level := i * len(levels) / CurvePoints
		c.At, c.terms[i*len(levels)+level] = append(c.At, levels[level]), 1
	}
	return c
}

// changesOf lists the values of s1 − s0 that differ by more than rounding.
func changesOf(ties [2]nuisance.Ties) (changes []float64) {
	for _, s1 := range ties[1].Values {
		for _, s0 := range ties[0].Values {
			place := placeOfChange(changes, s1, s0)
			if place == len(changes) || placeOfChange([]float64{-changes[place]}, s0, s1) > 0 {
				changes = slices.Insert(changes, place, s1-s0)
			}
		}
	}
	return changes
}

// curveWithMasses returns the spline along an arm's value, with only the knots that its nodes can tell apart.
// Where S is a count or a score, its points are values that occur.
func curveWithMasses(fitted *nuisance.Model, m margin, size splineSize, arm int) *Curve {
	axis := fitted.Axes()[arm]
	// Two knots need so many nodes between them, and this share of the curve's length. Both are heuristic.
	const leastNodes, leastGap = 3, 0.125
	s, low, high := newSpline(m.quantile, size)
	knots, nodes := s.knots[:1], axis.Values()
	for _, knot := range s.knots[1:] {
		from, _ := slices.BinarySearch(nodes, knots[len(knots)-1])
		to, _ := slices.BinarySearch(nodes, knot)
		if to-from >= leastNodes && knot-knots[len(knots)-1] >= leastGap*s.unit {
			knots = append(knots, knot)
		}
	}
	s.knots = knots
	at, model := evenPoints(low, high), s.model(arm)
	for i := 0; i < len(at) && axis.Lattice(); i++ {
		at[i] = axis.Nearest(at[i])
	}
	masses := massesOf(fitted, arm)
	masses = masses[:min(len(masses), max(len(nodes)-len(model.Terms)-1, 0))]
	for _, mass := range masses {
		indicator := func(dst, s []float64) {
			for i := range dst {
				dst[i] = float64(engine.Arm(s[i] == mass))
			}
		}
		model.Terms = append(model.Terms, [2]Term{{S0: indicator}, {S1: indicator}}[arm])
	}
	c := s.curve(at, masses)
	c.model = model
	return c
}

// massesOf returns the values at which a curve may jump: an arm's hurdles, and the point masses at its ends.
func massesOf(fitted *nuisance.Model, arm int) []float64 {
	ties, _ := fitted.Ties(arm)
	all, rows := fitted.Axes()[arm].Cells, 0
	for _, c := range all {
		rows += c.Rows
	}
	masses := ties.Hurdles
	for _, c := range [...]cells.Cell{all[0], all[len(all)-1]} {
		if !c.Wide() && cells.IsMass(c.Rows, rows) && !slices.Contains(masses, c.Least) {
			masses = append(masses, c.Least)
		}
	}
	return masses
}

// changeWithMasses returns a spline's curve along the change. It may jump at no change, if the arms share a point
// mass and nobody else is tied there.
func changeWithMasses(fitted *nuisance.Model, s spline, at []float64) *Curve {
	control, axes, model := massesOf(fitted, 0), fitted.Axes(), s.inChange()
	shared := slices.DeleteFunc(massesOf(fitted, 1), func(mass float64) bool { return !slices.Contains(control, mass) })
	var masses []float64
	if len(shared) > 0 && !axes[0].Lattice() && !axes[1].Lattice() {
		masses = []float64{0}
		model.Terms = append(model.Terms, Term{Joint: func(dst, s1, s0 []float64, _ int) { // it is exact at the nodes
			for i := range dst {
				dst[i] = float64(engine.Arm(s1[i] == s0[i] && slices.Contains(shared, s1[i])))
			}
		}})
	}
	c := s.curve(at, masses)
	c.model, c.tied = model, true
	return c
}

// inChange returns the spline as a model in s1 − s0.
func (s spline) inChange() *Model {
	m := &Model{Terms: []Term{{}}}
	for _, term := range s.terms()[1:] {
		m.Terms = append(m.Terms, Term{Joint: func(dst, s1, s0 []float64, _ int) {
			simd.Axpy(dst, -1, s0, s1)
			term(dst, dst)
		}})
	}
	return m
}
