package estimate

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

var ordinal = nuisance.Options{Density: nuisance.Ordinal}

// floored has a point mass at 0, which about a third have.
func floored(n int, seed uint64) nuisance.Data {
	d := simulate(n, seed, 0.5, func(u unit, arm int) float64 {
		u.s1, u.s0 = max(u.s1, 0), max(u.s0, 0)
		return linearOutcome(u, arm)
	}, gaussianNoise)
	for i, s := range d.S {
		d.S[i] = max(s, 0)
	}
	return d
}

// asJoint returns the same model in a form that no engine can separate.
func asJoint(m *Model) *Model {
	joint := &Model{Weight: m.Weight}
	for _, term := range m.Terms {
		joint.Terms = append(joint.Terms, Term{X: term.X, Joint: func(dst, s1, s0 []float64, _ int) {
			for i := range dst {
				dst[i] = math.Pow(s1[i], float64(term.Power1)) * math.Pow(s0[i], float64(term.Power0))
			}
		}})
	}
	return joint
}

func indicator(holds func(s1, s0 float64) bool) Term {
	return Term{Roughness: Jump, Joint: func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = float64(armOf(holds(s1[i], s0[i])))
		}
	}}
}

func TestWithTiesEveryWayOfSummingAgrees(t *testing.T) {
	scenarios := []Scenario{gaussian(0.8)[0], gaussian(0.3)[0], gaussian(0.3)[0]}
	scenarios[1].Gamma1, scenarios[2].Gamma0, scenarios[2].Additive = 0.5, -0.7, true
	for name, d := range map[string]nuisance.Data{"a mass": floored(200, 1), "two values": withLevels(sample(200, 2), []float64{0.3})} {
		product, conditional := Linear(), Linear()
		product.Terms = append(product.Terms, Term{Power1: 1, Power0: 1})
		// A covariate that is always 1 makes the rows be summed one by one.
		conditional.Terms[1].X = slices.Repeat([]float64{1}, len(d.S))
		for _, pair := range [][2]*Model{{product, asJoint(product)}, {Linear(), conditional}, {Linear(), asJoint(conditional)}} {
			var results [2]*Result
			for k, m := range pair {
				p := mustPlan(t, d, ordinal, Analysis{Scenarios: scenarios, Models: [3]*Model{m}, Traits: []float64{1}})
				p.biasDraws = 0 // it is taken in each model's own terms
				var err error
				if results[k], err = p.Estimate(); err != nil {
					t.Fatal(err)
				}
			}
			expectClose(t, name, flat(results[1]), flat(results[0]), 1e-7)
			for s := range scenarios {
				got, want := &results[1].Traits[0].Projections[s], &results[0].Traits[0].Projections[s]
				expectClose(t, name+", at a trait share", got.Values[EIF][Effect], want.Values[EIF][Effect], 1e-7)
				expectClose(t, name+", its covariance", got.Covariance[Effect], want.Covariance[Effect], 1e-7)
				expectClose(t, name+", the covariance", results[1].Projections[s].Covariance[Control], results[0].Projections[s].Covariance[Control], 1e-7)
			}
		}
	}
}

// Wide cells must cost nothing that matters, so a continuous S should get the answer that its own density gives.
func TestTheOrdinalDensityAgreesWithTheNormalWhereThatIsRight(t *testing.T) {
	d, a := sample(3000, 3), Analysis{Scenarios: gaussian(0.8), Cuts: []float64{0.4, 0.6}, Traits: []float64{1}}
	a.Scenarios[0].Gamma1 = 0.3
	got, want := mustEstimate(t, d, ordinal, a), mustEstimate(t, d, normal, a)
	for what, pair := range map[string][2]*Coefficients{
		"the plane": {&got.Projections[0], &want.Projections[0]}, "the bins": {&got.Bins[0], &want.Bins[0]},
		"the plane at a trait share": {&got.Traits[0].Projections[0], &want.Traits[0].Projections[0]},
	} {
		for k := range 3 {
			stdError := pair[1].StdError(Effect, k)
			if gap := pair[0].Values[EIF][Effect][k] - pair[1].Values[EIF][Effect][k]; !(math.Abs(gap) < 0.4*stdError) {
				t.Errorf("%s: value %d differs by %v errors", what, k, gap/stdError)
			}
			if ratio := pair[0].StdError(Effect, k) / stdError; !(ratio > 0.75 && ratio < 1.1) {
				t.Errorf("%s: the error of value %d is %v times as large", what, k, ratio)
			}
		}
	}
}

