package estimate

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// withSecond adds a skewed T whose mean bends with S and whose spread grows with it.
func withSecond(d nuisance.Data, seed uint64) nuisance.Data {
	r := rand.New(rand.NewPCG(seed, 2))
	for row, s := range d.S {
		e := r.NormFloat64()
		d.T = append(d.T, 0.6*s+0.15*s*s+0.4*d.X[1].Values[row]+math.Exp(0.25*s)*(e+0.15*e*e))
	}
	return d
}

// bothSample has an outcome that depends on T.
func bothSample(n int, seed uint64, binary bool) nuisance.Data {
	d, r := withSecond(sample(n, seed), seed), rand.New(rand.NewPCG(seed, 3))
	for row, t := range d.T {
		d.Y[row] += 0.5 * t
		if binary {
			d.Y[row] = math.Floor(r.Float64() + 1/(1+math.Exp(1-d.Y[row]/2)))
		}
	}
	return d
}

func both(rho, rho2 float64) Scenario {
	s := scenario(copula.Gaussian, rho)
	s.Copula2 = scenario(copula.Gaussian, rho2).Copula
	return s
}

func powers(name string, m Monomial) Term {
	m.Coefficient = 1
	return Term{Name: name, Polynomial: []Monomial{m}}
}

// curvedInBoth has terms that are crossed in every way.
func curvedInBoth() *Model {
	m := LinearInBoth()
	m.Terms = append(m.Terms, powers("s1·t1", Monomial{S1: 1, T1: 1}), powers("t1·t0", Monomial{T1: 1, T0: 1}))
	return m
}

func TestAModelWithoutTGivesTheAnalysisOfSAlone(t *testing.T) {
	d := sample(1500, 1)
	for _, o := range []nuisance.Options{normal, shifted} {
		o.OutcomeModel = &nuisance.Design{LinearS: true, Terms: []nuisance.Term{{X: d.X[0].Values}, {X: d.X[1].Values}}}
		want := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0.7), Models: [3]*Model{quadratic()}})
		got := mustEstimate(t, withSecond(d, 1), o, Analysis{Scenarios: []Scenario{both(0.7, -0.5), both(0.7, 1)}, Models: [3]*Model{quadratic()}})
		for _, c := range got.Projections {
			for e, targets := range want.Projections[0].Values {
				// The two engines take the last, partial step of infl by different rules.
				if gap := worst(c, Estimator(e), Effect, targets[Effect]); !(gap < [3]float64{EIF: 0.01, TPPD: 1e-7, PDOM: 1e-7}[e]) {
					t.Errorf("%s under %s differs by %.2g standard errors", Estimator(e), o.Density, gap)
				}
			}
			expectClose(t, "covariance", c.Covariance[Effect], want.Projections[0].Covariance[Effect], 1e-4)
		}
		for e, targets := range got.Means.Values {
			expectClose(t, "means", targets[Effect][:2], want.Means.Values[e][Effect], 1e-8)
		}
	}
}

func TestNestedScenariosDoNotAffectEachOther(t *testing.T) {
	d := bothSample(700, 2, false)
	scenarios := []Scenario{both(0, 0), both(0, 0.9), both(1, 0.9), both(0, -1), both(1, 0)}
	all := mustEstimate(t, d, shifted, Analysis{Scenarios: scenarios})
	for k, s := range scenarios {
		one := mustEstimate(t, d, shifted, Analysis{Scenarios: []Scenario{s}})
		expectClose(t, "estimates", flat(&Result{Projections: all.Projections[k : k+1]}), flat(one), 1e-12)
		expectClose(t, "covariance", all.Projections[k].Covariance[Effect], one.Projections[0].Covariance[Effect], 1e-12)
	}
}

func TestNestedWeightsAreCopiesOfRows(t *testing.T) {
	d, weights := bothSample(500, 3, true), resample(500, 3)
	copies := nuisance.Data{X: []nuisance.Covariate{{Name: "x1"}, {Name: "x2"}}}
	for row, w := range weights {
		for range int(w) {
			copies.Treated, copies.S, copies.T, copies.Y = append(copies.Treated, d.Treated[row]), append(copies.S, d.S[row]), append(copies.T, d.T[row]), append(copies.Y, d.Y[row])
			for k := range copies.X {
				copies.X[k].Values = append(copies.X[k].Values, d.X[k].Values[row])
			}
		}
	}
	a := Analysis{Scenarios: []Scenario{both(0.5, 0.3)}}
	expectClose(t, "estimates", flat(mustReplicate(t, mustPlan(t, d, normal, a), weights)), flat(mustEstimate(t, copies, normal, a)), 1e-4)
}

