package cubic

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func at(s Spline, x float64) float64 {
	values := slices.Repeat([]float64{x}, 8) // enough for the assembly
	s.At(values, values)
	return values[0]
}

// crowded is about where the quantiles of a log-normal variable lie, whose logarithm has a standard deviation of 3.
var crowded = []float64{2e-6, 0.08, 0.5, 2, 12, 5e5}

func mirrored(knots []float64) []float64 {
	other := slices.Clone(knots)
	floats.Scale(-1, other)
	slices.Reverse(other)
	return other
}

func TestASplineIsItsBSplinesToTheFarEndOfALongTail(t *testing.T) {
	for _, knots := range [][]float64{{0, 1}, {0, 1, 3, 7}, crowded, mirrored(crowded)} {
		last := len(knots) - 1
		b := basis(slices.Concat(slices.Repeat(knots[:1], padding), knots, slices.Repeat(knots[last:], padding)))
		weights := make([]float64, b.size())
		for i := range weights {
			weights[i] = math.Cos(float64(i))
		}
		s := b.combine(weights)
		for k := range last {
			for _, share := range []float64{0, 0.3, 0.99} {
				x, want := knots[k]+share*(knots[k+1]-knots[k]), 0.0
				for i, weight := range weights {
					want += weight * b.derivative(i, 0, x)
				}
				if got := at(s, x); !(math.Abs(got-want) < 1e-13) {
					t.Errorf("with the knots %v it is %g at %g, not %g", knots, got, x, want)
				}
			}
		}
	}
}

func TestBSplinesSumToOneBeyondTheirEndsToo(t *testing.T) {
	for _, x := range []float64{-1, 0.1, 1, 4e5, 1e6} {
		sum := 0.0
		for _, s := range BSplines(crowded) {
			sum += at(s, x)
		}
		if !(math.Abs(sum-1) < 1e-12) {
			t.Errorf("at %g they sum to %v", x, sum)
		}
	}
}

// The values are from R 4.2's ns(x, knots = c(0.08, 0.5, 2, 12), Boundary.knots = c(2e-6, 5e5)).
func TestNaturalSplinesOfALongTailAreThoseOfR(t *testing.T) {
	for x, want := range map[float64][]float64{
		-1:     {0, 0, 2.0918227907, -4.18368741886, 2.09186462816},
		1:      {0.762632352408, 0.0637563483773, -0.0702110780888, 0.140423589419, -0.0702124968371},
		400000: {0, 0.00800023200574, 0.122671465421, 0.33066797598, 0.538660326593},
		1e+06:  {0, 0, -1.66669266703, 0.333346666982, 2.33334600005},
	} {
		var got []float64
		for _, s := range Natural(crowded) {
			got = append(got, at(s, x))
		}
		if !floats.EqualApprox(got, want, 1e-11) {
			t.Errorf("at %g the columns are %v, not %v", x, got, want)
		}
	}
}

// A pivot of the QR decomposition is zero here, so rounding must not be left to choose its sign.
func TestASplineOfThreeColumnsIsTheSameInAnyUnits(t *testing.T) {
	want, differ := at(Natural([]float64{0, 1, 3, 7})[0], 0.5), 0
	for k := 1.0; k <= 200; k++ {
		unit := math.Sqrt(k) / 7
		if got := at(Natural([]float64{0, unit, 3 * unit, 7 * unit})[0], unit/2); math.Abs(got-want) > 1e-9 {
			differ++
		}
	}
	if differ > 0 {
		t.Errorf("the first column differs in %d of 200 units", differ)
	}
}
