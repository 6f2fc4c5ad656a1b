package locationscale

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// The limits on groups, all heuristic.
const (
	maxGroups = 16
	// A replicate's sums are kept apart for each pair of the two arms' groups, and a pair
	// costs as much as some hundreds of rows. So an arm may have √(3 + rows/rowsPerPair) groups.
	rowsPerPair = 700
	// groupsGain is the t statistic by which more groups must lower the held-out loss.
	groupsGain = 2.5
)

// grouping divides the rows of both arms by the shape of one arm's residual.
type grouping struct {
	count int     // 0 for no groups
	of    []uint8 // by place
}

func (g grouping) at(place int) int {
	if g.count == 0 {
		return 0
	}
	return int(g.of[place])
}

// learnGroups cuts the rows at quantiles of an index, as finely as the held-out
// likelihood of the residuals asks. The index is the mean of S, which follows bounds,
// masses and modes; or a learned measure of skew, if that does better.
func learnGroups(sel *selection.Selector, mean *selection.Search, residuals []float64) (best grouping, err error) {
	s, arm, rows := sel.Sample, mean.Arm, mean.Fitted.Rows
	pairs := 3 + s.Sizes[arm]/rowsPerPair
	if sel.Halved {
		pairs = min(pairs, maxGroups*maxGroups) / 4
	}
	if pairs < 4 || len(s.Study.X) == 0 {
		return best, nil
	}
	indexes := []*selection.Search{mean}
	skew, err := learnSkew(sel, arm, residuals)
	if err != nil {
		return best, err
	}
	if len(skew.Taken) > 0 {
		indexes = append(indexes, skew)
	}
	var chosen *selection.Search
	trial := newShapeTrial(sel, rows, residuals)
	least, losses := make([]float64, rows.Len()), make([]float64, rows.Len())
	trial.setLosses(least, best)
	for _, index := range indexes {
		values := index.LinearPredictor()
		sorted := s.OrderStatistics(values[rows.Low:rows.High])
		for _, count := range []int{2, 3, 4, 6, 8, 12, maxGroups} {
			if count*count > pairs {
				break
			}
			g := cutAt(values, sorted, count)
			trial.setLosses(losses, g)
			gain := sel.Split.NewGain()
			for i, loss := range losses {
				gain.Add(int(s.Order[rows.Low+i]), sel.PostWeights[rows.Low+i]*(least[i]-loss))
			}
			if gain.Statistic() > groupsGain {
				best, chosen = g, index
				least, losses = losses, least
			} else if count > 2*max(best.count, 1) {
				break
			}
		}
	}
	if chosen != nil {
		sel.Record(selection.Shape, arm, selection.Groups, chosen.Leading())
	}
	return best, nil
}

// learnSkew regresses on the covariates the part of tanh ε that is not linear in ε.
// Its terms are not recorded: only the groups are kept, if anything is.
func learnSkew(sel *selection.Selector, arm int, residuals []float64) (*selection.Search, error) {
	rows := sel.Sample.Arms[arm]
	skew, weighted := make([]float64, len(residuals)), make([]float64, len(residuals))
	simd.Affine(skew, 2, residuals, 0)
	simd.Expit(skew, skew)
	simd.Affine(skew, 2, skew, -1)
	simd.Mul(weighted, residuals, sel.PostWeights[rows.Low:])
	simd.Axpy(skew, -simd.Dot(weighted, skew)/simd.Dot(weighted, residuals), residuals, skew)
	y := selection.Response{Family: regression.LeastSquares, Rows: rows, Y: skew, Weights: sel.PostWeights}
	search, err := sel.Fork().Search(selection.Shape, arm, new(regression.InterceptOnly()), y)
	if err != nil {
		return nil, err
	}
	return search, search.Learn(slices.Concat(sel.Lines, sel.Curves)...)
}

// cutAt makes up to count groups of about equal size in a sorted sample of the index.
// Cuts lie between distinct values, so rounding cannot part rows that tie.
func cutAt(index, sorted []float64, count int) grouping {
	var cuts []float64
	slack := 1e-9 * (sorted[len(sorted)-1] - sorted[0])
	for k := 1; k < count; k++ {
		above, _ := slices.BinarySearch(sorted, sorted[k*len(sorted)/count]+slack)
		below, _ := slices.BinarySearch(sorted, sorted[k*len(sorted)/count]-slack)
		if above == len(sorted) || k*len(sorted)/count-below < above-k*len(sorted)/count {
			above = below
		}
		if above > 0 && above < len(sorted) {
			cuts = append(cuts, (sorted[above-1]+sorted[above])/2)
		}
	}
	cuts = slices.Compact(cuts)
	g := grouping{len(cuts) + 1, make([]uint8, len(index))}
	for _, cut := range cuts {
		for i, v := range index {
			g.of[i] += uint8(simd.One(v > cut))
		}
	}
	return g
}
