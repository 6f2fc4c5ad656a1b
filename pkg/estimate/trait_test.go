package estimate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func withProduct() *Model {
	m := Linear()
	m.Terms = append(m.Terms, Term{Name: "s1·s0", Power1: 1, Power0: 1})
	return m
}

// pointByPoint returns the same model in a form that only the slowest engine takes.
func pointByPoint(m *Model) *Model {
	one := func(dst, _, _ []float64, _ int) { copy(dst, slices.Repeat([]float64{1}, len(dst))) }
	return &Model{Terms: m.Terms, Weight: Term{Joint: one}}
}

func riskNoise(r *rand.Rand, mean float64) float64 {
	return math.Floor(r.Float64() + 1/(1+math.Exp(1-mean)))
}

// oneSided returns the study with S at 0 under control.
func oneSided(d nuisance.Data) nuisance.Data {
	for i, treated := range d.Treated {
		if !treated {
			d.S[i] = 0
		}
	}
	return d
}

// uncorrected estimates a plan's own equations, with their second-order bias left in.
func uncorrected(t *testing.T, p *Plan) *Result {
	t.Helper()
	p.biasDraws = 0
	r, err := p.Estimate()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// withEverything plans a model, bins and a curve at some shares.
func withEverything(t *testing.T, d nuisance.Data, o nuisance.Options, m *Model, along Axis, shares ...float64) *Plan {
	t.Helper()
	a := Analysis{Scenarios: append(gaussian(0.2), gaussian(0.8)...), Models: [3]*Model{m}, Cuts: []float64{-0.5, 0.5}, Traits: shares}
	var err error
	if a.Curves, err = NewCurves(mustPlan(t, d, o, a).problem.Nuisance, along, a.Scenarios); err != nil {
		t.Fatal(err)
	}
	return mustPlan(t, d, o, a)
}

func (r TraitResult) all() []Coefficients { return slices.Concat(r.Projections, r.Bins, r.Curves) }

func (r *Result) usual() []Coefficients { return slices.Concat(r.Projections, r.Bins, r.Curves) }

func TestTheTraitShareStartsAtTheUsualResultAndLeavesItAlone(t *testing.T) {
	for _, d := range []nuisance.Data{sample(300, 1), simulate(300, 1, 0.5, linearOutcome, riskNoise), oneSided(sample(300, 1))} {
		for _, o := range []nuisance.Options{normal, fixedKernel} {
			without := uncorrected(t, withEverything(t, d, o, nil, AlongChange)).usual()
			with, err := withEverything(t, d, o, nil, AlongChange, 0, 1).Estimate()
			if err != nil {
				t.Fatal(err)
			}
			for _, got := range [][]Coefficients{with.usual(), with.Traits[0].all()} {
				for k, want := range without {
					expectClose(t, "estimates", got[k].Values[EIF][Effect], want.Values[EIF][Effect], 0)
					expectClose(t, "covariance", got[k].Covariance[Effect], want.Covariance[Effect], 0)
				}
			}
		}
	}
}

// Each person is in both arms, so the two have the very same law.
func TestLikeArmsHaveNoEffectAtAShareOfOne(t *testing.T) {
	d := simulate(300, 2, 0.5, func(u unit, arm int) float64 {
		s := [2]float64{u.s0, u.s1}[arm]
		return s*(6+s) + u.x2
	}, gaussianNoise)
	d.S, d.Y = slices.Repeat(d.S, 2), slices.Repeat(d.Y, 2)
	d.Treated = append(slices.Repeat([]bool{true}, 300), make([]bool, 300)...)
	for k := range d.X {
		d.X[k].Values = slices.Repeat(d.X[k].Values, 2)
	}
	above := &Model{Terms: Linear().Terms, Weight: Term{Roughness: Jump, Joint: func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = math.Max(math.Copysign(1, s1[i]-s0[i]), 0)
		}
	}}}
	for k, m := range []*Model{Linear(), quadratic(), above} {
		r := uncorrected(t, withEverything(t, d, densities[k], m, []Axis{AlongS1, AlongS0, AlongChange}[k], 1))
		if usual := r.Bins[0]; !(usual.Values[EIF][Effect][2] > 5*usual.StdError(Effect, 2)) {
			t.Errorf("model %d: there is no false finding to lose", k)
		}
		full := r.Traits[0]
		exact, dithered := slices.Concat(full.Projections, full.Curves), full.Bins
		if m == above {
			exact, dithered = nil, full.all()
		}
		// Where there is a jump, a person's two rows are summed on different points.
		for tolerance, results := range map[float64][]Coefficients{0.03: exact, 0.3: dithered} {
			for _, c := range results {
				for a, v := range c.Values[EIF][Effect] {
					if !(math.Abs(v) <= tolerance*c.StdError(Effect, a)) {
						t.Errorf("model %d: a value is %v, with an error of %v", k, v, c.StdError(Effect, a))
					}
				}
			}
		}
	}
}

