package pointwise

import "github.com/strataboot/strataboot/internal/scratch"

// tile is the number of rows, and the least number of columns, of a matrix product.
const tile = 8

// span is a range of nodes.
type span struct{ low, high int }

func (s *span) include(low, high int) { s.low, s.high = min(s.low, low), max(s.high, high) }

// band is a matrix with a line for each node, in which each point of an axis has a few
// columns. Only a band of it is not zero.
type band struct {
	values []float64
	width  int // columns for a point
	// reach has the nodes at which each point may not be zero; points those that have any.
	reach  [axisPoints]span
	points span
}

// stride leaves room for a stencil whose columns are padded to a multiple of tile.
func (b *band) stride() int { return axisPoints*b.width + tile }

func (b *band) reset(nodes, width int) {
	b.width, b.points = width, span{axisPoints, 0}
	b.values = scratch.Resize(b.values, (nodes+2)*b.stride())
	clear(b.values)
	for g := range b.reach {
		b.reach[g] = span{nodes, 0}
	}
}

// at returns where a node's columns for a point start. There is a spare line at either end.
func (b *band) at(node, point int) int { return (node+1)*b.stride() + point*b.width }

// mark notes that the stencil from a point on has values at some nodes.
func (b *band) mark(first, low, high int) {
	b.points.include(first, first+stencil)
	for g := range stencil {
		b.reach[first+g].include(low, high)
	}
}

// window returns the points with values, widened to a multiple of so many.
func (b *band) window(multiple int) span {
	count := (b.points.high - b.points.low + multiple - 1) / multiple * multiple
	low := min(b.points.low, axisPoints-count)
	return span{low, low + count}
}

// piece is a few points of a band, and the nodes at which they have values.
type piece struct {
	point int
	span
}

// pieces cuts the window into those of so many points.
func (b *band) pieces(dst []piece, window span, points int) []piece {
	dst = dst[:0]
	for g := window.low; g < window.high; g += points {
		p := piece{g, b.reach[g]}
		for _, s := range b.reach[g:][:points] {
			p.include(s.low, s.high)
		}
		if p.low < p.high {
			dst = append(dst, p)
		}
	}
	return dst
}
