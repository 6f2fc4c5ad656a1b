package pointwise

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// measure is an estimating equation written as Σ ḟ·(response − mass·f) over
// points. Both include the model's weight, and may be negative.
type measure struct{ mass, response []float64 }

// rowMasses writes each estimator, for one row, as a measure on the points
// (own node or S) × (other node). The line of points at S comes last.
type rowMasses struct {
	*row
	m       int // nodes
	model   *working.Model
	s, mean [2][]float64 // by arm and point
	weight  []float64    // the model's, times the row's

	// measures is indexed by estimator and arm. That of TPPD covers only the line
	// at S, and exists only for the row's own arm.
	measures  [3][2]measure
	plug, eif [2][]float64 // plain, and tilted or shifted
	line      [2][]float64
	ones      []float64
	zeros     []int
	spare     []float64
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

// averages sets slot k of plug, eif and line under a transition.
func (r *rowMasses) averages(k int, t *quadrature.Transition, s *stencils) {
	m, cell, a := r.m, r.cell, r.inverse
	plug, eif, line := scratch.Resize(r.plug[k], (m+1)*m), scratch.Resize(r.eif[k], (m+1)*m), scratch.Resize(r.line[k], m)
	r.plug[k], r.eif[k], r.line[k] = plug, eif, line
	simd.Affine(line, a*(1-r.fraction), t.Between.Matrix[cell*m:], 0)
	simd.Axpy(line, a*r.fraction, t.Between.Matrix[(cell+1)*m:], line)

	simd.Axpy(eif[:cell*m], a, s.below, s.plug)
	simd.Axpy(eif[cell*m:m*m], a, s.above[cell*m:], s.plug[cell*m:])
	node, atS := eif[cell*m:][:m], eif[m*m:]
	if cell > 0 {
		simd.Axpy(node, a, s.middles[(cell-1)*m:], node)
	}
	simd.Affine(atS, a*(1-r.fraction/2), t.Matrix[cell*m:], 0)
	simd.Axpy(atS, a*r.fraction/2, t.Matrix[(cell+1)*m:], atS)
	simd.Axpy(node, -1, atS, node)

	simd.Mul(plug, s.plug, r.weight)
	simd.Mul(eif, eif, r.weight)
	simd.Mul(line, line, r.weight[m*m:])
}

// setScenario fills in the measures of the current row.
func (r *rowMasses) setScenario(scenario int) {
	c, stencils := r.frame.couplings[scenario], r.frame.stencils
	m, own := r.m, r.arm
	r.averages(0, c.Plain[own], stencils[c.Plain[own]])
	for arm, t := range c.Outcome[own] {
		k := 0
		if t != c.Plain[own] {
			k = 1
			r.averages(k, t, stencils[t])
		}
		pdom, eif, tppd := &r.measures[engine.PDOM][arm], &r.measures[engine.EIF][arm], &r.measures[engine.TPPD][arm]
		pdom.mass, pdom.response = r.plug[0], scratch.Resize(pdom.response, len(r.weight))
		eif.mass, eif.response = r.eif[0], scratch.Resize(eif.response, len(r.weight))
		simd.Mul(pdom.response, r.plug[k], r.mean[arm])
		simd.Mul(eif.response, r.eif[k], r.mean[arm])
		tppd.mass = nil
		if arm == own {
			tppd.mass, tppd.response = r.line[0], scratch.Resize(tppd.response, m)
			simd.Affine(tppd.response, r.y, r.line[k], 0)
			simd.Axpy(eif.response[m*m:], r.residual(), r.line[k], eif.response[m*m:])
		}
		if t := c.Shift[own][arm]; t != nil {
			r.averages(1, t, stencils[t])
			simd.Axpy(pdom.response, 1, r.plug[1], pdom.response)
			simd.Axpy(eif.response, 1, r.eif[1], eif.response)
			if arm == own {
				simd.Axpy(tppd.response, 1, r.line[1], tppd.response)
			}
		}
	}
}
