package means

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Rows has the means that the models give each row of a block, by arm. The zero value is ready.
type Rows struct {
	Outcome, S [2][]float64

	at, points []float64
}

// Set computes those of a block.
func (r *Rows) Set(p *engine.Problem, b *nuisance.Block) {
	n, nodes := len(b.Rows), p.Nodes
	rowMeans := func(dst, values []float64) {
		for i := range dst {
			dst[i] = simd.Dot(nodes.Weights, values[i*nodes.M:])
		}
	}
	for arm := range 2 {
		y, s := scratch.Resize(r.Outcome[arm], n), scratch.Resize(r.S[arm], n)
		r.Outcome[arm], r.S[arm] = y, s
		if p.Tied() {
			b.Cells().Laws[arm].Expect(y, s)
			continue
		}
		if b.Shape[arm] != nil {
			simd.Axpy(s, simd.Dot(nodes.Weights, b.Shape[arm]), b.Scale[arm], b.Location[arm])
		} else {
			rowMeans(s, b.Quantiles(arm))
		}
		switch polynomial := p.Nuisance.PolynomialOutcome(); {
		case polynomial && b.MeanBend(arm).Degree() == 1:
			b.Mean(y, arm, s)
		case polynomial && b.Shape[arm] != nil:
			clear(y)
			r.at, r.points = scratch.Resize(r.at, n), scratch.Resize(r.points, n)
			points, weights := twoPoints(b.Shape[arm], nodes.Weights)
			for k, point := range points {
				simd.Axpy(r.points, point, b.Scale[arm], b.Location[arm])
				b.Mean(r.at, arm, r.points)
				simd.Axpy(y, weights[k], r.at, y)
			}
		default:
			rowMeans(y, b.Means(arm))
		}
	}
}

// twoPoints returns Gauss's rule for a discrete law: it gives the mean of any cubic.
func twoPoints(values, masses []float64) (points, weights [2]float64) {
	mean := simd.Dot(values, masses)
	var variance, third float64
	for j, v := range values {
		variance += masses[j] * (v - mean) * (v - mean)
		third += masses[j] * (v - mean) * (v - mean) * (v - mean)
	}
	skew := third / variance / 2
	reach := math.Sqrt(skew*skew + variance)
	return [2]float64{mean + skew - reach, mean + skew + reach}, [2]float64{(1 + skew/reach) / 2, (1 - skew/reach) / 2}
}
