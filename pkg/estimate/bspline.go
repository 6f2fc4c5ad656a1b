package estimate

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// bSpline is a cubic B-spline between a spline's outer knots, and goes on straight beyond them. Each spans only
// four pieces, so they stay far from collinear where a long tail crowds the knots together, as truncated powers do not.
type bSpline struct {
	// From low to high it is the sum of each cube times (x − knot)₊³.
	low, high    float64
	knots, cubes []float64
	// below and above are its slopes outside that range.
	below, above float64
}

// bSplines returns them all, for two or more rising knots. They sum to 1.
func bSplines(knots []float64) (basis []bSpline) {
	low, high := knots[0], knots[len(knots)-1]
	first, last := knots[1]-low, high-knots[len(knots)-2]
	padded := slices.Concat([]float64{low - 3*first, low - 2*first, low - first}, knots, []float64{high + last, high + 2*last, high + 3*last})
	for k := range len(padded) - 4 {
		basis = append(basis, newBSpline([5]float64(padded[k:]), low, high))
	}
	return basis
}

// newBSpline takes its own five knots, and the outer two of the spline. It is the divided difference of a truncated cube.
func newBSpline(own [5]float64, low, high float64) bSpline {
	b := bSpline{low: max(low, own[0]), high: min(high, own[4])}
	for j, knot := range own {
		if knot >= b.high {
			break
		}
		cube := own[4] - own[0]
		for l, other := range own {
			if l != j {
				cube /= other - knot
			}
		}
		b.knots, b.cubes = append(b.knots, knot), append(b.cubes, cube)
	}
	b.below = b.slope(b.low)
	if own[4] > high {
		b.above = b.slope(high)
	}
	return b
}

func (b bSpline) slope(x float64) (sum float64) {
	for j, knot := range b.knots {
		distance := max(x-knot, 0)
		sum += 3 * b.cubes[j] * distance * distance
	}
	return sum
}

// at sets dst to its values at x, which may be dst itself.
func (b bSpline) at(dst, x []float64) {
	var buffer [256]float64
	for out := range slices.Chunk(dst, len(buffer)/2) {
		held, sum := buffer[:len(out)], buffer[len(buffer)/2:][:len(out)]
		simd.Fill(sum, -b.below*b.low-b.above*b.high)
		if b.below != 0 {
			simd.Clamp(held, x, math.Inf(-1), b.low)
			simd.Axpy(sum, b.below, held, sum)
		}
		if b.above != 0 {
			simd.Clamp(held, x, b.high, math.Inf(1))
			simd.Axpy(sum, b.above, held, sum)
		}
		simd.Clamp(held, x, b.low, b.high)
		for j, knot := range b.knots {
			simd.Hinge(out, b.cubes[j], held, knot, sum)
			sum = out
		}
		x = x[len(out):]
	}
}
