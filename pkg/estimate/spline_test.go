package estimate

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// straightened is (x − knot)₊ to a power, going on straight beyond high.
func straightened(x, knot, high, power float64) float64 {
	within := min(max(x, knot), high) - knot
	return math.Pow(within, power) + power*math.Pow(within, power-1)*max(x-high, 0)
}

func TestASplinesTermsSpanTheTruncatedPowersAndAreFarFromCollinear(t *testing.T) {
	var x []float64
	for score := -4.0; score <= 4; score += 0.02 {
		x = append(x, math.Exp(score))
	}
	for _, pieces := range []int{1, 2, 5, 12} {
		var s spline
		for k := range pieces + 1 {
			s.knots = append(s.knots, math.Exp(6*float64(k)/float64(pieces)-3))
		}
		design := mat.NewDense(len(x), s.size(), nil)
		for a, term := range s.terms() {
			column := slices.Clone(x)
			term(column, column)
			design.SetCol(a, column)
		}
		if condition := mat.Cond(design, 2); !(condition < 1000) {
			t.Errorf("with %d pieces the condition number is %.2g", pieces, condition)
		}
		high, want := s.knots[pieces], mat.NewVecDense(len(x), nil)
		for i, v := range x {
			sum := 2 - v + straightened(v, s.knots[0], high, 2)
			for k, knot := range s.knots[:pieces] {
				sum += math.Cos(float64(k)) * straightened(v, knot, high, 3)
			}
			want.SetVec(i, sum)
		}
		var eta, fitted mat.VecDense
		if err := eta.SolveVec(design, want); err != nil {
			t.Fatal(err)
		}
		fitted.MulVec(design, &eta)
		if !mat.EqualApprox(&fitted, want, 1e-8) {
			t.Errorf("with %d pieces the terms miss a sum of truncated powers", pieces)
		}
	}
}