// The same span in other terms, about far origins, must give the same surface.
func TestNestedTermsMayBeAnyPolynomials(t *testing.T) {
	d, scenarios := bothSample(800, 4, false), []Scenario{both(0.4, 0.6)}
	plain := LinearInBoth()
	plain.Terms = append(plain.Terms, Term{X: d.X[0].Values}, powers("x·t1", Monomial{T1: 1, X: d.X[0].Values}))
	want := mustEstimate(t, d, shifted, Analysis{Scenarios: scenarios, Models: [3]*Model{plain}}).Projections[0]
	const far = 3.5e6
	moved, years := d, slices.Clone(d.X[0].Values)
	moved.S, moved.T = slices.Clone(d.S), slices.Clone(d.T)
	for row := range d.S {
		moved.S[row], moved.T[row], years[row] = d.S[row]+far, d.T[row]-far, years[row]+2000
	}
	changes := &Model{Terms: []Term{
		{Polynomial: []Monomial{{Coefficient: 1, T1: 1}, {Coefficient: -1, T0: 1}}}, {Polynomial: []Monomial{{Coefficient: 2, S1: 1}, {Coefficient: -2, S0: 1}}},
		{X: years, Polynomial: []Monomial{{Coefficient: 1, T1: 1}}}, {Power0: 1}, powers("t1", Monomial{T1: 1}), {X: years}, {},
	}}
	got := mustEstimate(t, moved, shifted, Analysis{Scenarios: scenarios, Models: [3]*Model{changes}}).Projections[0]
	for e := range got.Values {
		for row := range 5 {
			s, second := [2]float64{d.S[row], d.S[row+5]}, [2]float64{d.T[row], d.T[row+5]}
			there := changes.PredictBoth(nil, [2]float64{s[0] + far, s[1] + far}, [2]float64{second[0] - far, second[1] - far}, row, got.Values[e][Effect])
			expectClose(t, Estimator(e).String(), []float64{there}, []float64{plain.PredictBoth(nil, s, second, row, want.Values[e][Effect])}, 1e-5)
		}
	}
}

func TestNestedRefusals(t *testing.T) {
	d, scenarios := bothSample(200, 5, false), []Scenario{both(0, 0)}
	with := func(change func(*Model)) Analysis {
		m := LinearInBoth()
		change(m)
		return Analysis{Scenarios: scenarios, Models: [3]*Model{m}}
	}
	tilted := both(0, 0)
	tilted.Gamma1 = 0.1
	for want, a := range map[string]Analysis{
		"a link":               with(func(m *Model) { m.Link = Log }),
		"a weight":             with(func(m *Model) { m.Weight.Power1 = 2 }),
		"must be a polynomial": with(func(m *Model) { m.Terms[1].S1 = func(_, _ []float64) {} }),
		"degree":               with(func(m *Model) { m.Terms[3].Power1 = MaxDegree }),
		"collinear": with(func(m *Model) {
			m.Terms[0].Polynomial = []Monomial{{Coefficient: 0.1, S1: 1}, {Coefficient: 0.3, T0: 1}}
		}),
		"a copula for each":      {Scenarios: gaussian(0)},
		"principal ignorability": {Scenarios: []Scenario{tilted}},
		"bins":                   {Scenarios: scenarios, Cuts: []float64{0}},
	} {
		fitted, err := nuisance.New(d, normal)
		var p *Plan
		if err == nil {
			p, err = NewPlan(fitted, a)
		}
		if err == nil {
			_, err = p.Estimate()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if _, err := nuisance.New(d, fixedKernel); err == nil || !strings.Contains(err.Error(), "kernel") {
		t.Errorf("the kernel gave %v", err)
	}
	alone, _ := nuisance.New(sample(200, 5), normal)
	if _, err := NewPlan(alone, Analysis{Scenarios: gaussian(0), Models: [3]*Model{LinearInBoth()}}); err == nil {
		t.Error("a model in T was taken for a study without it")
	}
}
