package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vectors returns the number of vectors that hold the argument's count of
// float64 values.
func (v isa) vectors(name string) reg.Register {
	n := integer(name)
	b.SHRQ(operand.U8(uint8(math.Log2(float64(v.bytes/8)))), n)
	return n
}

// each emits dst[i] = f(x[i], y[i], a, c).
func (v isa) each(name string, f func(x reg.VecVirtual, y operand.Mem, a, c reg.VecVirtual) reg.VecVirtual) {
	v.begin(name, "(dst, x, y *float64, n int, a, c float64)")
	dst, x, y := pointer("dst"), pointer("x"), pointer("y")
	a, c := v.splat64(scalar("a")), v.splat64(scalar("c"))
	repeat(v.vectors("n"), func() {
		b.VMOVUPD(f(v.load(x), y, a, c), dst)
		advance(v.bytes, dst, x, y)
	})
	end()
}

func (v isa) elementwise() {
	type vec = reg.VecVirtual
	v.each("mul", func(x vec, y operand.Mem, _, _ vec) vec { b.VMULPD(y, x, x); return x })
	v.each("div", func(x vec, y operand.Mem, _, _ vec) vec { b.VDIVPD(y, x, x); return x })
	v.each("axpy", func(x vec, y operand.Mem, a, _ vec) vec { b.VFMADD213PD(y, a, x); return x })
	v.each("affine", func(x vec, _ operand.Mem, a, c vec) vec { b.VFMADD213PD(c, a, x); return x })
	v.each("clamp", func(x vec, _ operand.Mem, a, c vec) vec { b.VMAXPD(x, a, x); b.VMINPD(x, c, x); return x })
	v.each("hinge", func(x vec, y operand.Mem, a, c vec) vec {
		b.VSUBPD(c, x, x)
		b.VMAXPD(x, v.zero(), x)
		square := v.vec()
		b.VMULPD(x, x, square)
		b.VMULPD(a, x, x)
		b.VFMADD213PD(y, square, x)
		return x
	})
	v.each("exp", func(x vec, _ operand.Mem, _, _ vec) vec { return v.exp(x) })
	v.each("log", func(x vec, _ operand.Mem, _, _ vec) vec { return v.log(x) })
	v.each("expit", func(x vec, _ operand.Mem, _, _ vec) vec {
		b.VSUBPD(x, v.zero(), x)
		e, one := v.exp(x), v.f64(1)
		b.VADDPD(one, e, e)
		b.VDIVPD(e, one, e)
		return e
	})
}

// exp splits x into k·log 2 + r and sums Taylor's series for exp r.
func (v isa) exp(x reg.VecVirtual) reg.VecVirtual {
	b.VMAXPD(x, v.f64(-700), x)
	b.VMINPD(x, v.f64(700), x)
	k, round, whole := v.f64(math.Log2E), v.f64(3<<51), v.vec()
	b.VFMADD213PD(round, x, k)
	b.VSUBPD(round, k, whole)
	b.VFNMADD231PD(v.f64(math.Ln2), whole, x)
	const terms = 11
	p := v.f64(1 / math.Gamma(terms+1))
	for i := terms - 1; i >= 0; i-- {
		b.VFMADD213PD(v.f64(1/math.Gamma(float64(i+1))), x, p)
	}
	b.VPSLLQ(operand.U8(52), k, k)
	b.VMULPD(v.addBits(k, v.f64(1)), p, p)
	return p
}

func (isa) addBits(x, y reg.VecVirtual) reg.VecVirtual {
	b.VPADDQ(y, x, x)
	return x
}

// log splits x into 2^k·m with m in [√½, √2), and sums the series of
// log m = 2 atanh((m − 1)/(m + 1)).
func (v isa) log(x reg.VecVirtual) reg.VecVirtual {
	one := v.f64(1)
	k := v.addBits(v.bits64(math.Float64bits(1)-math.Float64bits(math.Sqrt2/2)), x)
	b.VPSRLQ(operand.U8(52), k, k)
	t := v.vec()
	b.VPSLLQ(operand.U8(52), k, t)
	b.VPSUBQ(t, v.addBits(x, one), x)
	b.VSUBPD(v.f64(1<<52+1023), v.addBits(k, v.f64(1<<52)), k)
	b.VADDPD(one, x, t)
	b.VSUBPD(one, x, x)
	b.VDIVPD(t, x, x)
	b.VMULPD(x, x, t)
	p := v.f64(2.0 / 17)
	for i := 15.0; i > 0; i -= 2 {
		b.VFMADD213PD(v.f64(2/i), t, p)
	}
	b.VMULPD(x, p, p)
	b.VFMADD231PD(v.f64(math.Ln2), k, p)
	return p
}

// total leaves the sum of a vector's elements in the low one of the result.
func (v isa) total(r reg.VecVirtual) reg.Register {
	t := b.YMM()
	if v.bytes == 64 {
		b.VEXTRACTF64X4(operand.U8(1), r, t)
		b.VADDPD(t, r.AsY(), r.AsY())
	}
	b.VEXTRACTF128(operand.U8(1), r.AsY(), t.AsX())
	b.VADDPD(t.AsX(), r.AsX(), r.AsX())
	b.VHADDPD(r.AsX(), r.AsX(), r.AsX())
	return r.AsX()
}

