package nuisance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// offerLevel is the chance that an offer of no use is taken. A cross-fitted score is
	// tested on one side only, since it must agree in sign with what it predicts.
	offerLevel = 0.002
	scoreLevel = 0.01
	// rowsPerOffered is the number of rows, or of rare outcomes, for each column taken.
	rowsPerOffered = 15
)

// offer is some columns that a regression may take, all or none.
type offer struct {
	form       Form
	covariates []string
	columns    [][]float64 // standardised, in the model's order
	oneSided   bool
	// take, if not nil, adds the columns to the model in place of the target's add.
	take func()
}

func (o offer) holds(column []float64) bool {
	return slices.ContainsFunc(o.columns, func(own []float64) bool { return firstOf(own) == firstOf(column) })
}

// scoreTests returns the p-value of each offer for a regression that is fitted at
// beta. They are Rao's score tests with a sandwich variance, which hold under uneven
// noise, weights and clusters, and which no single row can pass however far out it is.
func (m *Model) scoreTests(r *regression, beta []float64, offers []offer) []float64 {
	known, columns := len(r.columns), slices.Clip(r.columns)
	for _, o := range offers {
		columns = append(columns, o.columns...)
	}
	bread, meat, score := m.scoreSums(r, beta, columns)
	for j := range known {
		bread.SetSym(j, j, bread.At(j, j)*(1+1e-9)+1e-12) // a column may be aliased
	}
	var fitted mat.Cholesky
	pValues := slices.Repeat([]float64{1}, len(offers))
	if known == 0 || !fitted.Factorize(bread.SliceSym(0, known)) {
		return pValues
	}
	first := known
	for k, o := range offers {
		// Each row of novel combines the columns into one of the offer's, less its
		// projection on those that are fitted.
		var novel [][]float64
		for j := first; j < first+len(o.columns); j++ {
			u, cross := make([]float64, len(columns)), mat.Row(nil, j, bread)
			_ = fitted.SolveVecTo(mat.NewVecDense(known, u[:known]), mat.NewVecDense(known, cross[:known])) // only ill-conditioned, at worst
			simd.Affine(u, -1, u, 0)
			u[j] = 1
			if simd.Dot(u, cross) > 1e-6*cross[j] {
				novel = append(novel, u)
			}
		}
		first += len(o.columns)
		pValues[k] = scoreTest(novel, meat, score, o.oneSided)
	}
	return pValues
}

func scoreTest(novel [][]float64, meat *mat.SymDense, score []float64, oneSided bool) float64 {
	if len(novel) == 0 {
		return 1
	}
	sums, variance, product := mat.NewVecDense(len(novel), nil), mat.NewSymDense(len(novel), nil), make([]float64, len(score))
	for a, u := range novel {
		sums.SetVec(a, simd.Dot(u, score))
		simd.MatVec(product, meat.RawSymmetric().Data, u)
		for b, v := range novel[:a+1] {
			variance.SetSym(b, a, simd.Dot(product, v))
		}
	}
	var factor mat.Cholesky
	var solved mat.VecDense
	if !factor.Factorize(variance) || factor.SolveVecTo(&solved, sums) != nil {
		return 1
	}
	if oneSided {
		return distuv.UnitNormal.Survival(sums.AtVec(0) / math.Sqrt(variance.At(0, 0)))
	}
	return distuv.ChiSquared{K: float64(len(novel))}.Survival(simd.Dot(sums.RawVector().Data, solved.RawVector().Data))
}

// scoreSums returns, for some columns, the Hessian of a regression's loss at beta, the
// sum over units of their scores' outer products, and the sum of the scores. Both
// triangles of each matrix are set.
func (m *Model) scoreSums(r *regression, beta []float64, columns [][]float64) (bread, meat *mat.SymDense, score []float64) {
	p := len(columns)
	hessian, outer, store := make([]float64, p*p), make([]float64, p*p), make([]float64, 2*p*chunk)
	x, weighted, terms := make([][]float64, p), make([][]float64, p), make([][]float64, p)
	score = make([]float64, p)
	carried := make([]float64, p) // by a cluster that has not yet ended
	ones, eta, slope, curvature := slices.Repeat([]float64{1}, chunk), make([]float64, chunk), make([]float64, chunk), make([]float64, chunk)
	for low := r.rows.low; low < r.rows.high; low += chunk {
		n := min(chunk, r.rows.high-low)
		r.predict(eta[:n], beta, low)
		for i := range n {
			step, information := r.family.newton(r.y[low-r.rows.low+i], eta[i])
			curvature[i] = r.weights[low+i] * information
			slope[i] = curvature[i] * step
		}
		for j, column := range columns {
			x[j], weighted[j], terms[j] = ones[:n], store[2*j*chunk:][:n], store[(2*j+1)*chunk:][:n]
			if column != nil {
				x[j] = column[low:][:n]
			}
			simd.Mul(weighted[j], x[j], curvature)
			simd.Mul(terms[j], x[j], slope)
			score[j] += simd.Dot(terms[j], ones)
		}
		// An arm's rows are in order of cluster, so a cluster's sum can go to its last row.
		for i := 0; m.split.Cluster != nil && i < n; i++ {
			last := low+i+1 == r.rows.high || m.split.Cluster[m.order[low+i]] != m.split.Cluster[m.order[low+i+1]]
			for j := range terms {
				carried[j], terms[j][i] = carried[j]+terms[j][i], 0
				if last {
					carried[j], terms[j][i] = 0, carried[j]
				}
			}
		}
		simd.Gram(hessian, x, weighted)
		simd.Gram(outer, terms, terms)
	}
	for j := range p {
		for k := range j {
			hessian[k*p+j], outer[k*p+j] = hessian[j*p+k], outer[j*p+k]
		}
	}
	return mat.NewSymDense(p, hessian), mat.NewSymDense(p, outer), score
}

// newton returns the step in a row's linear predictor that Fisher's scoring would
// take for that row alone, and the row's information.
func (f family) newton(y, eta float64) (step, information float64) {
	switch f {
	case logistic:
		p := 1 / (1 + math.Exp(-eta))
		information = max(p*(1-p), 1e-3)
		return (y - p) / information, information
	case logScale:
		return y*math.Exp(-eta) - 1, 1
	case poisson:
		information = max(math.Exp(eta), 1e-3)
		return (y - math.Exp(eta)) / information, information
	}
	return y - eta, 1
}
