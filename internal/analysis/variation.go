package analysis

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/bootstrap"
)

// VariationTest is the test that the effect does not vary with the potential values, at a trait share of 1. It
// takes the effect's slope in each term alone. Where the arms are alike those in s1 and in s0 are equal to first
// order, so Wald's test would invert a singular matrix; the statistic is the largest size of their t instead.
type VariationTest struct {
	Terms             []string
	Statistic, PValue float64
}

// TestVariation takes the replicates of each value of the vector. It reports whether the baseline has the test.
func (in Inference) TestVariation(b *Baseline, columns [][]float64) (test VariationTest, ok bool) {
	var values []Value
	var replicates [][]float64
	for place, p := range b.Head {
		if p.Kind == MarginalKind {
			test.Terms, values, replicates = append(test.Terms, p.Term), append(values, b.Value(place, columns[place])), append(replicates, columns[place])
		}
	}
	covariance, q := b.MarginalCovariance, len(values)
	if q > 0 && len(replicates[0]) >= 2 {
		covariance = bootstrap.Covariance(replicates)
	}
	if q == 0 || len(covariance) != q*q {
		return test, false
	}
	freedom := math.Inf(1)
	for a, v := range values {
		test.Statistic, freedom = max(test.Statistic, math.Abs(v.Estimate)/math.Sqrt(covariance[a*q+a])), min(freedom, in.Freedom(v))
	}
	single := in.Analytic(Value{Estimate: test.Statistic, AnalyticError: 1}, freedom).PValue
	test.PValue = anyExceeds(single, q, func(a, b int) float64 { return covariance[a*q+b] / math.Sqrt(covariance[a*q+a]*covariance[b*q+b]) })
	return test, true
}

// anyExceeds returns the chance that any of q normal variables passes the size that each passes with the chance
// single. It is the bound of Hunter (1976) and Worsley (1982), which is exact for two: each variable in turn adds
// the chance that it does so while the nearest of those before it does not.
func anyExceeds(single float64, q int, correlation func(a, b int) float64) float64 {
	if !(single > 0) {
		return single
	}
	size, total := -distuv.UnitNormal.Quantile(single/2), single
	nearest := map[int]float64{} // for each that is left, its largest correlation with one that is not
	for a := 1; a < q; a++ {
		nearest[a] = math.Abs(correlation(a, 0))
	}
	for len(nearest) > 0 {
		next := -1
		for a := range q {
			if r, left := nearest[a]; left && (next < 0 || r > nearest[next]) {
				next = a
			}
		}
		total += onlyFirstExceeds(size, nearest[next])
		delete(nearest, next)
		for a, r := range nearest {
			nearest[a] = max(r, math.Abs(correlation(a, next)))
		}
	}
	return min(total, 1)
}

// onlyFirstExceeds returns P(|Z₁| > size, |Z₂| ≤ size) for a correlation r ≥ 0.
func onlyFirstExceeds(size, r float64) float64 {
	const reach, points = 8, 128
	if r >= 1 {
		return 0
	}
	return 2 * quad.Fixed(func(z float64) float64 {
		second := distuv.Normal{Mu: r * z, Sigma: math.Sqrt(1 - r*r)}
		return distuv.UnitNormal.Prob(z) * (second.CDF(size) - second.CDF(-size))
	}, size, size+reach, points, nil, 0)
}
