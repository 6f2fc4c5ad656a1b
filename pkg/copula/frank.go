package copula

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// frank is the copula C(u, v) = −log{1 + (e^−ρu − 1)(e^−ρv − 1)/(e^−ρ − 1)}/ρ.
type frank float64

func (c frank) Conditional(z, given float64) float64 {
	rho := float64(c)
	if rho < 0 {
		rho, given = -rho, -given
	}
	below := -math.Expm1(-rho * phi(z))
	above := -math.Expm1(-rho*phi(-z)) * math.Exp(rho*(phi(given)-phi(z)))
	return below / (below + above)
}

// Tau is 1 − 4{1 − D₁(ρ)}/ρ, with D₁ Debye's function.
func (c frank) Tau() float64 {
	rho := math.Abs(float64(c))
	if rho < 1e-3 {
		return float64(c) / 9
	}
	// The integrand is below 1e-19 beyond 50.
	debye := quad.Fixed(func(t float64) float64 { return t / math.Expm1(t) }, 0, min(rho, 50), 64, nil, 0) / rho
	return math.Copysign(1-4*(1-debye)/rho, float64(c))
}
