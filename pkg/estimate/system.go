package estimate

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// worstCondition is the condition number, after scaling to a unit diagonal,
// beyond which a working model counts as singular.
const worstCondition = 1e10

var (
	errSingular  = errors.New("the working model's terms are collinear, or its weight leaves too few rows, so its coefficients are not determined")
	errNotFinite = errors.New("the working model, the weight or the outcome model is not a finite number " +
		"at some value that the fitted density gives S")
)

// system solves small symmetric systems, which need not be positive definite.
type system struct {
	lu, scale, work []float64
	pivots, iwork   []int
	condition       float64
}

func finite(x []float64) bool {
	sum := 0.0
	for _, v := range x {
		sum += v * 0
	}
	return sum == 0
}

func (s *system) general() blas64.General {
	q := len(s.scale)
	return blas64.General{Rows: q, Cols: q, Stride: q, Data: s.lu}
}

// factor takes the lower triangle of a q × q matrix stored by rows.
func (s *system) factor(lower []float64, q int) error {
	if len(s.scale) != q {
		*s = system{
			lu: make([]float64, q*q), scale: make([]float64, q), work: make([]float64, 4*q),
			pivots: make([]int, q), iwork: make([]int, q),
		}
	}
	if !finite(lower) {
		return errNotFinite
	}
	for a := range q {
		if lower[a*q+a] == 0 {
			return errSingular
		}
		s.scale[a] = 1 / math.Sqrt(math.Abs(lower[a*q+a]))
		for b := range a + 1 {
			v := lower[a*q+b] * s.scale[a] * s.scale[b]
			s.lu[a*q+b], s.lu[b*q+a] = v, v
		}
	}
	norm := lapack64.Lange(lapack.MaxRowSum, s.general(), s.work)
	if !lapack64.Getrf(s.general(), s.pivots) {
		return errSingular
	}
	s.condition = 1 / lapack64.Gecon(lapack.MaxRowSum, s.general(), norm, s.work, s.iwork)
	if !(s.condition < worstCondition) {
		return errSingular
	}
	return nil
}

// solve overwrites x with the solution for the right side x.
func (s *system) solve(x []float64) error {
	if !finite(x) {
		return errNotFinite
	}
	for a := range x {
		x[a] *= s.scale[a]
	}
	lapack64.Getrs(blas.NoTrans, s.general(), blas64.General{Rows: len(x), Cols: 1, Stride: 1, Data: x}, s.pivots)
	for a := range x {
		x[a] *= s.scale[a]
	}
	return nil
}

// sensitivity returns the matrix that takes a row's term in the estimating
// equation, whose Jacobian was last factored, to its effect on the model's own
// coefficients.
func (s *system) sensitivity(b *basis) []float64 {
	q := b.size()
	out := append([]float64(nil), b.raw...)
	for a := range q {
		_ = s.solve(out[a*q:][:q]) // raw is finite
	}
	return out
}
