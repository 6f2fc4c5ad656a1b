package learn

import (
	"cmp"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// chunk is the number of rows whose functions stay in the cache.
	chunk = 256
	// longChunk is the most that an evaluator takes. Where the rows need not be spread, it makes more use of each function's table.
	longChunk = 2 * chunk
	maxParts  = 4
)

// part is one function of one covariate's basis.
type part struct{ covariate, function int16 }

// product is a term of a series: up to maxParts parts, in order of covariate. The
// zero value is 1.
type product struct {
	size  int
	parts [maxParts]part
}

// times returns the product with one more part, unless it is full or has that covariate.
func (p product) times(q part) (product, bool) {
	at, has := slices.BinarySearchFunc(p.parts[:p.size], q, func(a, b part) int { return cmp.Compare(a.covariate, b.covariate) })
	if has || p.size == maxParts {
		return p, false
	}
	copy(p.parts[at+1:], p.parts[at:])
	p.parts[at] = q
	p.size++
	return p, true
}

// without returns the product less its part k.
func (p product) without(k int) product {
	copy(p.parts[k:], p.parts[k+1:])
	p.size--
	p.parts[p.size] = part{}
	return p
}

// family returns the simplest product of the same covariates.
func (p product) family() product {
	for k := range p.parts {
		p.parts[k].function = 0
	}
	return p
}

// evaluator gives the values of parts and products at a chunk of rows. It works
// out each part at most once.
type evaluator struct {
	features Features
	// next are the rows that will follow these, or none.
	rows, next []int32
	located    []bool // by covariate
	bins       [][longChunk]uint16
	shares     [][longChunk]float64
	known      [][]bool // by covariate and function
	values     [][][longChunk]float64
	spare      [longChunk]float64
}

func newEvaluator(features Features) *evaluator {
	d := len(features)
	e := &evaluator{features: features, located: make([]bool, d), bins: make([][longChunk]uint16, d), shares: make([][longChunk]float64, d)}
	for _, f := range features {
		e.known, e.values = append(e.known, make([]bool, len(f.basis))), append(e.values, make([][longChunk]float64, len(f.basis)))
	}
	return e
}

// setRows takes up to count of some rows, from low on. The next will start stride later. It returns their number.
func (e *evaluator) setRows(all []int32, low, count, stride int) int {
	e.rows, e.next = all[low:min(low+count, len(all))], all[min(low+stride, len(all)):min(low+stride+count, len(all))]
	clear(e.located)
	for _, known := range e.known {
		clear(known)
	}
	return len(e.rows)
}

// locate returns each row's knot in a covariate, and its share of the way to the next.
func (e *evaluator) locate(covariate int) (bins []uint16, shares []float64) {
	bins, shares = e.bins[covariate][:len(e.rows)], e.shares[covariate][:len(e.rows)]
	positions := e.features[covariate].positions
	if !e.located[covariate] {
		for i, row := range e.rows {
			at := positions[row]
			bins[i], shares[i] = at.bin(), at.share()
		}
		// Rows usually rise, and leave out few enough that all between them are worth fetching.
		if n := len(e.next); n > 0 && e.next[n-1] > e.next[0] {
			simd.Fetch(positions, int(e.next[0]), min(int(e.next[n-1]-e.next[0]), 6*n))
		}
	}
	e.located[covariate] = true
	return bins, shares
}

func (e *evaluator) part(p part) []float64 {
	out := e.values[p.covariate][p.function][:len(e.rows)]
	if e.known[p.covariate][p.function] {
		return out
	}
	e.locate(int(p.covariate))
	e.known[p.covariate][p.function] = true
	interpolate(&e.values[p.covariate][p.function], e.features[p.covariate].basis[p.function], &e.bins[p.covariate], &e.shares[p.covariate], len(out))
	return out
}

// interpolate takes n rows, and up to three more. With arrays, and a mask on the bin, no index needs a check.
func interpolate(dst *[longChunk]float64, knots *[maxBins + 1]float64, bins *[longChunk]uint16, shares *[longChunk]float64, n int) {
	at := func(i int) float64 {
		bin := uint(bins[i]) % maxBins
		return knots[bin] + shares[i]*(knots[bin+1]-knots[bin])
	}
	for i := 0; i < n && i < longChunk-3; i += 4 {
		dst[i], dst[i+1], dst[i+2], dst[i+3] = at(i), at(i+1), at(i+2), at(i+3)
	}
}

// times sets dst, which has an element for each row, to a product's values times some others.
func (e *evaluator) times(dst []float64, p product, others []float64) {
	if p.size == 0 {
		copy(dst, others)
	}
	for _, q := range p.parts[:p.size] {
		simd.Mul(dst, others, e.part(q))
		others = dst
	}
}

// sum sets dst to a combination of products.
func (e *evaluator) sum(dst []float64, terms []product, coefficients []float64) {
	term := e.spare[:len(dst)]
	clear(dst)
	for k, c := range coefficients {
		p, values := &terms[k], ones
		for i, q := range p.parts[:p.size] {
			if i == 0 {
				values = e.part(q)
				continue
			}
			simd.Mul(term, values, e.part(q))
			values = term
		}
		simd.Axpy(dst, c, values, dst)
	}
}
