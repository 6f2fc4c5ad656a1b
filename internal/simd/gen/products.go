package main

import "fmt"

const tileParams = "c, a, b *float64, cRow, aRow, aStep, bStep, depth int"

var productRoutines = []routine{
	{"dot", "out *[2]float64, x, y *float64, quads, groups int", dot},
	{"dots", "out *[8]float64, x0, x1, x2, x3, y0, y1 *float64, groups int", dots},
	{"combine", "dst *float64, columns *[]float64, multiples *float64, p, low, quads int, constant float64", combine},
	{"mulAdd8", tileParams, func(w writer) { mulAdd(w, groupBytes) }},
	{"mulAdd16", tileParams, func(w writer) { mulAdd(w, 2*groupBytes) }},
	rowwise("addRows", func(w writer, packed, indexed address, a vec) {
		sum := w.load(double, indexed)
		w.set(sum, accumulate, w.load(double, packed), a)
		w.store(sum, indexed)
	}),
	rowwise("scaleRows", func(w writer, packed, indexed address, a vec) {
		w.store(w.do(mul, w.load(double, indexed), a), packed)
	}),
}

// dot keeps four sums, to hide the latency of the FMA, and leaves two.
func dot(w writer) {
	x, y, sums := w.argument("x"), w.argument("y"), w.zeros(double, 4)
	turn := func(bytes int) {
		for i, o := range w.span(bytes) {
			w.set(sums[i%4], accumulate, w.load(double, x.at(o)), w.load(double, y.at(o)))
		}
		w.advanceAll(bytes, x, y)
	}
	w.times("quads", func() { turn(4 * groupBytes) })
	w.times("groups", func() { turn(groupBytes) })
	w.addTotals(w.argument("out").at(0), w.do(add, sums[0], sums[1]), w.do(add, sums[2], sums[3]))
}

// dots adds the eight inner products of four vectors with two.
func dots(w writer) {
	var columns []integer
	for i := range 6 {
		columns = append(columns, w.argument(fmt.Sprint([]string{"x", "y"}[i/4], i%4)))
	}
	sums, at := w.zeros(double, 8), w.number(0)
	w.times("groups", func() {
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
	out := w.argument("out")
	for i := 0; i < len(sums); i += 2 {
		w.addTotals(out.at(8*i), sums[i], sums[i+1])
	}
}

// combine fetches ahead, since a processor follows only a few streams by itself.
func combine(w writer) {
	const bytes, ahead, sliceHeader = 4 * groupBytes, 2048, 24
	dst, low, constant := w.argument("dst"), w.argument("low"), w.scalar(double, "constant")
	w.times("quads", func() {
		var sums []vec
		for range w.span(bytes) {
			sums = append(sums, w.do(move, constant))
		}
		columns, multiples := w.argument("columns"), w.argument("multiples")
		w.times("p", func() {
			x, a := w.locate(address{base: w.loadInteger(columns.at(0), 8), index: low}, 3), w.splat(double, multiples.at(0))
			for i, o := range w.span(bytes) {
				if w.set(sums[i], accumulate, w.load(double, x.at(o)), a); o%groupBytes == 0 {
					w.prefetch(x.at(o + ahead))
				}
			}
			w.advance(columns, sliceHeader)
			w.advance(multiples, 8)
		})
		for i, o := range w.span(bytes) {
			w.store(sums[i], dst.at(o))
		}
		w.advance(dst, bytes)
		w.advance(low, bytes/8)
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
