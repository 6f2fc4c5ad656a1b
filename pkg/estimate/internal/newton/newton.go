// Package newton solves an estimating equation that is given as masses and responses on some points, for any working model.
package newton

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

// maxEvaluations, like the tolerances of [Equation.Advance], is heuristic.
const maxEvaluations = 80

var errNoConvergence = errors.New("the working model did not converge; its link or form may not suit the outcome")

// Measure is an estimating equation written as Σ ḟ·(response − mass·f) over
// points. Both include the model's weight, and may be negative.
type Measure struct{ Mass, Response []float64 }

// Equation is one estimating equation, Σ ḟ·(response − mass·f) = 0, and its
// progress under a damped Newton's method. The equation is the gradient of
// loss = Σ (mass·f²/2 − response·f), which each step must lower.
type Equation struct {
	Eta []float64
	// These are summed over the points at Eta. Jacobian is the paper's H.
	Score, Jacobian []float64
	Mass, Response  float64
	loss            float64

	Step []float64
	Done bool
	Err  error
	// best is the loss before the step, and promise its fall if it were linear.
	best, promise float64
	evaluations   int
}

// New returns an equation in q coefficients.
func New(q int) Equation {
	return Equation{Eta: make([]float64, q), Score: make([]float64, q), Jacobian: make([]float64, q*q), Step: make([]float64, q)}
}

// ClearSums empties those over the points.
func (e *Equation) ClearSums() {
	e.loss = 0
	clear(e.Score)
	clear(e.Jacobian)
}

// Restart keeps Eta and forgets the rest.
func (e *Equation) Restart() {
	e.best, e.evaluations, e.Done, e.Err = math.Inf(1), 0, false, nil
	e.ClearSums()
}

// Start puts Eta at the constant surface that fits the total mass and response.
func (e *Equation) Start(b *working.Basis) {
	e.Restart()
	clear(e.Eta)
	if b.Custom != nil {
		copy(e.Eta, b.Custom.Start)
		return
	}
	mean := e.Response / e.Mass
	level := math.Log(mean)
	if b.Link == working.Logit {
		level -= math.Log1p(-mean)
	}
	switch {
	case !simd.Finite([]float64{e.Response, e.Mass}):
		e.fail(engine.ErrNotFinite)
	case e.Mass == 0:
		e.fail(engine.ErrSingular)
	case !simd.Finite([]float64{level}):
		e.fail(fmt.Errorf("the mean outcome lies outside the range of the %s link", b.Link))
	}
	for _, a := range b.Constant {
		e.Eta[a] = level
	}
}

func (e *Equation) fail(err error) { e.Done, e.Err = true, err }

// Advance takes the sums at Eta and moves Eta on. Once done, the Jacobian stays.
func (e *Equation) Advance(linear bool, s *engine.System, spare []float64) {
	q := len(e.Eta)
	if e.evaluations++; e.evaluations > maxEvaluations {
		e.fail(errNoConvergence)
		return
	}
	// Negative masses in the far tails can make the loss fall without bound, so a
	// step that gains far more than its slope promised has left the root's basin.
	if gain, slack := e.best-e.loss, 1e-12*math.Abs(e.best); e.evaluations > 1 && !(gain >= -slack && gain <= 2*e.promise+slack) {
		e.promise /= 2
		simd.Affine(e.Step, 0.5, e.Step, 0)
		simd.Axpy(e.Eta, -1, e.Step, e.Eta)
		e.ClearSums()
		return
	}
	e.best = e.loss
	matrix, damped := e.Jacobian, false
	if !linear {
		matrix, damped = positive(spare, e.Jacobian, q)
	}
	copy(e.Step, e.Score)
	err := s.Factor(matrix, q)
	if err == nil {
		err = s.Solve(e.Step)
	}
	if err != nil {
		if e.evaluations > 1 {
			err = errNoConvergence
		}
		e.fail(err)
		return
	}
	simd.Axpy(e.Eta, 1, e.Step, e.Eta)
	e.promise = simd.Dot(e.Score, e.Step)
	move, size := 0.0, 1e-3*math.Sqrt(math.Abs(e.loss))
	for a := range q {
		unit := math.Sqrt(math.Abs(e.Jacobian[a*q+a]))
		move, size = max(move, unit*math.Abs(e.Step[a])), max(size, unit*math.Abs(e.Eta[a]))
	}
	if e.Done = linear || (!damped && move <= 1e-5*size); !e.Done {
		e.ClearSums()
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
