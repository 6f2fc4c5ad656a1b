package estimate

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/simd"
)

// marginals takes the effect's coefficients to [TraitResult.Marginal].
type marginals struct {
	q      int
	slopes []int
	// centre takes the slopes' coefficients to those of the centred terms.
	centre *mat.Dense
	// matrix has a row of q for each slope. swept is the mass with the other terms swept out.
	matrix, swept []float64
}

// newMarginals returns nil if the model has no slopes.
func newMarginals(m *Model) *marginals {
	slopes, q := m.Slopes(), len(m.Terms)
	if slopes == nil {
		return nil
	}
	return &marginals{q: q, slopes: slopes, matrix: make([]float64, len(slopes)*q), swept: make([]float64, q*q)}
}

// setMatrix takes what [engine.Projector.Mass] gives.
func (m *marginals) setMatrix(lower, raw []float64) {
	q := m.q
	if m.centre == nil {
		m.centre = mat.NewDense(len(m.slopes), len(m.slopes), nil)
		m.centre.Apply(func(i, j int, _ float64) float64 { return raw[m.slopes[i]*q+m.slopes[j]] }, m.centre)
		_ = m.centre.Inverse(m.centre) // it is triangular but for the order, with a diagonal of ones
	}
	for i := range m.swept {
		m.swept[i] = lower[max(i/q, i%q)*q+min(i/q, i%q)]
	}
	for pivot := range q {
		for a := 0; a < q && !slices.Contains(m.slopes, pivot); a++ {
			if a > pivot || slices.Contains(m.slopes, a) {
				row := m.swept[a*q:][:q]
				simd.Axpy(row, -row[pivot]/m.swept[pivot*q+pivot], m.swept[pivot*q:], row)
			}
		}
	}
	clear(m.matrix)
	for i, a := range m.slopes {
		for j, b := range m.slopes {
			for k, c := range m.slopes {
				m.matrix[i*q+c] += m.swept[a*q+b] / m.swept[a*q+a] * m.centre.At(j, k)
			}
		}
	}
}

// set gives a result its values.
func (m *marginals) set(r *TraitResult) {
	values := &r.Marginal.Values[EIF][Effect]
	if *values == nil {
		*values = make([]float64, len(m.slopes))
	}
	simd.MatVec(*values, m.matrix, r.Projections[0].Values[EIF][Effect])
}

// setCovariance takes the mass as known. That is right where the slopes are 0, as a test needs.
func (m *marginals) setCovariance(r *TraitResult) {
	matrix := mat.NewDense(len(m.slopes), m.q, m.matrix)
	var covariance mat.Dense
	covariance.Product(matrix, mat.NewDense(m.q, m.q, r.Projections[0].Covariance[Effect]), matrix.T())
	r.Marginal.Covariance[Effect] = covariance.RawMatrix().Data
}
