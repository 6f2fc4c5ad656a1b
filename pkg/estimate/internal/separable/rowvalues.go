package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// The analytic standard errors need each sum's value for each row, which the
// totals have lost. These methods give them for the block last evaluated.

// carried is a scaled side's mean given each own node, under a transition.
type carried struct {
	scaled int
	under  *quadrature.Transition
	values []float64
}

// rowValues is a sum's value for each row, under a transition.
type rowValues struct {
	sum    int
	under  *quadrature.Transition
	values []float64
}

// forget empties the caches, keeping their storage.
func (r *nodeSummer) forget() { r.carried, r.rowValues = r.carried[:0], r.rowValues[:0] }

// extend lengthens a list by one, with whatever its storage held there.
func extend[T any](list *[]T) *T {
	if n := len(*list); n < cap(*list) {
		*list = (*list)[:n+1]
	} else {
		*list = append(*list, *new(T))
	}
	return &(*list)[len(*list)-1]
}

func (r *nodeSummer) carry(scaled int, t *quadrature.Transition) []float64 {
	for _, c := range r.carried {
		if c.scaled == scaled && c.under == t {
			return c.values
		}
	}
	m, c := r.problem.Nodes.M, extend(&r.carried)
	c.scaled, c.under, c.values = scaled, t, scratch.Resize(c.values, len(r.scaled[scaled]))
	r.tmp = scratch.Resize(r.tmp, m*m)
	for j := range m {
		for k, v := range t.Matrix[j*m:][:m] {
			r.tmp[k*m+j] = v
		}
	}
	clear(c.values)
	simd.MulAdd(c.values, r.scaled[scaled], r.tmp, len(c.values)/m, m, m, false)
	return c.values
}

// addValues adds a multiple of a sum's row values to dst.
func (r *nodeSummer) addValues(dst []float64, multiple float64, k int, t *quadrature.Transition) {
	if k == none {
		return
	}
	for _, v := range r.rowValues {
		if v.sum == k && v.under == t {
			simd.Axpy(dst, multiple, v.values, dst)
			return
		}
	}
	v := extend(&r.rowValues)
	v.sum, v.under, v.values = k, t, scratch.Resize(v.values, len(dst))
	r.setValues(v.values, r.program.sums[k], t)
	simd.Axpy(dst, multiple, v.values, dst)
}

func (r *nodeSummer) setValues(dst []float64, s sum, t *quadrature.Transition) {
	p, nodes, m := r.program, r.problem.Nodes, r.problem.Nodes.M
	shape := p.shape(s)
	if shape == otherShape {
		for i := range dst {
			dst[i] = simd.Dot(t.Margin, r.scaled[s.scaled][i*m:])
		}
		return
	}
	var below, above []float64
	if s.average == line {
		t = t.Between
		below, above = r.lineWeights(s)
	}
	given, stride := t.RowSums, 0
	if shape == matrixShape {
		given, stride = r.carry(s.scaled, t), m
	}
	r.steps = scratch.Resize(r.steps, m)
	for i := range dst {
		b := given[i*stride:][:m]
		switch {
		case s.average == line:
			dst[i] = below[i]*b[r.cells[i]] + above[i]*b[r.cells[i]+1]
		case s.own == none:
			dst[i] = simd.Dot(b, nodes.Weights)
		case s.average == plug:
			simd.Mul(r.steps, b, nodes.Weights)
			dst[i] = simd.Dot(r.steps, r.left(s)[i*m:])
		default:
			dst[i] = simd.Dot(b, r.left(s)[i*m:])
		}
	}
	if shape == ownShape {
		simd.Mul(dst, dst, r.factors[p.scaled[s.scaled].factor])
	}
}
