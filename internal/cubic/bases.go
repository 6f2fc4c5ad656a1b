package cubic

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// BSplines returns them all, for two or more rising knots. They sum to 1. Each spans only four pieces,
// so they stay far from collinear where a long tail crowds the knots together.
func BSplines(knots []float64) []Spline {
	low, high := knots[0], knots[len(knots)-1]
	first, last := knots[1]-low, high-knots[len(knots)-2]
	t := basis(slices.Concat([]float64{low - 3*first, low - 2*first, low - first}, knots, []float64{high + last, high + 2*last, high + 3*last}))
	splines := make([]Spline, t.size())
	for i := range splines {
		weights := make([]float64, t.size())
		weights[i] = 1
		splines[i] = t.combine(weights)
	}
	return splines
}

// Natural returns the columns that R's ns() gives for rising knots, ends included: the B-splines
// without the first, rotated by a QR decomposition to have no curvature at the ends.
func Natural(knots []float64) []Spline {
	last := len(knots) - 1
	t := basis(slices.Concat(slices.Repeat(knots[:1], padding), knots, slices.Repeat(knots[last:], padding)))
	count := t.size() - 1
	ends := mat.NewDense(count, 2, nil)
	for b := range count {
		// Only the last three bend at the far end. The rounding in another's zero could flip a reflection.
		ends.Set(b, 0, t.derivative(b+1, 2, knots[0]))
		if b >= count-3 {
			ends.Set(b, 1, t.derivative(b+1, 2, knots[last-1])+(knots[last]-knots[last-1])*t.derivative(b+1, 3, knots[last-1]))
		}
	}
	var qr mat.QR
	var rotation mat.Dense
	qr.Factorize(ends)
	qr.QTo(&rotation)

	splines := make([]Spline, count-2)
	for j := range splines {
		splines[j] = t.combine(append([]float64{0}, mat.Col(nil, j+2, &rotation)...))
	}
	return splines
}
