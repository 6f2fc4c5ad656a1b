package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (v isa) zeroLanes() []reg.VecVirtual {
	var rs []reg.VecVirtual
	for range v.parts() {
		rs = append(rs, v.zero())
	}
	return rs
}

func (v isa) convolve() {
	v.begin("convolve", "(dst, src *Lanes, n int, taps *float32, width int)")
	dst, src, taps := pointer("dst"), pointer("src"), pointer("taps")
	repeat(scalar("n"), func() {
		sum, from, tap := v.zeroLanes(), cursor(src), cursor(taps)
		repeat(scalar("width"), func() {
			t := v.splat32(tap)
			for i, o := range v.parts() {
				b.VFMADD231PS(from.Offset(o), t, sum[i])
			}
			advance(4, tap)
			advance(lanesBytes, from)
		})
		v.storeLanes(sum, dst)
		advance(lanesBytes, dst, src)
	})
	end()
}

// horner32 evaluates a polynomial whose coefficients start at the constant.
func (v isa) horner32(x reg.VecVirtual, coef ...float64) reg.VecVirtual {
	p := v.f32(coef[len(coef)-1])
	for i := len(coef) - 2; i >= 0; i-- {
		b.VFMADD213PS(v.f32(coef[i]), x, p)
	}
	return p
}

// log2 splits x into 2^k·m with m in [√½, √2), and takes log₂ m from a
// least-squares polynomial (error 1e-6). It overwrites x.
func (v isa) log2(x reg.VecVirtual) reg.VecVirtual {
	k, high := v.vec(), v.vec()
	b.VPSUBD(v.f32(math.Sqrt2/2), x, k)
	b.VPSRAD(operand.U8(23), k, k)
	b.VPSLLD(operand.U8(23), k, high)
	b.VPSUBD(high, x, x)
	b.VSUBPS(v.f32(1), x, x)
	b.VCVTDQ2PS(k, k)
	p := v.horner32(x, 1.44269643, -0.72136404, 0.480629147, -0.359350653, 0.2956336, -0.269506274, 0.172128731)
	b.VFMADD213PS(k, x, p)
	return p
}

// scores keeps both tails of the distribution, p and q, so that neither is
// lost to rounding. Φ⁻¹(p) = (p − q)·P(√(−log₂ 4pq) − 2.7), where P is a
// least-squares polynomial with an error of 4e-5.
func (v isa) scores() {
	v.begin("scores", "(z, mass *Lanes, n int)")
	z, mass, n := pointer("z"), pointer("mass"), integer("n")
	size := b.GP64()
	b.IMUL3Q(operand.U32(lanesBytes), n, size)
	repeat(operand.U32(uint32(len(v.parts()))), func() {
		zs, ms := cursor(z.Idx(size, 1)), cursor(mass.Idx(size, 1))
		total := v.zero()
		repeat(n, func() {
			advance(-lanesBytes, zs, ms)
			b.VMOVUPS(total, zs)
			b.VADDPS(ms, total, total)
		})
		scale, below := v.f32(1), v.zero()
		b.VDIVPS(total, scale, scale)
		repeat(n, func() {
			p, q, w := v.vec(), v.vec(), v.vec()
			b.VADDPS(ms, below, below)
			b.VMULPS(scale, below, p)
			b.VMULPS(zs, scale, q)
			b.VMULPS(p, q, w)
			b.VSUBPS(q, p, p)
			b.VMAXPS(v.f32(1.0/(1<<31)), w, w)
			b.VSUBPS(v.log2(w), v.f32(-2), w)
			b.VMAXPS(v.zero(), w, w)
			b.VSQRTPS(w, w)
			b.VSUBPS(v.f32(2.7), w, w)
			b.VMULPS(v.horner32(w, 2.95729186, 1.12731427, 0.0653483421, -0.0434288538, 0.0145151588,
				0.0018357349, -0.00284419731, 0.000114193673, 0.000351295477, -2.60904292e-05,
				-2.5174995e-05, 1.25420748e-06, 7.91888925e-07), p, p)
			b.VMOVUPS(p, zs)
			advance(lanesBytes, zs, ms)
		})
		advance(v.bytes, z, mass)
	})
	end()
}

func (v isa) invert() {
	v.begin("invert", "(q *Lanes, nodes *float32, m int, z *Lanes, steps *float32, n int)")
	q, nodes, z, steps := pointer("q"), pointer("nodes"), pointer("z"), pointer("steps")
	zero, one := v.zero(), v.f32(1)
	repeat(scalar("n"), func() {
		start, slope := v.loadLanes(z), v.loadLanes(z.Offset(lanesBytes))
		for i := range start {
			b.VSUBPS(start[i], slope[i], slope[i])
			b.VMAXPS(v.f32(1e-5), slope[i], slope[i])
			b.VDIVPS(slope[i], one, slope[i])
			b.VMULPS(slope[i], start[i], start[i])
		}
		step, out, node := v.splat32(steps), cursor(q), cursor(nodes)
		repeat(scalar("m"), func() {
			at := v.splat32(node)
			for i, o := range v.parts() {
				t := v.vec()
				b.VMOVAPS(at, t)
				b.VFMSUB213PS(start[i], slope[i], t)
				b.VMAXPS(zero, t, t)
				b.VMINPS(one, t, t)
				b.VFMADD213PS(out.Offset(o), step, t)
				b.VMOVUPS(t, out.Offset(o))
			}
			advance(4, node)
			advance(lanesBytes, out)
		})
		advance(4, steps)
		advance(lanesBytes, z)
	})
	end()
}
