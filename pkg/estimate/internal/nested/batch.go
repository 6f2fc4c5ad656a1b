package nested

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// batchMatrix is a small matrix for each row of a block: each element is a column. Its lines are contiguous, so sums run along them.
type batchMatrix struct {
	height, width int
	columns       [][]float64
	store         []float64
}

// resize keeps the storage, but not the contents.
func (s *batchMatrix) resize(height, width, rows int) {
	stride := rows&^7 + 8
	s.height, s.width = height, width
	s.store, s.columns = scratch.Resize(s.store, height*width*stride), scratch.Resize(s.columns, height*width)
	for k := range s.columns {
		s.columns[k] = s.store[k*stride:][:rows]
	}
}

func (s *batchMatrix) line(i int) [][]float64 { return s.columns[i*s.width:][:s.width] }

func (s *batchMatrix) at(i, j int) []float64 { return s.columns[i*s.width+j] }

// addInner adds Σ x[k]·y[k] to dst, as far as both go.
func addInner(dst []float64, x, y [][]float64) {
	for k := range min(len(x), len(y)) {
		simd.AddProduct(dst, x[k], y[k])
	}
}

// setInner sets dst to that sum, which must have a term.
func setInner(dst []float64, x, y [][]float64) {
	simd.Mul(dst, x[0], y[0])
	addInner(dst, x[1:], y[1:])
}

// gather sets dst to a table's values at each row's cell.
func gather(dst, table []float64, cells []int) {
	for i, cell := range cells[:len(dst)] {
		dst[i] = table[cell]
	}
}
