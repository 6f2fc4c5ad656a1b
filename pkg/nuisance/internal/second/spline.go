package second

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// knotShares has the shares of an arm below the knots that each stage adds, and by symmetry
// above. The first stage also has the outer knots. They are heuristic.
var knotShares = [][]float64{{0.2, 0.5}, {0.08, 0.35}, {0.02, 0.14, 0.275, 0.425}}

// splinesInS returns the pieces of a natural spline in an arm's S, and then those that each refinement adds.
func splinesInS(s *sample.Sample, arm int) (stages [][]regression.PostTerm) {
	var seen []float64
	for _, row := range s.Order[s.Arms[arm].Low:s.Arms[arm].High] {
		if !s.Study.LacksPost(int(row)) {
			seen = append(seen, s.Study.S[row])
		}
	}
	ordered, tail := s.OrderStatistics(seen), regression.TailShare(s.Sizes[arm])
	var knots []float64
	for stage, shares := range knotShares {
		if stage == 0 {
			shares = append([]float64{tail}, shares...)
		}
		var fresh []float64
		for _, share := range shares {
			for _, at := range []float64{share, 1 - share} {
				if knot := ordered[int(at*float64(len(ordered)-1))]; share >= tail && !slices.Contains(knots, knot) {
					knots, fresh = append(knots, knot), append(fresh, knot)
				}
			}
		}
		slices.Sort(knots)
		if len(knots) < 3 {
			break // S is mostly tied
		}
		var pieces []regression.PostTerm
		if stages == nil {
			pieces = append(pieces, regression.PostTerm{Knots: []float64{knots[0], knots[len(knots)/2], knots[len(knots)-1]}})
		}
		for k := 0; k+4 <= len(knots); k++ {
			if stages == nil || slices.Contains(fresh, knots[k+1]) || (k+4 == len(knots) && slices.Contains(fresh, knots[k+2])) {
				pieces = append(pieces, regression.PostTerm{Knots: slices.Clone(knots[k : k+4])})
			}
		}
		if pieces != nil {
			stages = append(stages, pieces)
		}
	}
	return stages
}
