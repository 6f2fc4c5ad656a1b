package copula

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Copula is an exchangeable bivariate copula.
type Copula interface {
	// Conditional returns P(Z₂ ≤ z | Z₁ = given), where Z₁ and Z₂ are the
	// normal scores of the two margins.
	Conditional(z, given float64) float64
	// Tau returns Kendall's rank correlation.
	Tau() float64
}

// Family names a family of copulas.
type Family string

// The families, with the ranges of their parameters.
const (
	Gaussian    Family = "gaussian"    // −1 ≤ ρ ≤ 1
	FGM         Family = "fgm"         // −1 ≤ ρ ≤ 1
	Frank       Family = "frank"       // −500 ≤ ρ ≤ 500
	Clayton     Family = "clayton"     // 0 ≤ ρ ≤ 500
	Gumbel      Family = "gumbel"      // 1 ≤ ρ ≤ 500
	Plackett    Family = "plackett"    // 1e-4 ≤ ρ ≤ 1e4, an odds ratio
	Independent Family = "independent" // ρ = 0
	Monotone    Family = "monotone"    // ρ = 0; for a binary S, which the treatment lowers for nobody
)

// strongest bounds the Archimedean parameters. Kendall's τ is above 0.99 there.
const strongest = 500

// strongestOdds bounds an odds ratio. Kendall's τ is above 0.97 there.
const strongestOdds = 1e4

// Independence returns the parameter at which the family is the independence copula, or 0 if it has none.
func (f Family) Independence() float64 {
	if f == Gumbel || f == Plackett {
		return 1
	}
	return 0
}

// New returns the member of a family that has the parameter rho.
func New(f Family, rho float64) (Copula, error) {
	var c Copula
	var low, high float64
	switch f {
	case Gaussian:
		c, low, high = gaussian(rho), -1, 1
	case FGM:
		c, low, high = fgm(rho), -1, 1
	case Frank:
		c, low, high = frank(rho), -strongest, strongest
	case Clayton:
		c, low, high = clayton(rho), 0, strongest
	case Gumbel:
		c, low, high = gumbel(rho), 1, strongest
	case Plackett:
		c, low, high = plackett(rho), 1/strongestOdds, strongestOdds
	case Independent, Monotone:
		if rho != 0 {
			return nil, fmt.Errorf("the %s copula has no parameter, but rho is %g", f, rho)
		}
	default:
		return nil, fmt.Errorf("unknown copula %q: choose gaussian, fgm, frank, clayton, gumbel, plackett, monotone or independent", string(f))
	}
	if !(rho >= low && rho <= high) {
		return nil, fmt.Errorf("the %s copula needs rho between %g and %g, not %g", f, low, high, rho)
	}
	if f == Monotone {
		return monotone{1}, nil
	}
	if math.Abs(rho-f.Independence()) < 1e-9 {
		return independent{}, nil
	}
	return c, nil
}

type independent struct{}

func (independent) Conditional(z, _ float64) float64 { return phi(z) }
func (independent) Tau() float64                     { return 0 }

func phi(z float64) float64 { return distuv.UnitNormal.CDF(z) }

// depth returns −log Φ(z), precise in both tails.
func depth(z float64) float64 {
	if z > 0 {
		return -math.Log1p(-phi(-z))
	}
	return -math.Log(phi(z))
}

// softplus returns log(1 + exp x) without overflow.
func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }
