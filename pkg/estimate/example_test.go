package estimate_test

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// trial has the outcome y(s) plus noise under treatment, and noise alone without.
func trial(y func(s float64) float64) *nuisance.Model {
	random := rand.New(rand.NewPCG(1, 1))
	var data nuisance.Data
	for i := range 2000 {
		s, outcome := random.NormFloat64(), 0.1*random.NormFloat64()
		if i%2 == 1 {
			outcome += y(s)
		}
		data.Treated, data.S, data.Y = append(data.Treated, i%2 == 1), append(data.S, s), append(data.Y, outcome)
	}
	return must(nuisance.New(data, nuisance.Options{Propensity: 0.5, Density: nuisance.LocationScale}))
}

func Example() {
	fitted := trial(func(s float64) float64 { return 2 * s })
	plan := must(estimate.NewPlan(fitted, estimate.Analysis{
		Scenarios: []estimate.Scenario{{Copula: must(copula.New(copula.Gaussian, 0.5))}},
	}))
	slope := func(r *estimate.Result) float64 { return r.Projections[0].Values[estimate.EIF][estimate.Effect][1] }

	sampler, replicator := must(bootstrap.NewSampler(bootstrap.Design{Rows: fitted.Rows()}, 1)), plan.NewReplicator()
	replicates := make([]float64, 199)
	for i := range replicates {
		replicates[i] = slope(must(replicator.Replicate(sampler.Weights(nil, i))))
	}
	point := slope(must(plan.Estimate()))
	low, high := bootstrap.NewDistribution(point, replicates).Interval(bootstrap.Normal, 0.95)
	fmt.Printf("the effect rises by %.1f a unit of s1; the interval is %.2f wide\n", point, high-low)
	// Output: the effect rises by 2.0 a unit of s1; the interval is 0.01 wide
}

// A working model may have any smooth form, here a·exp(b·s1).
func ExampleFunction() {
	growth := &estimate.Function{
		Names: []string{"a", "b"}, Start: []float64{1, 0},
		F: func(gradient, hessian []float64, s1, _ float64, _ int, eta []float64) float64 {
			e := math.Exp(eta[1] * s1)
			gradient[0], gradient[1] = e, eta[0]*s1*e
			hessian[1], hessian[2], hessian[3] = s1*e, s1*e, eta[0]*s1*s1*e
			return eta[0] * e
		},
	}
	plan := must(estimate.NewPlan(trial(func(s float64) float64 { return 3 * math.Exp(s/2) }), estimate.Analysis{
		Scenarios: []estimate.Scenario{{Copula: must(copula.New(copula.Independent, 0))}},
		Models:    [3]*estimate.Model{estimate.Treated: {Custom: growth}, estimate.Control: estimate.Linear()},
	}))
	fmt.Printf("%.1f\n", must(plan.Estimate()).Projections[0].Values[estimate.EIF][estimate.Treated])
	// Output: [3.0 0.5]
}
