package estimate

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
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
func curveWithMasses(m margin, rows float64, axis *cells.Axis, arm int) *Curve {
	// Two knots need so many nodes between them, and this share of the curve's length. Both are heuristic.
	const leastNodes, leastGap = 3, 0.125
	s, low, high := newSpline(m.quantile, rows)
	knots, nodes := s.knots[:1], axis.Values()
	for _, knot := range s.knots[1:] {
		from, _ := slices.BinarySearch(nodes, knots[len(knots)-1])
		to, _ := slices.BinarySearch(nodes, knot)
		if to-from >= leastNodes && knot-knots[len(knots)-1] >= leastGap*s.unit {
			knots = append(knots, knot)
		}
	}
	s.knots = knots
	c := s.curve(low, high)
	c.At[CurvePoints-1], c.model = high, s.model(arm)
	c.addMasses(axis, arm)
	return c
}

// addMasses lets a curve along an arm's value jump at a point mass that is one of its ends.
func (c *Curve) addMasses(axis *cells.Axis, arm int) {
	for _, cell := range [...]cells.Cell{axis.Cells[0], axis.Cells[len(axis.Cells)-1]} {
		if cell.Wide() || !slices.Contains(c.At, cell.Least) || len(c.model.Terms)+2 > len(axis.Nodes) {
			continue
		}
		indicator := func(dst, s []float64) {
			for i, v := range s[:len(dst)] {
				dst[i] = 0
				if v == cell.Least {
					dst[i] = 1
				}
			}
		}
		c.model.Terms = append(c.model.Terms, [2]Term{{S0: indicator}, {S1: indicator}}[arm])
		atPoints, terms := make([]float64, CurvePoints), []float64(nil)
		indicator(atPoints, c.At)
		for i, row := range slices.Collect(slices.Chunk(c.terms, c.size())) {
			terms = append(append(terms, row...), atPoints[i])
		}
		c.terms = terms
	}
}

// inChange returns the spline as a model in s1 − s0.
func (s spline) inChange() *Model {
	m := &Model{Terms: make([]Term, s.size())}
	for a := 1; a < len(m.Terms); a++ {
		m.Terms[a].Joint = func(dst, s1, s0 []float64, _ int) {
			simd.Axpy(dst, -1, s0, s1)
			s.term(dst, dst, a)
		}
	}
	return m
}
