package remainder_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/strataboot/strataboot/internal/analysis/remainder"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Linear models miss a product that the treatment, S and the outcome share, which the check's terms span.
func TestTheProductsGiveTheBiasOfLinearModels(t *testing.T) {
	const rho = 0.6
	c := &study.Cohort{Covariates: 3, Shape: func(m *study.Member, _ *rand.Rand) {
		product := m.X[0] * m.X[1]
		m.Score[1] *= 1.3
		m.Plain(0.5*m.X[2]+0.25*product, 0.5*product)
		m.Propensity = 0.5 + 0.1*math.Tanh(product)
	}}
	data := c.Generate(200_000, rho, study.Source(1, 0))
	model, err := nuisance.New(data, nuisance.Options{Density: nuisance.Normal})
	if err != nil {
		t.Fatal(err)
	}
	gaussian, err := copula.New(copula.Gaussian, rho)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := estimate.NewPlan(model, estimate.Analysis{Scenarios: []estimate.Scenario{{Copula: gaussian}}})
	if err != nil {
		t.Fatal(err)
	}
	result, err := plan.Estimate()
	if err != nil {
		t.Fatal(err)
	}
	rows, err := remainder.NewRows(model, nil)
	if err != nil {
		t.Fatal(err)
	}
	products, law := remainder.NewProducts(rows, model), rows.Law()
	eta, truth, means := result.Projections[0].Values[estimate.EIF][estimate.Effect], c.Truth(rho)[2], c.Means()
	slope := func(arm int) func(*remainder.Errors) float64 {
		return func(e *remainder.Errors) float64 { return law.Slopes(e, [2]float64{eta[2], eta[1]}, rho)[arm] }
	}
	for name, check := range map[string]struct {
		bias func(*remainder.Errors) float64
		want float64
	}{
		"s0":      {slope(0), eta[2] - truth[2]},
		"s1":      {slope(1), eta[1] - truth[1]},
		"average": {remainder.AverageEffect, result.Means.Values[estimate.EIF][estimate.Effect][0] - (means[1] - means[0])},
	} {
		got, _ := products.Apply(check.bias)
		t.Logf("%s: %.4f against %.4f", name, got, check.want)
		if !(math.Abs(got/check.want-1) < 0.3) {
			t.Errorf("the bias of %s is estimated as %.4f, and is %.4f", name, got, check.want)
		}
	}
}
