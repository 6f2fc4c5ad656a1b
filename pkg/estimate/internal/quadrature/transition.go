package quadrature

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
)

// Transition is the law of the other arm's node given this arm's.
type Transition struct {
	Matrix  []float64 // m × m, a row for each of this arm's nodes
	RowSums []float64
	Margin  []float64 // the other arm's law
	// Between is the transition to interpolate linearly at an observed score.
	Between *Transition
}

// transition completes a matrix whose rows are these nodes.
//
// Linear interpolation errs by f(1 − f)/2 second differences at a fraction f of
// a step. That is 1/12 on average, and would bias tp+pd by about a standard
// error at a million rows, so Between has it taken off.
func (n *Nodes) transition(matrix []float64) *Transition {
	t := &Transition{Matrix: matrix, RowSums: make([]float64, n.M), Margin: n.margin(matrix)}
	simd.MatVec(t.RowSums, matrix, slices.Repeat([]float64{1}, n.M))
	sharpen := func(x []float64, stride int) []float64 {
		out := slices.Clone(x)
		for i := stride; i < len(x)-stride; i++ {
			out[i] -= (x[i-stride] - 2*x[i] + x[i+stride]) / 12
		}
		return out
	}
	t.Between = &Transition{Matrix: sharpen(matrix, n.M), RowSums: sharpen(t.RowSums, 1)}
	return t
}

// Between returns the weights on four rows of a transition, from first on, that give what
// interpolating its Between does.
func (n *Nodes) Between(cell int, fraction float64) (first int, weights [4]float64) {
	first = min(max(cell-1, 0), n.M-len(weights))
	for k, share := range [2]float64{1 - fraction, fraction} {
		j := cell + k - first
		weights[j] += share
		if cell+k > 0 && cell+k < n.M-1 {
			weights[j-1], weights[j], weights[j+1] = weights[j-1]-share/12, weights[j]+share/6, weights[j+1]-share/12
		}
	}
	return first, weights
}

func (n *Nodes) margin(matrix []float64) []float64 {
	margin := make([]float64, n.M)
	for j, w := range n.Weights {
		simd.Axpy(margin, w, matrix[j*n.M:], margin)
	}
	return margin
}

// discretise integrates cubic interpolants of the nodes against the copula's
// conditional law. Unlike the copula's density at the nodes, that stays
// accurate however narrow the law is, and is the identity matrix at ρ = 1.
func (n *Nodes) discretise(c copula.Copula, other *Nodes) []float64 {
	const (
		fine   = 16 // slices of a step
		beyond = 24 // steps past each end, where the interpolant is a straight line
	)
	if c.Tau() == 0 {
		return slices.Repeat(other.Weights, n.M)
	}
	matrix := make([]float64, n.M*n.M)
	for j, given := range n.Z {
		below, last := 0.0, (n.M-1+beyond)*fine
		for i := -beyond * fine; below < 1; i++ {
			at, upTo := float64(i)/fine, 1.0
			if i < last {
				upTo = c.Conditional(other.Z[0]+(at+0.5/fine)*n.Step, given)
			}
			interpolate(matrix[j*n.M:][:n.M], at, upTo-below)
			below = upTo
		}
	}
	return matrix
}

// balance moves each row by the same amount, of the order of 1e-5, so that the
// other arm's margin is the nodes' weights exactly.
func (n *Nodes) balance(matrix []float64, other *Nodes) []float64 {
	shift := n.margin(matrix)
	simd.Axpy(shift, -1, shift, other.Weights)
	balanced := slices.Repeat(shift, n.M)
	simd.Axpy(balanced, 1, matrix, balanced)
	return balanced
}

// interpolate spreads a mass at a fractional index over a row's nodes.
func interpolate(row []float64, at, mass float64) {
	k := min(max(int(math.Floor(at)), 0), len(row)-2)
	f := at - float64(k)
	if k == 0 || k == len(row)-2 {
		row[k] += mass * (1 - f)
		row[k+1] += mass * f
		return
	}
	row[k-1] -= mass * f * (f - 1) * (f - 2) / 6
	row[k] += mass * (f + 1) * (f - 1) * (f - 2) / 2
	row[k+1] -= mass * (f + 1) * f * (f - 2) / 2
	row[k+2] += mass * (f + 1) * f * (f - 1) / 6
}
