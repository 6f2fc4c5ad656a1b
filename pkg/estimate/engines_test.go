package estimate

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func ones(dst, _ []float64) {
	for i := range dst {
		dst[i] = 1
	}
}

// The same model, with weights of 1 that are spelt so as to need each engine.
func TestEnginesAgree(t *testing.T) {
	folds := make([]uint8, 500)
	for i := range folds {
		folds[i] = uint8(i % 3)
	}
	t.Run("one fit", func(t *testing.T) { expectEnginesAgree(t, sample(500, 2), nil) })
	t.Run("cross-fitted", func(t *testing.T) { expectEnginesAgree(t, sample(500, 2), folds) })
	t.Run("binary", func(t *testing.T) { expectEnginesAgree(t, simulate(500, 2, 0.5, linearOutcome, binaryNoise), folds) })
}

// departures has a scenario with each kind of γ, after a plain one.
func departures() []Scenario {
	tilted, added := scenario(copula.Clayton, 1.5), scenario(copula.Gaussian, -0.4)
	tilted.Gamma1, tilted.Gamma0, added.Gamma1, added.Gamma0, added.Additive = 0.3, -0.2, 0.02, -0.01, true
	return append(gaussian(0.7), tilted, added)
}

func expectEnginesAgree(t *testing.T, d nuisance.Data, folds []uint8) {
	w := resample(500, 2)
	for _, o := range densities {
		var first []float64
		for _, weight := range []Term{{}, {S1: ones}, {Joint: func(dst, s, _ []float64, _ int) { ones(dst, s) }}} {
			m := quadratic()
			m.Terms, m.Weight = append(m.Terms, Term{X: d.X[0].Values}, Term{Power1: 1, X: d.X[0].Values}), weight
			p := mustPlan(t, d, o, Analysis{Scenarios: departures(), Models: [3]*Model{m}, Folds: folds})
			full, err := p.Estimate()
			if err != nil {
				t.Fatal(err)
			}
			values := slices.Concat(flat(full), flat(mustReplicate(t, p, w)))
			for _, c := range full.Projections {
				values = append(values, c.StdError(Treated, 1), c.StdError(Control, 5), c.StdError(Effect, 7))
			}
			if first == nil {
				first = values
			}
			expectClose(t, string(o.Density), values, first, 1e-9)
		}
	}
}

func binaryNoise(r *rand.Rand, mean float64) float64 {
	return math.Floor(r.Float64() + 1/(1+math.Exp(1-mean)))
}

func logitFunction() *Function {
	return &Function{Names: []string{"a", "b", "c"}, Start: make([]float64, 3), F: func(gradient, hessian []float64, s1, s0 float64, _ int, eta []float64) float64 {
		g := [3]float64{1, s1, s0}
		f := 1 / (1 + math.Exp(-eta[0]-eta[1]*s1-eta[2]*s0))
		for a, u := range g {
			gradient[a] = f * (1 - f) * u
			for b, v := range g {
				hessian[3*a+b] = f * (1 - f) * (1 - 2*f) * u * v
			}
		}
		return f
	}}
}

func TestLatticeAndCustomFunctionsAgreeWithTheRows(t *testing.T) {
	d := simulate(300, 3, 0.5, linearOutcome, binaryNoise)
	for _, o := range densities {
		for _, link := range []Link{Log, Logit} {
			m := Linear()
			m.Link = link
			p := mustPlan(t, d, o, Analysis{Scenarios: gaussian(0.5), Models: [3]*Model{m}})
			exact, err := p.Estimate()
			if err != nil {
				t.Fatal(err)
			}
			expectClose(t, string(link)+" on the lattice", flat(mustReplicate(t, p, nil)), flat(exact), 1e-3)
			if link == Logit && o.Density == nuisance.Kernel {
				custom := mustEstimate(t, d, o, Analysis{Scenarios: gaussian(0.5), Models: [3]*Model{{Custom: logitFunction()}}})
				expectClose(t, "custom", flat(custom), flat(exact), 1e-7)
				expectClose(t, "its covariance", custom.Projections[0].Covariance[Treated], exact.Projections[0].Covariance[Treated], 1e-5)
			}
		}
	}
}

// The same weight, spelt as a product and as one function.
func TestTheLatticeIsFilledAlikeInBothWays(t *testing.T) {
	d := sample(300, 3)
	simd.Affine(d.Y, 1, d.Y, 20)
	d.S[0], d.S[1] = 4.5, -4.5 // at the last nodes
	bell, x := func(s float64) float64 { return 1 / (1 + s*s) }, slices.Repeat([]float64{1, 2, 0.5}, 100)
	for _, o := range densities {
		var results [][]float64
		for _, weight := range []Term{
			{X: x, Power0: 2, S1: func(dst, s []float64) {
				for i, v := range s {
					dst[i] = bell(v)
				}
			}},
			{X: x, Joint: func(dst, s1, s0 []float64, _ int) {
				for i, v := range s1 {
					dst[i] = bell(v) * s0[i] * s0[i]
				}
			}},
		} {
			m := &Model{Terms: Linear().Terms, Link: Log, Weight: weight}
			results = append(results, flat(mustReplicate(t, mustPlan(t, d, o, Analysis{Scenarios: departures(), Models: [3]*Model{m}}), resample(300, 1))))
		}
		expectClose(t, string(o.Density), results[0], results[1], 1e-9)
	}
}

