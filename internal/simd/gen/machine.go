package main

import "math"

// precision is the number of bytes in an element.
type precision int

const (
	single precision = 4
	double precision = 8
)

// vec is a virtual vector register, and integer a general one. Both are numbered from 1.
type (
	vec struct {
		number int
		precision
	}
	integer int
)

// address is base + index + offset. An index of 0 is none.
type address struct {
	base, index integer
	offset      int
}

func (r integer) at(offset int) address { return address{base: r, offset: offset} }

// operation sets a vector from others.
type operation int

const (
	add operation = iota
	sub
	mul
	div
	atLeast // the first operand, which may be NaN, held above the second
	atMost
	addBits
	subBits
	accumulate // the target, plus the product of the operands
	deduct     // the target, less that product
	move
	root
	floor
	toWhole
	fromWhole
	// These two are only for a machine that scales.
	fraction // the operand less its floor
	scale    // the first operand times 2 to the floor of the second
)

// shift moves the bits of each element.
type shift int

const (
	left shift = iota
	right
	rightSigned
)

// traits are what a routine may adapt itself to.
type traits struct {
	bytes, registers int // of vectors
	scales           bool
}

// machine emits the instructions of one routine.
type machine interface {
	traits() traits

	// argument loads a pointer or an int.
	argument(name string) integer
	number(n int) integer
	loadInteger(from address, bytes int) integer
	// locate returns base + index<<bits + offset, for bits up to 3.
	locate(a address, bits int) integer
	advance(r integer, bytes int)
	stride(r, by integer)
	// repeat runs body count times, which may be 0, and uses count up.
	repeat(count integer, body func())

	fresh(p precision) vec
	load(p precision, from address) vec
	// widen loads half a vector of single precision, as a whole one of double.
	widen(from address) vec
	store(v vec, to address)
	prefetch(a address)
	// splat, scalar and bits fill a vector from memory, an argument or a constant.
	splat(p precision, from address) vec
	scalar(p precision, name string) vec
	bits(p precision, pattern uint64) vec
	set(target vec, op operation, operands ...vec)
	shift(v vec, how shift, bits int) vec
	// mulAdd returns p·x + c, and uses p up.
	mulAdd(p, x, c vec) vec
	// addTotals adds the sums of the elements of a and b to two numbers in a row.
	addTotals(to address, a, b vec)
}

// writer is a machine with the idioms that routines share.
type writer struct{ machine }

func (w writer) do(op operation, operands ...vec) vec {
	target := w.fresh(operands[0].precision)
	w.set(target, op, operands...)
	return target
}

func (w writer) constant(p precision, x float64) vec {
	if p == single {
		return w.bits(p, uint64(math.Float32bits(float32(x))))
	}
	return w.bits(p, math.Float64bits(x))
}

// horner evaluates a polynomial whose coefficients start at the constant.
func (w writer) horner(x vec, coefficients ...float64) vec {
	c := w.constant
	p := c(x.precision, coefficients[len(coefficients)-1])
	for i := len(coefficients) - 2; i >= 0; i-- {
		next := c(x.precision, coefficients[i])
		w.set(next, accumulate, p, x)
		p = next
	}
	return p
}

// split is horner for the even and the odd powers apart, which halves the wait for a long polynomial.
func (w writer) split(x vec, coefficients ...float64) vec {
	var halves [2][]float64
	for power, c := range coefficients {
		halves[power%2] = append(halves[power%2], c)
	}
	square := w.do(mul, x, x)
	even := w.horner(square, halves[0]...)
	w.set(even, accumulate, x, w.horner(square, halves[1]...))
	return even
}

func (w writer) clone(r integer) integer { return w.locate(r.at(0), 0) }

func (w writer) advanceAll(bytes int, cursors ...integer) {
	for _, r := range cursors {
		w.advance(r, bytes)
	}
}

// times repeats body as often as an argument says.
func (w writer) times(count string, body func()) { w.repeat(w.argument(count), body) }

// span lists the offsets of the vectors that make up so many bytes.
func (w writer) span(bytes int) (offsets []int) {
	for o := 0; o < bytes; o += w.traits().bytes {
		offsets = append(offsets, o)
	}
	return offsets
}

func (w writer) zeros(p precision, count int) (list []vec) {
	for range count {
		list = append(list, w.bits(p, 0))
	}
	return list
}

// lanesBytes is the size of a simd.Lanes.
const lanesBytes = 128

// strip is the part of every Lanes that a loop covers.
type strip struct {
	writer
	start   integer
	offsets []int
}

// strips repeats body for parts of the lanes that are at most so many vectors wide.
func (w writer) strips(vectors int, body func(strip)) {
	bytes := min(vectors*w.traits().bytes, lanesBytes)
	s := strip{w, w.number(0), w.span(bytes)}
	w.repeat(w.number(lanesBytes/bytes), func() {
		body(s)
		w.advance(s.start, bytes)
	})
}

// cursor points into the strip of an argument.
func (s strip) cursor(name string) integer {
	return s.locate(address{base: s.argument(name), index: s.start}, 0)
}

func (s strip) loadAll(from integer, offset int) (list []vec) {
	for _, o := range s.offsets {
		list = append(list, s.load(single, from.at(offset+o)))
	}
	return list
}

func (s strip) storeAll(list []vec, to integer, offset int) {
	for i, o := range s.offsets {
		s.store(list[i], to.at(offset+o))
	}
}
