package regression

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// curve is a natural cubic spline. With u the lesser of x and the last knot, it is
//
//	constant + slope·u + beyond·(x − u) + Σ cubes[k]·max(u − knots[k], 0)³
//
// A far x so meets no cubes, which would cancel and leave only their rounding.
type curve struct {
	knots                   []float64
	constant, slope, beyond float64
	cubes                   [maxCurves + 1]float64
}

func (c *curve) evaluate(dst, x []float64) {
	var store [Chunk]float64
	last := len(c.knots) - 1
	for low := 0; low < len(dst); low += Chunk {
		out := dst[low:min(low+Chunk, len(dst))]
		u := store[:len(out)]
		simd.Clamp(u, x[low:], math.Inf(-1), c.knots[last])
		simd.Axpy(out, -1, u, x[low:])
		simd.Affine(out, c.beyond, out, c.constant)
		simd.Axpy(out, c.slope, u, out)
		for k, knot := range c.knots[:last] {
			if c.cubes[k] != 0 {
				simd.Hinge(out, c.cubes[k], u, knot, out)
			}
		}
	}
}

// add adds a multiple of a curve that has the same knots.
func (c *curve) add(multiple float64, other curve) {
	c.constant += multiple * other.constant
	c.slope += multiple * other.slope
	c.beyond += multiple * other.beyond
	simd.Axpy(c.cubes[:], multiple, other.cubes[:], c.cubes[:])
}

// orthonormalCurves returns a spline's basis beyond the line, orthonormal over a standardised column and orthogonal to it, so
// that a ridge penalty on them shrinks towards a straight line.
func orthonormalCurves(x *sample.Column, knots []float64) []curve {
	if len(knots) < 3 {
		return nil
	}
	next, last := len(knots)-2, knots[len(knots)-1]
	basis := []curve{{knots: knots, constant: 1}, {knots: knots, slope: 1, beyond: 1}}
	for k, knot := range knots[:next] {
		c := curve{knots: knots, beyond: 3 * (knots[next] - knot)}
		c.cubes[k], c.cubes[next] = 1/(last-knot), -1/(last-knots[next])
		for j, product := range meanProducts(x, c, basis) {
			c.add(-product, basis[j])
		}
		unit := curve{knots: knots}
		if square := meanProducts(x, c, []curve{c})[0]; square > 0 {
			unit.add(1/math.Sqrt(square), c)
		}
		basis = append(basis, unit)
	}
	return basis[2:]
}

// meanProducts returns the mean, over a column, of a curve times each of some others.
func meanProducts(x *sample.Column, c curve, others []curve) []float64 {
	means, spare := make([]float64, len(others)), make([]float64, Chunk)
	var own, other [Chunk]float64
	for low := 0; low < x.Len(); low += Chunk {
		values := x.Run(spare[:min(Chunk, x.Len()-low)], low)
		n := len(values)
		c.evaluate(own[:n], values)
		for j := range others {
			others[j].evaluate(other[:n], values)
			means[j] += simd.Dot(own[:n], other[:n]) / float64(x.Len())
		}
	}
	return means
}
