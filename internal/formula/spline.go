package formula

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// piecewise is a cubic between each two knots, and a line beyond the ends.
type piecewise struct {
	knots []float64
	// pieces[i] is Taylor's series about the knot below it, or about the first.
	pieces [][4]float64
}

func (p *piecewise) apply(x [][]float64) {
	i := 0
	for k, v := range x[0] {
		for i > 0 && v < p.knots[i-1] {
			i--
		}
		for i < len(p.knots) && v >= p.knots[i] {
			i++
		}
		c, d := &p.pieces[i], v-p.knots[max(i-1, 0)]
		x[0][k] = c[0] + d*(c[1]+d*(c[2]+d*c[3]))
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
func naturalSplines(knots []float64) []*piecewise {
	last := len(knots) - 1
	t := slices.Concat(slices.Repeat(knots[:1], 3), knots, slices.Repeat(knots[last:], 3))
	count := len(t) - 5
	series := make([][][4]float64, count) // by B-spline and knot
	ends := mat.NewDense(count, 2, nil)
	for b := range series {
		series[b] = make([][4]float64, len(knots))
		for k, knot := range knots[:last] {
			for d, factorial := range [4]float64{1, 1, 2, 6} {
				series[b][k][d] = bspline(t, b+1, 4, d, knot) / factorial
			}
		}
		c, h := series[b][last-1], knots[last]-knots[last-1]
		series[b][last] = [4]float64{c[0] + h*(c[1]+h*(c[2]+h*c[3])), c[1] + h*(2*c[2]+3*h*c[3])}
		ends.SetRow(b, []float64{2 * series[b][0][2], 2*c[2] + 6*h*c[3]})
	}
	var qr mat.QR
	var rotation mat.Dense
	qr.Factorize(ends)
	qr.QTo(&rotation)

	basis := make([]*piecewise, count-2)
	for j := range basis {
		p := &piecewise{knots: knots, pieces: make([][4]float64, len(knots)+1)}
		for b := range series {
			for k, c := range series[b] {
				for d, v := range c {
					p.pieces[k+1][d] += rotation.At(b, j+2) * v
				}
			}
		}
		p.pieces[0] = [4]float64{p.pieces[1][0], p.pieces[1][1]}
		basis[j] = p
	}
	return basis
}
