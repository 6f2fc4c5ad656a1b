package learn

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// aliased is the share of its sum of squares that a column must keep, beyond those before it, to count (heuristic).
const aliased = 1e-9

// Gram has the weighted inner products of some columns. The zero value is empty.
type Gram struct {
	size     int
	lower    []float64
	weighted [][]float64
}

// Add takes some rows of the columns, which must be as many each time.
func (g *Gram) Add(columns [][]float64, weights []float64) {
	if g.lower == nil {
		g.size = len(columns)
		g.lower, g.weighted = make([]float64, g.size*g.size), make([][]float64, g.size)
	}
	for j, column := range columns {
		g.weighted[j] = scratch.ResizeColumn(g.weighted[j], len(column))
		simd.Mul(g.weighted[j], column, weights)
	}
	simd.Gram(g.lower, columns, g.weighted)
}

// Size returns the number of columns.
func (g *Gram) Size() int { return g.size }

// At returns the inner product of two columns, of which the first is not the earlier.
func (g *Gram) At(j, k int) float64 { return g.lower[j*g.size+k] }

// Regress returns the coefficients of each later column on so many of the first, and leaves those later
// columns the inner products of their residuals. An aliased column has the coefficient 0. It may be called once.
func (g *Gram) Regress(first int) (coefficients [][]float64) {
	g.factorise(first)
	for j := first; j < g.size; j++ {
		beta := slices.Clone(g.lower[j*g.size:][:first])
		for k := first - 1; k >= 0; k-- {
			simd.Axpy(beta[:k], -beta[k], g.lower[k*g.size:], beta)
		}
		coefficients = append(coefficients, beta)
	}
	return coefficients
}

// factorise makes the first columns those of L in LDLᵀ, a row at a time.
func (g *Gram) factorise(first int) {
	inverses, scaled := make([]float64, first), make([]float64, first)
	for j := range g.size {
		row, known := g.lower[j*g.size:][:j+1], min(j, first)
		for k := range known {
			scaled[k] = row[k] - simd.Dot(scaled[:k], g.lower[k*g.size:])
			row[k] = scaled[k] * inverses[k]
		}
		whole := row[j]
		for k := known; k <= j; k++ {
			row[k] -= simd.Dot(scaled[:known], g.lower[k*g.size:])
		}
		if j < first && row[j] > aliased*whole {
			inverses[j] = 1 / row[j]
		}
	}
}
