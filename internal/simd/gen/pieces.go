package main

// The offsets of a simd.Piece's fields, and its size.
const (
	pieceOrigin = 8 * iota
	pieceLow
	pieceHigh
	pieceLinear
	pieceSquare
	pieceCube
	pieceBytes
)

var pieceRoutines = []routine{
	{"sumPieces", "dst, x, pieces *float64, groups, count int, constant float64", func(w writer) {
		dst, x, offsets := w.argument("dst"), w.argument("x"), w.span(groupBytes)
		w.times("groups", func() {
			var sums []vec
			for range offsets {
				sums = append(sums, w.scalar(double, "constant"))
			}
			piece := w.argument("pieces")
			w.times("count", func() {
				field := func(offset int) vec { return w.splat(double, piece.at(offset)) }
				origin, low, high := field(pieceOrigin), field(pieceLow), field(pieceHigh)
				linear, square := field(pieceLinear), field(pieceSquare)
				for k, o := range offsets {
					u := w.do(sub, w.load(double, x.at(o)), origin)
					u = w.do(atMost, w.do(atLeast, u, low), high)
					w.set(sums[k], accumulate, u, w.mulAdd(w.mulAdd(field(pieceCube), u, square), u, linear))
				}
				w.advance(piece, pieceBytes)
			})
			for k, o := range offsets {
				w.store(sums[k], dst.at(o))
			}
			w.advanceAll(groupBytes, dst, x)
		})
	}},
}
