// Package cubic makes cubic splines from B-splines, for ns() in a formula and for the curve of an effect.
package cubic

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	order = 4
	// padding is the number of knots beyond each end of a basis.
	padding = order - 1
)

// basis is the cubic B-splines on some knots, which are in order. The first three and the last three only shape
// the B-splines at the ends, and may equal those ends. The others, of which there are at least two, must rise.
type basis []float64

// size returns the number of B-splines.
func (t basis) size() int { return len(t) - order }

// derivative returns one of the i-th B-spline's, from the right. That of degree 0 is its value.
func (t basis) derivative(i, degree int, x float64) float64 { return t.recur(i, order, degree, x) }

// recur is the recurrence of Cox and de Boor, for the B-splines that span so many pieces.
func (t basis) recur(i, span, degree int, x float64) float64 {
	if span == 1 {
		if degree == 0 && t[i] <= x && x < t[i+1] {
			return 1
		}
		return 0
	}
	sum := 0.0
	for side, weight := range [2]float64{x - t[i], t[i+span] - x} {
		width := t[i+side+span-1] - t[i+side]
		switch {
		case width == 0:
		case degree == 0:
			sum += weight / width * t.recur(i+side, span-1, 0, x)
		default:
			sum += float64((1-2*side)*(span-1)) / width * t.recur(i+side, span-1, degree-1, x)
		}
	}
	return sum
}

// Spline is a cubic spline that goes on straight beyond its ends. It is kept as what each piece adds. Truncated powers
// would cancel, and at the far end of a long tail leave only their rounding.
type Spline struct {
	start  float64
	pieces []simd.Piece
}

// combine returns the sum of the B-splines, each times its weight.
func (t basis) combine(weights []float64) Spline {
	derivative := func(degree int, x float64) (sum float64) {
		for i, weight := range weights {
			sum += weight * t.derivative(i, degree, x)
		}
		return sum
	}
	knots := t[padding : len(t)-padding]
	last := len(knots) - 1
	s := Spline{start: derivative(0, knots[0])}
	s.add(simd.Piece{Origin: knots[0], Low: math.Inf(-1), Linear: derivative(1, knots[0])})
	var p simd.Piece
	for k, knot := range knots[:last] {
		p = simd.Piece{Origin: knot, High: knots[k+1] - knot, Linear: derivative(1, knot), Square: derivative(2, knot) / 2, Cube: derivative(3, knot) / 6}
		s.add(p)
	}
	s.add(simd.Piece{Origin: knots[last], High: math.Inf(1), Linear: p.Linear + p.High*(2*p.Square+3*p.High*p.Cube)})
	return s
}

// add leaves out a piece that is flat, as most of a B-spline's are.
func (s *Spline) add(p simd.Piece) {
	if p.Linear != 0 || p.Square != 0 || p.Cube != 0 {
		s.pieces = append(s.pieces, p)
	}
}

// At sets dst to its values at x, which may be dst itself.
func (s Spline) At(dst, x []float64) { simd.SumPieces(dst, x, s.start, s.pieces) }
