package pointwise

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// rowMasses writes each estimator, for one row, as a measure on the points
// (own node or S) × (other node). The line of points at S comes last.
type rowMasses struct {
	*row
	m       int // nodes
	model   *working.Model
	s, mean [2][]float64 // by arm and point
	weight  []float64    // the model's, times the row's

	// measures is indexed by estimator and arm. One along the line at S covers only those points,
	// and one to which the row adds nothing has no mass.
	measures [3][2]newton.Measure
	// known has the averages under each transition that the scenario has needed so far.
	known             []pointAverages
	ones              []float64
	zeros             []int
	spare, multiplied []float64
}

func newRowMasses(m int, model *working.Model) rowMasses {
	return rowMasses{m: m, model: model, ones: slices.Repeat([]float64{1}, m+1), zeros: make([]int, m+1)}
}

// setRow lays out a row's points.
func (r *rowMasses) setRow(one *row) {
	r.row = one
	m, own, other, points := r.m, r.arm, 1-r.arm, (r.m+1)*r.m
	for arm := range 2 {
		r.s[arm], r.mean[arm] = scratch.Resize(r.s[arm], points), scratch.Resize(r.mean[arm], points)
	}
	simd.ScaleRows(r.s[own], r.sides[own], r.ones, r.zeros, m)
	simd.ScaleRows(r.mean[own], r.means[own], r.ones, r.zeros, m)
	simd.ScaleRows(r.s[other], r.ones, r.sides[other], r.zeros, m)
	simd.ScaleRows(r.mean[other], r.ones, r.means[other], r.zeros, m)
	r.weight, r.spare = scratch.Resize(r.weight, points), scratch.Resize(r.spare, points)
	r.model.Weight.At(r.weight, r.spare, r.s, r.index, [2]float64{}, 0)
	simd.Affine(r.weight, one.weight, r.weight, 0)
}

// stencils are the parts of plug and infl that depend on no row.
type stencils struct {
	plug []float64 // with an empty line at S
	// above and below are infl's masses on the nodes above and below S.
	above, below []float64
	middles      []float64 // the mean of each two neighbouring rows of the transition
}

func newStencils(n *quadrature.Nodes, t *quadrature.Transition) *stencils {
	m := n.M
	s := &stencils{make([]float64, (m+1)*m), make([]float64, m*m), make([]float64, m*m), make([]float64, m*m)}
	for j, w := range n.Weights {
		simd.Affine(s.plug[j*m:][:m], w, t.Matrix[j*m:], 0)
	}
	for i := range (m - 1) * m {
		middle, tail := (t.Matrix[i]+t.Matrix[i+m])/2, -2*n.Reach[i/m]
		s.middles[i] = middle
		s.above[i] += tail * middle
		s.above[i+m] -= tail * middle
		s.below[i] -= (1 - tail) * middle
		s.below[i+m] += (1 - tail) * middle
	}
	return s
}

// pointAverages has the weights that each average puts on the points, under one transition.
type pointAverages struct {
	under                *quadrature.Transition
	plug, plugInfl, line []float64
}

// average returns the weights of a term's average, times the row's and the model's. With a multiplier they
// are valid until the next call.
func (r *rowMasses) average(term *equation.Term) []float64 {
	under := term.Under[r.arm]
	k := 0
	for k < len(r.known) && r.known[k].under != under {
		k++
	}
	if k == len(r.known) {
		r.known = slices.Grow(r.known, 1)[:k+1]
		r.setAverages(&r.known[k], under)
	}
	known := &r.known[k]
	weights := known.plugInfl
	switch term.Average {
	case equation.Plug:
		weights = known.plug
	case equation.Line:
		weights = known.line
	}
	if term.Times == 0 {
		return weights
	}
	times := r.times[term.Times]
	r.multiplied = scratch.Resize(r.multiplied, len(weights))
	simd.Affine(r.multiplied, times.other, weights, 0)
	if term.Average&equation.Plug != 0 {
		simd.Axpy(r.multiplied, times.plug-times.other, known.plug, r.multiplied)
	}
	return r.multiplied
}

func (r *rowMasses) setAverages(dst *pointAverages, t *quadrature.Transition) {
	m, cell, a, s := r.m, r.cell, r.inverse, r.frame.stencils[t]
	plug, both, line := scratch.Resize(dst.plug, (m+1)*m), scratch.Resize(dst.plugInfl, (m+1)*m), scratch.Resize(dst.line, m)
	*dst = pointAverages{t, plug, both, line}
	simd.Affine(line, a*(1-r.fraction), t.Between.Matrix[cell*m:], 0)
	simd.Axpy(line, a*r.fraction, t.Between.Matrix[(cell+1)*m:], line)

	simd.Axpy(both[:cell*m], a, s.below, s.plug)
	simd.Axpy(both[cell*m:m*m], a, s.above[cell*m:], s.plug[cell*m:])
	node, atS := both[cell*m:][:m], both[m*m:]
	if cell > 0 {
		simd.Axpy(node, a, s.middles[(cell-1)*m:], node)
	}
	simd.Affine(atS, a*(1-r.fraction/2), t.Matrix[cell*m:], 0)
	simd.Axpy(atS, a*r.fraction/2, t.Matrix[(cell+1)*m:], atS)
	simd.Axpy(node, -1, atS, node)

	simd.Mul(plug, s.plug, r.weight)
	simd.Mul(both, both, r.weight)
	simd.Mul(line, line, r.weight[m*m:])
}

// setScenario fills in the measures of the current row.
func (r *rowMasses) setScenario(scenario int) {
	r.known = r.known[:0]
	for estimator := range r.measures {
		for arm := range 2 {
			r.setMeasure(&r.measures[estimator][arm], &r.frame.equations[scenario][estimator][r.arm][arm])
		}
	}
}

func (r *rowMasses) setMeasure(dst *newton.Measure, eq *equation.Equation) {
	if eq.Response == nil {
		dst.Mass = nil
		return
	}
	dst.Mass = r.average(&eq.Mass)
	dst.Response = scratch.Resize(dst.Response, len(dst.Mass))
	if len(eq.Response) == 0 {
		clear(dst.Response)
	}
	factors := [equation.Factors]float64{equation.One: 1, equation.Outcome: r.y, equation.Residual: r.residual()}
	for k := range eq.Response {
		term := &eq.Response[k]
		weights := r.average(term)
		out := dst.Response[len(dst.Response)-len(weights):]
		switch { // the first term covers all the points, and so spares a pass to clear them
		case term.Of == equation.Mean && k == 0:
			simd.Mul(out, weights, r.mean[eq.Arm])
		case term.Of == equation.Mean:
			simd.AddProduct(out, weights, r.mean[eq.Arm])
		case k == 0:
			simd.Affine(out, factors[term.Of], weights, 0)
		default:
			simd.Axpy(out, factors[term.Of], weights, out)
		}
	}
}
