package regression

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Addition is some standardised columns that a regression might gain together.
type Addition struct {
	Columns []*sample.Column
	// OneSided says that there is one column, and that only a positive coefficient counts.
	OneSided bool
}

// Clusters says how a regression's rows go together. The zero value is for independent rows.
type Clusters struct {
	// Of gives the cluster of a place.
	Of func(place int) int32
	// Order has the regression's places, with those of a cluster together. It is nil if they already are.
	Order []int32
}

// at returns the place that comes at a position.
func (c Clusters) at(rows sample.Span, position int) int {
	if c.Order == nil {
		return position
	}
	return int(c.Order[position-rows.Low])
}

// take returns a column's values from a position on, which it may put in spare.
func (c Clusters) take(spare []float64, column *sample.Column, rows sample.Span, low int) []float64 {
	if c.Order == nil {
		return column.Run(spare, low)
	}
	sample.Gather(spare, column, c.Order[low-rows.Low:][:len(spare)])
	return spare
}

// responses is take for a regression's response.
func (c Clusters) responses(spare []float64, r *Regression, low int) []float64 {
	if c.Order == nil {
		return r.Y[low-r.Rows.Low:]
	}
	for i := range spare {
		spare[i] = r.Y[c.at(r.Rows, low+i)-r.Rows.Low]
	}
	return spare
}

// ScoreTests returns the p-value of each addition to a regression that is fitted at beta. They
// are Rao's score tests with a sandwich variance, which hold under uneven noise, weights and
// clusters, and which no single row can pass however far out it is.
func (r *Regression) ScoreTests(beta []float64, additions []Addition, clusters Clusters) []float64 {
	known, columns := len(r.Columns), slices.Clip(r.Columns)
	for _, a := range additions {
		columns = append(columns, a.Columns...)
	}
	bread, meat, score := r.scoreSums(beta, columns, clusters)
	for j := range known {
		bread.SetSym(j, j, bread.At(j, j)*(1+1e-9)+1e-12) // a column may be aliased
	}
	var fitted mat.Cholesky
	pValues := slices.Repeat([]float64{1}, len(additions))
	if known == 0 || !fitted.Factorize(bread.SliceSym(0, known)) {
		return pValues
	}
	first := known
	for k, a := range additions {
		// Each row of novel combines the columns into one of the addition's, less its
		// projection on those that are fitted.
		var novel [][]float64
		for j := first; j < first+len(a.Columns); j++ {
			u, cross := make([]float64, len(columns)), mat.Row(nil, j, bread)
			_ = fitted.SolveVecTo(mat.NewVecDense(known, u[:known]), mat.NewVecDense(known, cross[:known])) // only ill-conditioned, at worst
			simd.Affine(u, -1, u, 0)
			u[j] = 1
			if simd.Dot(u, cross) > 1e-6*cross[j] {
				novel = append(novel, u)
			}
		}
		first += len(a.Columns)
		pValues[k] = scoreTest(novel, meat, score, a.OneSided)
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
func (r *Regression) scoreSums(beta []float64, columns []*sample.Column, clusters Clusters) (bread, meat *mat.SymDense, score []float64) {
	p := len(columns)
	hessian, outer, store := make([]float64, p*p), make([]float64, p*p), make([]float64, 3*p*Chunk)
	x, weighted, terms := make([][]float64, p), make([][]float64, p), make([][]float64, p)
	score = make([]float64, p)
	carried := make([]float64, p) // by a cluster that has not yet ended
	ones, spare, slope, curvature := slices.Repeat([]float64{1}, Chunk), make([]float64, Chunk), make([]float64, Chunk), make([]float64, Chunk)
	for low := r.Rows.Low; low < r.Rows.High; low += Chunk {
		n := min(Chunk, r.Rows.High-low)
		for j, column := range columns {
			x[j], weighted[j], terms[j] = ones[:n], store[3*j*Chunk:][:n], store[(3*j+1)*Chunk:][:n]
			if column != nil {
				x[j] = clusters.take(store[(3*j+2)*Chunk:][:n], column, r.Rows, low)
			}
		}
		simd.Combine(slope[:n], 0, beta, x, 0)
		r.Family.Newton(slope[:n], curvature, clusters.responses(spare[:n], r, low), slope)
		simd.Mul(curvature[:n], curvature, clusters.take(spare[:n], sample.Exact(r.Weights), r.Rows, low))
		simd.Mul(slope[:n], slope, curvature)
		for j := range columns {
			simd.Mul(weighted[j], x[j], curvature)
			simd.Mul(terms[j], x[j], slope)
			score[j] += simd.Dot(terms[j], ones)
		}
		// A cluster's sum goes to its last row.
		for i := 0; clusters.Of != nil && i < n; i++ {
			last := low+i+1 == r.Rows.High || clusters.Of(clusters.at(r.Rows, low+i)) != clusters.Of(clusters.at(r.Rows, low+i+1))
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
