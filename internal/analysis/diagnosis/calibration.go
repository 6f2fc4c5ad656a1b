package diagnosis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const (
	// calibrationRows bounds the rows whose transforms are examined (heuristic).
	calibrationRows = 40_000
	leastCalibrated = 30 // rows of an arm (heuristic)
	// interacting bounds the covariates whose products are tried (heuristic).
	interacting = 8
)

// scored are rows and their normal scores under a fit that did not see them.
type scored struct {
	rows            []int
	scores, weights []float64
}

// heldOut scores rows by cross-fitting, by variable and arm; or none if the data are too few.
func (d *diagnosis) heldOut() (all [2][2]scored) {
	fitted := d.eachHeldOut(calibrationRows, func(b *nuisance.Block) {
		for variable, own := range analysis.Scores(b) {
			for i, row := range b.Rows {
				a, w := &all[variable][b.Arm], b.Weight[i]*b.Propensity[i]/b.Chance[i]
				if _, constant := d.ConstantIn(variable, b.Arm); w > 0 && !constant {
					a.rows, a.scores, a.weights = append(a.rows, row), append(a.scores, own[i]), append(a.weights, w)
				}
			}
		}
	})
	if !fitted {
		return [2][2]scored{}
	}
	return all
}

// eachHeldOut visits about so many rows, each under a fit to the other folds. It reports whether all those could be made.
func (d *diagnosis) eachHeldOut(rows int, visit func(*nuisance.Block)) bool {
	n, count := len(d.Set.S), 5
	if n > calibrationRows/4 {
		count = 2
	}
	folds, weights := d.Folds(count), scratch.Column[float64](n)
	mark := func(in func(row int) bool) []float64 {
		for row := range weights {
			weights[row] = 0
			if in(row) {
				weights[row] = 1
			}
		}
		return weights
	}
	var fit *nuisance.Fit
	for fold := range uint8(count) {
		var err error
		if fit, err = d.Nuisance.Fit(fit, mark(func(row int) bool { return folds[row] != fold })); err != nil {
			return false
		}
		for b := range fit.Blocks(mark(func(row int) bool { return folds[row] == fold && analysis.Sampled(row, n, rows) })) {
			visit(b)
		}
	}
	return true
}

// calibration describes the density in two ways; whether a misfit matters is for the check of
// the models to say. F(S | X) should be uniform; and, since the location-scale density makes
// it nearly so whatever the truth, it should also be unrelated to products of covariates.
func (d *diagnosis) calibration(p post, arms [2]scored) {
	for arm, a := range p.arms {
		a.PitDistance, a.PitPValue, a.InteractionR2, a.InteractionPValue = math.NaN(), math.NaN(), math.NaN(), math.NaN()
		if len(arms[arm].rows) < leastCalibrated {
			continue
		}
		uniformity(a, arms[arm])
		if slices.Min(arms[arm].weights) == slices.Max(arms[arm].weights) {
			d.interactions(a, arms[arm])
		}
	}
}

// uniformity is Kolmogorov's test, on a thousand bins.
func uniformity(a *Arm, s scored) {
	var bins [1000]float64
	var tenths [10]float64
	total := 0.0
	for i, z := range s.scores {
		bins[min(int(distuv.UnitNormal.CDF(z)*float64(len(bins))), len(bins)-1)] += s.weights[i]
		total += s.weights[i]
	}
	a.PitDistance = 0
	n, below := nuisance.EffectiveRows(s.weights), 0.0
	for k, weight := range bins {
		tenths[k*10/len(bins)] += weight
		below += weight
		a.PitDistance = max(a.PitDistance, math.Abs(below/total-float64(k+1)/float64(len(bins))))
	}
	for _, weight := range tenths {
		a.PitHistogram = append(a.PitHistogram, uint64(math.Round(weight/total*float64(len(s.scores)))))
	}
	p := 0.0
	for k := 100.0; k >= 1; k-- {
		p = 2*math.Exp(-2*k*k*n*a.PitDistance*a.PitDistance) - p
	}
	a.PitPValue = min(p, 1)
}

// interactions regresses the scores on the numeric covariates, and then on their
// products and squares too, and tests the gain. It needs ten rows for each product, and clamps
// outliers (heuristic).
func (d *diagnosis) interactions(a *Arm, s scored) {
	n := len(s.rows)
	var linear [][]float64
	for _, x := range d.Nuisance.Data().X {
		if x.Levels != nil || len(linear) == interacting {
			continue
		}
		column := make([]float64, n)
		for i, row := range s.rows {
			column[i] = x.Values[row]
		}
		if spread := bootstrap.NewDistribution(0, column); spread.StdError() > 0 {
			simd.Affine(column, 1/spread.StdError(), column, -spread.Bias()/spread.StdError())
			simd.Clamp(column, column, -3, 3)
			linear = append(linear, column)
		}
	}
	k := len(linear)
	extra := k * (k + 1) / 2
	if k == 0 || n < 10*extra {
		return
	}
	// The last column is the scores: the last row of the Cholesky factor then
	// holds what each column explains after those before it.
	width := 1 + k + extra + 1
	columns := append([][]float64{slices.Repeat([]float64{1}, n)}, linear...)
	for u := range k {
		for v := range u + 1 {
			product := make([]float64, n)
			simd.Mul(product, linear[u], linear[v])
			columns = append(columns, product)
		}
	}
	simd.Clamp(s.scores, s.scores, -4, 4)
	columns = append(columns, s.scores)
	gram := make([]float64, width*width)
	simd.Gram(gram, columns, columns)
	for j := range width {
		gram[j*width+j] += 1e-6 * float64(n)
	}
	if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Lower, N: width, Stride: width, Data: gram}); !ok {
		return
	}
	last := gram[(width-1)*width+1+k:]
	r2 := simd.Dot(last[:extra], last) / simd.Dot(last, last)
	a.InteractionR2 = max(r2-float64(extra)/float64(n), 0)
	a.InteractionPValue = distuv.ChiSquared{K: float64(extra)}.Survival(float64(n) * r2)
}
