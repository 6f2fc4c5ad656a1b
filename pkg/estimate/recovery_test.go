package estimate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// project finds a true projection on g by simulating both potential values.
func project(mean func(unit) float64, g func(unit) []float64) []float64 {
	r := rand.New(rand.NewPCG(0, 0))
	q := len(g(unit{}))
	gram, right := make([]float64, q*q), make([]float64, q)
	for range 1_000_000 {
		u := drawUnit(r, 0.5)
		terms, y := g(u), mean(u)
		for a, v := range terms {
			right[a] += v * y
			for b, w := range terms {
				gram[a*q+b] += v * w
			}
		}
	}
	var eta mat.VecDense
	if err := eta.SolveVec(mat.NewDense(q, q, gram), mat.NewVecDense(q, right)); err != nil {
		panic(err)
	}
	return eta.RawVector().Data
}

func linearTerms(u unit) []float64 { return []float64{1, u.s1, u.s0} }

// worst returns the largest error of an estimator, in eif's standard errors.
func worst(c Coefficients, e Estimator, t Target, truth []float64) (gap float64) {
	for a, want := range truth {
		gap = max(gap, math.Abs(c.Values[e][t][a]-want)/c.StdError(t, a))
	}
	return gap
}

func expectRecovery(t *testing.T, c Coefficients, target Target, truth []float64, estimators ...Estimator) {
	t.Helper()
	for _, e := range estimators {
		if gap := worst(c, e, target, truth); !(gap < 3.5) {
			t.Errorf("%s of %s is %v, and the truth %v: %.1f standard errors", e, target, c.Values[e][target], truth, gap)
		}
	}
}

func TestRecoversALogLink(t *testing.T) {
	// The surfaces are exactly log-linear, and the linear outcome model is wrong.
	mean := func(u unit, arm int) float64 { return math.Exp([2]float64{0.2 - 0.3*u.s0, 0.5 + 0.4*u.s1}[arm]) }
	m := Linear()
	m.Link = Log
	c := mustEstimate(t, simulate(8000, 1, 0.5, mean, gaussianNoise), normal, Analysis{Scenarios: gaussian(0.5), Models: [3]*Model{m}}).Projections[0]
	expectRecovery(t, c, Treated, []float64{0.5, 0.4, 0}, EIF, TPPD)
	expectRecovery(t, c, Control, []float64{0.2, 0, -0.3}, EIF, TPPD)
	expectRecovery(t, c, Effect, project(func(u unit) float64 { return mean(u, 1) - mean(u, 0) }, linearTerms), EIF, TPPD)
}

func TestRecoversAConditionalModel(t *testing.T) {
	mean := func(u unit, arm int) float64 { return linearOutcome(u, arm) + float64(arm)*0.5*u.s1*u.x1 }
	d := simulate(30_000, 2, 0.5, mean, gaussianNoise)
	m, o := Linear(), normal
	m.Terms = append(m.Terms, Term{X: d.X[0].Values}, Term{Power1: 1, X: d.X[0].Values})
	o.OutcomeModel = &nuisance.Design{LinearS: true, Terms: []nuisance.Term{
		{X: d.X[0].Values}, {X: d.X[1].Values}, {X: d.X[0].Values, S: func(dst, s []float64, _ int) { copy(dst, s) }},
	}}
	c := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0.5), Models: [3]*Model{m}}).Projections[0]
	expectRecovery(t, c, Treated, []float64{1, 1, 0, 1, 0.5}, EIF, TPPD, PDOM)
}

func TestRecoversWithCrossFitting(t *testing.T) {
	d, folds := sample(4000, 3), make([]uint8, 4000)
	for i := range folds {
		folds[i] = uint8(i % 5)
	}
	truth := project(func(u unit) float64 { return linearOutcome(u, 1) - linearOutcome(u, 0) }, linearTerms)
	for _, o := range []nuisance.Options{{}, shifted} {
		c := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0.5), Folds: folds}).Projections[0]
		expectRecovery(t, c, Effect, truth, EIF)
		if whole := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0.5)}).Projections[0]; whole.Values[EIF][Effect][1] == c.Values[EIF][Effect][1] {
			t.Error("the folds changed nothing")
		}
	}
}

