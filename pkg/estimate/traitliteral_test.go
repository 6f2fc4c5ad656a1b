package estimate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// traitGrid is a copula on a fine grid of scores, with no series and no use of ρ = 1.
type traitGrid struct {
	z, weights []float64
	joint      *mat.Dense // the mass at each pair
	inverse    mat.Dense  // of I + C
}

const traitStep = 0.1

func newTraitGrid(t *testing.T, c density) *traitGrid {
	const size = 111
	g := &traitGrid{z: floats.Span(make([]float64, size), -traitStep*(size-1)/2, traitStep*(size-1)/2), joint: mat.NewDense(size, size, nil)}
	g.joint.Apply(func(j, k int, _ float64) float64 {
		mass, _ := c(distuv.UnitNormal.CDF(g.z[j]), distuv.UnitNormal.CDF(g.z[k]))
		return mass * distuv.UnitNormal.Prob(g.z[j]) * distuv.UnitNormal.Prob(g.z[k]) * traitStep * traitStep
	}, g.joint)
	sum := mat.NewDense(size, size, nil)
	for j := range size {
		g.weights = append(g.weights, floats.Sum(g.joint.RawRowView(j)))
		floats.ScaleTo(sum.RawRowView(j), 1/g.weights[j], g.joint.RawRowView(j))
		sum.Set(j, j, sum.At(j, j)+1)
	}
	if err := g.inverse.Inverse(sum); err != nil {
		t.Fatal(err)
	}
	return g
}

func (g *traitGrid) solve(f []float64) []float64 {
	var out mat.VecDense
	out.MulVec(&g.inverse, mat.NewVecDense(len(f), f))
	return out.RawVector().Data
}

// traitRow is a row under the normal density. Its pairs are by arm.
type traitRow struct {
	*traitGrid
	arm                      int
	inverse, score, residual float64
	s, mean                  [2][]float64
	scale                    float64
	meanSlope                []float64 // of the own arm, in S
}

// average returns the row's term in eif's sum of h·(half(z₁) + half(z₀)). The row moves its own arm's quantile
// at z by scale·{Φ(z) − 1(score ≤ z)}/φ(z); and, with a sign that is not 0, the mean outcome from which half came.
func (r *traitRow) average(h func(s1, s0 float64) float64, half []float64, sign float64) (total float64) {
	const nudge = 1e-6
	byQuantile, given := make([]float64, len(r.z)), make([]float64, len(r.z))
	for j := range r.z {
		for k := range r.z {
			s, mass := [2]float64{r.s[0][k], r.s[1][j]}, r.joint.At(j, k)
			value := h(s[1], s[0])
			total += mass * value * (half[j] + half[k])
			given[j] += mass * value / r.weights[j]
			given[k] += mass * value / r.weights[k]
			s[r.arm] += nudge
			byQuantile[[2]int{k, j}[r.arm]] += mass * (h(s[1], s[0]) - value) / nudge * (half[j] + half[k])
		}
	}
	kappa := r.solve(given)
	for j, z := range r.z {
		below := min(max((z-r.score)/traitStep+0.5, 0), 1)
		move := r.scale * (distuv.UnitNormal.CDF(z) - below) / distuv.UnitNormal.Prob(z)
		total += r.inverse * move * (byQuantile[j] + sign*r.weights[j]*kappa[j]*r.meanSlope[j])
		total += r.inverse * sign * r.residual * kappa[j] * max(1-math.Abs(z-r.score)/traitStep, 0)
	}
	return total
}

// eachRow visits the rows of a fit.
func (g *traitGrid) eachRow(fit *nuisance.Fit, visit func(*traitRow)) {
	size := len(g.z)
	for b := range fit.Blocks(nil) {
		meanAt := func(arm int, nudge float64) (s, mean []float64) {
			for i := range b.Rows {
				for _, z := range g.z {
					s = append(s, b.Location[arm][i]+b.Scale[arm][i]*z+nudge)
				}
			}
			mean = make([]float64, len(s))
			b.Mean(mean, arm, s)
			return s, mean
		}
		var s, mean [2][]float64
		for arm := range s {
			s[arm], mean[arm] = meanAt(arm, 0)
		}
		_, slope := meanAt(b.Arm, 1e-6)
		floats.Sub(slope, mean[b.Arm])
		floats.Scale(1e6, slope)
		atS := make([]float64, len(b.Rows))
		b.Mean(atS, b.Arm, b.S)
		for i := range b.Rows {
			own := func(values []float64) []float64 { return values[i*size:][:size] }
			visit(&traitRow{
				traitGrid: g, arm: b.Arm, inverse: 1 / b.Chance[i], score: b.Score[i], residual: b.Y[i] - atS[i], scale: b.Scale[b.Arm][i],
				s: [2][]float64{own(s[0]), own(s[1])}, mean: [2][]float64{own(mean[0]), own(mean[1])}, meanSlope: own(slope),
			})
		}
	}
}

// literalTrait projects the effect at a trait share of 1, from its definition.
func literalTrait(t *testing.T, fitted *nuisance.Model, c density, terms []func(s1, s0 float64) float64) []float64 {
	fit, err := fitted.Fit(nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	g, q := newTraitGrid(t, c), len(terms)
	mass, response, halves := mat.NewSymDense(q, nil), mat.NewVecDense(q, nil), slices.Repeat([]float64{0.5}, len(g.z))
	g.eachRow(fit, func(r *traitRow) {
		half := g.solve(floats.SubTo(make([]float64, len(g.z)), r.mean[1], r.mean[0]))
		for a, h := range terms {
			response.SetVec(a, response.AtVec(a)+r.average(h, half, float64(2*r.arm-1)))
			for b, other := range terms[:a+1] {
				mass.SetSym(b, a, mass.At(b, a)+r.average(func(s1, s0 float64) float64 { return h(s1, s0) * other(s1, s0) }, halves, 0))
			}
		}
	})
	var eta mat.VecDense
	if err := eta.SolveVec(mass, response); err != nil {
		t.Fatal(err)
	}
	return eta.RawVector().Data
}

func TestTraitFormsMatchALiteralSum(t *testing.T) {
	terms := []func(s1, s0 float64) float64{
		func(_, _ float64) float64 { return 1 }, func(s1, _ float64) float64 { return s1 },
		func(_, s0 float64) float64 { return s0 }, func(s1, s0 float64) float64 { return s1 * s0 },
	}
	for name, c := range map[string]struct {
		scenario Scenario
		density  density
		noise    func(*rand.Rand, float64) float64
		model    *Model
	}{
		"at rho = 1":       {scenario(copula.Gaussian, 0.6), gaussianDensity(0.6), riskNoise, Linear()},
		"by the series":    {scenario(copula.Gaussian, 0.8), gaussianDensity(0.8), gaussianNoise, withProduct()},
		"a risk by Gumbel": {scenario(copula.Gumbel, 1.5), gumbelDensity(1.5), riskNoise, withProduct()},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := mustPlan(t, simulate(200, 1, 0.5, linearOutcome, c.noise), normal, Analysis{Scenarios: []Scenario{c.scenario}, Models: [3]*Model{c.model}, Traits: []float64{1}})
			gap := worst(uncorrected(t, p).Traits[0].Projections[0], EIF, Effect, literalTrait(t, p.problem.Nuisance, c.density, terms[:len(c.model.Terms)]))
			t.Logf("%.4f standard errors", gap)
			if !(gap < 0.03) {
				t.Errorf("the two differ by %.3f standard errors", gap)
			}
		})
	}
}
