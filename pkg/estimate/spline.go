package estimate

import (
	"cmp"
	"errors"
	"slices"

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

// size returns the number of terms: 1, x, a square, and a cube from each knot but the last.
func (s spline) size() int {
	if len(s.knots) < 2 {
		return 2
	}
	return len(s.knots) + 2
}

// term sets dst to one of the terms at x, scaled to about unit size.
func (s spline) term(dst, x []float64, a int) {
	switch a {
	case 0:
		simd.Fill(dst, 1)
		return
	case 1:
		simd.Affine(dst, 1/s.unit, x, -s.center/s.unit)
		return
	}
	knot, power := s.knots[max(a-3, 0)], float64(min(a, 3))
	simd.Affine(dst, 1/s.unit, x, -knot/s.unit)
	var buffer [256]float64
	for out := range slices.Chunk(dst, len(buffer)) {
		// With u the part of t that lies within the knots, uᵖ + p·uᵖ⁻¹·(t − u).
		u := buffer[:len(out)]
		simd.Clamp(u, out, 0, (s.knots[len(s.knots)-1]-knot)/s.unit)
		simd.Affine(out, power, out, 0)
		simd.Axpy(out, 1-power, u, out)
		for range min(a, 3) - 1 {
			simd.Mul(out, out, u)
		}
	}
}

func (s spline) model(arm int) *Model {
	m := &Model{Terms: make([]Term, s.size())}
	for a := 1; a < len(m.Terms); a++ {
		f := func(dst, x []float64) { s.term(dst, x, a) }
		m.Terms[a] = [2]Term{{S0: f}, {S1: f}}[arm]
	}
	return m
}
