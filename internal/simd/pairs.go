package simd

import "math"

// Width is the number of rows that the kernel's loops evaluate side by side.
const Width = 32

// Lanes holds one value for each of Width rows. A []Lanes is a tile of pairs:
// element [l][i] belongs to source row l and evaluated row i.
type Lanes = [Width]float32

// MinExponent is the floor that Exp2Sum puts under its arguments. It keeps
// products of its results clear of the slow subnormal numbers.
const MinExponent = -60

// Share spreads a value over the bins At, At+1 and At+2.
type Share struct {
	At    int32
	Parts [3]float32
}

// Seed sets e[l][i] to shift[i] + logWeights[l] − rate·min((x[i] − xs[l])², limit).
func Seed(e []Lanes, shift, x *Lanes, logWeights, xs []float32, rate, limit float32) {
	if fastSeed(e, shift, x, logWeights[:len(e)], xs[:len(e)], rate, limit) {
		return
	}
	for l := range e {
		to, w, y := &e[l], logWeights[l], xs[l]
		for i, v := range x {
			to[i] = shift[i] - rate*distance(v, y, limit) + w
		}
	}
}

// Decay sets dst[l][i] to src[l][i] − rate·min((x[i] − xs[l])², limit).
func Decay(dst, src []Lanes, x *Lanes, xs []float32, rate, limit float32) {
	if fastDecay(dst, src[:len(dst)], x, xs[:len(dst)], rate, limit) {
		return
	}
	for l := range dst {
		to, from, y := &dst[l], &src[l], xs[l]
		for i, v := range x {
			to[i] = from[i] - rate*distance(v, y, limit)
		}
	}
}

func distance(x, y, limit float32) float32 {
	if d := (x - y) * (x - y); d < limit {
		return d
	}
	return limit
}

// Exp2Sum replaces each element of e, which must be below 127, by 2 to its
// power with a relative error of 3e-6, and adds it to its lane of sum.
func Exp2Sum(e []Lanes, sum *Lanes) {
	if fastExp2Sum(e, sum) {
		return
	}
	for l := range e {
		row := &e[l]
		for i, x := range row {
			if x < MinExponent {
				x = MinExponent
			}
			k := int32(x+128.5) - 128
			f := x - float32(k)
			p := 0.999999191 + f*(0.693121968+f*(0.240249811+f*(0.0559170392+f*0.00956051021)))
			p *= math.Float32frombits(uint32(k+127) << 23)
			row[i] = p
			sum[i] += p
		}
	}
}

// Spread adds Σ_l a[l][i]·d to sumA[i] and Σ_l b[l][i]·d to sumB[i], where d
// is min((x[i] − xs[l])², limit).
func Spread(sumA, sumB *Lanes, a, b []Lanes, x *Lanes, xs []float32, limit float32) {
	if fastSpread(sumA, sumB, a, b[:len(a)], x, xs[:len(a)], limit) {
		return
	}
	for l := range a {
		rowA, rowB, y := &a[l], &b[l], xs[l]
		for i, v := range x {
			d := distance(v, y, limit)
			sumA[i] += rowA[i] * d
			sumB[i] += rowB[i] * d
		}
	}
}

// Deposit adds each k[l] to three bins, as shares[l] says. The caller must
// make sure that those bins exist.
func Deposit(bins, k []Lanes, shares []Share) {
	if fastDeposit(bins, k, shares[:len(k)]) {
		return
	}
	for l := range k {
		for t, part := range shares[l].Parts {
			addLanes(&bins[int(shares[l].At)+t], part, &k[l])
		}
	}
}

func addLanes(dst *Lanes, a float32, x *Lanes) {
	for i, v := range x {
		dst[i] += a * v
	}
}
