package copula

import "math"

// clayton is the copula C(u, v) = (u^−ρ + v^−ρ − 1)^(−1/ρ), whose dependence is
// strongest in the lower tail.
type clayton float64

// Conditional is {1 + u^ρ(v^−ρ − 1)}^(−1 − 1/ρ), taken in logarithms.
func (c clayton) Conditional(z, given float64) float64 {
	rho := float64(c)
	x, y := rho*depth(given), rho*depth(z)
	return math.Exp(-(1 + 1/rho) * softplus(y-x+math.Log(-math.Expm1(-y))))
}

func (c clayton) Tau() float64 { return float64(c / (c + 2)) }