// A function is summed point by point at each step, and a linear model once, in totals.
func TestTotalsAgreeWithTheRowsUnderAJump(t *testing.T) {
	d := sample(4000, 7) // enough to fill the frames' queues
	line := &Function{Names: []string{"a", "b", "c"}, Start: make([]float64, 3), F: func(gradient, _ []float64, s1, s0 float64, _ int, eta []float64) float64 {
		gradient[0], gradient[1], gradient[2] = 1, s1, s0
		return eta[0] + eta[1]*s1 + eta[2]*s0
	}}
	above := Term{Roughness: Jump, Joint: func(dst, s1, s0 []float64, _ int) {
		for i := range dst {
			dst[i] = float64(armOf(s1[i] > s0[i]))
		}
	}}
	treated := func(m *Model) (values []float64) {
		for _, c := range mustEstimate(t, d, fixedKernel, Analysis{Scenarios: departures()[1:], Models: [3]*Model{m}}).Projections {
			values = slices.Concat(values, c.Values[EIF][Treated], c.Values[TPPD][Treated], c.Values[PDOM][Control])
		}
		return values
	}
	expectClose(t, "coefficients", treated(&Model{Terms: Linear().Terms, Weight: above}), treated(&Model{Custom: line, Weight: above}), 1e-9)
}

func TestThreadsChangeNoBitOfTheErrors(t *testing.T) {
	d := sample(90_000, 8)
	for row := range d.S {
		d.Cluster, d.Stratum, d.Weights = append(d.Cluster, int32(row/7)), append(d.Stratum, int32(row/700)), append(d.Weights, float64(1+row%3))
	}
	run := func(threads int) []float64 {
		r := mustEstimate(t, d, nuisance.Options{Density: nuisance.LocationScale, Threads: threads}, Analysis{Scenarios: gaussian(0.5), Threads: threads})
		return slices.Concat(flat(r), r.Projections[0].Covariance[Effect], r.Projections[0].grouped[Effect])
	}
	if !slices.Equal(run(1), run(3)) {
		t.Error("three threads give other numbers")
	}
}

func TestFailuresAreErrors(t *testing.T) {
	d := sample(100, 4)
	for i := range d.Y {
		d.Y[i] = 0.5 + math.Copysign(0.7, d.S[i]-0.3) // outside (0, 1), so the logit runs off
	}
	terms, below := Linear().Terms, slices.Clone(d.Y)
	for i := range below {
		below[i] -= 5
	}
	for want, c := range map[string]struct {
		model *Model
		y     []float64
	}{
		"did not converge":  {&Model{Terms: terms, Link: Logit}, d.Y},
		"outside the range": {&Model{Terms: terms, Link: Log}, below},
		"collinear":         {&Model{Terms: append(terms[:3:3], Term{S1: func(dst, s []float64) { copy(dst, s) }})}, d.Y},
		"not a finite":      {&Model{Terms: []Term{{S1: func(dst, s []float64) { dst[0] = math.NaN() }}}}, d.Y},
	} {
		d.Y = c.y
		_, err := mustPlan(t, d, fixedKernel, Analysis{Scenarios: gaussian(0), Models: [3]*Model{c.model}}).Estimate()
		if _, is := errors.AsType[*ScenarioError](err); !is || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	fitted, _ := nuisance.New(d, normal)
	if _, err := NewPlan(fitted, Analysis{Scenarios: gaussian(0), Models: [3]*Model{{Terms: terms, Weight: Term{Power1: 1}}}}); err == nil {
		t.Error("a negative weight was accepted")
	}
}

func TestAReplicateDependsOnlyOnItsWeights(t *testing.T) {
	d := sample(300, 5)
	for _, o := range []nuisance.Options{{}, shifted} {
		p := mustPlan(t, d, o, Analysis{Scenarios: gaussian(0.3)})
		used := p.NewReplicator()
		for seed := range uint64(4) {
			if _, err := used.Replicate(make([]float64, 300)); err == nil {
				t.Fatal("a resample with no rows succeeded")
			}
			got, err := used.Replicate(resample(300, seed))
			if err != nil || !slices.Equal(flat(got), flat(mustReplicate(t, p, resample(300, seed)))) {
				t.Errorf("%q: replicate %d depends on those before it (%v)", o.Density, seed, err)
			}
		}
	}
}

// Only the optimiser allocates, and a few times for a search however many the rows.
func TestReplicatesDoNotAllocateByTheRow(t *testing.T) {
	for _, o := range []nuisance.Options{{}, shifted} {
		r, w := mustPlan(t, sample(2000, 6), o, Analysis{Scenarios: gaussian(0.3)}).NewReplicator(), resample(2000, 6)
		if allocations := testing.AllocsPerRun(3, func() { _, _ = r.Replicate(w) }); allocations > 60 {
			t.Errorf("%q: %v allocations", o.Density, allocations)
		}
	}
}
