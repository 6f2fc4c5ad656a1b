package simd

import (
	"math"
	"unsafe"
)

// Width is the number of rows that the kernel's loops evaluate side by side.
const Width = 32

// Lanes holds one value for each of Width rows. A []Lanes is a tile of pairs:
// element [l][i] belongs to source row l and evaluated row i.
type Lanes = [Width]float32

// MinExponent is the floor that Weigh puts under its exponents. It keeps
// products of its results clear of the slow subnormal numbers.
const MinExponent = -60

// The portable loops take four lanes at a time, which the compiler then keeps in registers.
func quad(l *Lanes, i int) *[4]float32 { return (*[4]float32)(l[i&(Width-4):]) }

// Pairs places the lanes and the sources of a tile in a space of some variables.
type Pairs struct {
	// Lanes has one element for each variable. Source l's value of variable d is Sources[d·Stride + l].
	Lanes   []Lanes
	Sources []float32
	Stride  int
	// Caps bound the squared distances in the last few variables.
	Caps []float32
}

// Weigh sets k[l][i] to 2^(shift[i] + logWeights[l] − the pair's squared distance), with a
// relative error of 3e-6. The exponent must be below 127, and the length of k even.
func Weigh(k []Lanes, shift *Lanes, logWeights []float32, p Pairs) {
	plain := len(p.Lanes) - len(p.Caps)
	if len(k) == 0 {
		return
	}
	_ = logWeights[len(k)-1]
	if len(p.Lanes) > 0 {
		_, _ = p.Sources[(len(p.Lanes)-1)*p.Stride+len(k)-1], p.Lanes[plain:]
	}
	if fast {
		weigh(&k[0], shift, &logWeights[0], unsafe.SliceData(p.Lanes), unsafe.SliceData(p.Sources), 4*p.Stride, plain, unsafe.SliceData(p.Caps), len(p.Caps), len(k)/2)
		return
	}
	for l := range k {
		for i := 0; i < Width; i += 4 {
			from, w := quad(shift, i), logWeights[l]
			e0, e1, e2, e3 := from[0]+w, from[1]+w, from[2]+w, from[3]+w
			for d := range p.Lanes {
				x, y := quad(&p.Lanes[d], i), p.Sources[d*p.Stride+l]
				d0, d1, d2, d3 := (x[0]-y)*(x[0]-y), (x[1]-y)*(x[1]-y), (x[2]-y)*(x[2]-y), (x[3]-y)*(x[3]-y)
				if d >= plain {
					limit := p.Caps[d-plain]
					d0, d1, d2, d3 = lesser(d0, limit), lesser(d1, limit), lesser(d2, limit), lesser(d3, limit)
				}
				e0, e1, e2, e3 = e0-d0, e1-d1, e2-d2, e3-d3
			}
			to := quad(&k[l], i)
			to[0], to[1], to[2], to[3] = exp2(e0), exp2(e1), exp2(e2), exp2(e3)
		}
	}
}

// WeighTwice is Weigh in the variables after the first, for near; and in all of them, for both. The first has no cap.
func WeighTwice(near, both []Lanes, shift *Lanes, logWeights []float32, p Pairs) {
	n := len(near)
	rest := Pairs{Lanes: p.Lanes[1:], Sources: p.Sources[min(p.Stride, len(p.Sources)):], Stride: p.Stride, Caps: p.Caps}
	if !fast || n == 0 {
		Weigh(near, shift, logWeights, rest)
		Weigh(both[:n], shift, logWeights, p)
		return
	}
	plain := len(rest.Lanes) - len(p.Caps)
	_, _, _, _ = both[n-1], logWeights[n-1], p.Sources[len(rest.Lanes)*p.Stride+n-1], rest.Lanes[plain:]
	weighTwice(&near[0], &both[0], shift, &p.Lanes[0], &p.Sources[0], &logWeights[0], unsafe.SliceData(rest.Lanes), unsafe.SliceData(rest.Sources),
		4*p.Stride, plain, unsafe.SliceData(p.Caps), len(p.Caps), n/2)
}

// lesser is min for numbers that are not negative, whose bits are in the same order.
func lesser(x, y float32) float32 {
	return math.Float32frombits(min(math.Float32bits(x), math.Float32bits(y)))
}

const powerBits = 10

// coarse and fine hold 2 to the powers of the first and the next powerBits of a fraction.
var coarse, fine = func() (coarse, fine [1 << powerBits]float32) {
	for j := range coarse {
		coarse[j], fine[j] = float32(math.Exp2(float64(j)/(1<<powerBits))), float32(math.Exp2(float64(j)/(1<<(2*powerBits))))
	}
	return coarse, fine
}()

func exp2(x float32) float32 {
	const one, mask = 1 << (2 * powerBits), 1<<powerBits - 1
	n := max(int64(x*one), MinExponent*one) // a huge negative number converts to the least
	return math.Float32frombits(math.Float32bits(coarse[n>>powerBits&mask]*fine[n&mask]) + uint32(n>>(2*powerBits))<<23)
}

