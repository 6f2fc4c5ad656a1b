package main

const singlesParams = "dst, multiples *float64, constant float64, columns *[]float32, p, low, quads int"

// These read columns that are stored in single precision, and compute in double.
var singleRoutines = []routine{
	{"widen", "dst *float64, x *float32, groups int", widen},
	{"dotSingles", "out *[2]float64, x *float32, y *float64, quads int", dotSingles},
	{"combineSingles", singlesParams, func(w writer) { combine(w, single, false) }},
	{"addSingles", singlesParams, func(w writer) { combine(w, single, true) }},
}

// aheadBytes is how far a loop over several columns fetches ahead, since a processor follows only a few streams by itself.
const aheadBytes = 1024

// sliceBytes is the size of a slice's header.
const sliceBytes = 24

func widen(w writer) {
	dst, x := w.argument("dst"), w.argument("x")
	w.times("groups", func() {
		for _, o := range w.span(groupBytes) {
			w.store(w.widen(x.at(o/2)), dst.at(o))
		}
		w.prefetch(x.at(aheadBytes))
		w.advance(dst, groupBytes)
		w.advance(x, groupBytes/2)
	})
}

func dotSingles(w writer) {
	x, y, sums := w.argument("x"), w.argument("y"), w.zeros(double, 4)
	w.times("quads", func() {
		for i, o := range w.span(4 * groupBytes) {
			w.set(sums[i%4], accumulate, w.widen(x.at(o/2)), w.load(double, y.at(o)))
		}
		w.advance(x, 2*groupBytes)
		w.advance(y, 4*groupBytes)
	})
	w.addTotals(w.argument("out").at(0), w.do(add, sums[0], sums[1]), w.do(add, sums[2], sums[3]))
}
