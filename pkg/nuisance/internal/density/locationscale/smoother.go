package locationscale

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// maxBins bounds the smoother's grid; a wild residual widens the bandwidth.
const maxBins = 8192

// smoother estimates the law of the location-scale model's residuals.
type smoother struct {
	bins, mass, above []float64
}

// quantiles sets q to the quantiles, at the nodes, of a binned kernel
// estimate from x. They are then shifted and shrunk so that their mean and
// variance under the nodes' weights are those of x.
func (s *smoother) quantiles(q []float64, n density.Nodes, summary sample.Summary, x, w []float64) error {
	if !(summary.SD > 0) {
		return density.ErrConstant
	}
	bandwidth := 0.9 * summary.Spread * math.Pow(summary.Total, -0.2) // Silverman's rule
	step := max(bandwidth/density.StepsPerBandwidth, (summary.High-summary.Low)/maxBins)
	half := int((summary.High-summary.Low)/step/2) + density.Radius + 3
	origin := (summary.Low+summary.High)/2 - float64(half)*step
	points := 2*half + 1

	s.bins = scratch.ResizeColumn(s.bins, points+2*density.Radius)
	s.mass, s.above = scratch.ResizeColumn(s.mass, points), scratch.ResizeColumn(s.above, points)
	clear(s.bins)
	perStep := 1 / step
	for i, v := range x {
		// Only a row without weight can lie outside the range.
		at := (v - origin) * perStep
		nearest := min(max(int(at+0.5), 0), points-1)
		below, middle, above := density.SplineShares(at - float64(nearest))
		bins := s.bins[nearest+density.Radius-1:][:3]
		bins[0] += w[i] * below
		bins[1] += w[i] * middle
		bins[2] += w[i] * above
	}
	clear(s.mass)
	for t, tap := range density.Taps {
		simd.Axpy(s.mass, float64(tap), s.bins[t:], s.mass)
	}
	s.invert(q, n.Z)

	onNodes := sample.Describe(q, n.Weights)
	simd.Affine(q, 1, q, -onNodes.Mean)
	simd.Affine(q, summary.SD/onNodes.SD, q, summary.Mean)
	return nil
}

// invert sets q to the places, in steps, where the cumulated mass reaches each
// normal score.
func (s *smoother) invert(q, nodes []float64) {
	total := 0.0
	for g := len(s.mass) - 1; g >= 0; g-- {
		s.above[g] = total
		total += s.mass[g]
	}
	const leastTail = 1e-18
	j, below, last := 0, 0.0, distuv.UnitNormal.Quantile(leastTail)
	for g, mass := range s.mass {
		below += mass
		z := distuv.UnitNormal.Quantile(max(min(below, s.above[g])/total, leastTail))
		if below > s.above[g] {
			z = -z
		}
		for ; j < len(nodes) && nodes[j] < z; j++ {
			q[j] = float64(g) - (z-nodes[j])/(z-last)
		}
		last = z
	}
}
