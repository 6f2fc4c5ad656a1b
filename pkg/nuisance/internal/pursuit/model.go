package pursuit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// chunk is the number of rows whose columns stay in the cache.
const chunk = regression.Chunk

// direction is a score w·x of unit variance, and the knots of its splines.
type direction struct{ w, knots []float64 }

// knotCount is 5 at a thousand rows, and 9 at a hundred thousand (heuristic).
func knotCount(rows int) int { return min(max(int(2*math.Log10(float64(rows))-0.7), 4), 10) }

// newDirection puts the knots at the quantiles of evenly spaced normal scores, since the steep part of a curve is often in a tail.
func (s *search) newDirection(w []float64) direction {
	along := mat.NewVecDense(len(w), w)
	d, scores := direction{w: make([]float64, len(w))}, make([]float64, len(s.x[0]))
	if variance := mat.Inner(along, s.covariance, along); variance > 0 {
		simd.Affine(d.w, 1/math.Sqrt(variance), w, 0)
	}
	simd.Combine(scores, 0, d.w, s.x, 0)
	radix.SortFloats(scores)
	count, reach := knotCount(len(scores)), -distuv.UnitNormal.Quantile(regression.TailShare(len(scores)))
	const leastGap = 0.05
	for k := range count {
		knot := scores[int(math.Round(distuv.UnitNormal.CDF(reach*(2*float64(k)/float64(count-1)-1))*float64(len(scores)-1)))]
		if k == 0 || knot > d.knots[len(d.knots)-1]+leastGap {
			d.knots = append(d.knots, knot)
		}
	}
	return d
}

// curves returns the number of its splines' columns beyond the line.
func (d direction) curves() int { return max(len(d.knots)-2, 0) }

// addCurve adds a multiple of one of them to dst.
func (d direction) addCurve(dst []float64, multiple float64, scores []float64, curve int) {
	regression.AddNaturalCubic(dst, multiple, scores, d.knots[curve], d.knots[len(d.knots)-2], d.knots[len(d.knots)-1])
}

// model is a least squares fit of every response, given some directions.
type model struct {
	directions []direction
	betas      [][]float64 // by response, in the order of [columns]
	losses     []float64
	loss       float64
}

// columns has those of a chunk of rows: 1, x, each direction's curves, and any that are added.
type columns struct {
	all [][]float64
	// scores is by direction.
	scores [][]float64
	store  [][]float64
	used   int
}

// spare returns a column of zeros, which is valid until the next chunk.
func (c *columns) spare(rows int) []float64 {
	if c.used == len(c.store) {
		c.store = append(c.store, make([]float64, chunk))
	}
	c.used++
	clear(c.store[c.used-1])
	return c.store[c.used-1][:rows]
}

var ones = sample.Ones(chunk)

func (c *columns) set(x [][]float64, directions []direction, rows sample.Span) {
	n := rows.Len()
	c.all, c.scores, c.used = append(c.all[:0], ones[:n]), c.scores[:0], 0
	for _, column := range x {
		c.all = append(c.all, column[rows.Low:rows.High])
	}
	for _, d := range directions {
		scores := c.spare(n)
		simd.Combine(scores, 0, d.w, x, rows.Low)
		c.scores = append(c.scores, scores)
		for curve := range d.curves() {
			column := c.spare(n)
			d.addCurve(column, 1, scores, curve)
			c.all = append(c.all, column)
		}
	}
}

// gram returns the weighted inner products of the columns that choose picks in each chunk of a response's rows. It is
// given the chunk's responses and weights, and returns the weights to use.
func (s *search) gram(response int, directions []direction, choose func(c *columns, y, weights []float64) []float64) *learn.Gram {
	r := s.responses[response]
	var c columns
	var g learn.Gram
	for low := r.Rows.Low; low < r.Rows.High; low += chunk {
		rows := sample.Span{Low: low, High: min(low+chunk, r.Rows.High)}
		c.set(s.x, directions, rows)
		weights := choose(&c, r.Y[low-r.Rows.Low:][:rows.Len()], r.Weight[low-r.Rows.Low:][:rows.Len()])
		g.Add(c.all, weights)
	}
	return &g
}

func (s *search) fit(directions []direction) model {
	m := model{directions: directions}
	for k := range s.responses {
		g := s.gram(k, directions, func(c *columns, y, weights []float64) []float64 {
			c.all = append(c.all, y)
			return weights
		})
		last := g.Size() - 1
		beta := g.Regress(last)[0]
		m.betas, m.losses = append(m.betas, beta), append(m.losses, g.At(last, last))
		m.loss += g.At(last, last)
	}
	return m
}

// residualMoments returns Σ weight·residual·x·xᵀ for a response.
func (s *search) residualMoments(current model, response int) *mat.SymDense {
	d := len(s.x)
	g := s.gram(response, current.directions, func(c *columns, y, weights []float64) []float64 {
		residuals := c.spare(len(y))
		simd.Combine(residuals, 0, current.betas[response], c.all, 0)
		simd.Axpy(residuals, -1, residuals, y)
		simd.Mul(residuals, residuals, weights)
		c.all = slices.Delete(c.all[:1+d], 0, 1)
		return residuals
	})
	moments := mat.NewSymDense(d, nil)
	for j := range d {
		for k := range j + 1 {
			moments.SetSym(k, j, g.At(j, k))
		}
	}
	return moments
}

// addTurn adds a response's part of the normal equations for a change in one direction.
func (s *search) addTurn(hessian *mat.SymDense, gradient *mat.VecDense, current model, response, m int) {
	const near = 1e-3 // for the curve's slope, as a central difference
	d, turning, first := len(s.x), current.directions[m], 1+len(s.x)
	for _, earlier := range current.directions[:m] {
		first += earlier.curves()
	}
	g := s.gram(response, current.directions, func(c *columns, y, weights []float64) []float64 {
		slopes, moved := c.spare(len(y)), c.spare(len(y))
		for _, side := range [2]float64{-1, 1} {
			simd.Affine(moved, 1, c.scores[m], side*near)
			for curve := range turning.curves() {
				turning.addCurve(slopes, side*current.betas[response][first+curve]/(2*near), moved, curve)
			}
		}
		for j := range d {
			column := c.spare(len(y))
			simd.Mul(column, slopes, c.all[1+j])
			c.all = append(c.all, column)
		}
		c.all = append(c.all, y)
		return weights
	})
	known := len(current.betas[response])
	g.Regress(known)
	for j := range d {
		gradient.SetVec(j, gradient.AtVec(j)+g.At(known+d, known+j))
		for k := range j + 1 {
			hessian.SetSym(k, j, hessian.At(k, j)+g.At(known+j, known+k))
		}
	}
}
