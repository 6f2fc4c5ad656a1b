package nuisance

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// splinePiece sets dst to a divided difference, over some knots, of max(s − knot, 0)³. Three knots
// give a ramp that ends in a straight line, and four a smooth step. Unlike the truncated
// powers themselves, such pieces stay far from collinear however skewed S is.
func splinePiece(dst, spare, s, knots []float64) {
	if len(knots) == 4 { // it is level beyond them
		simd.Clamp(spare, s, knots[0], knots[3])
		s = spare
	}
	clear(dst)
	for j, knot := range knots {
		multiple := 1.0
		for k, other := range knots {
			if k != j {
				multiple /= other - knot
			}
		}
		simd.Hinge(dst, multiple, s, knot, dst)
	}
}

// splinesInS returns the pieces of a natural spline in an arm's S, and then those that each
// refinement adds. Knots are quantiles, the outer ones with tailRows beyond them.
func (m *Model) splinesInS(arm int) (stages [][]bend) {
	rows := m.arms[arm]
	sample, tail := sortedSample(m.s[rows.low:rows.high]), min(max(tailRows/float64(m.sizes[arm]), 0.001), 0.05)
	var knots []float64
	for _, shares := range [][]float64{{tail, 0.2, 0.5}, {0.08, 0.35}, {0.02, 0.14, 0.275, 0.425}} {
		var fresh []float64
		for _, share := range shares {
			for _, at := range []float64{share, 1 - share} {
				if knot := sample[int(at*float64(len(sample)-1))]; share >= tail && !slices.Contains(knots, knot) {
					knots, fresh = append(knots, knot), append(fresh, knot)
				}
			}
		}
		slices.Sort(knots)
		if len(knots) < 3 {
			break // S is mostly tied
		}
		var pieces []bend
		if stages == nil {
			pieces = append(pieces, bend{knots: []float64{knots[0], knots[len(knots)/2], knots[len(knots)-1]}})
		}
		for k := 0; k+4 <= len(knots); k++ {
			if stages == nil || slices.Contains(fresh, knots[k+1]) || (k+4 == len(knots) && slices.Contains(fresh, knots[k+2])) {
				pieces = append(pieces, bend{knots: slices.Clone(knots[k : k+4])})
			}
		}
		if pieces != nil {
			stages = append(stages, pieces)
		}
	}
	return stages
}

// offerBends offers some bends together.
func (o *outcomeModel) offerBends(m *Model, bends []bend) offer {
	all := offer{form: Curvature, take: func() {
		for _, b := range bends {
			o.addBend(m, b)
		}
	}}
	for _, b := range bends {
		all.columns = append(all.columns, o.offerBend(m, Curvature, nil, b).columns...)
	}
	return all
}
