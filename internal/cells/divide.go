package cells

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// The rules by which values are divided, all heuristic.
const (
	// FewLevels is the number of values up to which each is a cell, however rare.
	FewLevels = 7
	maxCells  = 64
	// A value is a cell if it fills half a step and has leastTied rows; or if it is a [IsMass] at an end.
	leastTied = 5
	// What is not tied has at least continuousCells, if each can have so many values and rows.
	continuousCells = 7
	valuesPerCell   = 8
	rowsPerCell     = 15
	// The cells widen from about this normal score on, and end at outerRows or outerShare.
	widening   = 3
	outerRows  = 2
	outerShare = 3e-5
)

// The rules by which ties count, all heuristic. Below them, the chance of no change is about that of a sample's noise.
const (
	massShare  = 0.02
	massRows   = 10
	largeShare = 0.1 // for which leastTied rows are enough
	tiedChance = 0.01
)

// IsMass reports whether so many of an arm's rows at one value make a point mass.
func IsMass(tied, rows int) bool {
	share := float64(tied) / float64(rows)
	return (tied >= massRows && share >= massShare) || (tied >= leastTied && share >= largeShare)
}

// HasTies reports whether some values, in order and not all the same, have a point mass or are often equal.
func HasTies(sorted []float64) bool {
	rows, values, pairs := float64(len(sorted)), 0, 0.0
	for low, high := 0, 0; low < len(sorted); low = high {
		for high++; high < len(sorted) && sorted[high] == sorted[low]; {
			high++
		}
		values++
		if count := high - low; count > 1 && count < len(sorted) && IsMass(count, len(sorted)) {
			return true
		}
		pairs += float64(high-low) * float64(high-low-1)
	}
	often := pairs >= max(massRows*(massRows-1), tiedChance*rows*(rows-1))
	return values > 1 && (often || (values <= FewLevels && len(sorted) > 2*values))
}

// tally has the distinct values of an arm.
type tally struct {
	values []float64
	// below has the number of rows below each, and then that of all.
	below []int
}

func newTally(sorted []float64) (t tally) {
	for i, v := range sorted {
		if i == 0 || v != sorted[i-1] {
			t.values, t.below = append(t.values, v+0), append(t.below, i) // −0 becomes 0
		}
	}
	t.below = append(t.below, len(sorted))
	return t
}

func (t tally) count(i int) int { return t.below[i+1] - t.below[i] }
func (t tally) rows() float64   { return float64(t.below[len(t.values)]) }

// score returns the normal score just below a value.
func (t tally) score(i int) float64 {
	return distuv.UnitNormal.Quantile(float64(t.below[i]) / t.rows())
}

// meanScore returns the mean normal score of the values from first up to end.
func (t tally) meanScore(first, end int) float64 {
	return (distuv.UnitNormal.Prob(t.score(first)) - distuv.UnitNormal.Prob(t.score(end))) * t.rows() / float64(t.below[end]-t.below[first])
}

// length returns their width in normal scores, the tails being shortened.
func (t tally) length(first, end int) float64 {
	outer := -distuv.UnitNormal.Quantile(min(max(outerRows/t.rows(), outerShare), 0.25))
	at := func(i int) float64 { return widening * math.Asinh(min(max(t.score(i), -outer), outer)/widening) }
	return at(end) - at(first)
}

// divide returns the place, among the values, at which each cell ends.
func (t tally) divide(step float64) (ends []int) {
	lengths := make([]float64, len(t.values))
	for i := range lengths {
		lengths[i] = t.length(i, i+1)
	}
	for ends = t.divideBy(lengths, step); len(ends) > maxCells; ends = t.divideBy(lengths, step) {
		step *= 1.1
	}
	return ends
}

func (t tally) divideBy(lengths []float64, step float64) (ends []int) {
	last := len(t.values) - 1
	alone := func(i int) bool {
		return last < FewLevels || (lengths[i] >= step/2 && t.count(i) >= leastTied) || ((i == 0 || i == last) && IsMass(t.count(i), int(t.rows())))
	}
	var values, rows float64 // of those that are not alone
	for i := range t.values {
		if !alone(i) {
			values, rows = values+1, rows+float64(t.count(i))
		}
	}
	perRow := min(continuousCells, values/valuesPerCell, rows/rowsPerCell) / rows
	var stretch []float64 // the cells that each of its values is worth
	for i := range t.values {
		if !alone(i) {
			stretch = append(stretch, max(lengths[i]/step, perRow*float64(t.count(i))))
			continue
		}
		ends, stretch = append(appendEven(ends, i-len(stretch), stretch), i+1), stretch[:0]
	}
	return appendEven(ends, len(t.values)-len(stretch), stretch)
}

// appendEven divides a stretch, which starts at first, into cells of about one unit of its lengths.
func appendEven(ends []int, first int, lengths []float64) []int {
	total, done := 0.0, 0.0
	for _, length := range lengths {
		total += length
	}
	each := total / max(math.Round(total), 1)
	for i, length := range lengths {
		middle := done + length/2
		done += length
		if i+1 == len(lengths) || (math.Floor((done+lengths[i+1]/2)/each) > math.Floor(middle/each) && total-done > each/4) {
			ends = append(ends, first+i+1)
		}
	}
	return ends
}
