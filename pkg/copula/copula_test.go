package copula

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// textbook gives each family's distribution function as it is usually printed.
var textbook = map[Family]func(u, v, r float64) float64{
	FGM: func(u, v, r float64) float64 { return u * v * (1 + r*(1-u)*(1-v)) },
	Frank: func(u, v, r float64) float64 {
		return -math.Log(1+math.Expm1(-r*u)*math.Expm1(-r*v)/math.Expm1(-r)) / r
	},
	Clayton: func(u, v, r float64) float64 { return math.Pow(math.Pow(u, -r)+math.Pow(v, -r)-1, -1/r) },
	Plackett: func(u, v, r float64) float64 {
		s := 1 + (r-1)*(u+v)
		return (s - math.Sqrt(s*s-4*r*(r-1)*u*v)) / (2 * (r - 1))
	},
	Gumbel: func(u, v, r float64) float64 {
		return math.Exp(-math.Pow(math.Pow(-math.Log(u), r)+math.Pow(-math.Log(v), r), 1/r))
	},
}

func mustNew(t *testing.T, f Family, rho float64) Copula {
	t.Helper()
	c, err := New(f, rho)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFamilies(t *testing.T) {
	for family, rhos := range map[Family][]float64{
		Gaussian: {-0.8, 0, 0.5, 0.95}, FGM: {-1, 0.8}, Frank: {-6, 0.0005, 4, 12},
		Clayton: {0.1, 1.5, 5}, Gumbel: {1.01, 2, 4}, Plackett: {0.1, 1.2, 5, 60}, Independent: {0},
	} {
		for _, rho := range rhos {
			t.Run(fmt.Sprint(family, rho), func(t *testing.T) {
				c := mustNew(t, family, rho)
				checkMarginsAndTau(t, c)
				if cdf := textbook[family]; cdf != nil {
					for _, p := range [][2]float64{{-1, 0.3}, {0.5, 0.5}, {1.5, -0.7}} {
						u, v, h := phi(p[0]), phi(p[1]), 1e-5
						want := (cdf(u+h, v, rho) - cdf(u-h, v, rho)) / (2 * h)
						if got := c.Conditional(p[1], p[0]); math.Abs(got-want) > 1e-6 {
							t.Errorf("Conditional at %v = %v, want %v", p, got, want)
						}
					}
				}
			})
		}
	}
}

// checkMarginsAndTau uses E C(v | U) = v and τ = 1 − 4 ∬ C(v | u) C(u | v) du dv.
func checkMarginsAndTau(t *testing.T, c Copula) {
	const h = 0.04
	tau := 1.0
	for z := -6.0; z <= 6; z += h {
		margin := 0.0
		for given := -6.0; given <= 6; given += h {
			p := c.Conditional(z, given) * distuv.UnitNormal.Prob(given) * h
			margin += p
			tau -= 4 * p * c.Conditional(given, z) * distuv.UnitNormal.Prob(z) * h
		}
		if math.Abs(margin-phi(z)) > 1e-5 {
			t.Fatalf("margin at %v = %v, want %v", z, margin, phi(z))
		}
	}
	if math.Abs(tau-c.Tau()) > 1e-5 {
		t.Errorf("Tau() = %v, but the integral gives %v", c.Tau(), tau)
	}
}

func TestExtremeParametersStayDistributions(t *testing.T) {
	for family, rhos := range map[Family][]float64{
		Gaussian: {-1, 1}, Frank: {-strongest, strongest}, Clayton: {1e-8, strongest}, Gumbel: {strongest},
		Plackett: {1 / strongestOdds, strongestOdds},
	} {
		for _, rho := range rhos {
			c := mustNew(t, family, rho)
			for given := -8.0; given <= 8; given++ {
				last := 0.0
				for z := -14.0; z <= 14; z += 0.25 {
					p := c.Conditional(z, given)
					if !(p >= last-1e-15 && p <= 1) {
						t.Fatalf("%s %v: Conditional(%v, %v) = %v after %v", family, rho, z, given, p, last)
					}
					last = p
				}
			}
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for family, rho := range map[Family]float64{
		Gaussian: 1.01, FGM: math.NaN(), Frank: math.Inf(1), Clayton: -0.5, Gumbel: 0.5, Independent: 0.2, Plackett: 0, Monotone: 1, "t": 0,
	} {
		if _, err := New(family, rho); err == nil {
			t.Errorf("%s with rho %v was accepted", family, rho)
		}
	}
}

func ExampleNew() {
	c, err := New(Clayton, 2)
	if err != nil {
		panic(err)
	}
	fmt.Printf("Kendall's tau is %.2f\n", c.Tau())
	// Output: Kendall's tau is 0.50
}
