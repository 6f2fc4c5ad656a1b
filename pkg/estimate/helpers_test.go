package estimate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

var armOf = engine.Arm

// unit is a simulated person, with both potential values and their normal scores.
type unit struct{ x1, x2, s1, s0, z1, z0 float64 }

func drawUnit(r *rand.Rand, rho float64) unit {
	u := unit{x1: r.NormFloat64(), x2: r.NormFloat64(), z1: r.NormFloat64()}
	u.z0 = rho*u.z1 + math.Sqrt(1-rho*rho)*r.NormFloat64()
	u.s1, u.s0 = 0.5+0.6*u.x1+0.8*u.z1, 0.3*u.x1+0.5*u.x2+0.7*u.z0
	return u
}

// outcome gives a unit's mean outcome in an arm.
type outcome func(u unit, arm int) float64

func linearOutcome(u unit, arm int) float64 {
	return [2]float64{0.5*u.s0 + u.x2, 1 + u.s1 + u.x1}[arm]
}

// simulate has a confounded treatment. noise draws an outcome from its mean.
func simulate(n int, seed uint64, rho float64, mean outcome, noise func(*rand.Rand, float64) float64) nuisance.Data {
	r := rand.New(rand.NewPCG(seed, 0))
	d := nuisance.Data{X: []nuisance.Covariate{{Name: "x1"}, {Name: "x2"}}}
	for range n {
		u := drawUnit(r, rho)
		treated := r.Float64() < 1/(1+math.Exp(-0.4*u.x1+0.2*u.x2))
		d.Treated, d.S = append(d.Treated, treated), append(d.S, [2]float64{u.s0, u.s1}[armOf(treated)])
		d.Y = append(d.Y, noise(r, mean(u, armOf(treated))))
		d.X[0].Values, d.X[1].Values = append(d.X[0].Values, u.x1), append(d.X[1].Values, u.x2)
	}
	return d
}

func gaussianNoise(r *rand.Rand, mean float64) float64 { return mean + r.NormFloat64() }

func sample(n int, seed uint64) nuisance.Data {
	return simulate(n, seed, 0.5, linearOutcome, gaussianNoise)
}

func resample(n int, seed uint64) []float64 {
	r, w := rand.New(rand.NewPCG(seed, 1)), make([]float64, n)
	for range n {
		w[r.IntN(n)]++
	}
	return w
}

func scenario(family copula.Family, rho float64) Scenario {
	c, err := copula.New(family, rho)
	if err != nil {
		panic(err)
	}
	return Scenario{Copula: c}
}

func gaussian(rho float64) []Scenario { return []Scenario{scenario(copula.Gaussian, rho)} }

var (
	fixedKernel = nuisance.Options{Density: nuisance.Kernel, Selector: nuisance.Fixed, Bandwidths: nuisance.Bandwidths{S: 0.4, X: []float64{0.5, 0.6}}}
	normal      = nuisance.Options{Density: nuisance.Normal}
	shifted     = nuisance.Options{Density: nuisance.LocationScale}
	densities   = []nuisance.Options{fixedKernel, normal, shifted}
)

func quadratic() *Model {
	m := Linear()
	m.Terms = append(m.Terms, Term{Name: "s1²", Power1: 2}, Term{Name: "s0²", Power0: 2}, Term{Name: "s1·s0", Power1: 1, Power0: 1})
	return m
}

func mustPlan(t testing.TB, d nuisance.Data, o nuisance.Options, a Analysis) *Plan {
	t.Helper()
	fitted, err := nuisance.New(d, o)
	if err != nil {
		t.Fatal(err)
	}
	p, err := NewPlan(fitted, a)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustEstimate(t testing.TB, d nuisance.Data, o nuisance.Options, a Analysis) *Result {
	t.Helper()
	r, err := mustPlan(t, d, o, a).Estimate()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func mustReplicate(t testing.TB, p *Plan, weights []float64) *Result {
	t.Helper()
	r, err := p.NewReplicator().Replicate(weights)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// flat lists every coefficient of a result.
func flat(r *Result) (values []float64) {
	for _, c := range r.Projections {
		for _, targets := range c.Values {
			values = append(values, slices.Concat(targets[:]...)...)
		}
	}
	return values
}

func expectClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(got) == 0 {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(math.Abs(got[i]-want[i]) <= tolerance*max(1, math.Abs(want[i]))) {
			t.Errorf("%s: value %d is %v, want %v", what, i, got[i], want[i])
			return
		}
	}
}
