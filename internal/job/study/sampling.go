package study

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// sampleSurvey has 25 strata of x1, and two clusters in each, whose members share a tenth of the
// variance of each error. Treated people are likelier to be sampled the higher their outcome.
func sampleSurvey(d *Design, n int, rho float64, random *rand.Rand) (records [][]float64) {
	const strata, shared, meanChance = 25, 0.1, 0.5
	for cluster := range 2 * strata {
		common, stratum := drawNoise(random, rho), float64(cluster/2)
		for range int(math.Ceil(float64(n) / (2 * strata * meanChance))) {
			e := drawNoise(random, rho)
			for k := range e {
				e[k] = math.Sqrt(shared)*common[k] + math.Sqrt(1-shared)*e[k]
			}
			r := d.record(d.person(distuv.UnitNormal.Quantile((stratum+max(random.Float64(), 1e-12))/strata), random.NormFloat64(), rho, e), random)
			if chance := 0.15 + 0.7*expit(r[atZ]*(r[atY]-1)); random.Float64() < chance {
				records = append(records, append(r, 1/chance, float64(cluster+1), stratum+1))
			}
		}
	}
	return records
}

// sampleStack has the unimputed copy and then ten imputations of the outcome, each drawn from
// the posterior of a normal regression on S and the covariates in the row's own arm.
func sampleStack(d *Design, n int, rho float64, random *rand.Rand) (stack [][]float64) {
	const imputations = 10
	records := d.independent(n, rho, random)
	for number := range 1 + imputations {
		impute := [2]func([]float64) float64{drawRegression(records, 0, random), drawRegression(records, 1, random)}
		for id, r := range records {
			if r = append(slices.Clip(r), float64(number), float64(id+1)); number > 0 && math.IsNaN(r[atY]) {
				r[atY] = impute[int(r[atZ])](r)
			}
			stack = append(stack, r)
		}
	}
	return stack
}

// drawRegression returns a function that draws outcomes, or NaN if the arm has too few to fit.
func drawRegression(records [][]float64, arm float64, random *rand.Rand) func(record []float64) float64 {
	const q = 4
	terms := func(r []float64) *mat.VecDense { return mat.NewVecDense(q, []float64{1, r[atS], r[atY+1], r[atY+2]}) }
	gram, moments, squares, rows := mat.NewSymDense(q, nil), mat.NewVecDense(q, nil), 0.0, 0.0
	for _, r := range records {
		if r[atZ] == arm && !math.IsNaN(r[atY]) {
			gram.SymRankOne(gram, 1, terms(r))
			moments.AddScaledVec(moments, r[atY], terms(r))
			squares, rows = squares+r[atY]*r[atY], rows+1
		}
	}
	var factor mat.Cholesky
	var beta, step mat.VecDense
	normals := mat.NewVecDense(q, []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()})
	if rows <= q || !factor.Factorize(gram) || factor.SolveVecTo(&beta, moments) != nil || step.SolveVec(factor.RawU(), normals) != nil {
		return func([]float64) float64 { return math.NaN() }
	}
	sigma := math.Sqrt((squares - mat.Dot(&beta, moments)) / distuv.ChiSquared{K: rows - q, Src: random}.Rand())
	beta.AddScaledVec(&beta, sigma, &step)
	return func(r []float64) float64 { return mat.Dot(&beta, terms(r)) + sigma*random.NormFloat64() }
}
