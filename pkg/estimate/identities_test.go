package estimate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// forSeeds runs a property on a few samples, each with a scenario drawn at
// random, under each density.
func forSeeds(t *testing.T, property func(t *testing.T, d nuisance.Data, o nuisance.Options, s Scenario, r *rand.Rand)) {
	t.Helper()
	for seed := range uint64(5) {
		r := rand.New(rand.NewPCG(seed, 99))
		s := []Scenario{
			scenario(copula.Gaussian, 1.9*r.Float64()-0.95), scenario(copula.FGM, 2*r.Float64()-1), scenario(copula.Frank, 20*r.Float64()-10),
			scenario(copula.Clayton, 4*r.Float64()), scenario(copula.Gumbel, 1+3*r.Float64()),
		}[seed]
		for _, o := range densities {
			t.Run(fmt.Sprint(seed, o.Density), func(t *testing.T) { property(t, sample(200+r.IntN(200), seed), o, s, r) })
		}
	}
}

// augmented returns Σ_i of the paper's ψ for r(Y, S) in each arm, times a function
// of the other arm's, over the rows: the closed forms of its appendix.
func augmented(t *testing.T, d nuisance.Data, o nuisance.Options, r [2]func(y, s float64) float64) float64 {
	t.Helper()
	m, err := nuisance.New(d, o)
	if err != nil {
		t.Fatal(err)
	}
	fit, _ := m.Fit(nil, nil)
	_, weights := m.Nodes()
	sum := 0.0
	for b := range fit.Blocks(nil) {
		psi := [2][]float64{make([]float64, len(b.Rows)), make([]float64, len(b.Rows))}
		for arm := range psi {
			q := b.Quantiles(arm)
			mu := make([]float64, len(q))
			b.Mean(mu, arm, q)
			for k, s := range q {
				psi[arm][k/len(weights)] += weights[k%len(weights)] * r[arm](mu[k], s)
			}
		}
		for i, expected := range psi[b.Arm] {
			sum += (expected + (r[b.Arm](b.Y[i], b.S[i])-expected)/b.Propensity[i]) * psi[1-b.Arm][i]
		}
	}
	return sum
}

func TestConstantModelIsTheAugmentedWeightedMean(t *testing.T) {
	forSeeds(t, func(t *testing.T, d nuisance.Data, o nuisance.Options, s Scenario, _ *rand.Rand) {
		one, y, n := func(_, _ float64) float64 { return 1 }, func(y, _ float64) float64 { return y }, float64(len(d.S))
		m1, m0 := augmented(t, d, o, [2]func(_, _ float64) float64{one, y})/n, augmented(t, d, o, [2]func(_, _ float64) float64{y, one})/n
		r := mustEstimate(t, d, o, Analysis{Scenarios: []Scenario{s, scenario(copula.Gaussian, 1)}, Models: [3]*Model{{Terms: []Term{{}}}}})
		for _, c := range r.Projections {
			expectClose(t, "coefficients", slices.Concat(c.Values[EIF][:]...), []float64{m1, m0, m1 - m0}, 1e-7)
			for e := range c.Values {
				expectClose(t, "the means", r.Means.Values[e][Effect][:1], c.Values[e][Effect], 1e-7)
			}
			expectClose(t, "the error", []float64{r.Means.StdError(Effect, 0)}, []float64{c.StdError(Effect, 0)}, 1e-7)
		}
	})
}

func TestPolynomialsHaveTheirClosedFormUnderIndependence(t *testing.T) {
	forSeeds(t, func(t *testing.T, d nuisance.Data, o nuisance.Options, _ Scenario, _ *rand.Rand) {
		m := quadratic()
		moment := func(p1, p0 int, withY bool) float64 {
			return augmented(t, d, o, [2]func(y, s float64) float64{
				func(_, s float64) float64 { return math.Pow(s, float64(p0)) },
				func(y, s float64) float64 {
					if !withY {
						y = 1
					}
					return y * math.Pow(s, float64(p1))
				},
			})
		}
		gram, right := mat.NewDense(6, 6, nil), mat.NewVecDense(6, nil)
		for a, u := range m.Terms {
			right.SetVec(a, moment(u.Power1, u.Power0, true))
			for b, v := range m.Terms {
				gram.Set(a, b, moment(u.Power1+v.Power1, u.Power0+v.Power0, false))
			}
		}
		var want mat.VecDense
		if err := want.SolveVec(gram, right); err != nil {
			t.Fatal(err)
		}
		got := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0), Models: [3]*Model{m}})
		expectClose(t, "η₁", got.Projections[0].Values[EIF][Treated], want.RawVector().Data, 1e-6)
	})
}