func TestWithTiesBinsWeightsTermsLinksAndSurfacesAgree(t *testing.T) {
	d, rises := floored(300, 4), indicator(func(s1, s0 float64) bool { return s1 > s0 })
	for i := range d.Y {
		d.Y[i] += 5
	}
	grid := &Grid{S1: []float64{0, 1e-9, 99}, S0: []float64{0, 1e-9, 99}}
	estimate := func(m *Model) *Result {
		return mustEstimate(t, d, ordinal, Analysis{Scenarios: gaussian(0.6), Models: [3]*Model{m}, Cuts: []float64{-1e-9, 0}, Grid: grid})
	}
	weighted := estimate(&Model{Terms: []Term{{}}, Weight: rises})
	stepped, linked := estimate(&Model{Terms: []Term{{}, rises}}).Projections[0], estimate(&Model{Terms: []Term{{}}, Weight: rises, Link: Log}).Projections[0]
	bins, surface := &weighted.Bins[0], &weighted.Surfaces[0]
	for e, values := range bins.Values {
		want := values[Treated][2:3]
		expectClose(t, "a weight", weighted.Projections[0].Values[e][Treated], want, 1e-9)
		expectClose(t, "a term", []float64{stepped.Values[e][Treated][0] + stepped.Values[e][Treated][1]}, want, 1e-9)
		expectClose(t, "a link", []float64{math.Exp(linked.Values[e][Treated][0])}, want, 1e-6)
		expectClose(t, "the cell at (0, 0)", surface.Means[e][Effect][:1], values[Effect][1:2], 1e-9)
	}
	expectClose(t, "the weight's error", []float64{weighted.Projections[0].StdError(Effect, 0)}, []float64{bins.StdError(Effect, 2)}, 1e-9)
	expectClose(t, "the share at (0, 0)", []float64{surface.Density[0] * 1e-18}, bins.Values[PDOM][Treated][4:5], 1e-9)
	if share := bins.Values[EIF][Treated][4]; !(share > 0.15) {
		t.Errorf("only %v have no change", share)
	}
}

func TestWithTiesOriginsAndUnitsChangeNothing(t *testing.T) {
	d, a := floored(300, 5), Analysis{Scenarios: gaussian(0.9), Traits: []float64{1}}
	want := mustEstimate(t, d, ordinal, a)
	for i := range d.S {
		d.S[i], d.Y[i] = 1e5+10*d.S[i], 1e6+10*d.Y[i]
	}
	got := mustEstimate(t, d, ordinal, a)
	for e, values := range got.Projections[0].Values {
		expectClose(t, "the slopes", values[Effect][1:], want.Projections[0].Values[e][Effect][1:], 1e-6)
	}
	expectClose(t, "at a trait share", got.Traits[0].Projections[0].Values[EIF][Effect][1:], want.Traits[0].Projections[0].Values[EIF][Effect][1:], 1e-6)
}

func TestWithTiesAReplicateDependsOnlyOnItsWeightsAndItsScenario(t *testing.T) {
	for _, d := range []nuisance.Data{floored(200, 6), withLevels(sample(200, 6), []float64{0.3})} {
		a := Analysis{Scenarios: slices.Concat(gaussian(1), gaussian(0.97), gaussian(0.4)), Cuts: []float64{0.5}, Traits: []float64{1}}
		r := mustPlan(t, d, ordinal, a).NewReplicator()
		var got *Result
		for seed := range uint64(2) {
			var err error
			if got, err = r.Replicate(resample(200, seed)); err != nil {
				t.Fatal(err)
			}
		}
		for k := range a.Scenarios {
			alone := a
			alone.Scenarios = a.Scenarios[k:][:1]
			want := mustReplicate(t, mustPlan(t, d, ordinal, alone), resample(200, 1))
			expectClose(t, "the plane", got.Projections[k].Values[TPPD][Effect], want.Projections[0].Values[TPPD][Effect], 0)
			expectClose(t, "the bins", got.Traits[0].Bins[k].Values[EIF][Effect], want.Traits[0].Bins[0].Values[EIF][Effect], 0)
		}
	}
}

