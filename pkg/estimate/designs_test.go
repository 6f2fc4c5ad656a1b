package estimate

import (
	"math"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func TestSamplingWeightsActAsAResamplesAndHaveNoScale(t *testing.T) {
	a, weights := Analysis{Scenarios: gaussian(0.5), Cuts: []float64{0.5}}, resample(600, 3)
	for i := range weights {
		weights[i] += 0.5
	}
	d := sample(600, 3)
	want := mustReplicate(t, mustPlan(t, d, fixedKernel, a), weights)
	d.Weights = weights
	expectClose(t, "against a resample", flat(mustEstimate(t, d, fixedKernel, a)), flat(want), 1e-4)
	for _, o := range []nuisance.Options{normal, shifted, {Density: nuisance.Kernel, Selector: nuisance.Rule}} {
		d.Weights = slices.Clone(weights)
		plain := mustEstimate(t, d, o, a)
		for i := range d.Weights {
			d.Weights[i] *= 1 << 20
		}
		scaled := mustEstimate(t, d, o, a)
		expectClose(t, "scaled", flat(scaled), flat(plain), 0)
		expectClose(t, "their covariance", scaled.Bins[0].Covariance[Effect], plain.Bins[0].Covariance[Effect], 0)
	}
}

func TestABinIsAConstantModelUnderItsIndicator(t *testing.T) {
	const cut = 0.4
	above := &Model{Terms: []Term{{Name: "mean"}}, Weight: Term{Roughness: Jump, Joint: func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = 0
			if s1[i]-s0[i] > cut {
				dst[i] = 1
			}
		}
	}}}
	for _, o := range densities {
		r := mustEstimate(t, sample(1500, 4), o, Analysis{Scenarios: gaussian(0.6), Models: [3]*Model{above}, Cuts: []float64{cut}})
		bin, weighted := &r.Bins[0], &r.Projections[0]
		stdError := weighted.StdError(Effect, 0)
		for e := range bin.Values {
			if got, want := bin.Values[e][Effect][1], weighted.Values[e][Effect][0]; !(math.Abs(got-want) < 0.1*stdError) {
				t.Errorf("%s, %s: the bin has %v, and the weight gives %v", o.Density, Estimator(e), got, want)
			}
		}
		if got := bin.StdError(Effect, 1); !(math.Abs(got/stdError-1) < 0.05) {
			t.Errorf("%s: the errors are %v and %v", o.Density, got, stdError)
		}
	}
}

// population lists the units that [simulate] draws from.
func population(rho float64) []unit {
	var units []unit
	simulate(400_000, 99, rho, func(u unit, _ int) float64 { units = append(units, u); return 0 }, gaussianNoise)
	return units
}

func TestCurvesFollowTheTruthAlongEachAxis(t *testing.T) {
	d, units := sample(40_000, 5), population(0.5)
	fitted, err := nuisance.New(d, normal)
	if err != nil {
		t.Fatal(err)
	}
	for axis, of := range map[Axis][2]float64{AlongS1: {0, 1}, AlongS0: {1, 0}, AlongChange: {-1, 1}} {
		curves, err := NewCurves(fitted, axis, gaussian(0.5))
		if err != nil {
			t.Fatal(err)
		}
		got := &mustEstimate(t, d, normal, Analysis{Scenarios: gaussian(0.5), Curves: curves}).Curves[0]
		for k, at := range curves[0].At {
			var sum, count float64
			for _, u := range units {
				if math.Abs(of[0]*u.s0+of[1]*u.s1-at) < 0.1 {
					sum, count = sum+linearOutcome(u, 1)-linearOutcome(u, 0), count+1
				}
			}
			if off := (got.Values[EIF][Effect][k] - sum/count) / got.StdError(Effect, k); !(math.Abs(off) < 4) {
				t.Errorf("along %s at %v: %.1f standard errors off", axis, at, off)
			}
		}
	}
}

// With no covariates, an additive γ moves the treated surface by γ·(z₀ − ρ·z₁), whichever engine sums it.
func TestAnAdditiveGammaShiftsTheSurfaceAsDefined(t *testing.T) {
	const rho, gamma = 0.5, 3
	d := sample(20_000, 6)
	d.X = nil
	var spread [2]float64
	for arm := range spread {
		var sum, squares, count float64
		for i, s := range d.S {
			if armOf(d.Treated[i]) == arm {
				sum, squares, count = sum+s, squares+s*s, count+1
			}
		}
		spread[arm] = math.Sqrt(squares/count - sum*sum/count/count)
	}
	tilted, pointwise := scenario(copula.Gaussian, rho), Linear()
	tilted.Gamma1, tilted.Additive = gamma, true
	pointwise.Weight.Joint = func(dst, _, _ []float64, _ int) { copy(dst, slices.Repeat([]float64{1}, len(dst))) }
	for _, m := range []*Model{Linear(), pointwise} {
		r := mustEstimate(t, d, normal, Analysis{Scenarios: append(gaussian(rho), tilted), Models: [3]*Model{m}})
		for e := range r.Projections[0].Values {
			before, after := r.Projections[0].Values[e], r.Projections[1].Values[e]
			expectClose(t, "the shift", []float64{after[Treated][1] - before[Treated][1], after[Treated][2] - before[Treated][2]},
				[]float64{-gamma * rho / spread[1], gamma / spread[0]}, 0.02)
			expectClose(t, "the control surface", after[Control], before[Control], 1e-9)
		}
	}
}

func TestAConstantArmIsTheLimitOfANarrowOne(t *testing.T) {
	constant, narrow := sample(800, 7), sample(800, 7)
	for i, treated := range constant.Treated {
		if !treated {
			constant.S[i], narrow.S[i] = 2, 2+1e-4*math.Sin(float64(i))
		}
	}
	model := &Model{Terms: Linear().Terms[:2]}
	for _, o := range []nuisance.Options{normal, shifted} {
		got := mustEstimate(t, constant, o, Analysis{Scenarios: gaussian(0.9)}).Projections[0]
		want := mustEstimate(t, narrow, o, Analysis{Scenarios: gaussian(0), Models: [3]*Model{model}}).Projections[0]
		for a, v := range want.Values[EIF][Effect] {
			if off := (got.Values[EIF][Effect][a] - v) / want.StdError(Effect, a); len(got.Values[EIF][Effect]) != 2 || !(math.Abs(off) < 0.1) {
				t.Errorf("%s: %v, want %v", o.Density, got.Values[EIF][Effect], want.Values[EIF][Effect])
			}
		}
	}
}