func TestEveryEngineGivesTheSameTrait(t *testing.T) {
	risks := simulate(400, 3, 0.5, linearOutcome, riskNoise)
	slope := &Model{Terms: Linear().Terms[:2]}
	for name, c := range map[string]struct {
		data  nuisance.Data
		model *Model
	}{
		"the series": {risks, withProduct()}, "a difference": {oneSided(sample(400, 3)), slope},
		"a ratio": {oneSided(simulate(400, 3, 0.5, linearOutcome, riskNoise)), slope},
	} {
		for _, o := range []nuisance.Options{shifted, fixedKernel} {
			at := func(m *Model) TraitResult {
				return mustEstimate(t, c.data, o, Analysis{Scenarios: gaussian(0.6), Models: [3]*Model{m}, Traits: []float64{0.7}}).Traits[0]
			}
			got, want := at(c.model), at(pointByPoint(c.model))
			expectClose(t, name, got.Projections[0].Values[EIF][Effect], want.Projections[0].Values[EIF][Effect], 1e-6)
			expectClose(t, name+", covariance", got.Projections[0].Covariance[Effect], want.Projections[0].Covariance[Effect], 1e-6)
			expectClose(t, name+", slopes alone", got.Marginal.Values[EIF][Effect], want.Marginal.Values[EIF][Effect], 1e-6)
		}
	}
}

func TestABinHasTheTraitOfItsIndicator(t *testing.T) {
	const cut = 0.4
	above := &Model{Terms: []Term{{Name: "mean"}}, Weight: Term{Roughness: Jump, Joint: func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = math.Max(math.Copysign(1, s1[i]-s0[i]-cut), 0)
		}
	}}}
	for k, d := range []nuisance.Data{sample(1500, 4), oneSided(sample(1500, 4)), oneSided(simulate(1500, 4, 0.5, linearOutcome, riskNoise))} {
		r := uncorrected(t, mustPlan(t, d, normal, Analysis{Scenarios: gaussian(0.6), Models: [3]*Model{above}, Cuts: []float64{cut}, Traits: []float64{1}})).Traits[0]
		bin, weighted := &r.Bins[0], &r.Projections[0]
		stdError := weighted.StdError(Effect, 0)
		if gap := (bin.Values[EIF][Effect][1] - weighted.Values[EIF][Effect][0]) / stdError; !(math.Abs(gap) < 0.1 && math.Abs(bin.StdError(Effect, 1)/stdError-1) < 0.05) {
			t.Errorf("study %d: they differ by %.2f errors, which are %v and %v", k, gap, bin.StdError(Effect, 1), stdError)
		}
	}
}

// At a share of 1 a slope alone does not depend on ρ, and is that of its own model at ρ = 1.
func TestASlopeAloneIsThatOfItsOwnModel(t *testing.T) {
	d := sample(500, 5)
	covariate := Term{Name: "x2", X: d.X[1].Values}
	model := &Model{Terms: append(Linear().Terms, covariate)}
	got := uncorrected(t, mustPlan(t, d, shifted, Analysis{Scenarios: gaussian(0.3), Models: [3]*Model{model}, Traits: []float64{1}})).Traits[0].Marginal
	for k, term := range model.Terms[1:3] {
		want := mustEstimate(t, d, shifted, Analysis{Scenarios: gaussian(1), Models: [3]*Model{{Terms: []Term{{}, term, covariate}}}}).Projections[0]
		if gap := (got.Values[EIF][Effect][k] - want.Values[EIF][Effect][1]) / want.StdError(Effect, 1); !(math.Abs(gap) < 1e-3) {
			t.Errorf("the slope in %s is %.2g errors off", term.Name, gap)
		}
	}
}

func TestASecondVariableHasTheTraitWhereItsTermsKeepToOneArm(t *testing.T) {
	d, o := sample(1500, 1), normal
	o.OutcomeModel = &nuisance.Design{LinearS: true, Terms: []nuisance.Term{{X: d.X[0].Values}, {X: d.X[1].Values}}}
	want := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0.7), Traits: []float64{0.6}}).Traits[0].Projections[0]
	a := Analysis{Scenarios: []Scenario{both(0.7, -0.5), both(0.7, 0.4)}, Models: [3]*Model{Linear()}, Traits: []float64{0.6}}
	for _, c := range mustEstimate(t, withSecond(d, 1), o, a).Traits[0].Projections {
		if gap := worst(c, EIF, Effect, want.Values[EIF][Effect]); !(gap < 0.01) {
			t.Errorf("a model without T differs from that of S alone by %.2g standard errors", gap)
		}
		expectClose(t, "covariance", c.Covariance[Effect], want.Covariance[Effect], 1e-4)
	}
	a.Models[0] = curvedInBoth()
	if got := mustEstimate(t, withSecond(d, 1), o, a).Traits[0]; got.Projections != nil {
		t.Error("a product of the two arms' values was given a trait share")
	}
}

