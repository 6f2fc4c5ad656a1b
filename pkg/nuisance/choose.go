package nuisance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// densityGain is the t statistic by which a richer density must lower the held-out loss.
	densityGain = 2
	// The kernel is tried only up to these sizes.
	kernelRows       = 5000
	kernelCovariates = 4
	// strayShare of the rows are given a wide law, so that no one of them decides.
	strayShare = 1e-3
)

// choose returns the simplest density that held-out losses do not reject: the normal,
// then the location-scale, then the kernel. The kernel must win by both losses, since
// where S has ties a narrow bandwidth wins by the likelihood alone.
func (m *Model) choose(build func(Density) (*Model, error)) (*Model, error) {
	best, err := build(Normal)
	if err != nil {
		return nil, err
	}
	least := best.heldOut()
	for _, density := range []Density{LocationScale, Kernel} {
		// Learning has already tried the normal law's mean against every smooth rival.
		if density == Kernel && (!m.suitsKernel() || (m.options.Learning != nil && best.Density() == Normal)) {
			break
		}
		rival, err := build(density)
		if err != nil {
			continue // the data cannot support it
		}
		losses := rival.heldOut()
		if m.beats(losses.log, least.log) && (density != Kernel || m.beats(losses.quantile, least.quantile)) {
			best, least = rival, losses
		}
	}
	return best, nil
}

// losses has two proper scores of a density for each row: minus its logarithm, and the
// mean check loss of its quantiles. A row that could not be scored has NaN.
type losses struct{ log, quantile []float64 }

func (m *Model) beats(rival, holder []float64) bool {
	gains := make(gain, m.split.Units())
	for row := range rival {
		if d := holder[row] - rival[row]; !math.IsNaN(d) {
			gains[m.split.Unit(row)] += d
		}
	}
	return gains.statistic() > densityGain
}

// heldOut scores each fold under a fit to the others.
func (m *Model) heldOut() losses {
	n := m.Rows()
	l := losses{log: slices.Repeat([]float64{math.NaN()}, n)}
	if m.suitsKernel() {
		l.quantile = slices.Clone(l.log)
	}
	all := describe(m.post, slices.Repeat([]float64{1}, n))
	levels := make([]float64, len(m.nodes.z))
	for j, z := range m.nodes.z {
		levels[j] = distuv.UnitNormal.CDF(z)
	}
	m.eachHeldOut(func(b *Block) {
		scaled := make([]float64, len(levels))
		for i, row := range b.Rows {
			weight := b.Weight[i] * b.Propensity[i] / b.Chance[i]
			if weight == 0 || m.points[b.Arm] != nil {
				continue
			}
			simd.Affine(scaled, 1/all.sd, b.Quantiles(b.Arm)[i*len(scaled):], -all.mean/all.sd)
			s := (b.S[i] - all.mean) / all.sd
			l.log[row] = weight * logLoss(m.nodes, scaled, b.Score[i], s)
			if l.quantile != nil {
				l.quantile[row] = 0
				for j, q := range scaled {
					l.quantile[row] += weight * m.nodes.weights[j] * max(levels[j]*(s-q), (1-levels[j])*(q-s))
				}
			}
		}
	})
	return l
}

// eachHeldOut visits each fold's blocks under a fit to the other folds, several folds at once.
func (m *Model) eachHeldOut(visit func(*Block)) {
	parallel.Each(m.split.count, m.options.Threads, func(fold int) {
		weights := make([]float64, m.Rows())
		for row, f := range m.split.folds {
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

// logLoss returns minus the log density at x, which is in units of about its standard
// deviation and has the given normal score, of the law with these quantiles.
func logLoss(n nodes, quantiles []float64, score, x float64) float64 {
	step := n.z[1] - n.z[0]
	j := min(max(int((score-n.z[0])/step), 0), len(n.z)-2)
	density := math.Exp(-score*score/2) / math.Sqrt(2*math.Pi) * step / max(quantiles[j+1]-quantiles[j], 1e-9)
	return -math.Log((1-strayShare)*density + strayShare/(math.Pi*(1+x*x)))
}
