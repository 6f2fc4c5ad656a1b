package main

import "fmt"

const weighParams = "logWeights *float32, x *Lanes, xs *float32, stride, plain int, caps *float32, capped, pairs int"

var pairRoutines = []routine{
	{"weigh", "k, shift *Lanes, " + weighParams, func(w writer) { weigh(w, false) }},
	{"weighTwice", "k, both, shift, last *Lanes, lasts *float32, " + weighParams, func(w writer) { weigh(w, true) }},
	{"margins", "sumA, sumB, sources, a, b *Lanes, n int", margins},
	{"halves", "sums *[2]float32, x *Lanes, n int", halves},
	{"blend", "sums, gap, a, b, byA, byB, x *Lanes, sources *[2]float32, xs0, xs1, xs2 *float32, n int, limit1, limit2 float32", blend},
	{"spread", "sum, k, x *Lanes, xs *float32, pairs int, limit float32", spread},
	{"deposit", "bins, k *Lanes, parts *[3]float32, runs *int32, n int", deposit},
}

// exp2 returns a function that splits x into a whole number k and a fraction f, takes 2^f
// from a least-squares polynomial (relative error 3e-6), and scales that by 2^k.
func (w writer) exp2() func(x vec) vec {
	least := w.constant(single, -60)
	var poly []vec
	for _, c := range []float64{0.0520374288, 0.241427493, 0.693006621, 1.00000252, 0.0135206032} {
		poly = append(poly, w.constant(single, c))
	}
	power := func(f vec) vec {
		p := w.do(move, poly[0])
		w.set(p, accumulate, poly[4], f)
		for _, c := range poly[1:4] {
			p = w.mulAdd(p, f, c)
		}
		return p
	}
	return func(x vec) vec {
		x = w.do(atLeast, x, least)
		if w.traits().scales {
			return w.do(scale, power(w.do(fraction, x)), x)
		}
		k := w.do(floor, x)
		return w.do(addBits, power(w.do(sub, x, k)), w.shift(w.do(toWhole, k), left, 23))
	}
}

// weigh keeps four vectors in flight, which are those of two sources if a strip has only two. The second
// time, it takes the distance in one more variable too.
func weigh(w writer, twice bool) {
	exp2 := w.exp2()
	w.strips(4, func(s strip) {
		k, shift, lanes := s.cursor("k"), s.cursor("shift"), s.cursor("x")
		logWeights, xs := w.argument("logWeights"), w.argument("xs")
		together := 4 / len(s.offsets)
		var both, lasts integer
		if twice {
			both, lasts = s.cursor("both"), w.argument("lasts")
		}
		store := func(e [][]vec, to integer) {
			for l := range e {
				for i, o := range s.offsets {
					w.store(exp2(e[l][i]), to.at(l*lanesBytes+o))
				}
			}
			w.advance(to, together*lanesBytes)
		}
		w.times("pairs", func() {
			for range 2 / together {
				e := make([][]vec, together)
				for l := range e {
					weight := w.splat(single, logWeights.at(4*l))
					for _, o := range s.offsets {
						e[l] = append(e[l], w.do(add, w.load(single, shift.at(o)), weight))
					}
				}
				subtractDistances(s, e, w.clone(lanes), w.clone(xs), w.argument("stride"))
				store(e, k)
				w.advanceAll(4*together, logWeights, xs)
				if twice {
					eachGap(s, e, s.cursor("last"), lasts, func(e, gap vec) { s.set(e, deduct, gap, gap) })
					store(e, both)
					w.advance(lasts, 4*together)
				}
			}
		})
	})
}

// eachGap visits each exponent with its pair's difference in one variable.
func eachGap(s strip, e [][]vec, x, y integer, visit func(e, gap vec)) {
	var sources []vec
	for l := range e {
		sources = append(sources, s.splat(single, y.at(4*l)))
	}
	for i, o := range s.offsets {
		own := s.load(single, x.at(o))
		for l, source := range sources {
			visit(e[l][i], s.do(sub, own, source))
		}
	}
}

func subtractDistances(s strip, e [][]vec, x, y, stride integer) {
	variable := func(subtract func(e, gap vec)) {
		eachGap(s, e, x, y, subtract)
		s.advance(x, lanesBytes)
		s.stride(y, stride)
	}
	s.times("plain", func() { variable(func(e, gap vec) { s.set(e, deduct, gap, gap) }) })
	caps := s.argument("caps")
	s.times("capped", func() {
		limit := s.splat(single, caps.at(0))
		variable(func(e, gap vec) { s.set(e, sub, e, s.do(atMost, s.do(mul, gap, gap), limit)) })
		s.advance(caps, 4)
	})
}

// margins adds a strip's vectors to each other, and that to the start of each half of a source's sums.
func margins(w writer) {
	w.strips(4, func(s strip) {
		out, tiles := [2]integer{s.cursor("sumA"), s.cursor("sumB")}, [2]integer{s.cursor("a"), s.cursor("b")}
		sums, sources := [2][]vec{s.loadAll(out[0], 0), s.loadAll(out[1], 0)}, w.argument("sources")
		w.times("n", func() {
			for t, tile := range tiles {
				half := sources.at(t * lanesBytes / 2)
				across := w.load(single, half)
				for i, o := range s.offsets {
					v := w.load(single, tile.at(o))
					w.set(sums[t][i], add, sums[t][i], v)
					w.set(across, add, across, v)
				}
				w.store(across, half)
			}
			w.advanceAll(lanesBytes, sources, tiles[0], tiles[1])
		})
		s.storeAll(sums[0], out[0], 0)
		s.storeAll(sums[1], out[1], 0)
	})
}

