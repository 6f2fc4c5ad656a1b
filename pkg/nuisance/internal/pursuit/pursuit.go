// Package pursuit finds the linear scores of many covariates in which several responses curve: projection
// pursuit regression (Friedman and Stuetzle 1981), with the directions shared.
//
// Response k has the mean
//
//	a_k + b_k·x + Σ_m g_km(w_m·x)
//
// where each g is a natural cubic spline. A severity score that raises S and Y steeply is such a w·x. Each product
// of two covariates is then too faint for a series to choose, and trees need very many rows.
//
//	repeat, for up to three directions:
//	    try some starts: each response's linear coefficients, and the residuals' principal Hessian directions (Li 1992)
//	    improve the best by Gauss–Newton
//	    keep it if it beats its toll, and then improve the earlier ones again
//
// It draws no random number.
package pursuit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The limits of the search, all heuristic.
const (
	maxDirections = 3
	// A start is improved only if it already gains this share of its toll.
	promising = 0.7
	// Gauss–Newton stops after maxSteps; before a step that gains under leastGain, on the scale of a chi-squared
	// statistic; and after one that adds under leastShare to what the curves have gained.
	maxSteps   = 8
	leastGain  = 0.5
	leastShare = 0.01
	// damping holds a step back as a normal prior of this precision on the turn would.
	damping = 10
)

// Response is one of the regressions. It has the rows of a span, at which Y and Weight start.
type Response struct {
	Rows      sample.Span
	Y, Weight []float64
}

// Fit is the directions, and each response's curves in them.
type Fit struct {
	directions []direction
	// curved has, for each response, what the curves add to its best line: coefficients of 1, of x, and of each direction's basis.
	curved [][]float64
	// ranges has the least and the greatest of that at the rows of all responses, which bound a prediction.
	ranges [][2]float64
}

// search is the state of [New].
type search struct {
	x         [][]float64
	responses []Response
	// covariance is that of x, with a slight ridge.
	covariance *mat.SymDense
	factor     mat.Cholesky
	// lineLoss is that of the model with no direction.
	lineLoss float64
}

// New returns nil if no direction beats chance. The columns x should be standardised.
func New(x [][]float64, responses []Response, stop <-chan struct{}) *Fit {
	s := &search{x: x, responses: slices.Clone(responses)}
	if !s.setCovariance() {
		return nil
	}
	lines := s.fit(nil)
	if !s.standardise(&lines) {
		return nil
	}
	best := lines
	for len(best.directions) < maxDirections && !learn.Stopped(stop) {
		next, toll := s.bestStart(best), s.toll()
		if !(best.loss-next.loss > promising*toll) {
			break
		}
		next = s.improve(next, len(best.directions))
		if best.loss-next.loss < toll {
			break
		}
		for m := range len(next.directions) - 1 {
			next = s.improve(next, m)
		}
		best = next
	}
	if best.directions == nil {
		return nil
	}
	return s.finish(best, lines)
}

// toll is a little above what the best direction gains from noise.
func (s *search) toll() float64 {
	return 2*float64(len(s.responses)*(knotCount(len(s.x[0]))-2)) + 2.5*float64(len(s.x))
}

func (s *search) setCovariance() bool {
	d, rows := len(s.x), float64(len(s.x[0]))
	products, means := make([]float64, d*d), make([]float64, d)
	simd.Gram(products, s.x, s.x)
	s.covariance = mat.NewSymDense(d, nil)
	for j, column := range s.x {
		means[j] = simd.Sum(column) / rows
		for k := range j + 1 {
			s.covariance.SetSym(k, j, products[j*d+k]/rows-means[j]*means[k])
		}
		s.covariance.SetSym(j, j, s.covariance.At(j, j)+1e-4) // columns may be aliased
	}
	return s.factor.Factorize(s.covariance)
}

// standardise scales each response's weights, so that a fall in the loss is a chi-squared statistic.
func (s *search) standardise(lines *model) bool {
	lines.loss = 0
	for k, r := range s.responses {
		rows := sample.EffectiveRows(r.Weight)
		if !(lines.losses[k] > 0) {
			return false
		}
		s.responses[k].Weight = make([]float64, len(r.Weight))
		simd.Affine(s.responses[k].Weight, rows/lines.losses[k], r.Weight, 0)
		lines.loss += rows
	}
	s.lineLoss = lines.loss
	return true
}

