package nuisance

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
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
func (s *smoother) quantiles(q []float64, n nodes, x, w []float64) error {
	sample := describe(x, w)
	if !(sample.sd > 0) {
		return errConstantS
	}
	bandwidth := 0.9 * sample.spread * math.Pow(sample.total, -0.2)
	step := max(bandwidth/stepsPerBandwidth, (sample.high-sample.low)/maxBins)
	half := int((sample.high-sample.low)/step/2) + radius + 3
	origin := (sample.low+sample.high)/2 - float64(half)*step
	points := 2*half + 1

	s.bins, s.mass, s.above = resize(s.bins, points+2*radius), resize(s.mass, points), resize(s.above, points)
	clear(s.bins)
	perStep := 1 / step
	for i, v := range x {
		// Only a row without weight can lie outside the range.
		at := (v - origin) * perStep
		nearest := min(max(int(at+0.5), 0), points-1)
		below, middle, above := splineShares(at - float64(nearest))
		bins := s.bins[nearest+radius-1:][:3]
		bins[0] += w[i] * below
		bins[1] += w[i] * middle
		bins[2] += w[i] * above
	}
	clear(s.mass)
	for t, tap := range taps {
		simd.Axpy(s.mass, float64(tap), s.bins[t:], s.mass)
	}
	s.invert(q, n.z)

	nodes := describe(q, n.weights)
	simd.Affine(q, 1, q, -nodes.mean)
	simd.Affine(q, sample.sd/nodes.sd, q, sample.mean)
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

// summary describes the rows of a sample that have weight.
type summary struct {
	total, mean, sd float64
	// spread is the lesser of sd and the mean absolute deviation, scaled to
	// equal sd for a normal law.
	spread    float64
	low, high float64
}

func describe(x, w []float64) summary {
	s := summary{total: simd.Sum(w)}
	s.mean = simd.Dot(x, w) / s.total
	var squares, absolute, low, high float64
	w = w[:len(x)]
	for i, v := range x {
		d := v - s.mean
		squares += w[i] * d * d
		absolute += w[i] * math.Abs(d)
		if (d < low || d > high) && w[i] > 0 {
			low, high = min(low, d), max(high, d)
		}
	}
	s.sd = math.Sqrt(squares / s.total)
	s.spread = min(s.sd, math.Sqrt(math.Pi/2)*absolute/s.total)
	s.low, s.high = s.mean+low, s.mean+high
	return s
}
