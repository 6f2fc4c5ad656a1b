// Package spline gives the truncated-power basis of natural cubic splines.
package spline

import "github.com/strataboot/strataboot/internal/simd"

// Curve sets dst to the k-th curved function of the spline with these rising knots, at x.
// There are two fewer than the knots. Each is 0 below its own knot and linear beyond the last.
func Curve(dst, x, knots []float64, k int) {
	knot, nextToLast, last := knots[k], knots[len(knots)-2], knots[len(knots)-1]
	clear(dst)
	simd.Hinge(dst, 1/(last-knot), x, knot, dst)
	simd.Hinge(dst, -1/(last-nextToLast), x, nextToLast, dst)
	simd.Hinge(dst, 1/(last-nextToLast)-1/(last-knot), x, last, dst)
}