// bestStart returns the best of some models that have one more direction.
func (s *search) bestStart(current model) model {
	starts := s.hessianDirections(current)
	for _, beta := range current.betas {
		starts = append(starts, beta[1:][:len(s.x)])
	}
	best := model{loss: math.Inf(1)}
	for _, w := range starts {
		if next := s.fit(append(slices.Clip(current.directions), s.newDirection(w))); next.loss < best.loss {
			best = next
		}
	}
	return best
}

// hessianDirections returns the two in which the residuals, taken together, are most nearly a parabola.
func (s *search) hessianDirections(current model) (directions [][]float64) {
	d := len(s.x)
	var lower mat.TriDense
	s.factor.LTo(&lower)
	if lower.InverseTri(&lower) != nil {
		return nil
	}
	squares := mat.NewSymDense(d, nil)
	for k := range s.responses {
		var whitened mat.Dense
		whitened.Product(&lower, s.residualMoments(current, k), lower.T())
		squares.SymRankK(squares, 1/simd.Sum(s.responses[k].Weight), &whitened)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(squares, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	vectors.Mul(lower.T(), &vectors)
	for j := d - 1; j >= max(d-2, 0); j-- {
		directions = append(directions, mat.Col(nil, j, &vectors))
	}
	return directions
}

// improve turns one of a model's directions by Gauss–Newton, with all that is linear profiled out.
func (s *search) improve(current model, m int) model {
	for range maxSteps {
		step, gain := s.step(current, m)
		if !(gain > leastGain) {
			break
		}
		next := s.turned(current, m, step, 1)
		if !(next.loss < current.loss) {
			next = s.turned(current, m, step, 0.3)
		}
		if !(next.loss < current.loss) {
			break
		}
		current = next
		if gain < leastShare*(s.lineLoss-current.loss) {
			break
		}
	}
	return current
}

func (s *search) turned(current model, m int, step []float64, share float64) model {
	directions, w := slices.Clone(current.directions), make([]float64, len(step))
	simd.Axpy(w, share, step, directions[m].w)
	directions[m] = s.newDirection(w)
	return s.fit(directions)
}

// step returns the change in a direction, and the gain that it promises.
func (s *search) step(current model, m int) (step []float64, gain float64) {
	d := len(s.x)
	hessian, gradient := mat.NewSymDense(d, nil), mat.NewVecDense(d, nil)
	hessian.ScaleSym(damping, s.covariance)
	for k := range s.responses {
		s.addTurn(hessian, gradient, current, k, m)
	}
	var factor mat.Cholesky
	var solved mat.VecDense
	if !factor.Factorize(hessian) || factor.SolveVecTo(&solved, gradient) != nil {
		return nil, 0
	}
	step = solved.RawVector().Data
	return step, simd.Dot(step, gradient.RawVector().Data)
}

func (s *search) finish(best, lines model) *Fit {
	f := &Fit{directions: best.directions, curved: best.betas}
	fitted := make([]float64, len(s.x[0]))
	for k := range s.responses {
		line := f.curved[k][:len(lines.betas[k])]
		simd.Axpy(line, -1, lines.betas[k], line)
		f.evaluate(fitted, k, s.x)
		f.ranges = append(f.ranges, [2]float64{slices.Min(fitted), slices.Max(fitted)})
	}
	return f
}

func (f *Fit) evaluate(dst []float64, response int, x [][]float64) {
	var c columns
	for first := 0; first < len(dst); first += chunk {
		out := dst[first:min(first+chunk, len(dst))]
		c.set(x, f.directions, sample.Span{Low: first, High: first + len(out)})
		simd.Combine(out, 0, f.curved[response], c.all, 0)
	}
}

// Predict sets dst to what the curves add to a response's best line, at the rows of some columns.
func (f *Fit) Predict(dst []float64, response int, x [][]float64) {
	f.evaluate(dst, response, x)
	simd.Clamp(dst, dst, f.ranges[response][0], f.ranges[response][1])
}

// Importance returns each column's squared weight in the directions, the later ones counting for less.
func (f *Fit) Importance() []float64 {
	importance := make([]float64, len(f.directions[0].w))
	for m, d := range f.directions {
		size := cmp.Or(simd.Dot(d.w, d.w), 1) * float64(1+m)
		for j, w := range d.w {
			importance[j] += w * w / size
		}
	}
	return importance
}
