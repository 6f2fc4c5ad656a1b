package main

import "math"

var quantileRoutines = []routine{
	{"convolve", "dst, src *Lanes, n int, taps *float32, quads, rest int", convolve},
	{"scores", "z, mass *Lanes, n int", scores},
	{"invert", "q *Lanes, nodes *float32, m int, z *Lanes, steps *float32, triples, rest int", invert},
}

// convolve keeps eight sums, to hide the latency of the FMA.
func convolve(w writer) {
	w.strips(8, func(s strip) {
		dst, src, width := s.cursor("dst"), s.cursor("src"), len(s.offsets)
		w.times("n", func() {
			sums, from, taps := w.zeros(single, 8), w.clone(src), w.argument("taps")
			turn := func(count int) {
				for t := range count {
					tap := w.splat(single, taps.at(4*t))
					for i, o := range s.offsets {
						w.set(sums[(t*width+i)%8], accumulate, w.load(single, from.at(t*lanesBytes+o)), tap)
					}
				}
				w.advance(taps, 4*count)
				w.advance(from, count*lanesBytes)
			}
			w.times("quads", func() { turn(4) })
			w.times("rest", func() { turn(1) })
			for j := len(sums) - 1; j >= width; j-- {
				w.set(sums[j-width], add, sums[j-width], sums[j])
			}
			s.storeAll(sums, dst, 0)
			w.advanceAll(lanesBytes, dst, src)
		})
	})
}

// log2 splits x into 2^k·m with m in [√½, √2), and takes log₂ m from a
// least-squares polynomial (error 1e-6).
func (w writer) log2(x vec) vec {
	k := w.shift(w.do(subBits, x, w.constant(single, math.Sqrt2/2)), rightSigned, 23)
	x = w.do(sub, w.do(subBits, x, w.shift(k, left, 23)), w.constant(single, 1))
	k = w.do(fromWhole, k)
	w.set(k, accumulate, x, w.split(x, 1.44269643, -0.72136404, 0.480629147, -0.359350653, 0.2956336, -0.269506274, 0.172128731))
	return k
}

// scores keeps both tails of the distribution, p and q, so that neither is
// lost to rounding. Φ⁻¹(p) = (p − q)·P(√(−log₂ 4pq) − 2.7), where P is a
// least-squares polynomial with an error of 4e-5.
func scores(w writer) {
	c := func(x float64) vec { return w.constant(single, x) }
	w.strips(1, func(s strip) {
		z, mass, total := s.cursor("z"), s.cursor("mass"), c(0)
		w.times("n", func() { w.advanceAll(lanesBytes, z, mass) })
		w.times("n", func() {
			w.advanceAll(-lanesBytes, z, mass)
			w.store(total, z.at(0))
			w.set(total, add, total, w.load(single, mass.at(0)))
		})
		inverse, below := w.do(div, c(1), total), c(0)
		w.times("n", func() {
			w.set(below, add, below, w.load(single, mass.at(0)))
			p, q := w.do(mul, below, inverse), w.do(mul, w.load(single, z.at(0)), inverse)
			x := w.do(sub, c(-2), w.log2(w.do(atLeast, w.do(mul, p, q), c(1.0/(1<<31)))))
			x = w.do(sub, w.do(root, w.do(atLeast, x, c(0))), c(2.7))
			w.store(w.do(mul, w.do(sub, p, q), w.split(x, 2.95729186, 1.12731427, 0.0653483421, -0.0434288538, 0.0145151588,
				0.0018357349, -0.00284419731, 0.000114193673, 0.000351295477, -2.60904292e-05,
				-2.5174995e-05, 1.25420748e-06, 7.91888925e-07)), z.at(0))
			w.advanceAll(lanesBytes, z, mass)
		})
	})
}

// invert adds to each node's distance the share of each step that lies below the node. It
// takes three steps to a pass over the nodes.
func invert(w writer) {
	zero, one := w.constant(single, 0), w.constant(single, 1)
	w.strips(w.traits().registers/16, func(s strip) {
		z, steps := s.cursor("z"), w.argument("steps")
		pass := func(count int) {
			lengths, slopes, starts := make([]vec, count), make([][]vec, count), make([][]vec, count)
			for g := range count {
				lengths[g] = w.splat(single, steps.at(4*g))
				for _, o := range s.offsets {
					low := w.load(single, z.at(g*lanesBytes+o))
					slope := w.do(div, one, w.do(atLeast, w.do(sub, w.load(single, z.at((g+1)*lanesBytes+o)), low), w.constant(single, 1e-5)))
					slopes[g], starts[g] = append(slopes[g], slope), append(starts[g], w.do(sub, zero, w.do(mul, slope, low)))
				}
			}
			q, nodes := s.cursor("q"), w.argument("nodes")
			w.times("m", func() {
				node, sums := w.splat(single, nodes.at(0)), s.loadAll(q, 0)
				for g, length := range lengths {
					for i, sum := range sums {
						share := w.do(move, starts[g][i])
						w.set(share, accumulate, node, slopes[g][i])
						w.set(sum, accumulate, length, w.do(atMost, w.do(atLeast, share, zero), one))
					}
				}
				s.storeAll(sums, q, 0)
				w.advance(nodes, 4)
				w.advance(q, lanesBytes)
			})
			w.advance(steps, 4*count)
			w.advance(z, count*lanesBytes)
		}
		w.times("triples", func() { pass(3) })
		w.times("rest", func() { pass(1) })
	})
}
