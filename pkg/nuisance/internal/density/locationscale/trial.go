package locationscale

import (
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// shapeTrial judges groupings of an arm's residuals by their held-out losses, in the same storage.
type shapeTrial struct {
	*selection.Selector
	rows      sample.Span
	residuals []float64
	// The rest are in order of group, and within that of fold. members counts from the arm's first place.
	members                  []int32
	x, weights, gaps, scores []float64
}

func newShapeTrial(sel *selection.Selector, rows sample.Span, residuals []float64) *shapeTrial {
	t := &shapeTrial{Selector: sel, rows: rows, residuals: residuals, members: scratch.Column[int32](rows.Len())}
	for _, column := range []*[]float64{&t.x, &t.weights, &t.gaps, &t.scores} {
		*column = scratch.Column[float64](rows.Len())
	}
	return t
}

// setLosses sets that of each residual.
func (t *shapeTrial) setLosses(losses []float64, g grouping) {
	starts, folds := t.sort(g), t.Split.Count
	simd.Gather(t.x, t.residuals, t.members, 0)
	simd.Gather(t.weights, t.PostWeights[t.rows.Low:], t.members, 0)
	parallel.Each(max(g.count, 1), t.Sample.Threads, func(group int) { t.holdOut(starts[group*folds:][:folds+1]) })
	generalNodes.LogLosses(t.gaps, t.scores, t.x)
	for at, i := range t.members {
		losses[i] = t.gaps[at]
	}
}

// sort sets the members, and returns where each fold of each group starts.
func (t *shapeTrial) sort(g grouping) (starts []int) {
	order, folds := t.Sample.Order[t.rows.Low:t.rows.High], t.Split.Count
	key := func(i int) int { return g.at(t.rows.Low+i)*folds + int(t.Split.Folds[order[i]]) }
	starts = make([]int, max(g.count, 1)*folds+2)
	for i := range order {
		starts[key(i)+2]++
	}
	for k := 2; k < len(starts); k++ {
		starts[k] += starts[k-1]
	}
	for i := range order {
		next := &starts[key(i)+1]
		t.members[*next] = int32(i)
		*next++
	}
	return starts
}

// holdOut scores each fold of a group under the shape of its others.
func (t *shapeTrial) holdOut(starts []int) {
	var smoother smoother
	var s shape
	first, end := starts[0], starts[len(starts)-1]
	for fold, low := range starts[:len(starts)-1] {
		high := starts[fold+1]
		clear(t.weights[low:high])
		s.fitGroup(&smoother, generalNodes, t.x[first:end], t.weights[first:end])
		simd.Gather(t.weights[low:high], t.PostWeights[t.rows.Low:], t.members[low:high], 0)
		for at := low; at < high; at++ {
			t.scores[at] = s.normalScore(generalNodes, t.x[at])
			j := generalNodes.Step(t.scores[at])
			t.gaps[at] = s.quantiles[j+1] - s.quantiles[j]
		}
	}
}
