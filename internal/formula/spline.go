package formula

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/simd"
)

// truncatedPowerSpline is a natural cubic spline: a line, plus a multiple of the cube of the
// distance above each knot.
type truncatedPowerSpline struct {
	value, slope float64 // at the first knot
	knots, cubes []float64
}

// apply takes the variable twice, and leaves the result in the first.
func (h *truncatedPowerSpline) apply(x [][]float64) {
	simd.Affine(x[0], 1, x[0], -h.knots[0])
	simd.Affine(x[0], h.slope, x[0], h.value)
	for k, knot := range h.knots {
		simd.Hinge(x[0], h.cubes[k], x[1], knot, x[0])
	}
}

// bspline returns a derivative, from the right, of the i-th B-spline of an
// order on the knots t, by the recurrence of Cox and de Boor.
func bspline(t []float64, i, order, derivative int, x float64) float64 {
	if order == 1 {
		if derivative == 0 && t[i] <= x && x < t[i+1] {
			return 1
		}
		return 0
	}
	sum := 0.0
	for side, weight := range [2]float64{x - t[i], t[i+order] - x} {
		width := t[i+side+order-1] - t[i+side]
		switch {
		case width == 0:
		case derivative == 0:
			sum += weight / width * bspline(t, i+side, order-1, 0, x)
		default:
			sum += float64((1-2*side)*(order-1)) / width * bspline(t, i+side, order-1, derivative-1, x)
		}
	}
	return sum
}

// naturalSplines returns the basis that R's ns() gives for rising knots, ends
// included: cubic B-splines without the first, rotated by a QR decomposition to
// have no curvature at the ends.
func naturalSplines(knots []float64) []*truncatedPowerSpline {
	last := len(knots) - 1
	t := slices.Concat(slices.Repeat(knots[:1], 3), knots, slices.Repeat(knots[last:], 3))
	count := len(t) - 5
	derivative := func(b, d, knot int) float64 { return bspline(t, b+1, 4, d, knots[knot]) }
	ends := mat.NewDense(count, 2, nil)
	for b := range count {
		// Only the last three bend at the far end. The rounding in another's zero could flip a reflection.
		ends.Set(b, 0, derivative(b, 2, 0))
		if b >= count-3 {
			ends.Set(b, 1, derivative(b, 2, last-1)+(knots[last]-knots[last-1])*derivative(b, 3, last-1))
		}
	}
	var qr mat.QR
	var rotation mat.Dense
	qr.Factorize(ends)
	qr.QTo(&rotation)

	basis := make([]*truncatedPowerSpline, count-2)
	for j := range basis {
		h := &truncatedPowerSpline{knots: knots, cubes: make([]float64, len(knots))}
		for b := range count {
			weight := rotation.At(b, j+2)
			h.value += weight * derivative(b, 0, 0)
			h.slope += weight * derivative(b, 1, 0)
			for k := range last {
				h.cubes[k] += weight * derivative(b, 3, k) / 6
				h.cubes[k+1] -= weight * derivative(b, 3, k) / 6
			}
		}
		basis[j] = h
	}
	return basis
}
