package learn

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// These sizes are heuristic.
const (
	// maxBins is more than is usual, since at a million rows the error of placing a step
	// only to the nearest of 255 quantiles is a bias of several standard errors.
	maxBins    = 1024
	minBins    = 16
	rowsPerBin = 40
	// sampleRows bounds the rows from which knots and bases are found.
	sampleRows = 100_000
	// tailRows lie beyond each outer knot, where every function is flat, so that no
	// product is extrapolated from a few far rows.
	tailRows = 4
	// maxIndicators is the number of a factor's commonest levels that a series uses.
	maxIndicators = 40
)

// Column is a covariate: numbers, or, if Levels is not 0, that many categories from 0.
type Column struct {
	Values []float64
	Levels int
}

// Features are covariates made ready for both learners. They are safe for
// concurrent use.
type Features []feature

// position is a place among a covariate's knots, in fixed point. Its whole part is a bin for the trees; the series interpolates with the rest.
type position uint32

const shareBits = 22

func positionOf(at float32) position { return position(float64(at) * (1 << shareBits)) }
func (p position) bin() uint16       { return uint16(p >> shareBits) }
func (p position) share() float64    { return float64(int32(p&(1<<shareBits-1))) / (1 << shareBits) }

// feature places each row among the knots of one covariate.
type feature struct {
	factor    bool
	bins      int
	positions []position
	// basis holds functions of the covariate at the knots, smoothest first. They are
	// orthonormal, and orthogonal to 1. Each has a spare value at its end.
	basis []*[maxBins + 1]float64
	// byKnot has, for each knot, the functions and their steps to the next, padded by [whole] and laid out for [simd.LineRows].
	byKnot []float64
}

// NewFeatures prepares covariates that all have the same number of rows.
func NewFeatures(columns []Column, threads int) Features {
	features := make(Features, len(columns))
	parallel.Each(len(columns), threads, func(k int) {
		if c := columns[k]; c.Levels > 0 {
			features[k] = newFactor(c)
		} else {
			features[k] = newNumeric(c.Values, min(max(len(c.Values)/rowsPerBin, minBins), maxBins))
		}
	})
	return features
}

// newFactor ranks the levels by their size. Those beyond maxBins share a bin.
func newFactor(c Column) feature {
	f := feature{factor: true, bins: min(c.Levels, maxBins), positions: scratch.Column[position](len(c.Values))}
	counts, levels, rank := make([]int, c.Levels), make([]int, c.Levels), make([]float32, c.Levels)
	for _, v := range c.Values {
		counts[int(v)]++
	}
	for level := range levels {
		levels[level] = level
	}
	slices.SortStableFunc(levels, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	for r, level := range levels {
		rank[level] = float32(min(r, f.bins-1))
	}
	for i, v := range c.Values {
		f.positions[i] = positionOf(rank[int(v)])
	}
	var indicators [][]float64
	for bin := range min(f.bins-1, maxIndicators) {
		indicators = append(indicators, make([]float64, f.bins+1))
		indicators[bin][bin] = 1
	}
	f.setBasis(indicators)
	return f
}

func newNumeric(x []float64, bins int) feature {
	sample := make([]float64, 0, min(len(x), sampleRows))
	for i := 0; i < len(x); i += 1 + len(x)/sampleRows {
		sample = append(sample, x[i])
	}
	radix.SortFloats(sample)
	knots := chooseKnots(sample, bins)
	last := len(knots) - 1
	f := feature{bins: len(knots), positions: scratch.Column[position](len(x))}
	for low := 0; low < len(x); low += together {
		var values [together]float64
		count := copy(values[:], x[low:])
		for i, above := range firstNotBelow(knots, &values) {
			switch v := values[i]; {
			case i >= count:
			case above == 0 || above > last || knots[above] == v:
				f.positions[low+i] = positionOf(float32(min(above, last)))
			default:
				f.positions[low+i] = positionOf(float32(float64(above) - (knots[above]-v)/(knots[above]-knots[above-1])))
			}
		}
	}
	// The first two functions follow polynomials into the tails; the rest are
	// cosines of the rank, which spend their detail where the rows are.
	count := min(max(int(1.1*math.Pow(float64(len(x)), 0.25)), 3), 16, last)
	functions := make([][]float64, count)
	for j := range functions {
		for _, knot := range knots {
			below, _ := slices.BinarySearch(sample, knot)
			upTo, _ := slices.BinarySearch(sample, math.Nextafter(knot, math.Inf(1)))
			v := math.Cos(float64(j-1) * math.Pi * float64(below+upTo) / float64(2*len(sample)))
			if j < 2 {
				v = math.Pow((knot-sample[len(sample)/2])/(knots[last]-knots[0]), float64(j+1))
			}
			functions[j] = append(functions[j], v)
		}
		functions[j] = append(functions[j], 0)
	}
	f.setBasis(functions)
	return f
}

// together is the number of searches that run side by side, so that none waits for its own last step.
const together = 16

// firstNotBelow is a binary search for each value, with no branch to mispredict.
func firstNotBelow(sorted []float64, values *[together]float64) (places [together]int) {
	for n := len(sorted); n > 1; n -= n / 2 {
		half, middles := n/2, sorted[n/2-1:]
		for i, low := range &places {
			places[i] = low + half&-simd.One(middles[low] < values[i])
		}
	}
	for i, low := range &places {
		places[i] += simd.One(sorted[low] < values[i])
	}
	return places
}

// chooseKnots returns the distinct values if they are few, and otherwise the
// quantiles at evenly spaced normal scores.
func chooseKnots(sorted []float64, count int) []float64 {
	if distinct := slices.Compact(slices.Clone(sorted)); len(distinct) <= count {
		return distinct
	}
	reach := -distuv.UnitNormal.Quantile(min(tailRows/float64(len(sorted)), 0.025))
	knots := make([]float64, count)
	for k := range knots {
		share := distuv.UnitNormal.CDF(reach * (2*float64(k)/float64(count-1) - 1))
		knots[k] = sorted[int(math.Round(share*float64(len(sorted)-1)))]
	}
	return slices.Compact(knots)
}

// setBasis makes functions orthonormal by Gram and Schmidt's method, under the
// weight that the rows give each knot, and drops any that adds nothing.
func (f *feature) setBasis(functions [][]float64) {
	mass := make([]float64, f.bins+1)
	for _, p := range f.positions {
		mass[p.bin()] += 1 - p.share()
		mass[p.bin()+1] += p.share()
	}
	simd.Affine(mass, 1/float64(len(f.positions)), mass, 0)
	inner := func(u, v []float64) (sum float64) {
		for k, m := range mass {
			sum += m * u[k] * v[k]
		}
		return sum
	}
	basis := [][]float64{slices.Repeat([]float64{1}, len(mass))}
	for _, u := range functions {
		size := inner(u, u)
		for _, earlier := range basis {
			simd.Axpy(u, -inner(u, earlier), earlier, u)
		}
		if rest := inner(u, u); rest > 1e-6*size {
			simd.Affine(u, 1/math.Sqrt(rest), u, 0)
			basis = append(basis, u)
		}
	}
	for j, u := range basis[1:] {
		f.basis = append(f.basis, new([maxBins + 1]float64))
		copy(f.basis[j][:], u)
	}
	width := whole(len(f.basis))
	f.byKnot = make([]float64, 2*width*f.bins)
	for j, u := range f.basis {
		for knot := range f.bins {
			at := 2*width*knot + j/8*16 + j%8
			f.byKnot[at], f.byKnot[at+8] = u[knot], u[knot+1]-u[knot]
		}
	}
}
