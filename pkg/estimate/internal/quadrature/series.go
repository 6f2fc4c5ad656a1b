package quadrature

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// SeriesTerms is the number of a [Series]' polynomials. What they leave of one function enters an
	// estimate only times what they leave of another; the tests against the literal sums set it.
	SeriesTerms = 5
	// heldScore is the size of a score beyond which the polynomials stay level, so that an outlier
	// does not count by its fourth power (heuristic).
	heldScore = 4
)

// Series is Hermite's polynomials ψ_r in the normal score. ψ₀ is 1, and the others have mean 0 on the nodes.
type Series struct {
	// OnNodes is by degree and node.
	OnNodes [SeriesTerms][]float64
	means   [SeriesTerms]float64
}

// NewSeries returns that of some nodes.
func NewSeries(n *Nodes) *Series {
	s := new(Series)
	for _, z := range n.Z {
		for r, value := range s.At(z) {
			s.OnNodes[r] = append(s.OnNodes[r], value)
		}
	}
	for r := 1; r < SeriesTerms; r++ {
		s.means[r] = simd.Dot(n.Weights, s.OnNodes[r])
		simd.Affine(s.OnNodes[r], 1, s.OnNodes[r], -s.means[r])
	}
	return s
}

// At returns the polynomials' values at a score.
func (s *Series) At(z float64) (values [SeriesTerms]float64) {
	z = min(max(z, -heldScore), heldScore)
	values[0], values[1] = 1, z
	for r := 2; r < SeriesTerms; r++ {
		values[r] = (z*values[r-1] - math.Sqrt(float64(r-1))*values[r-2]) / math.Sqrt(float64(r))
	}
	for r, mean := range &s.means {
		values[r] -= mean
	}
	return values
}

// Symmetric returns, for each ψ_r, the copula times the function g(z₁) + g(z₀) whose mean given
// either score is ψ_r. With C the copula as an operator, g = (I + C)⁻¹ψ_r; it is sought among the
// polynomials, which hold it exactly under the Gaussian copula.
func (c Coupling) Symmetric() (joints [SeriesTerms]Joint) {
	m := c.nodes[0].M
	series := [2]*Series{NewSeries(c.nodes[0]), NewSeries(c.nodes[1])}
	inverse := c.inverseOfSum(series)
	joints[0] = c.Joint
	for r := 1; r < SeriesTerms; r++ {
		g := [2][]float64{make([]float64, m), make([]float64, m)}
		for arm := range g {
			simd.Combine(g[arm], 0, inverse.RawRowView(r-1), series[arm].OnNodes[1:], 0)
		}
		matrices := [2][]float64{make([]float64, m*m), make([]float64, m*m)}
		for own, matrix := range matrices {
			for i, mass := range c.unbalanced[own] {
				matrix[i] = mass * (g[own][i/m] + g[1-own][i%m])
			}
		}
		joints[r] = c.joint(matrices)
	}
	return joints
}

// inverseOfSum returns that of I + C among the polynomials but the first.
func (c Coupling) inverseOfSum(series [2]*Series) *mat.Dense {
	const ridge = 1e-9 // keeps it finite at ρ = −1
	sum, column := mat.NewDense(SeriesTerms-1, SeriesTerms-1, nil), make([]float64, c.nodes[1].M)
	for r, own := range series[1].OnNodes[1:] {
		simd.MatVec(column, c.unbalanced[1], series[0].OnNodes[1+r])
		simd.Axpy(column, 1+ridge, own, column)
		simd.Mul(column, column, c.nodes[1].Weights)
		for s, psi := range series[1].OnNodes[1:] {
			sum.Set(r, s, simd.Dot(psi, column))
		}
	}
	_ = sum.Inverse(sum) // its only error is a large condition number
	return sum
}
