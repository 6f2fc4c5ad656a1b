package nuisance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// densityGain is the t statistic by which a richer density must lower the held-out loss (heuristic).
const densityGain = 2

// chooseDensity returns the model with the simplest density that held-out losses do not reject.
func (d draft) chooseDensity() (*Model, error) {
	best, err := d.withDensity(densityKinds[0])
	if err != nil {
		return nil, err
	}
	least := best.heldOut()
	for _, kind := range densityKinds[1:] {
		if !kind.rivals(best) {
			continue
		}
		rival, err := d.withDensity(kind)
		if err != nil {
			continue // the data cannot support it
		}
		losses := rival.heldOut()
		if d.beats(losses.log, least.log) && (!kind.byQuantiles || d.beats(losses.quantile, least.quantile)) {
			best, least = rival, losses
		}
	}
	return best, nil
}

// losses has two proper scores of a density for each row: minus its logarithm, and the
// mean check loss of its quantiles. A row that could not be scored has NaN.
type losses struct{ log, quantile []float64 }

func (d draft) beats(rival, holder []float64) bool {
	gain := d.learning.Split.NewGain()
	for row := range rival {
		if fall := holder[row] - rival[row]; !math.IsNaN(fall) {
			gain.Add(row, fall)
		}
	}
	return gain.Statistic() > densityGain
}

// heldOut scores the law of S in each fold under a fit to the others.
func (m *Model) heldOut() losses {
	l := losses{log: scratch.Column[float64](m.Rows())}
	simd.Fill(l.log, math.NaN())
	if m.data.suitsKernel() {
		l.quantile = slices.Clone(l.log)
	}
	all, nodes := sample.Describe(m.sample.PostByRow(), m.sample.UnitWeights()), m.density.Nodes()
	levels := make([]float64, len(nodes.Z))
	for j, z := range nodes.Z {
		levels[j] = distuv.UnitNormal.CDF(z)
	}
	m.eachHeldOut(func(b *Block) {
		if m.sample.Constant[b.Arm] != nil {
			return
		}
		var store [3][blockRows]float64
		logs := store[0][:len(b.Rows)]
		b.setGaps(logs, nodes)
		simd.Affine(logs, 1/all.SD, logs, 0)
		copy(store[1][:], b.Score)
		simd.Affine(store[2][:len(logs)], 1/all.SD, b.S, -all.Mean/all.SD)
		nodes.LogLosses(logs, store[1][:], store[2][:])
		for i, row := range b.Rows {
			weight := b.Weight[i] * b.Propensity[i] / b.Chance[i]
			if weight == 0 {
				continue
			}
			l.log[row] = weight * logs[i]
			if l.quantile != nil {
				l.quantile[row] = weight / all.SD * checkLoss(b.Quantiles(b.Arm)[i*len(levels):], levels, nodes.Weights, b.S[i])
			}
		}
	})
	return l
}

// setGaps sets those of [density.Nodes.LogLosses], under each row's own arm and in the units of S.
func (b *Block) setGaps(dst []float64, nodes density.Nodes) {
	shape := b.Shape[b.Arm]
	for i, score := range b.Score {
		j := nodes.Step(score)
		if shape != nil {
			dst[i] = b.Scale[b.Arm][i] * (shape[j+1] - shape[j])
		} else {
			quantiles := b.Quantiles(b.Arm)[i*len(nodes.Z):]
			dst[i] = quantiles[j+1] - quantiles[j]
		}
	}
}

// checkLoss returns the weighted sum of that of the quantiles at some levels.
func checkLoss(quantiles, levels, weights []float64, s float64) (loss float64) {
	for j, level := range levels {
		loss += weights[j] * max(level*(s-quantiles[j]), (1-level)*(quantiles[j]-s))
	}
	return loss
}

// eachHeldOut visits each fold's blocks under a fit to the other folds, several folds at once.
func (m *Model) eachHeldOut(visit func(*Block)) {
	split := m.learning.Split
	threads := min(max(m.sample.Threads, 1), split.Count)
	if m.sample.Lean { // each fit takes three columns, and little time
		threads = 1
	}
	parallel.Each(threads, threads, func(thread int) {
		fit, weights := m.newDensityFit(), scratch.Column[float64](m.Rows())
		for fold := thread; fold < split.Count; fold += threads {
			byFold := sample.Ones(split.Count)
			byFold[fold] = 0
			for row, f := range split.Folds {
				weights[row] = byFold[f]
			}
			if fit.refit(weights) != nil {
				continue
			}
			simd.Affine(weights, -1, weights, 1)
			for b := range fit.Blocks(weights) {
				visit(b)
			}
		}
	})
}
