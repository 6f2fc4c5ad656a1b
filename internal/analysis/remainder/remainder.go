// Package remainder estimates the bias that errors in the nuisance models leave in eif.
//
// That bias is of the second order: a sum of products of two models' errors, averaged over the rows. So it is a
// quadratic form in their [Errors], which is approximated here for the plane and the average effect. There are two
// estimates of those errors. [Products] needs no learner to have succeeded, and [Differences] sees what the learners are still changing.
package remainder

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The functions of the covariates that can err, each for the control arm and then the treated one: the
// logarithm of the chance of being seen in the arm, and the means of S and of the outcome.
const (
	logChance = 2 * iota
	meanOfS
	meanOfY
	functions
)

// Errors has the mean product of each two functions' errors.
type Errors [functions][functions]float64

func (e *Errors) add(multiple float64, first, second *[functions]float64) {
	for j, u := range first {
		for k, v := range second {
			e[j][k] += multiple * u * v
		}
	}
}

// Rows is a fit at some of a study's rows.
type Rows struct {
	rows []row
}

type row struct {
	number, arm int
	// inverse is 1/P(being seen in the row's own arm | X), and 0 if S is missing.
	weight, inverse float64
	// fitted has the functions; the chance is that of the arm alone.
	fitted [functions]float64
	s, y   float64
}

// NewRows evaluates a fit, of one post-treatment variable, at the rows that have weight.
func NewRows(model *nuisance.Model, weights []float64) (*Rows, error) {
	fit, err := model.Fit(nil, nil)
	if err != nil {
		return nil, err
	}
	count := 0
	for _, weight := range weights {
		if weight != 0 {
			count++
		}
	}
	r := &Rows{make([]row, 0, count)}
	_, masses := model.Nodes()
	for b := range fit.Blocks(weights) {
		first := len(r.rows)
		for i, number := range b.Rows {
			own := row{number: number, arm: b.Arm, weight: b.Weight[i], inverse: 1 / b.Chance[i], s: b.S[i], y: b.Y[i]}
			own.fitted[logChance+b.Arm] = math.Log(b.Propensity[i])
			own.fitted[logChance+1-b.Arm] = math.Log(max(1-b.Propensity[i], leastChance))
			r.rows = append(r.rows, own)
		}
		setMeans(r.rows[first:], b, masses)
	}
	return r, nil
}

// leastChance keeps a few rows' tiny chances of the other arm from deciding a mean of logarithms (heuristic).
const leastChance = 0.02

func setMeans(rows []row, b *nuisance.Block, masses []float64) {
	s, y := make([]float64, len(rows)), make([]float64, len(rows))
	for arm := range 2 {
		if law := &b.Cells().Laws[arm]; law.Axis != nil {
			law.Expect(y, s)
		} else {
			simd.MatVec(s, b.Quantiles(arm), masses)
			simd.MatVec(y, b.Means(arm), masses)
		}
		for i := range rows {
			rows[i].fitted[meanOfS+arm], rows[i].fitted[meanOfY+arm] = s[i], y[i]
		}
	}
}

// residuals returns what estimates each function's error at the row, with much noise.
func (r *row) residuals() (e [functions]float64) {
	e[logChance], e[logChance+1] = -1, -1
	e[logChance+r.arm] += r.inverse
	e[meanOfS+r.arm], e[meanOfY+r.arm] = r.inverse*(r.s-r.fitted[meanOfS+r.arm]), r.inverse*(r.y-r.fitted[meanOfY+r.arm])
	return e
}

func (r *Rows) total() (weight float64) {
	for i := range r.rows {
		weight += r.rows[i].weight
	}
	return weight
}

// Differences takes the differences between two fits of a study for errors.
func Differences(first, second *Rows) (e Errors) {
	places := make(map[int]int, len(second.rows))
	for i := range second.rows {
		places[second.rows[i].number] = i
	}
	total := first.total()
	for i := range first.rows {
		own := &first.rows[i]
		place, shared := places[own.number]
		if !shared { // it was trimmed
			continue
		}
		var gap [functions]float64
		simd.Axpy(gap[:], -1, own.fitted[:], second.rows[place].fitted[:])
		e.add(own.weight/total, &gap, &gap)
	}
	return e
}

// HalfAligned returns the mean of the errors as they are, and of errors of the same sizes that are all multiples of one
// function, with the signs of their leading principal component. Differences between fits are mostly each model's own
// noise, but what the models miss is the same in all of them.
func (e *Errors) HalfAligned() (mean Errors) {
	var sizes [functions]float64
	correlations := mat.NewSymDense(functions, nil)
	for j := range sizes {
		sizes[j] = math.Sqrt(e[j][j])
		for k := 0; k <= j; k++ {
			if sizes[j]*sizes[k] > 0 {
				correlations.SetSym(k, j, e[j][k]/sizes[j]/sizes[k])
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlations, true) {
		return *e
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for j := range sizes {
		sizes[j] = math.Copysign(sizes[j], vectors.At(j, functions-1))
	}
	for j := range mean {
		simd.Affine(mean[j][:], 0.5, e[j][:], 0)
	}
	mean.add(0.5, &sizes, &sizes)
	return mean
}