func TestAnalyticErrorsAtATraitShareAreTheBootstraps(t *testing.T) {
	for _, d := range []nuisance.Data{sample(2000, 6), oneSided(simulate(2000, 6, 0.5, linearOutcome, riskNoise))} {
		p := mustPlan(t, d, normal, Analysis{Scenarios: gaussian(0.5), Cuts: []float64{0.5}, Traits: []float64{0.8}})
		full, err := p.Estimate()
		if err != nil {
			t.Fatal(err)
		}
		var replicates [2][]float64
		for seed := range uint64(100) {
			for k, c := range mustReplicate(t, p, resample(2000, seed)).Traits[0].all() {
				replicates[k] = append(replicates[k], c.Values[EIF][Effect][1])
			}
		}
		for k, c := range full.Traits[0].all() {
			if ratio := stat.StdDev(replicates[k], nil) / c.StdError(Effect, 1); !(math.Abs(ratio-1) < 0.2) {
				t.Errorf("part %d: the bootstrap's error is %.2f of the analytic one", k, ratio)
			}
		}
	}
}

// tossed has a treatment that does nothing, an S that goes with the outcome, and covariates that are noise.
func tossed(rows, covariates int, seed uint64) (d nuisance.Data) {
	r := rand.New(rand.NewPCG(seed, 4))
	for range rows {
		s := r.NormFloat64()
		d.Treated, d.S, d.Y = append(d.Treated, r.IntN(2) == 1), append(d.S, s), append(d.Y, 2*s+r.NormFloat64())
	}
	for k := range covariates {
		x := nuisance.Covariate{Name: fmt.Sprint("x", k), Values: make([]float64, rows)}
		for i := range x.Values {
			x.Values[i] = r.NormFloat64()
		}
		d.X = append(d.X, x)
	}
	return d
}

func TestManyCovariatesLeaveNoFindingInACoinToss(t *testing.T) {
	const samples = 10
	a := Analysis{Scenarios: gaussian(0.8), Cuts: []float64{0.5}, Traits: []float64{1}}
	var before, after [2]float64 // the mean slope in s1, and the mean effect above the cut
	for seed := range uint64(samples) {
		d := tossed(1000, 20, seed)
		plain, corrected := uncorrected(t, mustPlan(t, d, normal, a)).Traits[0].all(), mustEstimate(t, d, normal, a).Traits[0].all()
		for k := range before {
			before[k] += plain[k].Values[EIF][Effect][1] / samples
			after[k] += corrected[k].Values[EIF][Effect][1] / samples
		}
	}
	for k, bias := range before {
		if !(bias > 0.2 && math.Abs(after[k]) < bias/4) {
			t.Errorf("part %d: the bias is %.3f, and was %.3f", k, after[k], bias)
		}
	}
}

// The masses are corrected with the responses, or a large effect would leak into the slopes.
func TestAConstantEffectMovesOnlyTheLevelAtATraitShare(t *testing.T) {
	const effect = 1000
	d := tossed(400, 10, 1)
	a := Analysis{Scenarios: gaussian(0.5), Cuts: []float64{0.5}, Traits: []float64{1}}
	want := mustEstimate(t, d, normal, a).Traits[0]
	for i, treated := range d.Treated {
		d.Y[i] += effect * float64(armOf(treated))
	}
	got := mustEstimate(t, d, normal, a).Traits[0]
	expectClose(t, "slopes", got.Projections[0].Values[EIF][Effect][1:], want.Projections[0].Values[EIF][Effect][1:], 1e-6)
	expectClose(t, "a bin", []float64{got.Bins[0].Values[EIF][Effect][1] - effect}, want.Bins[0].Values[EIF][Effect][1:2], 1e-6)
}

func TestATraitShareLiesBetweenZeroAndOne(t *testing.T) {
	fitted := mustPlan(t, sample(100, 1), normal, Analysis{Scenarios: gaussian(0)}).problem.Nuisance
	for _, share := range []float64{-0.1, 1.1, math.NaN()} {
		if _, err := NewPlan(fitted, Analysis{Scenarios: gaussian(0), Traits: []float64{share}}); err == nil {
			t.Errorf("%v was taken", share)
		}
	}
}

func TestADrawThatLacksSomeSumsDoesNotEnterTheBias(t *testing.T) {
	mass, response, other := engine.Part{Scenario: 1, Number: 2}, engine.Part{Scenario: 1}, engine.Part{Scenario: 2}
	centre := engine.Sums{mass: {10}, response: {20}, other: {30}}
	whole := engine.Sums{mass: {11}, response: {22}, other: {33}}
	var d secondDifferences
	d.add(whole, centre, whole)
	d.add(engine.Sums{mass: {15}, other: {35}}, centre, whole)
	bias := d.bias()
	const square = biasStep * biasStep
	expectClose(t, "the biases", slices.Concat(bias[mass], bias[response], bias[other]), []float64{1 / square, 2 / square, 3.5 / square}, 1e-12)
}
