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
	v.begin("seed", "(e, shift, group *Lanes, logWeights, groups *float32, n int)")
	e, logWeights, groups := pointer("e"), pointer("logWeights"), pointer("groups")
	shift, group := v.loadLanes(pointer("shift")), v.loadLanes(pointer("group"))
	one, far := v.f32(1), v.f32(1e30)
	repeat(scalar("n"), func() {
		w, g := v.splat32(logWeights), v.splat32(groups)
		for i, o := range v.parts() {
			d := v.distance(group[i], g, one)
			b.VFMSUB213PS(far, far, d)
			b.VADDPS(w, d, d)
			b.VADDPS(shift[i], d, d)
			b.VMOVUPS(d, e.Offset(o))
		}
		advance(4, logWeights, groups)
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

// exp2Sum splits x into a whole number k and f in [−½, ½], takes 2^f from a
// least-squares polynomial (relative error 3e-6), and adds k to its exponent.
func (v isa) exp2Sum() {
	v.begin("exp2Sum", "(e, sum *Lanes, n int)")
	e, out := pointer("e"), pointer("sum")
	sum := v.loadLanes(out)
	floor, round := v.f32(-60), v.f32(3<<22)
	var poly []reg.VecVirtual
	for _, c := range []float64{0.00956051021, 0.0559170392, 0.240249811, 0.693121968, 0.999999191} {
		poly = append(poly, v.f32(c))
	}
	repeat(scalar("n"), func() {
		for i, o := range v.parts() {
			f, k, p := v.vec(), v.vec(), v.vec()
			b.VMAXPS(e.Offset(o), floor, f)
			b.VADDPS(round, f, k)
			b.VSUBPS(round, k, p)
			b.VSUBPS(p, f, f)
			b.VMOVAPS(poly[0], p)
			for _, c := range poly[1:] {
				b.VFMADD213PS(c, f, p)
			}
			b.VPSLLD(operand.U8(23), k, k)
			b.VPADDD(k, p, p)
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
