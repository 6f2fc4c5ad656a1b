package selection

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The rules of pooling, all heuristic.
const (
	// Pooling must multiply the information on what the regressions share by leastPooling.
	leastPooling = 1.25
	// The folds are drawn again, up to maxDraws times, while the rows times the draws are within drawnRows.
	maxDraws  = 3
	drawnRows = 15_000
)

// learnPooled learns the one function h of which each regression's departure from a line is most nearly a multiple.
// With those multiples c and the residuals r from the lines, that is the regression of Σ c·weight·r / Σ c²·weight.
func (sel *Selector) learnPooled(searches []*Search) (candidates []Candidate, err error) {
	taken := Terms(searches)
	if !slices.ContainsFunc(taken, func(c Candidate) bool { return c.Form == Prediction }) {
		return nil, nil
	}
	multiples, ok := sel.loadings(workings(searches))
	if !ok || len(sel.Learners) == 0 {
		return nil, nil
	}
	reversed := slices.Clone(sel.Learners)
	slices.Reverse(reversed)
	for order, learners := range [][]Learner{sel.Learners, reversed} {
		base := sel.linear
		// The series starts from the lines alone, since a linear score may be a poor stand-in for one of its products.
		for _, c := range Predictions(taken) {
			if c.Form == Index && order > 0 {
				base = base.With("", c.Columns[0])
			}
		}
		p, err := sel.crossFitPooled(Part(fmt.Sprint("pooled ", order)), sel.pooledResponse(workings(searches), multiples, base), learners)
		if err != nil {
			return nil, err
		}
		if p != nil {
			candidates = append(candidates, p.candidate(Prediction, sel.Sample))
		}
	}
	return candidates, nil
}

// loadings returns the multiples, and whether there is enough to gain by pooling.
func (sel *Selector) loadings(list []working) (multiples []float64, ok bool) {
	if len(list) < 2 {
		return nil, false
	}
	units := make([]float64, len(list))
	for k, w := range list {
		units[k] = math.Sqrt(simd.Sum(w.weights))
	}
	g := sel.departureProducts(list)
	products := mat.NewSymDense(len(list), nil)
	for j := range list {
		for k := range j + 1 {
			products.SetSym(k, j, units[j]*units[k]*g.At(j, k))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(products, true) {
		return nil, false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	multiples = mat.Col(nil, len(list)-1, &vectors)
	largest := max(slices.Max(multiples), -slices.Min(multiples))
	simd.Div(multiples, multiples, units)
	return multiples, 1/(largest*largest) > leastPooling
}

// departureProducts returns the inner products, over both arms, of what each regression has beyond its best line.
func (sel *Selector) departureProducts(list []working) (g learn.Gram) {
	n := sel.Sample.Rows()
	fitted, spare := scratch.Column[float64](n), scratch.Column[float64](n)
	var lines [][]float64
	for _, w := range list {
		own := fitted[:w.Fitted.Rows.Len()]
		w.fitted(own, w.Fitted.Rows.Low)
		lines = append(lines, w.project(sel.linear, own, spare))
	}
	departures := make([][]float64, len(list))
	for low := 0; low < n; low += regression.Chunk {
		line := spare[:min(regression.Chunk, n-low)]
		for k, w := range list {
			departures[k] = scratch.Resize(departures[k], len(line))
			w.fitted(departures[k], low)
			sel.linear.Predict(line, lines[k], low)
			simd.Axpy(departures[k], -1, line, departures[k])
		}
		g.Add(departures, sel.Weights[low:])
	}
	return g
}

func (sel *Selector) pooledResponse(list []working, multiples []float64, base regression.Design) Response {
	n := sel.Sample.Rows()
	y := Response{Family: regression.LeastSquares, Rows: sample.Span{High: n}, Y: make([]float64, n), Weights: make([]float64, n)}
	spare := scratch.Column[float64](n)
	for k, w := range list {
		low, line := w.Fitted.Rows.Low, spare[:len(w.y)]
		base.Predict(line, w.project(base, w.y, spare), low)
		for i, fitted := range line {
			y.Y[low+i] += multiples[k] * w.weights[i] * (w.y[i] - fitted)
			y.Weights[low+i] += multiples[k] * multiples[k] * w.weights[i]
		}
	}
	for place, weight := range y.Weights {
		if weight > 0 {
			y.Y[place] /= weight
		}
	}
	sample.Standardise(y.Y, false)
	simd.Affine(y.Weights, simd.Sum(sel.Weights)/simd.Sum(y.Weights), y.Weights, 0)
	return y
}

// crossFitPooled averages over several draws of the folds, since one draw's noise is shared by all that take the prediction.
func (sel *Selector) crossFitPooled(part Part, y Response, learners []Learner) (mean *prediction, err error) {
	for draw := range min(max(drawnRows/sel.Sample.Rows(), 1), maxDraws) {
		own := sel.Fork()
		own.Split = sel.Split.Redrawn(draw)
		search, err := own.Search(part, draw, new(regression.InterceptOnly()), y)
		if err != nil {
			return nil, err
		}
		p, err := search.crossFit(search.Beta, nil, learners)
		if p == nil {
			return mean, err
		}
		if mean == nil {
			mean = p
			continue
		}
		simd.Axpy(mean.values, 1/float64(draw), p.values, mean.values)
		simd.Axpy(mean.importance, 1, p.importance, mean.importance)
		sample.Standardise(mean.values, true)
	}
	return mean, nil
}
