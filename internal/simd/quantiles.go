package simd

import (
	"math"
	"sync"
)

// Convolve sets dst[g] to Σ_t taps[t]·src[g+t].
func Convolve(dst, src []Lanes, taps []float32) {
	src = src[:len(dst)+len(taps)-1]
	if fast && len(dst) > 0 {
		convolve(&dst[0], &src[0], len(dst), &taps[0], len(taps)/4, len(taps)%4)
		return
	}
	for g := range dst {
		from := src[g:][:len(taps)]
		for i := 0; i < Width; i += 4 {
			var s0, s1, s2, s3 float32
			for t, tap := range taps {
				v := quad(&from[t], i)
				s0, s1, s2, s3 = s0+tap*v[0], s1+tap*v[1], s2+tap*v[2], s3+tap*v[3]
			}
			*quad(&dst[g], i) = [4]float32{s0, s1, s2, s3}
		}
	}
}

// Scores sets z[g] to the normal score of the share of mass in cells 0 to g,
// within 1e-4. Scores stop at about ±6.1.
func Scores(z, mass []Lanes) {
	mass = mass[:len(z)]
	if fast && len(z) > 0 {
		scores(&z[0], &mass[0], len(z))
		return
	}
	var total, below [Width]float64
	table := tailScores()
	for g := range mass {
		for i, v := range &mass[g] {
			total[i] += float64(v)
		}
	}
	for g := range z {
		for i, v := range &mass[g] {
			below[i] += float64(v)
			if share := below[i] / total[i]; share < 0.5 {
				z[g][i] = tailScore(table, float32(share))
			} else {
				z[g][i] = -tailScore(table, float32(1-share))
			}
		}
	}
}

const (
	// The least tail is 2^−tailOctaves, and each octave has 2^octaveBits cells.
	tailOctaves, octaveBits = 31, 6
	leastTailBits, cellBits = (127 - tailOctaves) << 23, 23 - octaveBits
)

// tailScores has the normal scores of the tails that start the cells.
var tailScores = sync.OnceValue(func() []float32 {
	table := make([]float32, (tailOctaves-1)<<octaveBits+2)
	for k := range table {
		table[k] = float32(math.Sqrt2 * math.Erfinv(2*float64(math.Float32frombits(leastTailBits+uint32(k)<<cellBits))-1))
	}
	return table
})

// tailScore interpolates the normal score of a tail of at most a half, by its bits.
func tailScore(table []float32, tail float32) float32 {
	at := min(max(int32(math.Float32bits(tail))-leastTailBits, 0), (tailOctaves-1)<<23)
	cell := table[at>>cellBits:][:2]
	return cell[0] + (cell[1]-cell[0])*float32(at&(1<<cellBits-1))/(1<<cellBits)
}

// Invert reads a grid backwards. The grid's points are steps[g] apart and have
// the rising scores z[g], one more than there are steps. Invert adds to q[j]
// the distance from the first point to where the score, joined up linearly,
// reaches nodes[j]. The nodes must rise.
func Invert(q []Lanes, nodes []float32, z []Lanes, steps []float32) {
	nodes, z = nodes[:len(q)], z[:len(steps)+1]
	if fast && len(steps) > 0 {
		invert(&q[0], &nodes[0], len(q), &z[0], &steps[0], len(steps)/3, len(steps)%3)
		return
	}
	for i := range Width {
		g, at := 0, float32(0)
		for j := range q {
			for g < len(steps) && z[g+1][i] <= nodes[j] {
				at += steps[g]
				g++
			}
			q[j][i] += at
			if g < len(steps) && z[g][i] < nodes[j] {
				q[j][i] += steps[g] * (nodes[j] - z[g][i]) / (z[g+1][i] - z[g][i])
			}
		}
	}
}