// Margins adds the sums of two tiles over their sources to sumA and sumB. It adds their sums over the lanes to the two halves
// of each source's element, spread in any way: see [AddHalves].
func Margins(sumA, sumB *Lanes, sources, a, b []Lanes) {
	b, sources = b[:len(a)], sources[:len(a)]
	if fast && len(a) > 0 {
		margins(sumA, sumB, &sources[0], &a[0], &b[0], len(a))
		return
	}
	for t, tile := range [2][]Lanes{a, b} {
		for i := 0; i < Width; i += 4 {
			sum := quad([2]*Lanes{sumA, sumB}[t], i)
			s0, s1, s2, s3 := sum[0], sum[1], sum[2], sum[3]
			for l := range tile {
				v := quad(&tile[l], i)
				s0, s1, s2, s3 = s0+v[0], s1+v[1], s2+v[2], s3+v[3]
				sources[l][t*Width/2] += (v[0] + v[1]) + (v[2] + v[3])
			}
			*sum = [4]float32{s0, s1, s2, s3}
		}
	}
}

// AddHalves adds the sums of the two halves of x[l] to sums[l].
func AddHalves(sums [][2]float32, x []Lanes) {
	sums = sums[:len(x)]
	if fast && len(x) > 0 {
		halves(&sums[0], &x[0], len(x))
		return
	}
	for l := range x {
		for i, v := range &x[l] {
			sums[l][i/(Width/2)] += v
		}
	}
}

// Blended is the number of variables that [Blend] takes.
const Blended = 3

// Triple is so many variables at the lanes and the sources of a tile. Limits bound their squared distances, but for the first's.
type Triple struct {
	Lanes   *[Blended]Lanes
	Sources [Blended][]float32
	Limits  [Blended]float32
}

// Blend sets gap[l][i] to b[l][i]·(byB[i] + sources[l][1]) − a[l][i]·(byA[i] + sources[l][0]). It then does as [Spread] does, with the
// first of those two terms for the first variable, and with gap for the others. The length of gap must be even.
func Blend(sums *[Blended]Lanes, gap, a, b []Lanes, byA, byB *Lanes, sources [][2]float32, x *Triple) {
	n := len(gap)
	a, b, sources = a[:n], b[:n], sources[:n]
	if fast && n > 0 {
		blend(&sums[0], &gap[0], &a[0], &b[0], byA, byB, &x.Lanes[0], &sources[0], &x.Sources[0][:n][0], &x.Sources[1][:n][0], &x.Sources[2][:n][0], n, x.Limits[1], x.Limits[2])
		return
	}
	for l, by := range sources {
		forB, to, from := by[1], &gap[l], &b[l]
		for i := 0; i < Width; i += 2 {
			to[i], to[i|1] = from[i]*(byB[i]+forB), from[i|1]*(byB[i|1]+forB)
		}
	}
	Spread(&sums[0], gap, &x.Lanes[0], x.Sources[0], math.MaxFloat32)
	for l, by := range sources {
		forA, to, from := by[0], &gap[l], &a[l]
		for i := 0; i < Width; i += 2 {
			to[i], to[i|1] = to[i]-from[i]*(byA[i]+forA), to[i|1]-from[i|1]*(byA[i|1]+forA)
		}
	}
	for d := 1; d < Blended; d++ {
		Spread(&sums[d], gap, &x.Lanes[d], x.Sources[d], x.Limits[d])
	}
}

// Spread adds Σ_l k[l][i]·min((x[i] − xs[l])², limit) to sum[i]. The length of k must be even.
func Spread(sum *Lanes, k []Lanes, x *Lanes, xs []float32, limit float32) {
	xs = xs[:len(k)]
	if fast && len(k) > 0 {
		spread(sum, &k[0], x, &xs[0], len(k)/2, limit)
		return
	}
	for i, capped := 0, limit < math.MaxFloat32; i < Width; i += 4 {
		out, own := quad(sum, i), quad(x, i)
		s0, s1, s2, s3 := out[0], out[1], out[2], out[3]
		for l, y := range xs {
			d0, d1, d2, d3 := (own[0]-y)*(own[0]-y), (own[1]-y)*(own[1]-y), (own[2]-y)*(own[2]-y), (own[3]-y)*(own[3]-y)
			if capped {
				d0, d1, d2, d3 = lesser(d0, limit), lesser(d1, limit), lesser(d2, limit), lesser(d3, limit)
			}
			v := quad(&k[l], i)
			s0, s1, s2, s3 = s0+v[0]*d0, s1+v[1]*d1, s2+v[2]*d2, s3+v[3]*d3
		}
		*out = [4]float32{s0, s1, s2, s3}
	}
}

// Run is so many sources in a row that belong to the bins At, At+1 and At+2.
type Run struct{ At, Count int32 }

// Deposit adds each k[l] to the three bins of its run, in the shares parts[l]. The caller must
// make sure that those bins exist, and that the runs have no more sources than k.
func Deposit(bins, k []Lanes, parts [][3]float32, runs []Run) {
	if fast && len(runs) > 0 {
		deposit(&bins[0], &k[0], &parts[0], &runs[0].At, len(runs))
		return
	}
	for _, run := range runs {
		below, at, above := &bins[run.At], &bins[run.At+1], &bins[run.At+2]
		for i := 0; i < Width; i += 2 {
			var b0, b1, m0, m1, a0, a1 float32
			for l := range k[:run.Count] {
				p, u, v := &parts[l], k[l][i], k[l][i|1]
				b0, m0, a0, b1, m1, a1 = b0+p[0]*u, m0+p[1]*u, a0+p[2]*u, b1+p[0]*v, m1+p[1]*v, a1+p[2]*v
			}
			below[i], at[i], above[i] = below[i]+b0, at[i]+m0, above[i]+a0
			below[i|1], at[i|1], above[i|1] = below[i|1]+b1, at[i|1]+m1, above[i|1]+a1
		}
		k, parts = k[run.Count:], parts[run.Count:]
	}
}
