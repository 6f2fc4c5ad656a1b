package selection

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The rules of joint learning, all heuristic.
const (
	// Pooling must multiply the information on what the regressions share by leastPooling.
	leastPooling = 1.25
	// The folds are drawn again, up to maxDraws times, while the rows times the draws are within drawnRows.
	maxDraws  = 3
	drawnRows = 15_000
)

// working is a regression as the least squares of Newton's next step, in the part of its linear predictor that
// holds only covariates. Its slices start at its first place.
type working struct {
	*Search
	// y is that part plus the step. Its weights are the inverses of its residuals' variances.
	y, weights []float64
	// fitted is that part at the places of both arms.
	fitted []float64
}

func (s *Search) working() working {
	r := s.Fitted
	w := working{Search: s, y: make([]float64, r.Rows.Len()), weights: make([]float64, r.Rows.Len()), fitted: make([]float64, s.Sample.Rows())}
	r.Predict(w.y, s.Beta, r.Rows.Low)
	r.Predict(w.fitted, s.Beta[:s.free()], 0)
	squares := 0.0
	for i, eta := range w.y {
		step, information := r.Family.Newton(r.Y[i], eta)
		w.y[i], w.weights[i] = w.fitted[r.Rows.Low+i]+step, r.Weights[r.Rows.Low+i]*information
		squares += w.weights[i] * step * step
	}
	simd.Affine(w.weights, simd.Sum(s.Weights[r.Rows.Low:r.Rows.High])/squares, w.weights, 0)
	return w
}

// workings leaves out the regressions that are fitted exactly.
func workings(searches []*Search) (list []working) {
	for _, s := range searches {
		if w := s.working(); len(s.Beta) > 0 && sample.Finite(w.weights) {
			list = append(list, w)
		}
	}
	return list
}

// less returns some values, which start at a place, less their projection on a design over the regression's rows.
func (w working) less(d regression.Design, values []float64, low int) []float64 {
	rows, weights := w.Fitted.Rows, make([]float64, w.Sample.Rows())
	copy(weights[rows.Low:], w.weights)
	beta, residuals := make([]float64, len(d.Columns)), make([]float64, len(values))
	r := regression.Regression{Design: d, Family: regression.LeastSquares, Rows: rows, Y: values[rows.Low-low:], Weights: weights}
	_ = w.Solver.Solve(&r, beta) // least squares cannot fail
	d.Predict(residuals, beta, low)
	simd.Axpy(residuals, -1, residuals, values)
	return residuals
}

// LearnJointly offers some regressions, which have each learned for themselves, what they can learn only together:
// curves in linear scores of the covariates, and then a prediction from their pooled residuals. It reports whether any took one.
func (sel *Selector) LearnJointly(searches []*Search) (changed bool, err error) {
	indexes, err := sel.learnIndexes(workings(searches))
	if err == nil {
		changed, err = sel.offer(searches, indexes)
	}
	if err != nil {
		return changed, err
	}
	pooled, err := sel.learnPooled(workings(searches), Terms(searches))
	if err != nil {
		return changed, err
	}
	more, err := sel.offer(searches, pooled)
	return changed || more, err
}

// Terms returns those that some searches have taken.
func Terms(searches []*Search) (taken []Candidate) {
	for _, s := range searches {
		taken = append(taken, s.Taken...)
	}
	return taken
}

// offer reports whether any regression takes any of some predictions. If so, they all select their terms again: what
// they had learned alone may have been a poor stand-in, which would now add only noise.
func (sel *Selector) offer(searches []*Search, predictions []Candidate) (taken bool, err error) {
	wants := func(s *Search) bool { return s.columnBudget > 0 && slices.Min(s.test(predictions)) < termLevel }
	if len(predictions) == 0 || !slices.ContainsFunc(searches, wants) {
		return false, nil
	}
	for _, s := range searches {
		sel.Selected = slices.DeleteFunc(sel.Selected, func(t Term) bool {
			return t.Part == s.Part && t.Arm == s.Arm && (t.Form == Spline || t.Form == Prediction || t.Form == Index)
		})
	}
	for _, s := range searches {
		if err := s.reselect(predictions); err != nil {
			return true, s.Blame(err)
		}
	}
	return true, nil
}

// learnPooled learns the one function h of which each regression's departure from a line is most nearly a multiple.
// With those multiples c and the residuals r from the lines, that is the regression of Σ c·weight·r / Σ c²·weight.
func (sel *Selector) learnPooled(list []working, taken []Candidate) (candidates []Candidate, err error) {
	if !slices.ContainsFunc(taken, func(c Candidate) bool { return c.Form == Prediction }) {
		return nil, nil
	}
	multiples, ok := sel.loadings(list)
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
		p, err := sel.crossFitPooled(Part(fmt.Sprint("pooled ", order)), sel.pooledResponse(list, multiples, base), learners)
		if err != nil {
			return nil, err
		}
		if p != nil {
			candidates = append(candidates, NewCandidate(Prediction, important(sel.Sample.Study.X, p.importance), p.values))
		}
	}
	return candidates, nil
}

// loadings returns the multiples, and whether there is enough to gain by pooling.
func (sel *Selector) loadings(list []working) (multiples []float64, ok bool) {
	var departures [][]float64
	var units []float64
	for _, w := range list {
		departure, unit := w.less(sel.linear, w.fitted, 0), math.Sqrt(simd.Sum(w.weights))
		simd.Affine(departure, unit, departure, 0)
		departures, units = append(departures, departure), append(units, unit)
	}
	if len(list) < 2 {
		return nil, false
	}
	var g learn.Gram
	g.Add(departures, sel.Weights)
	products := mat.NewSymDense(len(list), nil)
	for j := range list {
		for k := range j + 1 {
			products.SetSym(k, j, g.At(j, k))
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

func (sel *Selector) pooledResponse(list []working, multiples []float64, base regression.Design) Response {
	n := sel.Sample.Rows()
	y := Response{Family: regression.LeastSquares, Rows: sample.Span{High: n}, Y: make([]float64, n), Weights: make([]float64, n)}
	for k, w := range list {
		low := w.Fitted.Rows.Low
		for i, residual := range w.less(base, w.y, low) {
			y.Y[low+i] += multiples[k] * w.weights[i] * residual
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
