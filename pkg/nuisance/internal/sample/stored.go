package sample

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// LeanRows is the size beyond which a sample may be lean. Below it, a fit takes little time and memory (heuristic).
const LeanRows = 50_000

// Column is one of a regression's, by place. Its values never change, and regressions share it by its address.
//
// A lean sample stores it in single precision, which halves the memory and the time that a pass takes to read it. Or it may be
// computed from another column whenever it is read, until [Column.Store] is called. It is then only for one goroutine.
type Column struct {
	double []float64
	single []float32

	source    *Column
	transform func(dst, x []float64)
	inputs    []float64
}

// Exact returns the column that takes over some values as they are.
func Exact(values []float64) *Column { return &Column{double: values} }

// Stored returns the column of some standardised values, which it may take over.
func (s *Sample) Stored(values []float64) *Column {
	c := Exact(values)
	if s.Lean {
		c.narrow()
	}
	return c
}

// Standardised is Stored for values that are first centred and scaled, in place.
func (s *Sample) Standardised(values []float64) *Column {
	Standardise(values, true)
	return s.Stored(values)
}

// Computed returns the column of a function of another.
func (s *Sample) Computed(source *Column, transform func(dst, x []float64)) *Column {
	c := &Column{source: source, transform: transform}
	if !s.Lean {
		return Exact(c.Values())
	}
	return c
}

// Store makes a computed column a stored one.
func (c *Column) Store() {
	if c != nil && c.source != nil {
		*c = Column{double: c.Values()}
		c.narrow()
	}
}

// SingleRounding is the greatest relative error of a stored value.
const SingleRounding = 1.0 / (1 << 24)

// huddled reports whether most values that differ lie close together and far from 0, as they do once a wild outlier has set the mean.
func huddled(values []float64) bool {
	const closeness = 1024 // heuristic
	differing, near := 0, 0
	for i, b := range values[len(values)*3/8:] {
		gap := math.Abs(values[i] - b)
		differing += simd.One(gap > 0)
		near += simd.One(gap > 0) & simd.One(closeness*gap < math.Abs(b))
	}
	return 2*near > differing
}

// narrow stores the column in single precision, unless that would blur it.
func (c *Column) narrow() {
	if huddled(c.double) {
		return
	}
	single := scratch.Column[float32](len(c.double))
	for i, v := range c.double {
		single[i] = float32(v)
	}
	*c = Column{single: single}
}

// Len returns the number of values.
func (c *Column) Len() int {
	if c.source != nil {
		return c.source.Len()
	}
	return len(c.double) + len(c.single)
}

// Run returns the values from a place on, which must not be changed. It may put them in spare, which sets their number.
func (c *Column) Run(spare []float64, low int) []float64 {
	switch {
	case c.source != nil:
		c.inputs = scratch.Resize(c.inputs, len(spare))
		c.transform(spare, c.source.Run(c.inputs, low))
	case c.single != nil:
		simd.Widen(spare, c.single[low:])
	default:
		return c.double[low:][:len(spare)]
	}
	return spare
}

// Values returns them all, which must not be changed.
func (c *Column) Values() []float64 {
	if c.double != nil {
		return c.double
	}
	const cached = 1024
	values := scratch.Column[float64](c.Len())
	for low := 0; low < len(values); low += cached {
		c.Run(values[low:min(low+cached, len(values))], low)
	}
	return values
}

// Gather sets dst to a column's values at some places.
func Gather[P int | int32](dst []float64, c *Column, places []P) {
	dst = dst[:len(places)]
	switch {
	case c.source != nil:
		c.inputs = scratch.Resize(c.inputs, len(dst))
		Gather(c.inputs, c.source, places)
		c.transform(dst, c.inputs)
	case c.single != nil:
		for i, place := range places {
			dst[i] = float64(c.single[place])
		}
	default:
		simd.Gather(dst, c.double, places, 0)
	}
}

// Permuted returns the column of a stored one's values at some places.
func (c *Column) Permuted(places []int32) *Column {
	if c.single != nil {
		return &Column{single: Permuted(c.single, places)}
	}
	return Exact(Permuted(c.double, places))
}

// Fetch is [simd.Fetch] for a stored column.
func (c *Column) Fetch(low, n int) {
	simd.Fetch(c.single, low, n)
	simd.Fetch(c.double, low, n)
}

// Dot returns the inner product of y and a stored column's values from a place on.
func (c *Column) Dot(y []float64, low int) float64 {
	if c.single != nil {
		return simd.DotSingles(c.single[low:], y)
	}
	return simd.Dot(y, c.double[low:])
}

// batch is the number of columns that are combined at a time, so that their list stays on the stack.
const batch = 12

// Combine sets dst to a constant plus multiples of the first of some stored columns, from a place on.
func Combine(dst []float64, constant float64, multiples []float64, columns []*Column, low int) {
	columns = columns[:len(multiples)]
	if !slices.ContainsFunc(columns, func(c *Column) bool { return c.single != nil }) {
		combineDoubles(dst, constant, multiples, columns, low)
		return
	}
	var singles [batch][]float32
	var ofSingles [batch]float64
	count, started := 0, false
	for j, c := range columns {
		if c.single != nil {
			singles[count], ofSingles[count] = c.single, multiples[j]
			count++
		}
		switch {
		case count < batch && j < len(columns)-1:
			continue
		case started:
			simd.AddSingles(dst, ofSingles[:count], singles[:], low)
		default:
			simd.CombineSingles(dst, constant, ofSingles[:count], singles[:], low)
		}
		count, started = 0, true
	}
	for j, c := range columns {
		if c.single == nil {
			simd.Axpy(dst, multiples[j], c.double[low:], dst)
		}
	}
}

func combineDoubles(dst []float64, constant float64, multiples []float64, columns []*Column, low int) {
	doubles, ofDoubles := make([][]float64, 0, batch), make([]float64, 0, batch)
	for j, c := range columns {
		if len(doubles) == batch { // the sum so far is a column of the next batch
			simd.Combine(dst, constant, ofDoubles, doubles, 0)
			doubles, ofDoubles, constant = append(doubles[:0], dst), append(ofDoubles[:0], 1), 0
		}
		doubles, ofDoubles = append(doubles, c.double[low:]), append(ofDoubles, multiples[j])
	}
	simd.Combine(dst, constant, ofDoubles, doubles, 0)
}
