package sample

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// quantileRows is about the most rows from which knots and cuts are taken (heuristic).
const quantileRows = 20_000

// Finite reports whether no value is NaN or infinite.
func Finite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

// Ones returns a column of n ones.
func Ones(n int) []float64 { return onesFrom(0, n) }

// Filled returns x with a value in place of NaN, or x itself if it has none.
func Filled(x []float64, value float64) []float64 {
	if !slices.ContainsFunc(x, math.IsNaN) {
		return x
	}
	x = slices.Clone(x)
	for i, v := range x {
		if math.IsNaN(v) {
			x[i] = value
		}
	}
	return x
}

// Median returns a middle one of the values that are not NaN, or 0 if there is none.
func Median(x []float64) float64 {
	seen := slices.DeleteFunc(slices.Clone(x), math.IsNaN)
	if len(seen) == 0 {
		return 0
	}
	slices.Sort(seen)
	return seen[len(seen)/2]
}

// quantileStride is the step between the rows that stand for so many.
func quantileStride(rows int) int { return 1 + rows/quantileRows }

// OrderStatistics returns the elements of x in order, or evenly spaced ones if it is long.
func OrderStatistics(x []float64) []float64 {
	var some []float64
	for i := 0; i < len(x); i += quantileStride(len(x)) {
		some = append(some, x[i])
	}
	radix.SortFloats(some)
	return some
}

// OrderStatistics is the function of that name, but takes every element in an invariant sample.
func (s *Sample) OrderStatistics(x []float64) []float64 {
	if !s.Invariant {
		return OrderStatistics(x)
	}
	all := slices.Clone(x)
	radix.SortFloats(all)
	return all
}

// OrderStatisticsOf is OrderStatistics for a column.
func (s *Sample) OrderStatisticsOf(c *Column) []float64 {
	if c.double != nil || s.Invariant {
		return s.OrderStatistics(c.Values())
	}
	var places []int
	for place := 0; place < c.Len(); place += quantileStride(c.Len()) {
		places = append(places, place)
	}
	some := make([]float64, len(places))
	Gather(some, c, places)
	radix.SortFloats(some)
	return some
}

// Permuted returns the elements of x at the positions from.
func Permuted[T any](x []T, from []int32) []T {
	out := scratch.Column[T](len(from))
	for i, position := range from {
		out[i] = x[position]
	}
	return out
}

// Same reports whether two columns are the same storage, or are both nil.
func Same(x, y []float64) bool { return storageOf(x) == storageOf(y) }

func storageOf(column []float64) *float64 {
	if column == nil {
		return nil
	}
	return &column[0]
}

// Scaling maps a column to standard units.
type Scaling struct{ Center, Scale float64 }

// Standardise scales x in place to a mean square of 1, about its mean if
// centred is set. A constant column, centred, becomes exactly 0.
func Standardise(x []float64, centred bool) Scaling {
	s := Scaling{Scale: 1}
	if centred {
		shift := 0.0
		for _, v := range x {
			shift += v - x[0]
		}
		s.Center = x[0] + shift/float64(len(x))
		simd.Affine(x, 1, x, -s.Center)
	}
	if size := math.Sqrt(simd.Dot(x, x) / float64(len(x))); size > 0 {
		s.Scale = size
		simd.Affine(x, 1/size, x, 0)
	}
	return s
}

// Summary describes the values of a column that have weight.
type Summary struct {
	Total, Mean, SD float64
	// Spread is the lesser of SD and the mean absolute deviation, scaled to
	// equal SD for a normal law.
	Spread    float64
	Low, High float64
}

// Describe summarises x under the weights w.
func Describe(x, w []float64) Summary {
	s := Summary{Total: simd.Sum(w)}
	s.Mean = simd.Dot(x, w) / s.Total
	var squares, absolute, low, high float64
	w = w[:len(x)]
	for i, v := range x {
		d := v - s.Mean
		squares += w[i] * d * d
		absolute += w[i] * math.Abs(d)
		if (d < low || d > high) && w[i] > 0 {
			low, high = min(low, d), max(high, d)
		}
	}
	s.SD = math.Sqrt(squares / s.Total)
	s.Spread = min(s.SD, math.Sqrt(math.Pi/2)*absolute/s.Total)
	s.Low, s.High = s.Mean+low, s.Mean+high
	return s
}