// A wrong law of S should move eif's estimate at a trait share only to second order, which needs all of its influence function.
func TestWithTiesTheTraitShareIsInsensitiveToTheLawOfS(t *testing.T) {
	d := withLevels(sample(3000, 7), []float64{-0.2, 0.8})
	p := mustPlan(t, d, ordinal, Analysis{Scenarios: gaussian(0.5), Traits: []float64{1}})
	p.biasDraws = 0
	want, err := p.Estimate()
	if err != nil {
		t.Fatal(err)
	}
	r, tilted := p.NewReplicator(), make([]float64, len(d.S))
	for i, s := range d.S {
		tilted[i] = 1 + 0.3*(s-1)*float64(2*armOf(d.Treated[i])-1)
	}
	r.kept = slices.Repeat([]float64{1}, len(d.S))
	got, err := r.Replicate(tilted)
	if err != nil {
		t.Fatal(err)
	}
	at := &want.Traits[0].Projections[0]
	for k, v := range got.Traits[0].Projections[0].Values[EIF][Effect] {
		if move := (v - at.Values[EIF][Effect][k]) / at.StdError(Effect, k); !(math.Abs(move) < 0.6) {
			t.Errorf("coefficient %d moves by %v errors", k, move)
		}
	}
}

func TestCurvesKeepLevelsAndMasses(t *testing.T) {
	withCurve := func(d nuisance.Data, along Axis, a Analysis) (*Curve, *Result) {
		fitted, err := nuisance.New(d, ordinal)
		if err != nil {
			t.Fatal(err)
		}
		a.Scenarios = gaussian(0.5)
		if a.Curves, err = NewCurves(fitted, along, a.Scenarios); err != nil {
			t.Fatal(err)
		}
		return a.Curves[0], mustEstimate(t, d, ordinal, a)
	}
	c, r := withCurve(withLevels(sample(300, 8), []float64{0.3}), AlongChange, Analysis{Cuts: []float64{-0.5, 0.5}})
	expectClose(t, "the points", slices.Compact(slices.Clone(c.At)), []float64{-1, 0, 1}, 0)
	expectClose(t, "the levels", slices.Compact(r.Curves[0].Values[EIF][Effect]), r.Bins[0].Values[EIF][Effect][:3], 1e-12)
	expectClose(t, "their shares", slices.Compact(r.LevelShares[0]), r.Bins[0].Values[EIF][Treated][3:], 0.02)

	atZero := &Model{Terms: []Term{{}}, Weight: indicator(func(s1, _ float64) bool { return s1 == 0 })}
	c, r = withCurve(floored(300, 8), AlongS1, Analysis{Models: [3]*Model{atZero}})
	expectClose(t, "at the mass", []float64{c.At[0], r.Curves[0].Values[EIF][Effect][0]}, []float64{0, r.Projections[0].Values[EIF][Effect][0]}, 1e-7)
}

func TestWhatNeedsTiesIsRefusedWithoutThem(t *testing.T) {
	monotone := []Scenario{scenario(copula.Monotone, 0)}
	tilted := slices.Clone(monotone)
	tilted[0].Gamma1 = 0.5
	for words, a := range map[string]Analysis{
		"with two values":    {Scenarios: monotone},
		"cannot be combined": {Scenarios: tilted},
		"with few values":    {Scenarios: gaussian(0), Levels: &Levels{S1: []float64{0}, S0: []float64{0}}},
	} {
		fitted, err := nuisance.New(floored(100, 9), ordinal)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := NewPlan(fitted, a); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
