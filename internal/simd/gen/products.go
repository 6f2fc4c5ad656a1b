package main

import "fmt"

const tileParams = "c, a, b *float64, cRow, aRow, aStep, bStep, depth int"

var productRoutines = []routine{
	{"dot", "out *[2]float64, x, y *float64, quads, groups int", func(w writer) { dot(w, false) }},
	{"mulDot", "out *[2]float64, x, y, dst, by *float64, quads, groups int", func(w writer) { dot(w, true) }},
	{"total", "out *[2]float64, x *float64, quads int", total},
	{"dots", "out0, out1 *[4]float64, x0, x1, x2, x3, y0, y1, ahead0, ahead1 *float64, n, groups int", dots},
	{"combine", "dst, multiples *float64, constant float64, columns *[]float64, p, low, quads int", func(w writer) { combine(w, double, false) }},
	{"fetch", "x *byte, lines int", fetch},
	{"mulAdd8", tileParams, func(w writer) { mulAdd(w, groupBytes) }},
	{"mulAdd16", tileParams, func(w writer) { mulAdd(w, 2*groupBytes) }},
	{"sumRows", "dst, a, x *float64, stride, quads, rest, groups int", sumRows},
	{"tally", "sums, steps, x, y, multiples *float64, stride, groups, n int", tally},
	{"lineRows", "dst, lines, shares *float64, starts *int, n, groups int", lineRows},
	rowwise("addRows", func(w writer, packed, indexed address, a vec) {
		sum := w.load(double, indexed)
		w.set(sum, accumulate, w.load(double, packed), a)
		w.store(sum, indexed)
	}),
	rowwise("scaleRows", func(w writer, packed, indexed address, a vec) {
		w.store(w.do(mul, w.load(double, indexed), a), packed)
	}),
}

// dot keeps four sums, to hide the latency of the FMA, and leaves two. It may also store x times by.
func dot(w writer, stores bool) {
	cursors, sums := []integer{w.argument("x"), w.argument("y")}, w.zeros(double, 4)
	if stores {
		cursors = append(cursors, w.argument("dst"), w.argument("by"))
	}
	turn := func(bytes int) {
		for i, o := range w.span(bytes) {
			x := w.load(double, cursors[0].at(o))
			w.set(sums[i%4], accumulate, x, w.load(double, cursors[1].at(o)))
			if stores {
				w.store(w.do(mul, x, w.load(double, cursors[3].at(o))), cursors[2].at(o))
			}
		}
		w.advanceAll(bytes, cursors...)
	}
	w.times("quads", func() { turn(4 * groupBytes) })
	w.times("groups", func() { turn(groupBytes) })
	w.addTotals(w.argument("out").at(0), w.do(add, sums[0], sums[1]), w.do(add, sums[2], sums[3]))
}

func total(w writer) {
	x, sums := w.argument("x"), w.zeros(double, 4)
	w.times("quads", func() {
		for i, o := range w.span(4 * groupBytes) {
			w.set(sums[i%4], add, sums[i%4], w.load(double, x.at(o)))
		}
		w.advance(x, 4*groupBytes)
	})
	w.addTotals(w.argument("out").at(0), w.do(add, sums[0], sums[1]), w.do(add, sums[2], sums[3]))
}

// dots adds the eight inner products of four vectors with two. Meanwhile it fetches what
// follows two other vectors of their length.
func dots(w writer) {
	var columns []integer
	for i := range 6 {
		columns = append(columns, w.argument(fmt.Sprint([]string{"x", "y"}[i/4], i%4)))
	}
	sums, at := w.zeros(double, 8), w.number(0)
	var ahead [2]integer
	for k := range ahead {
		ahead[k] = w.locate(address{base: w.argument(fmt.Sprint("ahead", k)), index: w.argument("n")}, 3)
	}
	w.times("groups", func() {
		w.prefetch(address{ahead[0], at, 0})
		w.prefetch(address{ahead[1], at, 0})
		for range w.span(groupBytes) {
			y0, y1 := w.load(double, address{columns[4], at, 0}), w.load(double, address{columns[5], at, 0})
			for i, column := range columns[:4] {
				x := w.load(double, address{column, at, 0})
				w.set(sums[i], accumulate, x, y0)
				w.set(sums[4+i], accumulate, x, y1)
			}
			w.advance(at, w.traits().bytes)
		}
	})
	for i := 0; i < len(sums); i += 2 {
		w.addTotals(w.argument(fmt.Sprint("out", i/4)).at(8*(i%4)), sums[i], sums[i+1])
	}
}

func fetch(w writer) {
	x := w.argument("x")
	w.times("lines", func() {
		w.prefetch(x.at(0))
		w.advance(x, groupBytes)
	})
}

