package nuisance

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
)

// family is a convex loss in a row's response y and linear predictor η.
type family int

const (
	leastSquares family = iota // (y − η)²/2
	logistic                   // log(1 + exp η) − yη
	logScale                   // y·exp(−η) + η, least at exp η = E y
	poisson                    // exp η − yη
)

const (
	// chunk is the number of rows that a pass over the data keeps in cache.
	chunk = 256
	// passRows is the share of a pass that a goroutine takes at a time.
	passRows = 128 * chunk
)

var errNoConvergence = errors.New("the regression did not converge")

// regression is a weighted fit of y, over a range of rows, on a design.
type regression struct {
	design
	family  family
	rows    span
	y       []float64 // starts at rows.low
	weights []float64 // in the model's order
}

// solver minimises a regression's loss by Newton's method.
type solver struct {
	hessian, gradient, step []float64
	// loss is that of the last coefficients evaluated.
	loss float64

	// respond, if not nil, sets the response for the rows from low on, in the next pass only.
	// The columns that it reads are then fetched once for both.
	respond func(y []float64, low int)
	// threads, if above 1, is the number of parts of a pass that are summed at once.
	threads int
	parts   []part
}

// solve improves beta in place. A column that adds nothing to those before it
// among the rows with weight keeps the coefficient that it came with.
func (s *solver) solve(r *regression, beta []float64) error {
	return s.minimise(beta, r.family == leastSquares, func() float64 { return s.evaluate(r, beta) })
}

// minimise is solve for any loss. evaluate returns it at beta, and leaves the solver as
// [solver.evaluate] does.
func (s *solver) minimise(beta []float64, quadratic bool, evaluate func() float64) error {
	if len(beta) == 0 {
		return nil
	}
	evaluate()
	previous := 0.0
	for range 100 {
		gain := s.direction()
		simd.Axpy(beta, 1, s.step, beta)
		// The gain is on the scale of a chi-squared statistic. Once it falls
		// quadratically the step just taken leaves no error that matters.
		if quadratic || gain < 1e-6 || (gain < 0.01 && gain < previous/1000) {
			return nil
		}
		previous = gain
		limit := s.loss + 1e-11*math.Abs(s.loss)
		for halvings := 0; !(evaluate() <= limit); halvings++ {
			if halvings == 60 {
				return errNoConvergence
			}
			simd.Affine(s.step, 0.5, s.step, 0)
			simd.Axpy(beta, -1, s.step, beta)
		}
	}
	return errNoConvergence
}

// evaluate finds the loss, its negative gradient and its Hessian in one pass. Its parts are
// added in their order, so the threads change no digit.
func (s *solver) evaluate(r *regression, beta []float64) float64 {
	p, threads := len(beta), max(s.threads, 1)
	s.hessian, s.gradient, s.step, s.loss = startAt(s.hessian, nil, p*p), startAt(s.gradient, nil, p), resize(s.step, p), 0
	for low := r.rows.low; low < r.rows.high; low += threads * passRows {
		count := min(threads, (r.rows.high-low+passRows-1)/passRows)
		s.parts = append(s.parts, make([]part, max(count-len(s.parts), 0))...)
		if count == 1 {
			s.parts[0].sum(r, beta, low, s.respond)
		} else {
			sumParts(s.parts[:count], *r, beta, low, s.respond)
		}
		for k := range count {
			simd.Axpy(s.hessian, 1, s.parts[k].hessian, s.hessian)
			simd.Axpy(s.gradient, 1, s.parts[k].gradient, s.gradient)
			s.loss += s.parts[k].loss
		}
	}
	s.respond = nil
	for j, penalty := range r.ridge {
		s.loss += penalty * beta[j] * beta[j] / 2
		s.gradient[j] -= penalty * beta[j]
		s.hessian[j*p+j] += penalty
	}
	return s.loss
}

// sumParts takes a copy of the regression, so that a replicate's can stay on its stack.
func sumParts(parts []part, r regression, beta []float64, low int, respond func([]float64, int)) {
	parallel.Each(len(parts), len(parts), func(k int) { parts[k].sum(&r, beta, low+k*passRows, respond) })
}

// direction sets step to the Newton step and returns gradient·step. It builds
// the Cholesky factor a row at a time, so that of two aliased columns the later
// is dropped, as in R; gonum's own factorisations fail or pivot there.
func (s *solver) direction() float64 {
	p := len(s.gradient)
	factor := func(n int) blas64.Triangular {
		return blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: n, Stride: p, Data: s.hessian}
	}
	for j := range p {
		row := s.hessian[j*p:][:j+1]
		blas64.Trsv(blas.NoTrans, factor(j), blas64.Vector{N: j, Inc: 1, Data: row})
		if rest := row[j] - simd.Dot(row[:j], row[:j]); rest > 1e-10*row[j] {
			row[j] = math.Sqrt(rest)
		} else {
			row[j] = math.Inf(1)
		}
	}
	copy(s.step, s.gradient)
	step := blas64.Vector{N: p, Inc: 1, Data: s.step}
	blas64.Trsv(blas.NoTrans, factor(p), step)
	gain := simd.Dot(s.step, s.step)
	blas64.Trsv(blas.Trans, factor(p), step)
	return gain
}

// startAt returns beta with length p, holding a copy of start or else zeros.
func startAt(beta, start []float64, p int) []float64 {
	beta = resize(beta, p)
	clear(beta)
	copy(beta, start)
	return beta
}
