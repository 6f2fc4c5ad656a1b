package copula

import "math"

// gaussian is the copula of a bivariate normal law with correlation ρ. At
// ρ = ±1 one score is the other, or its negative.
type gaussian float64

func (c gaussian) Conditional(z, given float64) float64 {
	rho := float64(c)
	gap := z - rho*given
	if gap == 0 && math.Abs(rho) == 1 {
		return 1
	}
	return phi(gap / math.Sqrt(1-rho*rho))
}

func (c gaussian) Tau() float64 { return 2 / math.Pi * math.Asin(float64(c)) }
