package nuisance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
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
	l := losses{log: slices.Repeat([]float64{math.NaN()}, m.Rows())}
	if m.data.suitsKernel() {
		l.quantile = slices.Clone(l.log)
	}
	all, nodes := sample.Describe(m.sample.PostByRow(), sample.Ones(m.Rows())), m.density.Nodes()
	levels := make([]float64, len(nodes.Z))
	for j, z := range nodes.Z {
		levels[j] = distuv.UnitNormal.CDF(z)
	}
	m.eachHeldOut(func(b *Block) {
		scaled := make([]float64, len(levels))
		for i, row := range b.Rows {
			weight := b.Weight[i] * b.Propensity[i] / b.Chance[i]
			if weight == 0 || m.sample.Constant[b.Arm] != nil {
				continue
			}
			simd.Affine(scaled, 1/all.SD, b.Quantiles(b.Arm)[i*len(scaled):], -all.Mean/all.SD)
			s := (b.S[i] - all.Mean) / all.SD
			l.log[row] = weight * nodes.LogLoss(scaled, b.Score[i], s)
			if l.quantile != nil {
				l.quantile[row] = 0
				for j, q := range scaled {
					l.quantile[row] += weight * nodes.Weights[j] * max(levels[j]*(s-q), (1-levels[j])*(q-s))
				}
			}
		}
	})
	return l
}

// eachHeldOut visits each fold's blocks under a fit to the other folds, several folds at once.
func (m *Model) eachHeldOut(visit func(*Block)) {
	split := m.learning.Split
	parallel.Each(split.Count, m.sample.Threads, func(fold int) {
		weights := make([]float64, m.Rows())
		for row, f := range split.Folds {
			if int(f) != fold {
				weights[row] = 1
			}
		}
		fit, err := m.Fit(nil, weights)
		if err != nil {
			return
		}
		simd.Affine(weights, -1, weights, 1)
		for b := range fit.Blocks(weights) {
			visit(b)
		}
	})
}
