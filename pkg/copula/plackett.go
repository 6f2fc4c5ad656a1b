package copula

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// plackett is the copula under which every division of the two margins into high and low gives a
// table with the odds ratio ρ (Plackett 1965).
type plackett float64

func (c plackett) Conditional(z, given float64) float64 {
	if z+given > 0 { // it is the same from either end
		return 1 - c.conditional(phi(-z), phi(-given))
	}
	return c.conditional(phi(z), phi(given))
}

// conditional is ½ − gap/(2·root), written so that a small one keeps its precision.
func (c plackett) conditional(v, u float64) float64 {
	odds := float64(c)
	gap, rest := 1+(odds-1)*u-(odds+1)*v, 4*odds*v*(1-v)
	root := math.Sqrt(gap*gap + rest)
	if gap > 0 {
		return rest / (2 * root * (root + gap))
	}
	return 0.5 - gap/(2*root)
}

// Tau is 1 − 4 ∬ C(v | u)·C(u | v) du dv, which has no closed form.
func (c plackett) Tau() float64 {
	const points = 48
	if c < 1 {
		return -(1 / c).Tau()
	}
	// Below the diagonal, with the points gathered near it.
	half := quad.Fixed(func(u float64) float64 {
		return quad.Fixed(func(t float64) float64 {
			v := u * (1 - t*t*t)
			return 3 * u * t * t * c.conditional(v, u) * c.conditional(u, v)
		}, 0, 1, points, nil, 0)
	}, 0, 1, points, nil, 0)
	return 1 - 8*half
}
