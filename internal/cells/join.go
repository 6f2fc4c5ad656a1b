package cells

import (
	"math"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/scratch"
)

// The rules by which values are joined, all heuristic.
const (
	// noiseShare is the part of the values' spread within which they may differ by rounding alone. It allows for a
	// difference of two numbers that were stored in single precision.
	noiseShare = 1e-4
	// Distinct values must lie clearGap times as far apart.
	clearGap = 10
	// spreadTail is the share of the rows beyond each end of that spread.
	spreadTail = 0.02
	// A value of up to shortDigits significant digits is no accident of rounding.
	shortDigits = 4
)

// JoinRounded mends the ties that arithmetic has split, as where 7.3 − 7.2 is not 6.1 − 6.0. If the values fall
// into tight clumps, and some of those hold several, it returns a copy with one value for each clump. Otherwise it returns nil.
func JoinRounded(values []float64) []float64 {
	if plainlySmooth(values) {
		return nil
	}
	sorted := slices.DeleteFunc(scratch.Clone(values), math.IsNaN)
	if len(sorted) == 0 {
		return nil
	}
	radix.SortFloats(sorted)
	tail := int(spreadTail * float64(len(sorted)))
	noise := noiseShare * (sorted[len(sorted)-1-tail] - sorted[tail])
	var lows, stands []float64 // by clump
	split := false
	for first, end := 0, 0; first < len(sorted); first = end {
		for end < len(sorted) && sorted[end]-sorted[first] <= noise {
			end++
		}
		if (end < len(sorted) && sorted[end]-sorted[first] < clearGap*noise) || 2*len(lows) >= len(sorted) {
			return nil
		}
		if deliberate(sorted[first:end]) > 1 {
			return nil
		}
		split = split || sorted[first] != sorted[end-1]
		lows, stands = append(lows, sorted[first]), append(stands, roundestNear(sorted[first], sorted[end-1], noise))
	}
	if !split {
		return nil
	}
	joined := slices.Clone(values)
	for i, v := range values {
		if clump, found := slices.BinarySearch(lows, v); found {
			joined[i] = stands[clump]
		} else if !math.IsNaN(v) {
			joined[i] = stands[clump-1]
		}
	}
	return joined
}

// plainlySmooth spares a long column its sort. No more than 1/(clearGap·noiseShare) clumps fit the spread, so the middle of some
// evenly spaced values cannot fall into many more, even with twice the noise.
func plainlySmooth(values []float64) bool {
	const probes = 50_000
	if len(values) < 2*probes {
		return false
	}
	some := make([]float64, 0, probes)
	for k := range probes {
		if v := values[k*len(values)/probes]; !math.IsNaN(v) {
			some = append(some, v)
		}
	}
	if len(some) < probes/2 {
		return false
	}
	radix.SortFloats(some)
	tail := int(spreadTail * float64(len(some)))
	some = some[tail : len(some)-tail]
	clumps, noise := 0, 2*noiseShare*(some[len(some)-1]-some[0])
	for first := math.Inf(-1); len(some) > 0; some = some[1:] {
		if some[0]-first > noise {
			first, clumps = some[0], clumps+1
		}
	}
	return clumps > 2/(clearGap*noiseShare)
}

// deliberate counts the distinct values, among some in order, that are whole numbers or short decimals.
func deliberate(sorted []float64) (count int) {
	for i, v := range sorted {
		if i > 0 && v == sorted[i-1] {
			continue
		}
		short, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', shortDigits, 64), 64) // it is a number
		if v == short || v == math.Round(v) {
			count++
		}
	}
	return count
}

// roundestNear returns the shortest decimal within some noise of a clump, if it has few digits; and else the clump's middle.
func roundestNear(low, high, noise float64) float64 {
	middle := low + (high-low)/2
	for places := 0; math.Pow(10, -float64(places)) >= clearGap*noise && places <= 20; places++ {
		v, _ := strconv.ParseFloat(strconv.FormatFloat(middle, 'f', places, 64), 64) // it is a number
		if math.Abs(v-middle) <= noise {
			return v + 0 // −0 becomes 0
		}
	}
	return middle
}
