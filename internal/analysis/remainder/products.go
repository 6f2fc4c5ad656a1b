package remainder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The limits are heuristic.
const (
	// groups is the number into which the units are dealt.
	groups = 24
	// mostColumns bounds the covariates' columns, and mostLevels those of one factor.
	mostColumns = 60
	mostLevels  = 8
	// reach bounds a standardised column, so that no product has far outliers.
	reach = 3
	chunk = 256
)

// Products estimates the part of the errors that the squares and products of the covariates span, all at once. It is the
// second-order influence function of Robins and others (2008), which Liu, Mukherjee and Robins (2020) use to test for bias:
// the mean, over pairs of independent rows, of their residuals' product times a kernel. With u the whitened covariates,
// the kernel is the sum of φ(u)·φ(u′) over the terms φ = u_j·u_k and (u_j² − 1)/√2.
//
// Each product may be far too faint for a learner to choose, and their sum be clear.
type Products struct {
	// pairs has the estimate from each two groups of units.
	pairs []Errors
}

// NewProducts takes the model that the rows are of.
func NewProducts(r *Rows, model *nuisance.Model) Products {
	data := model.Data()
	columns := r.whitened(data.X)
	if columns == nil {
		return Products{}
	}
	members, groupOf := make([][]int, groups), make([]uint8, data.Units())
	for turn, unit := range model.Units() {
		groupOf[unit] = uint8(turn % groups)
	}
	for i := range r.rows {
		group := groupOf[data.Unit(r.rows[i].number)]
		members[group] = append(members[group], i)
	}
	var p Products
	var moments [][functions][]float64
	var weights []float64
	pairWeight := 0.0
	for _, own := range members {
		sums, weight := r.moments(own, columns)
		for other := range moments {
			p.pairs, pairWeight = append(p.pairs, crossed(&sums, &moments[other])), pairWeight+weight*weights[other]
		}
		moments, weights = append(moments, sums), append(weights, weight)
	}
	for k := range p.pairs {
		for j := range functions {
			simd.Affine(p.pairs[k][j][:], 1/pairWeight, p.pairs[k][j][:], 0)
		}
	}
	return p
}

// Apply returns a linear function of the errors, and its standard error if there are none.
func (p Products) Apply(f func(*Errors) float64) (value, stdError float64) {
	squares := 0.0
	for k := range p.pairs {
		v := f(&p.pairs[k])
		value, squares = value+v, squares+v*v
	}
	return value, math.Sqrt(squares)
}

func crossed(first, second *[functions][]float64) (e Errors) {
	for j := range functions {
		for k := range functions {
			product := simd.Dot(first[j], second[k]) / 2
			e[j][k] += product
			e[k][j] += product
		}
	}
	return e
}

// moments returns, for each function, the sum over some rows of its residual times each term; and their weight.
func (r *Rows) moments(members []int, columns [][]float64) (sums [functions][]float64, weight float64) {
	var grams [functions]learn.Gram
	var totals [functions]float64
	x := make([][]float64, len(columns))
	var residuals [functions][]float64
	for some := range slices.Chunk(members, chunk) {
		for j, column := range columns {
			x[j] = x[j][:0]
			for _, i := range some {
				x[j] = append(x[j], column[i])
			}
		}
		for k := range residuals {
			residuals[k] = residuals[k][:0]
		}
		for _, i := range some {
			weight += r.rows[i].weight
			for k, v := range r.rows[i].residuals() {
				residuals[k] = append(residuals[k], r.rows[i].weight*v)
			}
		}
		for k := range grams {
			grams[k].Add(x, residuals[k])
			totals[k] += simd.Sum(residuals[k])
		}
	}
	for k := range sums {
		sums[k] = make([]float64, 0, len(x)*(len(x)+1)/2)
		for j := range grams[k].Size() {
			for l := range j {
				sums[k] = append(sums[k], grams[k].At(j, l))
			}
			sums[k] = append(sums[k], (grams[k].At(j, j)-totals[k])/math.Sqrt2)
		}
		sums[k] = sums[k][:cap(sums[k])] // a group may be empty
	}
	return sums, weight
}

// whitened returns the covariates' columns at the rows, made uncorrelated and of unit variance; or nil if there are none.
func (r *Rows) whitened(covariates []nuisance.Covariate) (columns [][]float64) {
	x := r.standardised(covariates)
	d, n := len(x), float64(len(r.rows))
	if d == 0 {
		return nil
	}
	products := make([]float64, d*d)
	simd.Gram(products, x, x)
	correlations := mat.NewSymDense(d, nil)
	for j := range d {
		for k := range j + 1 {
			correlations.SetSym(k, j, products[j*d+k]/n)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlations, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	const leastVariance = 0.01
	for k, variance := range eigen.Values(nil) {
		if variance > leastVariance {
			column := make([]float64, len(r.rows))
			simd.Combine(column, 0, mat.Col(nil, k, &vectors), x, 0)
			simd.Affine(column, 1/math.Sqrt(variance), column, 0)
			columns = append(columns, column)
		}
	}
	return columns
}

// standardised returns the first numbers and indicators that vary.
func (r *Rows) standardised(covariates []nuisance.Covariate) (columns [][]float64) {
	add := func(value func(row int) float64) {
		column := make([]float64, len(r.rows))
		for i := range column {
			column[i] = value(r.rows[i].number)
		}
		if len(columns) < mostColumns && standardise(column) {
			simd.Clamp(column, column, -reach, reach)
			standardise(column)
			columns = append(columns, column)
		}
	}
	for _, x := range covariates {
		if x.Levels == nil {
			add(func(row int) float64 { return x.Values[row] })
		}
		for level := 1; level < len(x.Levels) && len(x.Levels) <= mostLevels; level++ {
			add(func(row int) float64 { return max(1-math.Abs(x.Values[row]-float64(level)), 0) })
		}
	}
	return columns
}

// standardise reports whether the column varies.
func standardise(column []float64) bool {
	if slices.Min(column) == slices.Max(column) {
		return false
	}
	simd.Affine(column, 1, column, -simd.Sum(column)/float64(len(column)))
	simd.Affine(column, math.Sqrt(float64(len(column))/simd.Dot(column, column)), column, 0)
	return true
}
