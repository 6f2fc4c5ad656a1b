package main

var pairRoutines = []routine{
	{"weigh", "k, shift *Lanes, logWeights *float32, x *Lanes, xs *float32, stride, plain int, caps *float32, capped, pairs int", weigh},
	{"margins", "sumA, sumB *Lanes, sources *[2]float32, a, b *Lanes, n int", margins},
	{"blend", "gap, second, a, b, byA, byB *Lanes, sources *[2]float32, n int", blend},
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

// weigh keeps four vectors in flight, which are those of two sources if a strip has only two.
func weigh(w writer) {
	exp2 := w.exp2()
	w.strips(4, func(s strip) {
		k, shift, lanes := s.cursor("k"), s.cursor("shift"), s.cursor("x")
		logWeights, xs, stride := w.argument("logWeights"), w.argument("xs"), w.argument("stride")
		together := 4 / len(s.offsets)
		w.times("pairs", func() {
			for range 2 / together {
				e := make([][]vec, together)
				for l := range e {
					weight := w.splat(single, logWeights.at(4*l))
					for _, o := range s.offsets {
						e[l] = append(e[l], w.do(add, w.load(single, shift.at(o)), weight))
					}
				}
				subtractDistances(s, e, w.clone(lanes), w.clone(xs), stride)
				for l := range e {
					for i, o := range s.offsets {
						w.store(exp2(e[l][i]), k.at(l*lanesBytes+o))
					}
				}
				w.advanceAll(4*together, logWeights, xs)
				w.advance(k, together*lanesBytes)
			}
		})
	})
}

func subtractDistances(s strip, e [][]vec, x, y, stride integer) {
	variable := func(subtract func(e, gap vec)) {
		var sources []vec
		for l := range e {
			sources = append(sources, s.splat(single, y.at(4*l)))
		}
		for i, o := range s.offsets {
			own := s.load(single, x.at(o))
			for l, source := range sources {
				subtract(e[l][i], s.do(sub, own, source))
			}
		}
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

func margins(w writer) {
	w.strips(4, func(s strip) {
		out, tiles := [2]integer{s.cursor("sumA"), s.cursor("sumB")}, [2]integer{s.cursor("a"), s.cursor("b")}
		sums, sources := [2][]vec{s.loadAll(out[0], 0), s.loadAll(out[1], 0)}, w.argument("sources")
		w.times("n", func() {
			var across [2]vec
			for t, tile := range tiles {
				for i, o := range s.offsets {
					v := w.load(single, tile.at(o))
					w.set(sums[t][i], add, sums[t][i], v)
					if i > 0 {
						v = w.do(add, across[t], v)
					}
					across[t] = v
				}
			}
			w.addTotals(sources.at(0), across[0], across[1])
			w.advance(sources, 8)
			w.advanceAll(lanesBytes, tiles[:]...)
		})
		s.storeAll(sums[0], out[0], 0)
		s.storeAll(sums[1], out[1], 0)
	})
}

func blend(w writer) {
	w.strips(4, func(s strip) {
		gap, second, a, b, sources := s.cursor("gap"), s.cursor("second"), s.cursor("a"), s.cursor("b"), w.argument("sources")
		byA, byB := s.loadAll(s.cursor("byA"), 0), s.loadAll(s.cursor("byB"), 0)
		w.times("n", func() {
			forA, forB := w.splat(single, sources.at(0)), w.splat(single, sources.at(4))
			for i, o := range s.offsets {
				v := w.do(mul, w.load(single, b.at(o)), w.do(add, byB[i], forB))
				w.store(v, second.at(o))
				w.set(v, deduct, w.load(single, a.at(o)), w.do(add, byA[i], forA))
				w.store(v, gap.at(o))
			}
			w.advance(sources, 8)
			w.advanceAll(lanesBytes, gap, second, a, b)
		})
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
