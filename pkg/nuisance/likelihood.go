package nuisance

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// excluded is the exponent of a pair that is left out.
const excluded = -1e30

// likelihood adds to slopes the derivatives, in each rate, of
//
//	Σ_i w_i log( Σ_l w_l K_X K_S / Σ_l w_l K_X ),
//
// where l runs over the sources outside i's group, and returns that sum. It is
// the leave-one-out log likelihood less a constant.
func (k *kernelModel) likelihood(slopes, rates []float64, src *sources, w *kernelWork) float64 {
	p, n := len(rates), len(src.weights)
	w.lanes, w.sums = resize(w.lanes, p), resize(w.sums, 2*p)
	fillLanes(&w.shift, lift)
	var sum, total float64
	for first := 0; first < n; first += simd.Width {
		own := src.groups[first:min(first+simd.Width, n)]
		for d, column := range src.columns {
			copy(w.lanes[d][:], column[first:])
		}
		var below, above simd.Lanes
		clear(w.sums)
		for low := 0; low < n; low += tile {
			near := w.exponents(k, src, rates, low)
			if k.clusters != nil {
				leaveOut(near, src.groups[low:], own)
			} else {
				for i := max(low-first, 0); i < min(len(own), low+len(near)-first); i++ {
					near[first+i-low][i] = excluded
				}
			}
			both := w.both[:len(near)]
			simd.Decay(both, near, &w.lanes[0], src.columns[0][low:], float32(rates[0]*math.Log2E), math.MaxFloat32)
			simd.Exp2Sum(near, &below)
			simd.Exp2Sum(both, &above)
			for d, column := range src.columns {
				simd.Spread(&w.sums[2*d], &w.sums[2*d+1], near, both, &w.lanes[d], column[low:], k.variables[d].limit())
			}
		}
		for i, weight := range src.weights[first:min(first+simd.Width, n)] {
			total += weight
			if above[i] < faint {
				sum += k.isolated(slopes, rates, src, first+i)
				continue
			}
			perBelow, perAbove := weight/float64(below[i]), weight/float64(above[i])
			sum += weight * math.Log(perBelow/perAbove)
			slopes[0] -= float64(w.sums[1][i]) * perAbove
			for d := 1; d < p; d++ {
				slopes[d] += float64(w.sums[2*d][i])*perBelow - float64(w.sums[2*d+1][i])*perAbove
			}
		}
	}
	slopes[0] += total / (2 * rates[0])
	return sum + total*math.Log(rates[0])/2
}

// leaveOut takes the weight from the pairs whose two rows share a group.
func leaveOut(exponents []simd.Lanes, groups, own []int32) {
	least, most := slices.Min(own), slices.Max(own)
	for l := range exponents {
		if groups[l] < least || groups[l] > most {
			continue
		}
		for i, group := range own {
			if group == groups[l] {
				exponents[l][i] = excluded
			}
		}
	}
}

// isolated gives row i's part of the likelihood in double precision, for a row
// so far from the others that single precision underflows.
func (k *kernelModel) isolated(slopes, rates []float64, src *sources, i int) float64 {
	distance := func(d, l int) float64 {
		gap := float64(src.columns[d][i] - src.columns[d][l])
		return min(gap*gap, float64(k.variables[d].limit()))
	}
	// logSum takes the variables from the given one on.
	logSum := func(from int, sign float64) float64 {
		exponent := func(l int) float64 {
			if src.groups[l] == src.groups[i] {
				return math.Inf(-1)
			}
			e := float64(src.logWeights[l]) * math.Ln2
			for d := from; d < len(rates); d++ {
				e -= rates[d] * distance(d, l)
			}
			return e
		}
		top, sum := math.Inf(-1), 0.0
		for l := range src.weights {
			if e := exponent(l); e > top {
				top, sum = e, 1+sum*math.Exp(top-e)
			} else if e > top-20 {
				sum += math.Exp(e - top)
			}
		}
		for l := range src.weights {
			if e := exponent(l); e > top-20 {
				share := sign * src.weights[i] * math.Exp(e-top) / sum
				for d := from; d < len(rates); d++ {
					slopes[d] -= share * distance(d, l)
				}
			}
		}
		return sign * src.weights[i] * (top + math.Log(sum))
	}
	return logSum(0, 1) + logSum(1, -1)
}
