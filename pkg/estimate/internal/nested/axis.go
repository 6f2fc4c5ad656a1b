package nested

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// axis is the law of one residual: its first orthonormal polynomials, and its Gauss rule.
type axis struct {
	shape []float64
	// β_{p+1}·φ_{p+1}(e) = (e − α_p)·φ_p(e) − β_p·φ_{p−1}(e).
	alpha, beta []float64
	// onNodes has each polynomial's values at the nodes.
	onNodes batchMatrix
	// Coefficient p of a function is the inner product of project's column p with its values at the points.
	points  []float64
	project batchMatrix

	weighted, work, vectors []float64
}

// set makes a rule of so many points, and reports whether anything changed.
func (a *axis) set(nodes *quadrature.Nodes, shape []float64, size int) bool {
	if len(a.points) == size && slices.Equal(a.shape, shape) {
		return false
	}
	a.shape, a.weighted = append(a.shape[:0], shape...), scratch.Resize(a.weighted, nodes.M)
	a.alpha, a.beta = scratch.Resize(a.alpha, size), scratch.Resize(a.beta, size)
	a.onNodes.resize(1, size, nodes.M)
	phi := a.onNodes.columns
	for p, next := range phi {
		simd.Fill(next, 1)
		if p > 0 {
			simd.Mul(next, phi[p-1], shape)
		}
		// The last two would do, but for rounding.
		for _, earlier := range slices.Backward(phi[:p]) {
			simd.Mul(a.weighted, earlier, nodes.Weights)
			simd.Axpy(next, -simd.Dot(a.weighted, next), earlier, next)
		}
		simd.Mul(a.weighted, next, next)
		simd.Mul(a.weighted, a.weighted, nodes.Weights)
		norm := simd.Sum(a.weighted)
		a.alpha[p], a.beta[p] = simd.Dot(a.weighted, shape)/norm, math.Sqrt(norm)
		simd.Affine(next, 1/a.beta[p], next, 0)
	}
	a.setRule(size)
	return true
}

// setRule is the method of Golub and Welsch (1969).
func (a *axis) setRule(size int) {
	a.points, a.vectors = append(a.points[:0], a.alpha...), scratch.Resize(a.vectors, size*size)
	a.work = scratch.Resize(a.work, 3*size)
	offDiagonal := a.work[2*size:][:size-1]
	copy(offDiagonal, a.beta[1:])
	if !simd.Finite(a.alpha) || !(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, size, a.points, offDiagonal, a.vectors, size, a.work) {
		simd.Fill(a.vectors, math.NaN()) // the solver reports it
	}
	a.project.resize(1, size, size)
	for p, weights := range a.project.columns {
		simd.Mul(weights, a.vectors[p*size:], a.vectors)
	}
}

// evaluate sets the first polynomials at some residuals.
func (a *axis) evaluate(phi [][]float64, e []float64) {
	simd.Fill(phi[0], 1)
	for p := 1; p < len(phi); p++ {
		simd.Affine(phi[p], 1/a.beta[p], e, -a.alpha[p-1]/a.beta[p])
		if p > 1 {
			simd.Mul(phi[p], phi[p], phi[p-1])
			simd.Axpy(phi[p], -a.beta[p-1]/a.beta[p], phi[p-2], phi[p])
		}
	}
}
