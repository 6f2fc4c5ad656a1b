package regression

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The limits of the chord method, all heuristic. A gain is on the scale of a chi-squared statistic.
const (
	// It ends when the gains, falling as they have, leave under leftGain: 0.003 standard errors of the coefficients.
	leftGain = 1e-5
	// It gives way to Newton's method unless each gain is under slowestFall of the last.
	slowestFall = 0.1
	// It is not tried if a unit has more than mostLeverage. In a resample that lacks the unit, the gain would be understated.
	mostLeverage = 0.05
)

// Anchor is a lean sample's solution, with the Cholesky factor of its Hessian.
//
// A resample's Hessian differs from it by a share of about 1/√n. So Newton's method may keep that one throughout, which is
// the chord method (Kelley 1995, section 5.4). It comes to the same solution, usually in two passes over the rows, and a pass then costs p
// multiplications a row instead of p²/2.
type Anchor struct {
	beta   []float64
	factor blas64.Triangular
	// loss and weight are the sums over the rows.
	loss, weight float64
}

// Anchor returns that of the regression that was last solved, or nil unless the sample is lean and no unit has much leverage.
func (s *Solver) Anchor(of *sample.Sample, r *Regression, beta []float64) *Anchor {
	if !of.Lean || len(beta) == 0 {
		return nil
	}
	factor := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: len(beta), Stride: len(beta), Data: slices.Clone(s.Hessian)}
	if !(r.greatestLeverage(of, factor, beta) <= mostLeverage) {
		return nil
	}
	return &Anchor{slices.Clone(beta), factor, s.Loss, simd.Sum(r.Weights[r.Rows.Low:r.Rows.High])}
}

// SolveFrom is Solve for a resample. Unless the anchor is nil it first tries the chord method from there. If that serves, it returns
// the mean square of the residuals of least squares, and leaves the anchor's Loss and no Hessian; else it returns 0.
func (s *Solver) SolveFrom(a *Anchor, r *Regression, beta []float64) (meanSquare float64, err error) {
	if a == nil {
		return 0, s.Solve(r, beta)
	}
	s.trial = StartAt(s.trial, a.beta, len(beta))
	meanSquare, ok := s.followChords(a, r, s.trial)
	if !ok {
		return 0, s.Solve(r, beta)
	}
	copy(beta, s.trial)
	s.Loss = a.loss
	return meanSquare, nil
}

func (s *Solver) followChords(a *Anchor, r *Regression, beta []float64) (meanSquare float64, ok bool) {
	for steps, previous := 0, 0.0; ; steps++ {
		weight, squares := s.evaluateGradient(r, beta)
		gain := s.solveFactored(a.factor) * a.weight / weight
		simd.Axpy(beta, a.weight/weight, s.step, beta)
		if r.Family == LeastSquares {
			meanSquare = squares / weight
			gain /= meanSquare
		}
		switch {
		case gain < leftGain/100:
			return meanSquare, true
		case steps > 0 && !(gain < slowestFall*previous):
			return 0, false
		case gain < 0.01 && gain*gain < leftGain*previous:
			return meanSquare, true
		}
		previous = gain
	}
}

// evaluateGradient sets the negative gradient. It returns the sum of the weights, and for least squares that of the squared residuals.
func (s *Solver) evaluateGradient(r *Regression, beta []float64) (weight, squares float64) {
	s.Begin(len(beta))
	s.chunk = scratch.ResizeColumn(s.chunk, 2*Chunk)
	for low := r.Rows.Low; low < r.Rows.High; low += Chunk {
		n := min(Chunk, r.Rows.High-low)
		residuals, weighted := s.chunk[:n], s.chunk[Chunk:][:n]
		y := r.Y[low-r.Rows.Low:][:n]
		if s.respond != nil {
			s.respond(y, low)
		}
		// The next chunk is fetched a column at a time, between the sums.
		r.Predict(residuals, beta, low)
		simd.Fetch(r.Y, low+n-r.Rows.Low, n)
		r.Family.residuals(residuals, y)
		simd.Fetch(r.Weights, low+n, n)
		sum := simd.MulDot(weighted, residuals, r.Weights[low:], r.Weights[low:])
		weight += simd.Sum(r.Weights[low:][:n])
		if r.Family == LeastSquares {
			squares += simd.Dot(weighted, residuals)
		}
		for j, column := range r.Columns {
			if column == nil {
				s.gradient[j] += sum
				continue
			}
			column.Fetch(low+n, n)
			s.gradient[j] += column.Dot(weighted, low)
		}
	}
	s.finishPass(r, beta)
	return weight, squares
}