// dot keeps two sums, which take turns, to hide the latency of the FMA.
func (v isa) dot() {
	v.begin("dot", "(x, y *float64, n int) (sum float64)")
	x, y := pointer("x"), pointer("y")
	even, odd := v.zero(), v.zero()
	repeat(v.vectors("n"), func() {
		next := v.load(x)
		b.VFMADD213PD(even, v.load(y), next)
		b.VMOVAPD(odd, even)
		b.VMOVAPD(next, odd)
		advance(v.bytes, x, y)
	})
	b.VADDPD(odd, even, even)
	b.Store(v.total(even), b.Return("sum"))
	end()
}

// dots forms the eight inner products of four vectors with two.
func (v isa) dots() {
	v.begin("dots", "(out *[8]float64, x0, x1, x2, x3, y0, y1 *float64, n int)")
	xs := []operand.Mem{pointer("x0"), pointer("x1"), pointer("x2"), pointer("x3")}
	ys := []operand.Mem{pointer("y0"), pointer("y1")}
	var sums []reg.VecVirtual
	for range 8 {
		sums = append(sums, v.zero())
	}
	at := b.GP64()
	b.XORQ(at, at)
	repeat(v.vectors("n"), func() {
		y0, y1 := v.load(ys[0].Idx(at, 1)), v.load(ys[1].Idx(at, 1))
		for i, x := range xs {
			r := v.load(x.Idx(at, 1))
			b.VFMADD231PD(r, y0, sums[i])
			b.VFMADD231PD(r, y1, sums[4+i])
		}
		b.ADDQ(operand.I32(v.bytes), at)
	})
	out := pointer("out")
	for i, s := range sums {
		b.VMOVSD(v.total(s), out.Offset(8*i))
	}
	end()
}

// mulAdd updates a tile of c, eight columns wide and as high as eight vector
// registers allow. Strides are in bytes.
func (v isa) mulAdd() {
	v.begin("mulAdd", "(c, a, b *float64, cRow, aRow, aStep, bStep, depth int)")
	across := 64 / v.bytes
	rows := 8 / across
	c, cRow := pointer("c"), integer("cRow")
	var sums []reg.VecVirtual
	for range 8 {
		sums = append(sums, v.zero())
	}
	aRow, aRow3, aStep, bStep := integer("aRow"), b.GP64(), integer("aStep"), integer("bStep")
	b.LEAQ(operand.Mem{Base: aRow, Index: aRow, Scale: 2}, aRow3)
	quads := []operand.Mem{pointer("a")}
	if rows == 8 {
		quads = append(quads, cursor(quads[0].Idx(aRow, 4)))
	}
	right := pointer("b")
	repeat(scalar("depth"), func() {
		var ys []reg.VecVirtual
		for k := range across {
			ys = append(ys, v.load(right.Offset(k*v.bytes)))
		}
		for q, a := range quads {
			for r, m := range []operand.Mem{a, a.Idx(aRow, 1), a.Idx(aRow, 2), a.Idx(aRow3, 1)} {
				x := v.splat64(m)
				for k, y := range ys {
					b.VFMADD231PD(x, y, sums[(4*q+r)*across+k])
				}
			}
			b.ADDQ(aStep, a.Base)
		}
		b.ADDQ(bStep, right.Base)
	})
	for r := range rows {
		for k := range across {
			s, m := sums[r*across+k], c.Offset(k*v.bytes)
			b.VADDPD(m, s, s)
			b.VMOVUPD(s, m)
		}
		b.ADDQ(cRow, c.Base)
	}
	end()
}

// rows emits the loop of addRows or scaleRows. Each row i of the packed matrix
// is paired with the row of the indexed one that starts at element starts[i].
func (v isa) rows(name string, body func(packed, indexed operand.Mem, a reg.VecVirtual)) {
	v.begin(name, "(packed, indexed, a *float64, starts *int, n, m int)")
	packed, indexed, a, starts := pointer("packed"), pointer("indexed"), pointer("a"), pointer("starts")
	vectors := v.vectors("m")
	repeat(scalar("n"), func() {
		start := b.GP64()
		b.MOVQ(starts, start)
		row, multiple := cursor(indexed.Idx(start, 8)), v.splat64(a)
		repeat(vectors, func() {
			body(packed, row, multiple)
			advance(v.bytes, packed, row)
		})
		advance(8, a, starts)
	})
	end()
}

func (v isa) rowwise() {
	v.rows("addRows", func(packed, indexed operand.Mem, a reg.VecVirtual) {
		r := v.load(packed)
		b.VFMADD213PD(indexed, a, r)
		b.VMOVUPD(r, indexed)
	})
	v.rows("scaleRows", func(packed, indexed operand.Mem, a reg.VecVirtual) {
		r := v.vec()
		b.VMULPD(indexed, a, r)
		b.VMOVUPD(r, packed)
	})
}
