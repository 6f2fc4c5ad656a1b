package engine

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/simd"
)

// worstCondition is the condition number, after scaling to a unit diagonal,
// beyond which a working model counts as singular. It leaves about six digits (heuristic).
const worstCondition = 1e10

// The ways in which an equation has no solution.
var (
	ErrSingular  = errors.New("the working model's terms are collinear, or its weight leaves too few rows, so its coefficients are not determined")
	ErrEmptyArm  = errors.New("trimming leaves an arm with no rows")
	ErrNotFinite = errors.New("the working model, the weight or the outcome model is not a finite number " +
		"at some value that the fitted density gives S; a logarithm does this where S can be 0 or less")
)

// System solves small symmetric systems, which need not be positive definite.
type System struct {
	lu, scaled, scale, work []float64
	pivots, iwork           []int
	// norm is that of the scaled matrix.
	norm float64
	// factored is the matrix that lu has, or is empty.
	factored []float64
}

func (s *System) general() blas64.General {
	q := len(s.scale)
	return blas64.General{Rows: q, Cols: q, Stride: q, Data: s.lu}
}

// Factor takes the lower triangle of a q × q matrix stored by rows.
func (s *System) Factor(lower []float64, q int) error {
	if len(s.scale) != q {
		*s = System{
			lu: make([]float64, q*q), scaled: make([]float64, q*q), scale: make([]float64, q), work: make([]float64, 4*q),
			pivots: make([]int, q), iwork: make([]int, q),
		}
	}
	if slices.Equal(lower, s.factored) { // as the two arms' often are
		return nil
	}
	s.factored = s.factored[:0]
	if !simd.Finite(lower) {
		return ErrNotFinite
	}
	for a := range q {
		if lower[a*q+a] == 0 {
			return ErrSingular
		}
		s.scale[a] = 1 / math.Sqrt(math.Abs(lower[a*q+a]))
		for b := range a + 1 {
			v := lower[a*q+b] * s.scale[a] * s.scale[b]
			s.lu[a*q+b], s.lu[b*q+a] = v, v
		}
	}
	copy(s.scaled, s.lu)
	s.norm = lapack64.Lange(lapack.MaxRowSum, s.general(), s.work)
	if !lapack64.Getrf(s.general(), s.pivots) {
		return ErrSingular
	}
	if !(s.conditionBound() < worstCondition) && !(s.condition() < worstCondition) {
		return ErrSingular
	}
	s.factored = append(s.factored, lower...)
	return nil
}

// conditionBound is far quicker than condition, and usually enough. No eigenvalue is above the norm, and their product is the determinant.
func (s *System) conditionBound() float64 {
	q := len(s.scale)
	bound := float64(q)
	for a := range q {
		bound *= s.norm / math.Abs(s.lu[a*q+a])
	}
	return bound
}

func (s *System) condition() float64 {
	return 1 / lapack64.Gecon(lapack.MaxRowSum, s.general(), s.norm, s.work, s.iwork)
}

// Conditioning says how well a Jacobian, scaled to a unit diagonal, determines its solution.
type Conditioning struct {
	// Number is its condition number, and Least its least eigenvalue.
	Number, Least float64
	// Empty says that the fitted density leaves next to nobody where the model has weight, whatever
	// the Jacobian may hold. Only the engine for ties can tell.
	Empty bool
}

// Conditioning describes the matrix last factored.
func (s *System) Conditioning() Conditioning {
	q := len(s.scale)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(q, s.scaled), false) {
		return Conditioning{Number: s.condition()}
	}
	return Conditioning{Number: s.condition(), Least: eigen.Values(nil)[0]}
}

// Solve overwrites x with the solution for the right side x.
func (s *System) Solve(x []float64) error {
	if !simd.Finite(x) {
		return ErrNotFinite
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

// Sensitivity returns the matrix that takes a row's term in the estimating
// equation, whose Jacobian was last factored, to its effect on the model's own
// coefficients. raw maps the equation's coefficients to those.
func (s *System) Sensitivity(raw []float64) []float64 {
	q := len(s.scale)
	out := append([]float64(nil), raw...)
	for a := range q {
		_ = s.Solve(out[a*q:][:q]) // raw is finite
	}
	return out
}
