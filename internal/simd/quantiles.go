package simd

import "math"

// Convolve sets dst[g] to Σ_t taps[t]·src[g+t].
func Convolve(dst, src []Lanes, taps []float32) {
	if fastConvolve(dst, src[:len(dst)+len(taps)-1], taps) {
		return
	}
	for g := range dst {
		dst[g] = Lanes{}
		for t, tap := range taps {
			addLanes(&dst[g], tap, &src[g+t])
		}
	}
}

// Scores sets z[g] to the normal score of the share of mass in cells 0 to g,
// within 1e-4. Scores stop at about ±6.1.
func Scores(z, mass []Lanes) {
	if fastScores(z, mass[:len(z)]) {
		return
	}
	for i := range Width {
		var total, below float64
		for g := range z {
			total += float64(mass[g][i])
		}
		for g := range z {
			below += float64(mass[g][i])
			const reach = 1 - 1.0/(1<<30)
			z[g][i] = float32(math.Sqrt2 * math.Erfinv(max(-reach, min(reach, 2*below/total-1))))
		}
	}
}

// Invert reads a grid backwards. The grid's points are steps[g] apart and have
// the rising scores z[g], one more than there are steps. Invert adds to q[j]
// the distance from the first point to where the score, joined up linearly,
// reaches nodes[j]. The nodes must rise.
func Invert(q []Lanes, nodes []float32, z []Lanes, steps []float32) {
	if fastInvert(q, nodes[:len(q)], z[:len(steps)+1], steps) {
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