// combine takes columns that are stored in either precision. It starts from the constant, or else adds to what dst has.
func combine(w writer, stored precision, adds bool) {
	logSize, load := 3, func(a address) vec { return w.load(double, a) }
	if stored == single {
		logSize, load = 2, w.widen
	}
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
			column, a := w.locate(address{base: w.loadInteger(columns.at(0), 8), index: low}, logSize), w.splat(double, multiples.at(0))
			for i, o := range offsets {
				at := o / 8 << logSize
				w.set(sums[i], accumulate, load(column.at(at)), a)
				if at%groupBytes == 0 {
					w.prefetch(column.at(at + aheadBytes))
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

// mulAdd updates a tile of c that has eight rows of so many bytes, in parts whose sums take
// half of the registers.
func mulAdd(w writer, bytes int) {
	rows, across := 4, groupBytes
	if w.traits().bytes == groupBytes {
		rows, across = 8, bytes
	}
	for first := 0; first < 8; first += rows {
		for column := 0; column < bytes; column += across {
			mulAddPart(w, first, rows, column, w.span(across))
		}
	}
}

func mulAddPart(w writer, first, rows, column int, offsets []int) {
	row := func(name, stride string) (r, by integer) {
		r, by = w.argument(name), w.argument(stride)
		for range first {
			w.stride(r, by)
		}
		return r, by
	}
	a, aRow := row("a", "aRow")
	starts := []integer{a}
	for r := 1; r < rows; r++ {
		starts = append(starts, w.locate(address{base: starts[r-1], index: aRow}, 0))
	}
	sums, at, aStep, b, bStep := w.zeros(double, rows*len(offsets)), w.number(0), w.argument("aStep"), w.argument("b"), w.argument("bStep")
	w.times("depth", func() {
		var ys []vec
		for _, o := range offsets {
			ys = append(ys, w.load(double, b.at(column+o)))
		}
		for r, start := range starts {
			x := w.splat(double, address{start, at, 0})
			for k, y := range ys {
				w.set(sums[r*len(ys)+k], accumulate, x, y)
			}
		}
		w.stride(at, aStep)
		w.stride(b, bStep)
	})
	c, cRow := row("c", "cRow")
	for r := range rows {
		for k, o := range offsets {
			w.store(w.do(add, w.load(double, c.at(column+o)), sums[r*len(offsets)+k]), c.at(column+o))
		}
		w.stride(c, cRow)
	}
}

// sumRows goes down eight columns at a time, with four sums.
func sumRows(w writer) {
	dst, top, stride := w.argument("dst"), w.argument("x"), w.argument("stride")
	w.times("groups", func() {
		offsets := w.span(groupBytes)
		sums, a, x := w.zeros(double, 4), w.argument("a"), w.clone(top)
		turn := func(rows int) {
			for r := range rows {
				multiple := w.splat(double, a.at(8*r))
				for k, o := range offsets {
					w.set(sums[(r*len(offsets)+k)%4], accumulate, w.load(double, x.at(o)), multiple)
				}
				w.stride(x, stride)
			}
			w.advance(a, 8*rows)
		}
		w.times("quads", func() { turn(4) })
		w.times("rest", func() { turn(1) })
		for k, o := range offsets {
			total := w.load(double, dst.at(o))
			for j := k; j < len(sums); j += len(offsets) {
				total = w.do(add, total, sums[j])
			}
			w.store(total, dst.at(o))
		}
		w.advanceAll(groupBytes, dst, top)
	})
}

// tally goes along the rows, and forms each product twice, so that it reads memory in order.
func tally(w writer) {
	sums, steps, x, y, multiples, stride := w.argument("sums"), w.argument("steps"), w.argument("x"), w.argument("y"), w.argument("multiples"), w.argument("stride")
	along := func(also func(h vec, offset int), cursors ...integer) {
		w.times("groups", func() {
			for _, o := range w.span(groupBytes) {
				h := w.do(mul, w.load(double, x.at(o)), w.load(double, y.at(o)))
				w.store(w.do(add, w.load(double, sums.at(o)), h), sums.at(o))
				also(h, o)
			}
			w.advanceAll(groupBytes, append(cursors, sums, x, y)...)
		})
	}
	nextX, nextY := w.locate(address{base: x, index: stride}, 0), w.locate(address{base: y, index: stride}, 0)
	w.times("n", func() {
		a := w.splat(double, multiples.at(0))
		along(func(h vec, o int) {
			w.set(h, deduct, w.load(double, nextX.at(o)), w.load(double, nextY.at(o)))
			step := w.load(double, steps.at(o))
			w.set(step, deduct, h, a)
			w.store(step, steps.at(o))
		}, steps, nextX, nextY)
		w.advance(multiples, 8)
	})
	along(func(vec, int) {})
}

func lineRows(w writer) {
	dst, lines, shares, starts := w.argument("dst"), w.argument("lines"), w.argument("shares"), w.argument("starts")
	w.times("n", func() {
		row, share := w.locate(address{base: lines, index: w.loadInteger(starts.at(0), 8)}, 3), w.splat(double, shares.at(0))
		w.times("groups", func() {
			for _, o := range w.span(groupBytes) {
				value := w.load(double, row.at(o))
				w.set(value, accumulate, w.load(double, row.at(groupBytes+o)), share)
				w.store(value, dst.at(o))
			}
			w.advance(dst, groupBytes)
			w.advance(row, 2*groupBytes)
		})
		w.advanceAll(8, shares, starts)
	})
}

// rowwise is a routine that pairs each row i of a packed matrix with the row of an indexed
// one that starts at element starts[i].
func rowwise(name string, body func(w writer, packed, indexed address, a vec)) routine {
	return routine{name, "packed, indexed, a *float64, starts *int, n, groups int", func(w writer) {
		packed, indexed, a, starts := w.argument("packed"), w.argument("indexed"), w.argument("a"), w.argument("starts")
		w.times("n", func() {
			row, multiple := w.locate(address{base: indexed, index: w.loadInteger(starts.at(0), 8)}, 3), w.splat(double, a.at(0))
			w.times("groups", func() {
				for _, o := range w.span(groupBytes) {
					body(w, packed.at(o), row.at(o), multiple)
				}
				w.advanceAll(groupBytes, packed, row)
			})
			w.advanceAll(8, a, starts)
		})
	}}
}
