package copula

import "math"

// gumbel is the copula C(u, v) = exp{−(x^ρ + y^ρ)^(1/ρ)} with x = −log u and
// y = −log v, whose dependence is strongest in the upper tail.
type gumbel float64

func (c gumbel) Conditional(z, given float64) float64 {
	rho := float64(c)
	x, y := depth(given), depth(z)
	excess := softplus(rho*math.Log(y/x)) / rho // log{(x^ρ + y^ρ)^(1/ρ)/x}
	return math.Exp(-x*math.Expm1(excess) - (rho-1)*excess)
}

func (c gumbel) Tau() float64 { return 1 - 1/float64(c) }