func TestRecoversADepartureFromPrincipalIgnorability(t *testing.T) {
	const rho, gamma1, gamma0 = 0.5, 0.3, -0.2
	// Given its own score, the other is normal, so ε's normaliser is known.
	tilt := func(gamma, own, other float64) float64 {
		return math.Exp(gamma*(other-rho*own) - gamma*gamma*(1-rho*rho)/2)
	}
	mean := func(u unit, arm int) float64 {
		return (6 + linearOutcome(u, arm)) * [2]float64{tilt(gamma0, u.z0, u.z1), tilt(gamma1, u.z1, u.z0)}[arm]
	}
	tilted := gaussian(rho)[0]
	tilted.Gamma1, tilted.Gamma0 = gamma1, gamma0
	r := mustEstimate(t, simulate(40_000, 4, rho, mean, gaussianNoise), shifted, Analysis{Scenarios: append(gaussian(rho), tilted)})
	for arm, target := range []Target{Control, Treated} {
		truth := project(func(u unit) float64 { return mean(u, arm) }, linearTerms)
		expectRecovery(t, r.Projections[1], target, truth, EIF, TPPD, PDOM)
		if gap := worst(r.Projections[0], EIF, target, truth); gap < 20 {
			t.Errorf("%s: ignoring γ errs by only %.1f standard errors", target, gap)
		}
	}
}

func TestRecoversTheSurfaces(t *testing.T) {
	const cells, width, draws = 4, 0.4, 3_000_000
	g := &Grid{}
	for k := range cells + 1 {
		g.S1, g.S0 = append(g.S1, -0.3+width*float64(k)), append(g.S0, -0.8+width*float64(k))
	}
	var count [cells * cells]float64
	var sums [2][cells * cells]float64
	r := rand.New(rand.NewPCG(0, 0))
	for range draws {
		u := drawUnit(r, 0.5)
		if i, j := math.Floor((u.s1-g.S1[0])/width), math.Floor((u.s0-g.S0[0])/width); min(i, j) >= 0 && max(i, j) < cells {
			cell := int(i*cells + j)
			count[cell], sums[0][cell], sums[1][cell] = count[cell]+1, sums[0][cell]+linearOutcome(u, 0), sums[1][cell]+linearOutcome(u, 1)
		}
	}
	s := mustEstimate(t, sample(100_000, 5), shifted, Analysis{Scenarios: gaussian(0.5), Grid: g}).Surfaces[0]
	for cell, n := range count {
		if want := n / draws / width / width; math.Abs(s.Density[cell]/want-1) > 0.05 {
			t.Errorf("cell %d: density %v, want %v", cell, s.Density[cell], want)
		}
		for _, e := range []Estimator{TPPD, PDOM} {
			for target, want := range []float64{sums[1][cell] / n, sums[0][cell] / n, (sums[1][cell] - sums[0][cell]) / n} {
				if got := s.Means[e][target][cell]; math.Abs(got-want) > 0.07 {
					t.Errorf("cell %d: %s of %s is %v, want %v", cell, e, Target(target), got, want)
				}
			}
		}
	}
}

// With no covariates every row has the same nodes, and here both arms do too.
func TestRecoversUnderAWeightWithAJump(t *testing.T) {
	const n, rho = 6000, 0.9
	var d nuisance.Data
	for i := range n {
		s := distuv.UnitNormal.Quantile((float64(i/2) + 0.5) / (n / 2))
		d.Treated, d.S, d.Y = append(d.Treated, i%2 == 1), append(d.S, s), append(d.Y, s)
	}
	above := func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = float64(armOf(s1[i] > s0[i]))
		}
	}
	m := &Model{Terms: []Term{{}}, Weight: Term{Joint: above, Roughness: Jump}}
	for _, o := range []nuisance.Options{normal, shifted} {
		for e, targets := range mustEstimate(t, d, o, Analysis{Scenarios: gaussian(rho), Models: [3]*Model{m}}).Projections[0].Values {
			// E(S1 − S0 | S1 > S0), of which the nodes alone miss a fifth.
			expectClose(t, Estimator(e).String(), targets[Effect], []float64{math.Sqrt(4 * (1 - rho) / math.Pi)}, 0.003)
		}
	}
}
