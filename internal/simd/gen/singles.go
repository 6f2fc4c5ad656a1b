package main

const singlesParams = "dst, multiples *float64, constant float64, columns *[]float32, p, low, quads int"

// These read columns that are stored in single precision, and compute in double.
var singleRoutines = []routine{
	{"widen", "dst *float64, x *float32, groups int", widen},
	{"dotSingles", "out *[2]float64, x *float32, y *float64, quads int", dotSingles},
	{"combineSingles", singlesParams, func(w writer) { combineSingles(w, false) }},
	{"addSingles", singlesParams, func(w writer) { combineSingles(w, true) }},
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

// combineSingles starts from the constant, or else adds to what dst has.
func combineSingles(w writer, adds bool) {
	dst, low, offsets := w.argument("dst"), w.argument("low"), w.span(4*groupBytes)
	w.times("quads", func() {
		var sums []vec
		for _, o := range offsets {
			if adds {
				sums = append(sums, w.load(double, dst.at(o)))
			} else {
				sums = append(sums, w.scalar(double, "constant"))
			}
		}
		columns, multiples := w.argument("columns"), w.argument("multiples")
		w.times("p", func() {
			column, a := w.locate(address{base: w.loadInteger(columns.at(0), 8), index: low}, 2), w.splat(double, multiples.at(0))
			for i, o := range offsets {
				w.set(sums[i], accumulate, w.widen(column.at(o/2)), a)
				if o/2%groupBytes == 0 {
					w.prefetch(column.at(o/2 + aheadBytes))
				}
			}
			w.advance(columns, sliceBytes)
			w.advance(multiples, 8)
		})
		for i, o := range offsets {
			w.store(sums[i], dst.at(o))
		}
		w.advance(dst, 4*groupBytes)
		w.advance(low, 4*groupBytes/8)
	})
}