func TestEffectIsTheDifference(t *testing.T) {
	forSeeds(t, func(t *testing.T, d nuisance.Data, o nuisance.Options, s Scenario, _ *rand.Rand) {
		// Three equal models that are not one are projected apart.
		for _, targets := range mustEstimate(t, d, o, Analysis{Scenarios: []Scenario{s}, Models: [3]*Model{Linear(), Linear(), Linear()}}).Projections[0].Values {
			for a, tau := range targets[Effect] {
				expectClose(t, "τ", []float64{tau}, []float64{targets[Treated][a] - targets[Control][a]}, 1e-12)
			}
		}
	})
}

func TestSwappingTheArmsMirrors(t *testing.T) {
	forSeeds(t, func(t *testing.T, d nuisance.Data, o nuisance.Options, s Scenario, _ *rand.Rand) {
		s.Gamma1, s.Gamma0 = 0.3, -0.1
		before := mustEstimate(t, d, o, Analysis{Scenarios: []Scenario{s}}).Projections[0]
		for i := range d.Treated {
			d.Treated[i] = !d.Treated[i]
		}
		s.Gamma1, s.Gamma0 = s.Gamma0, s.Gamma1
		after := mustEstimate(t, d, o, Analysis{Scenarios: []Scenario{s}}).Projections[0]
		for e, targets := range before.Values {
			for target, eta := range targets[:Effect] {
				expectClose(t, Estimator(e).String(), after.Values[e][1-target], []float64{eta[0], eta[2], eta[1]}, 1e-5)
			}
		}
		expectClose(t, "error", []float64{after.StdError(Effect, 1)}, []float64{before.StdError(Effect, 2)}, 1e-5)
	})
}

func TestAffineChangesActAsAlgebraSays(t *testing.T) {
	forSeeds(t, func(t *testing.T, d nuisance.Data, o nuisance.Options, s Scenario, r *rand.Rand) {
		o.Selector = nuisance.CV
		before := mustEstimate(t, d, o, Analysis{Scenarios: []Scenario{s}}).Projections[0]
		sShift, sScale, yShift, yScale := 3.5e6, 1+100*r.Float64(), 1e3*r.NormFloat64(), -1-r.Float64()
		for i := range d.S {
			d.S[i], d.Y[i], d.X[0].Values[i] = sShift+sScale*d.S[i], yShift+yScale*d.Y[i], 538_000-3*d.X[0].Values[i]
		}
		after := mustEstimate(t, d, o, Analysis{Scenarios: []Scenario{s}}).Projections[0]
		for e, targets := range after.Values {
			for target, eta := range targets[:Effect] {
				undone := []float64{(eta[0] + (eta[1]+eta[2])*sShift - yShift) / yScale, eta[1] * sScale / yScale, eta[2] * sScale / yScale}
				// The two searches for bandwidths end a little apart.
				expectClose(t, Estimator(e).String(), undone, before.Values[e][target], 5e-4)
			}
		}
	})
}

func TestIntegerWeightsRepeatRows(t *testing.T) {
	forSeeds(t, func(t *testing.T, d nuisance.Data, o nuisance.Options, s Scenario, r *rand.Rand) {
		if o.Density == nuisance.LocationScale {
			// Its knots and its penalties' units are fixed on the table as given.
			o.DensityModel = &nuisance.Design{}
		}
		w, a := resample(len(d.S), r.Uint64()), Analysis{Scenarios: []Scenario{s}, Models: [3]*Model{quadratic()}}
		repeated := nuisance.Data{X: make([]nuisance.Covariate, 2)}
		for i, copies := range w {
			for range int(copies) {
				repeated.Treated, repeated.S, repeated.Y = append(repeated.Treated, d.Treated[i]), append(repeated.S, d.S[i]), append(repeated.Y, d.Y[i])
				for k := range d.X {
					repeated.X[k].Values = append(repeated.X[k].Values, d.X[k].Values[i])
				}
			}
		}
		expectClose(t, "coefficients", flat(mustReplicate(t, mustPlan(t, d, o, a), w)), flat(mustEstimate(t, repeated, o, a)), 1e-4)
	})
}

func TestPerfectDependenceIsTheLimit(t *testing.T) {
	d := sample(400, 1)
	for _, sign := range []float64{1, -1} {
		r := mustEstimate(t, d, normal, Analysis{Scenarios: slices.Concat(gaussian(sign), gaussian(sign*0.99999))})
		expectClose(t, "the limit", flat(&Result{Projections: r.Projections[:1]}), flat(&Result{Projections: r.Projections[1:]}), 1e-3)
	}
	d.X = nil
	if _, err := mustPlan(t, d, normal, Analysis{Scenarios: gaussian(1)}).Estimate(); err == nil {
		t.Error("s1 and s0 lie on a line, and yet got a coefficient each")
	}
}
