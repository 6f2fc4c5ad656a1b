package censoring

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The rules for dividing time, all heuristic.
const (
	mostPeriods = 4
	// A period is divided if p < splitLevel, allowing for the number of columns and of the cuts that are tried.
	splitLevel = 0.01
	triedCuts  = 9
	// Each period needs leastExits, and exitsPerColumn for each column.
	leastExits     = 30
	exitsPerColumn = 8
)

// split is a way to divide a period: before one of its runs of exits.
type split struct {
	run int
	// statistic is that of the column whose coefficient changes most plainly there. It is 0 if none does by more than chance.
	statistic float64
}

// choosePeriods divides time where a test shows that a coefficient changes, at the plainest change first.
func (h *Cox) choosePeriods(weights []float64, s *regression.Solver) error {
	h.periods = []period{h.whole}
	l, splits := &likelihood{Cox: h, weights: weights}, []*split{nil}
	for len(h.periods) < mostPeriods {
		best := 0
		for j, p := range h.periods {
			if splits[j] == nil {
				l.period = p
				if err := l.maximise(make([]float64, len(h.design.Columns)), s); err != nil {
					return err
				}
				splits[j] = new(l.bestSplit())
			}
			if splits[j].statistic > splits[best].statistic {
				best = j
			}
		}
		if splits[best].statistic == 0 {
			break
		}
		h.periods = slices.Replace(h.periods, best, best+1, h.periods[best].divided(splits[best].run)...)
		splits = slices.Replace(splits, best, best+1, nil, nil)
	}
	return nil
}

func (p period) divided(run int) []period {
	cut := p.exits[run].Low
	return []period{{sample.Span{Low: p.Low, High: cut}, p.exits[:run]}, {sample.Span{Low: cut, High: p.High}, p.exits[run:]}}
}

// residualSums are those of some exits' weights, of their squares, and of each column's weighted Schoenfeld residuals.
type residualSums struct {
	weights, squares float64
	residuals        []float64
}

// bestSplit compares the mean Schoenfeld residual before some cuts with that after them, as Grambsch and
// Therneau (1994) do for a step in time. The likelihood must be at its maximum.
func (l *likelihood) bestSplit() (best split) {
	p := len(l.design.Columns)
	least := max(leastExits, exitsPerColumn*p)
	if p == 0 || len(l.factors) < 2*least {
		return split{}
	}
	l.setMeans()
	sums, variances := residualSums{residuals: make([]float64, p)}, make([]float64, p)
	var cuts []int32
	var before []residualSums
	next := max(least, len(l.factors)/(triedCuts+1))
	for k, f := range l.factors {
		if k >= next && len(l.factors)-k >= least && f.low != l.factors[k-1].low {
			cuts, before = append(cuts, f.low), append(before, residualSums{sums.weights, sums.squares, slices.Clone(sums.residuals)})
			next = k + len(l.factors)/(triedCuts+1)
		}
		w := l.weights[f.index]
		sums.weights, sums.squares = sums.weights+w, sums.squares+w*w
		for j, x := range l.design.Columns {
			residual := w * (x.Values()[f.index] - l.means[j][k])
			sums.residuals[j] += residual
			variances[j] += residual * residual
		}
	}
	critical := distuv.UnitNormal.Quantile(1 - splitLevel/float64(2*p*max(len(cuts), 1)))
	for c, early := range before {
		late := sums.weights - early.weights
		spread := (early.squares/(early.weights*early.weights) + (sums.squares-early.squares)/(late*late)) / sums.squares
		for j, variance := range variances {
			const rounding = 1e-12 // all that is left of a column that is constant here
			change := early.residuals[j]/early.weights - (sums.residuals[j]-early.residuals[j])/late
			if z := math.Abs(change) / math.Sqrt(variance*spread+rounding); z > max(critical, best.statistic) {
				best = split{slices.IndexFunc(l.period.exits, func(run sample.Span) bool { return run.Low == int(cuts[c]) }), z}
			}
		}
	}
	return best
}