func halves(w writer) {
	sums, x := w.argument("sums"), w.argument("x")
	w.times("n", func() {
		both := w.zeros(single, 2)
		for _, o := range w.span(lanesBytes) {
			half := both[2*o/lanesBytes]
			w.set(half, add, half, w.load(single, x.at(o)))
		}
		w.addTotals(sums.at(0), both[0], both[1])
		w.advance(sums, 8)
		w.advance(x, lanesBytes)
	})
}

func blend(w writer) {
	limits := [3]vec{1: w.scalar(single, "limit1"), 2: w.scalar(single, "limit2")}
	w.strips(w.traits().registers/16, func(s strip) {
		out, gaps, a, b, sources := s.cursor("sums"), s.cursor("gap"), s.cursor("a"), s.cursor("b"), w.argument("sources")
		byA, byB, lanes := s.loadAll(s.cursor("byA"), 0), s.loadAll(s.cursor("byB"), 0), s.cursor("x")
		var sums, x [3][]vec
		var xs [3]integer
		for d := range sums {
			sums[d], x[d], xs[d] = s.loadAll(out, d*lanesBytes), s.loadAll(lanes, d*lanesBytes), w.argument(fmt.Sprint("xs", d))
		}
		addSquares := func(d int, weights []vec) {
			y := w.splat(single, xs[d].at(0))
			for i, weight := range weights {
				difference := w.do(sub, x[d][i], y)
				square := w.do(mul, difference, difference)
				if d > 0 {
					square = w.do(atMost, square, limits[d])
				}
				w.set(sums[d][i], accumulate, weight, square)
			}
		}
		w.times("n", func() {
			forB := w.splat(single, sources.at(4))
			var weights []vec
			for i, o := range s.offsets {
				if o%groupBytes == 0 {
					w.prefetch(a.at(o + 2*aheadBytes))
					w.prefetch(b.at(o + 2*aheadBytes))
				}
				weights = append(weights, w.do(mul, w.load(single, b.at(o)), w.do(add, byB[i], forB)))
			}
			addSquares(0, weights)
			forA := w.splat(single, sources.at(0))
			for i, o := range s.offsets {
				w.set(weights[i], deduct, w.load(single, a.at(o)), w.do(add, byA[i], forA))
				w.store(weights[i], gaps.at(o))
			}
			addSquares(1, weights)
			addSquares(2, weights)
			w.advance(sources, 8)
			w.advanceAll(4, xs[:]...)
			w.advanceAll(lanesBytes, gaps, a, b)
		})
		for d := range sums {
			s.storeAll(sums[d], out, d*lanesBytes)
		}
	})
}

// spread keeps the sums of odd and even sources apart, to hide the latency of the FMA.
func spread(w writer) {
	limit := w.scalar(single, "limit")
	w.strips(w.traits().registers/8, func(s strip) {
		out, k, xs, x := s.cursor("sum"), s.cursor("k"), w.argument("xs"), s.loadAll(s.cursor("x"), 0)
		sums := [2][]vec{s.loadAll(out, 0), w.zeros(single, len(x))}
		w.times("pairs", func() {
			for l, sum := range sums {
				y := w.splat(single, xs.at(4*l))
				for i, o := range s.offsets {
					gap := w.do(sub, x[i], y)
					w.set(sum[i], accumulate, w.load(single, k.at(l*lanesBytes+o)), w.do(atMost, w.do(mul, gap, gap), limit))
				}
			}
			w.advance(xs, 8)
			w.advance(k, 2*lanesBytes)
		})
		for i, o := range s.offsets {
			w.store(w.do(add, sums[0][i], sums[1][i]), out.at(o))
		}
	})
}

func deposit(w writer) {
	w.strips(w.traits().registers/8, func(s strip) {
		bins, k, parts, runs := s.cursor("bins"), s.cursor("k"), w.argument("parts"), w.argument("runs")
		w.times("n", func() {
			sums := w.zeros(single, 3*len(s.offsets))
			w.repeat(w.loadInteger(runs.at(4), 4), func() {
				mass := s.loadAll(k, 0)
				for t := range 3 {
					share := w.splat(single, parts.at(4*t))
					for i, v := range mass {
						w.set(sums[t*len(mass)+i], accumulate, v, share)
					}
				}
				w.advance(parts, 12)
				w.advance(k, lanesBytes)
			})
			first := w.loadInteger(runs.at(0), 4)
			for range 4 { // lanesBytes is 2⁴ × 2³
				w.stride(first, first)
			}
			at := w.locate(address{base: bins, index: first}, 3)
			for j, sum := range sums {
				bin := at.at(j/len(s.offsets)*lanesBytes + s.offsets[j%len(s.offsets)])
				w.store(w.do(add, w.load(single, bin), sum), bin)
			}
			w.advance(runs, 8)
		})
	})
}
