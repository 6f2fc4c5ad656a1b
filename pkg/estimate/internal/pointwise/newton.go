package pointwise

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// maxEvaluations, like the tolerances of [newton.advance], is heuristic.
const maxEvaluations = 80

var errNoConvergence = errors.New("the working model did not converge; its link or form may not suit the outcome")

// newton is one estimating equation, Σ ḟ·(response − mass·f) = 0, and its
// progress under a damped Newton's method. The equation is the gradient of
// loss = Σ (mass·f²/2 − response·f), which each step must lower.
type newton struct {
	eta []float64
	// These are summed over the points at eta. jacobian is the paper's H.
	loss            float64
	score, jacobian []float64
	mass, response  float64

	step []float64
	// best is the loss before the step, and promise its fall if it were linear.
	best, promise float64
	evaluations   int
	done          bool
	err           error
}

func newNewton(q int) newton {
	return newton{eta: make([]float64, q), score: make([]float64, q), jacobian: make([]float64, q*q), step: make([]float64, q)}
}

func (e *newton) clearSums() {
	e.loss = 0
	clear(e.score)
	clear(e.jacobian)
}

// restart keeps eta and forgets the rest.
func (e *newton) restart() {
	e.best, e.evaluations, e.done, e.err = math.Inf(1), 0, false, nil
	e.clearSums()
}

// start puts eta at the constant surface that fits the total mass and response.
func (e *newton) start(b *working.Basis) {
	e.restart()
	clear(e.eta)
	if b.Custom != nil {
		copy(e.eta, b.Custom.Start)
		return
	}
	mean := e.response / e.mass
	level := math.Log(mean)
	if b.Link == working.Logit {
		level -= math.Log1p(-mean)
	}
	switch {
	case !simd.Finite([]float64{e.response, e.mass}):
		e.fail(engine.ErrNotFinite)
	case e.mass == 0:
		e.fail(engine.ErrSingular)
	case !simd.Finite([]float64{level}):
		e.fail(fmt.Errorf("the mean outcome lies outside the range of the %s link", b.Link))
	}
	for _, a := range b.Constant {
		e.eta[a] = level
	}
}

func (e *newton) fail(err error) { e.done, e.err = true, err }

// advance takes the sums at eta and moves eta on. Once done, the jacobian stays.
func (e *newton) advance(linear bool, s *engine.System, spare []float64) {
	q := len(e.eta)
	if e.evaluations++; e.evaluations > maxEvaluations {
		e.fail(errNoConvergence)
		return
	}
	// Negative masses in the far tails can make the loss fall without bound, so a
	// step that gains far more than its slope promised has left the root's basin.
	if gain, slack := e.best-e.loss, 1e-12*math.Abs(e.best); e.evaluations > 1 && !(gain >= -slack && gain <= 2*e.promise+slack) {
		e.promise /= 2
		simd.Affine(e.step, 0.5, e.step, 0)
		simd.Axpy(e.eta, -1, e.step, e.eta)
		e.clearSums()
		return
	}
	e.best = e.loss
	matrix, damped := e.jacobian, false
	if !linear {
		matrix, damped = positive(spare, e.jacobian, q)
	}
	copy(e.step, e.score)
	err := s.Factor(matrix, q)
	if err == nil {
		err = s.Solve(e.step)
	}
	if err != nil {
		if e.evaluations > 1 {
			err = errNoConvergence
		}
		e.fail(err)
		return
	}
	simd.Axpy(e.eta, 1, e.step, e.eta)
	e.promise = simd.Dot(e.score, e.step)
	move, size := 0.0, 1e-3*math.Sqrt(math.Abs(e.loss))
	for a := range q {
		unit := math.Sqrt(math.Abs(e.jacobian[a*q+a]))
		move, size = max(move, unit*math.Abs(e.step[a])), max(size, unit*math.Abs(e.eta[a]))
	}
	if e.done = linear || (!damped && move <= 1e-5*size); !e.done {
		e.clearSums()
	}
}

// positive returns the lower triangle with as much added to its diagonal as
// makes it positive definite (Levenberg and Marquardt), in spare if that is any.
func positive(spare, lower []float64, q int) (matrix []float64, damped bool) {
	fill := func(damping float64) {
		copy(spare, lower)
		for a := range q {
			spare[a*q+a] += damping * math.Abs(lower[a*q+a])
		}
	}
	for damping := 1e-9; damping < 1e6; damping = max(4*damping, 0.01) {
		fill(damping)
		if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Lower, N: q, Stride: q, Data: spare}); ok {
			if damping < 0.01 {
				break
			}
			fill(2 * damping)
			return spare, true
		}
	}
	return lower, false
}
