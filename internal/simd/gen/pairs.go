package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lanesBytes is the size of a simd.Lanes.
const lanesBytes = 128

// parts returns the offsets of the vectors that make up a Lanes.
func (v isa) parts() []int {
	var offsets []int
	for o := 0; o < lanesBytes; o += v.bytes {
		offsets = append(offsets, o)
	}
	return offsets
}

func (v isa) loadLanes(m operand.Mem) []reg.VecVirtual {
	var rs []reg.VecVirtual
	for _, o := range v.parts() {
		rs = append(rs, v.load(m.Offset(o)))
	}
	return rs
}

func (v isa) storeLanes(rs []reg.VecVirtual, m operand.Mem) {
	for i, o := range v.parts() {
		b.VMOVUPS(rs[i], m.Offset(o))
	}
}

// distance returns min((x − y)², limit).
func (v isa) distance(x operand.Op, y, limit reg.VecVirtual) reg.VecVirtual {
	d := v.vec()
	b.VSUBPS(x, y, d)
	b.VMULPS(d, d, d)
	b.VMINPS(limit, d, d)
	return d
}

func (v isa) seed() {
	v.begin("seed", "(e, shift, x *Lanes, logWeights, xs *float32, n int, rate, limit float32)")
	e, logWeights, xs := pointer("e"), pointer("logWeights"), pointer("xs")
	shift, x := v.loadLanes(pointer("shift")), v.loadLanes(pointer("x"))
	rate, limit := v.splat32(scalar("rate")), v.splat32(scalar("limit"))
	repeat(scalar("n"), func() {
		w, y := v.splat32(logWeights), v.splat32(xs)
		for i, o := range v.parts() {
			d := v.distance(x[i], y, limit)
			b.VFNMADD213PS(shift[i], rate, d)
			b.VADDPS(w, d, d)
			b.VMOVUPS(d, e.Offset(o))
		}
		advance(4, logWeights, xs)
		advance(lanesBytes, e)
	})
	end()
}

func (v isa) decay() {
	v.begin("decay", "(dst, src, x *Lanes, xs *float32, n int, rate, limit float32)")
	dst, src, xs := pointer("dst"), pointer("src"), pointer("xs")
	x := v.loadLanes(pointer("x"))
	rate, limit := v.splat32(scalar("rate")), v.splat32(scalar("limit"))
	repeat(scalar("n"), func() {
		y := v.splat32(xs)
		for i, o := range v.parts() {
			d := v.distance(x[i], y, limit)
			b.VFNMADD213PS(src.Offset(o), rate, d)
			b.VMOVUPS(d, dst.Offset(o))
		}
		advance(4, xs)
		advance(lanesBytes, dst, src)
	})
	end()
}

// exp2Sum splits x into a whole number k and a fraction f, takes 2^f from a
// least-squares polynomial (relative error 3e-6), and scales that by 2^k.
// AVX-512 has an instruction for each of the first and last steps.
func (v isa) exp2Sum() {
	v.begin("exp2Sum", "(e, sum *Lanes, n int)")
	e, out := pointer("e"), pointer("sum")
	sum, floor := v.loadLanes(out), v.f32(-60)
	var poly []reg.VecVirtual
	for _, c := range []float64{0.0135206032, 0.0520374288, 0.241427493, 0.693006621, 1.00000252} {
		poly = append(poly, v.f32(c))
	}
	const roundDown = operand.U8(9)
	repeat(scalar("n"), func() {
		for i, o := range v.parts() {
			x, f, p := v.vec(), v.vec(), v.vec()
			b.VMAXPS(e.Offset(o), floor, x)
			if v.bytes == 64 {
				b.VREDUCEPS(roundDown, x, f)
			} else {
				b.VROUNDPS(roundDown, x, p)
				b.VSUBPS(p, x, f)
				b.VCVTPS2DQ(p, x)
			}
			b.VMOVAPS(poly[0], p)
			for _, c := range poly[1:] {
				b.VFMADD213PS(c, f, p)
			}
			if v.bytes == 64 {
				b.VSCALEFPS(x, p, p)
			} else {
				b.VPSLLD(operand.U8(23), x, x)
				b.VPADDD(x, p, p)
			}
			b.VMOVUPS(p, e.Offset(o))
			b.VADDPS(p, sum[i], sum[i])
		}
		advance(lanesBytes, e)
	})
	v.storeLanes(sum, out)
	end()
}

func (v isa) spread() {
	v.begin("spread", "(sumA, sumB, a, b, x *Lanes, xs *float32, n int, limit float32)")
	outA, outB, ka, kb, xs := pointer("sumA"), pointer("sumB"), pointer("a"), pointer("b"), pointer("xs")
	sumA, sumB, x := v.loadLanes(outA), v.loadLanes(outB), v.loadLanes(pointer("x"))
	limit := v.splat32(scalar("limit"))
	repeat(scalar("n"), func() {
		y := v.splat32(xs)
		for i, o := range v.parts() {
			d := v.distance(x[i], y, limit)
			b.VFMADD231PS(ka.Offset(o), d, sumA[i])
			b.VFMADD231PS(kb.Offset(o), d, sumB[i])
		}
		advance(4, xs)
		advance(lanesBytes, ka, kb)
	})
	v.storeLanes(sumA, outA)
	v.storeLanes(sumB, outB)
	end()
}

func (v isa) deposit() {
	v.begin("deposit", "(bins, k *Lanes, shares *int32, n int)")
	bins, k, shares := pointer("bins"), pointer("k"), pointer("shares")
	repeat(scalar("n"), func() {
		at := b.GP64()
		b.MOVLQSX(shares, at)
		b.SHLQ(operand.U8(7), at)
		b.ADDQ(bins.Base, at)
		mass := v.loadLanes(k)
		for t := range 3 {
			share := v.splat32(shares.Offset(4 + 4*t))
			for i, o := range v.parts() {
				bin := operand.Mem{Base: at, Disp: t*lanesBytes + o}
				r := v.load(bin)
				b.VFMADD231PS(mass[i], share, r)
				b.VMOVUPS(r, bin)
			}
		}
		advance(16, shares)
		advance(lanesBytes, k)
	})
	end()
}
