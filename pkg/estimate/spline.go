package estimate

import (
	"cmp"
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/cubic"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// margin is the law of one variable, as its values in order and the weight up to each.
type margin struct {
	values, upTo []float64
	size         float64 // effective
}

// margins returns the laws of s0 and s1, from the rows that show them, each weighted for
// those that it stands for.
func margins(fitted *nuisance.Model) (laws [2]margin, err error) {
	fit, err := fitted.Fit(nil, nil)
	if err != nil {
		return laws, err
	}
	type point struct{ s, weight float64 }
	var points [2][]point
	for b := range fit.Blocks(nil) {
		for i, s := range b.S {
			if w := b.Weight[i] / b.Chance[i]; w > 0 {
				points[b.Arm] = append(points[b.Arm], point{s, w})
			}
		}
	}
	for arm, own := range points {
		if own == nil {
			return laws, errors.New("trimming leaves no rows")
		}
		slices.SortStableFunc(own, func(a, b point) int { return cmp.Compare(a.s, b.s) })
		m, weights, total := &laws[arm], make([]float64, len(own)), 0.0
		for i, p := range own {
			weights[i], total = p.weight, total+p.weight
			m.values, m.upTo = append(m.values, p.s), append(m.upTo, total)
		}
		m.size = nuisance.EffectiveRows(weights)
	}
	return laws, nil
}

func (m margin) quantile(share float64) float64 {
	i, _ := slices.BinarySearch(m.upTo, share*m.upTo[len(m.upTo)-1])
	return m.values[min(i, len(m.values)-1)]
}

// spline is a cubic spline between its outer knots, and goes on straight beyond them. Unlike a
// natural spline it may bend right up to them, and so follows a parabola exactly.
type spline struct {
	knots        []float64
	center, unit float64
}

// size returns the number of terms.
func (s spline) size() int {
	if len(s.knots) < 2 {
		return 2
	}
	return len(s.knots) + 2
}

// terms returns functions that each set dst to a term's values at x, which may be dst itself. The first
// is the constant, and takes the place of the middle B-spline.
func (s spline) terms() []func(dst, x []float64) {
	terms := []func(dst, x []float64){func(dst, _ []float64) { simd.Fill(dst, 1) }}
	if len(s.knots) < 2 {
		return append(terms, func(dst, x []float64) { simd.Affine(dst, 1/s.unit, x, -s.center/s.unit) })
	}
	for k, b := range cubic.BSplines(s.knots) {
		if k != s.size()/2 {
			terms = append(terms, b.At)
		}
	}
	return terms
}

func (s spline) model(arm int) *Model {
	m := &Model{Terms: []Term{{}}}
	for _, term := range s.terms()[1:] {
		m.Terms = append(m.Terms, [2]Term{{S0: term}, {S1: term}}[arm])
	}
	return m
}
