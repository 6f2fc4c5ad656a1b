package estimate

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// density is a copula's density and the derivative of its logarithm in u.
type density func(u, v float64) (c, score float64)

func gaussianDensity(rho float64) density {
	return func(u, v float64) (float64, float64) {
		x, y, k := distuv.UnitNormal.Quantile(u), distuv.UnitNormal.Quantile(v), 1-rho*rho
		return math.Exp((2*rho*x*y-rho*rho*(x*x+y*y))/(2*k)) / math.Sqrt(k), rho * (y - rho*x) / k / distuv.UnitNormal.Prob(x)
	}
}

func gumbelDensity(r float64) density {
	return func(u, v float64) (float64, float64) {
		x, y := -math.Log(u), -math.Log(v)
		xr := math.Pow(x, r)
		sum := xr + math.Pow(y, r)
		a := math.Pow(sum, 1/r)
		da := a * xr / (sum * x)
		return math.Exp(x+y-a) * math.Pow(x*y, r-1) * a / (sum * sum) * (a + r - 1),
			-(1 - da + (r-1)/x + (1-2*r)*da/a + da/(a+r-1)) / u
	}
}

// literal computes η₁ of the default model from the paper's equations as they are
// printed, with the exact kernel density on a fine grid in (s1, s0).
func literal(t *testing.T, d nuisance.Data, c density) (eta [3][]float64) {
	t.Helper()
	const step = 0.06
	h := fixedKernel.Bandwidths
	law := func(row, arm int, s float64) (pdf, cdf float64) {
		total := 0.0
		for l := range d.S {
			if armOf(d.Treated[l]) == arm {
				k := distuv.UnitNormal.Prob((d.X[0].Values[l]-d.X[0].Values[row])/h.X[0]) * distuv.UnitNormal.Prob((d.X[1].Values[l]-d.X[1].Values[row])/h.X[1])
				kernel := distuv.Normal{Mu: d.S[l], Sigma: h.S}
				pdf, cdf, total = pdf+k*kernel.Prob(s), cdf+k*kernel.CDF(s), total+k
			}
		}
		return pdf / total, cdf / total
	}
	type point struct{ s, mass, cdf float64 }
	m, _ := nuisance.New(d, fixedKernel)
	fit, _ := m.Fit(nil, nil)
	var sums [3][3][4]float64 // by estimator: g·gᵀ, and then g·response
	add := func(e Estimator, s1, s0, mass, response float64) {
		for a, g := range [3]float64{1, s1, s0} {
			for k, v := range [4]float64{mass, mass * s1, mass * s0, mass * response} {
				sums[e][a][k] += g * v
			}
		}
	}
	for b := range fit.Blocks(nil) {
		intercepts, slope := b.MeanLine(1)
		for i, row := range b.Rows {
			// The grid has an edge at S, where the integrand jumps.
			var grid [2][]point
			for arm := range grid {
				for s := b.S[i] - 150.5*step; s < b.S[i]+150*step; s += step {
					if pdf, cdf := law(row, arm, s); cdf > 1e-9 && cdf < 1-1e-9 {
						grid[arm] = append(grid[arm], point{s, pdf * step, cdf})
					}
				}
			}
			a := 1 / b.Propensity[i]
			_, observed := law(row, b.Arm, b.S[i])
			for _, other := range grid[1-b.Arm] {
				s := [2]float64{other.s, other.s}
				for _, own := range grid[b.Arm] {
					e, score := c(own.cdf, other.cdf)
					e *= own.mass * other.mass
					s[b.Arm] = own.s
					if own.s > b.S[i] {
						own.cdf--
					}
					add(PDOM, s[1], s[0], e, intercepts[i]+slope*s[1])
					add(EIF, s[1], s[0], e*(1-a*(1+score*own.cdf)), intercepts[i]+slope*s[1])
				}
				e, _ := c(observed, other.cdf)
				s[b.Arm] = b.S[i]
				if b.Arm == 1 {
					add(TPPD, s[1], s[0], a*e*other.mass, b.Y[i])
					add(EIF, s[1], s[0], a*e*other.mass, b.Y[i])
				} else {
					add(EIF, s[1], s[0], a*e*other.mass, intercepts[i]+slope*s[1])
				}
			}
		}
	}
	for e, rows := range sums {
		system := mat.NewDense(3, 4, slices.Concat(rows[0][:], rows[1][:], rows[2][:]))
		var solution mat.VecDense
		if err := solution.SolveVec(system.Slice(0, 3, 0, 3), system.ColView(3)); err != nil {
			t.Fatal(err)
		}
		eta[e] = solution.RawVector().Data
	}
	return eta
}

func TestFastFormMatchesThePapersEquations(t *testing.T) {
	for k, c := range []struct {
		scenario Scenario
		density  density
	}{
		{scenario(copula.Gaussian, 0.95), gaussianDensity(0.95)},
		{scenario(copula.Gaussian, -0.8), gaussianDensity(-0.8)},
		{scenario(copula.Gumbel, 2.5), gumbelDensity(2.5)},
	} {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			t.Parallel()
			d := sample(160, uint64(k))
			for i, s := range d.S {
				d.S[i] = s + 0.2*s*math.Abs(s) // heavier tails
			}
			got := mustEstimate(t, d, fixedKernel, Analysis{Scenarios: []Scenario{c.scenario}}).Projections[0]
			for e, want := range literal(t, d, c.density) {
				for a, v := range got.Values[e][Treated] {
					gap := math.Abs(v-want[a]) / got.StdError(Treated, a)
					t.Logf("%s, term %d: %.4f standard errors", Estimator(e), a, gap)
					if !(gap < 0.03) {
						t.Errorf("%s, term %d: %v, want %v", Estimator(e), a, v, want[a])
					}
				}
			}
		})
	}
}
