package regression

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

const (
	// Chunk is the number of rows that a pass over the data keeps in cache.
	Chunk = 256
	// passRows is the share of a pass that a goroutine takes at a time.
	passRows = 128 * Chunk

	// Newton's method gives up after so many steps, or halvings of one. A column is aliased if
	// those before it leave less than this share of its sum of squares. All three are heuristic.
	maxSteps    = 100
	maxHalvings = 60
	aliased     = 1e-10
)

var errNoConvergence = errors.New("the regression did not converge")

// Regression is a weighted fit of Y, over a range of places, on a design.
type Regression struct {
	Design
	Family  Family
	Rows    sample.Span
	Y       []float64 // starts at Rows.Low
	Weights []float64 // by place
}

// Solver minimises a regression's loss by Newton's method.
type Solver struct {
	// Threads, if above 1, is the number of parts of a pass that are summed at once.
	Threads int
	// Loss and the lower triangle of Hessian are those of the coefficients last evaluated.
	Loss    float64
	Hessian []float64

	gradient, step []float64
	chunk, trial   []float64
	parts          []part
	respond        func(y []float64, low int)
}

// Solve improves beta in place. A column that adds nothing to those before it
// among the rows with weight keeps the coefficient that it came with.
func (s *Solver) Solve(r *Regression, beta []float64) error {
	return s.Minimise(beta, r.Family == LeastSquares, func() float64 { return s.Evaluate(r, beta) })
}

// SolveFor is [Solver.SolveFrom] for a response that is not yet set. respond sets it for the places from low
// on, during the first pass, so the columns that it reads are fetched once for both.
func (s *Solver) SolveFor(respond func(y []float64, low int), a *Anchor, r *Regression, beta []float64) error {
	s.respond = respond
	_, err := s.SolveFrom(a, r, beta)
	return err
}

// Minimise is Solve for any loss. evaluate returns it at beta, and leaves the solver as
// [Solver.Evaluate] does.
func (s *Solver) Minimise(beta []float64, quadratic bool, evaluate func() float64) error {
	if len(beta) == 0 {
		return nil
	}
	evaluate()
	previous := 0.0
	for range maxSteps {
		gain := s.direction()
		simd.Axpy(beta, 1, s.step, beta)
		// The gain is on the scale of a chi-squared statistic. Once it falls quadratically
		// the step just taken leaves no error that matters. The limits are heuristic.
		if quadratic || gain < 1e-6 || (gain < 0.01 && gain < previous/1000) {
			return nil
		}
		previous = gain
		limit := s.Loss + 1e-11*math.Abs(s.Loss)
		for halvings := 0; !(evaluate() <= limit); halvings++ {
			if halvings == maxHalvings {
				return errNoConvergence
			}
			simd.Affine(s.step, 0.5, s.step, 0)
			simd.Axpy(beta, -1, s.step, beta)
		}
	}
	return errNoConvergence
}

// Evaluate finds the loss, its negative gradient and its Hessian in one pass. Its parts are
// added in their order, so the threads change no digit.
func (s *Solver) Evaluate(r *Regression, beta []float64) float64 {
	p, threads := len(beta), max(s.Threads, 1)
	s.Begin(p)
	for low := r.Rows.Low; low < r.Rows.High; low += threads * passRows {
		count := min(threads, (r.Rows.High-low+passRows-1)/passRows)
		s.parts = append(s.parts, make([]part, max(count-len(s.parts), 0))...)
		if count == 1 {
			s.parts[0].sum(r, beta, low, s.respond)
		} else {
			sumParts(s.parts[:count], *r, beta, low, s.respond)
		}
		for k := range count {
			simd.Axpy(s.Hessian, 1, s.parts[k].hessian, s.Hessian)
			simd.Axpy(s.gradient, 1, s.parts[k].gradient, s.gradient)
			s.Loss += s.parts[k].loss
		}
	}
	s.finishPass(r, beta)
	return s.Loss
}

func (s *Solver) finishPass(r *Regression, beta []float64) {
	s.respond = nil
	for j, penalty := range r.Ridge {
		s.Penalise(j, penalty, beta[j])
	}
}

// Begin empties the loss and its derivatives in p coefficients. It returns the negative gradient, to be added to.
func (s *Solver) Begin(p int) (gradient []float64) {
	s.Hessian, s.gradient, s.Loss = StartAt(s.Hessian, nil, p*p), StartAt(s.gradient, nil, p), 0
	s.step = scratch.ResizeColumn(s.step, p)
	return s.gradient
}

// Penalise adds a ridge penalty on coefficient j, which has the value beta.
func (s *Solver) Penalise(j int, penalty, beta float64) {
	s.Loss += penalty * beta * beta / 2
	s.gradient[j] -= penalty * beta
	s.Hessian[j*len(s.gradient)+j] += penalty
}

// sumParts takes a copy of the regression, so that a replicate's can stay on its stack.
func sumParts(parts []part, r Regression, beta []float64, low int, respond func([]float64, int)) {
	parallel.Each(len(parts), len(parts), func(k int) { parts[k].sum(&r, beta, low+k*passRows, respond) })
}

// direction sets step to the Newton step and returns gradient·step. It builds
// the Cholesky factor a row at a time, so that of two aliased columns the later
// is dropped, as in R; gonum's own factorisations fail or pivot there.
func (s *Solver) direction() float64 {
	p := len(s.gradient)
	factor := func(n int) blas64.Triangular {
		return blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: n, Stride: p, Data: s.Hessian}
	}
	for j := range p {
		row := s.Hessian[j*p:][:j+1]
		blas64.Trsv(blas.NoTrans, factor(j), blas64.Vector{N: j, Inc: 1, Data: row})
		if rest := row[j] - simd.Dot(row[:j], row[:j]); rest > aliased*row[j] {
			row[j] = math.Sqrt(rest)
		} else {
			row[j] = math.Inf(1)
		}
	}
	return s.solveFactored(factor(p))
}

// solveFactored is direction, given the Cholesky factor of the Hessian.
func (s *Solver) solveFactored(factor blas64.Triangular) float64 {
	copy(s.step, s.gradient)
	step := blas64.Vector{N: factor.N, Inc: 1, Data: s.step}
	blas64.Trsv(blas.NoTrans, factor, step)
	gain := simd.Dot(s.step, s.step)
	blas64.Trsv(blas.Trans, factor, step)
	return gain
}

// StartAt returns beta with length p, holding a copy of start or else zeros.
func StartAt(beta, start []float64, p int) []float64 {
	beta = scratch.ResizeColumn(beta, p)
	clear(beta)
	copy(beta, start)
	return beta
}
