package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

func (r *nodeSummer) nextScenario() { r.carried.nextScenario() }

// carry returns a scaled side's mean given each own node, under a transition.
func (r *nodeSummer) carry(scaled int, t *quadrature.Transition) []float64 {
	values, known := r.carried.lookUp(scaled, t, len(r.scaled[scaled]))
	if known {
		return values
	}
	m := r.problem.Nodes.M
	r.tmp = scratch.Resize(r.tmp, m*m)
	for j := range m {
		for k, v := range t.Matrix[j*m:][:m] {
			r.tmp[k*m+j] = v
		}
	}
	clear(values)
	simd.MulAdd(values, r.scaled[scaled], r.tmp, len(values)/m, m, m, false)
	return values
}

func (r *nodeSummer) addValues(dst []float64, sum int, t *quadrature.Transition) {
	r.values = scratch.Resize(r.values, len(dst))
	r.setValues(r.values, sum, t)
	simd.Axpy(dst, 1, r.values, dst)
}

func (r *nodeSummer) setValues(dst []float64, sum int, t *quadrature.Transition) {
	p, s, nodes, m := r.program, r.program.sums[sum], r.problem.Nodes, r.problem.Nodes.M
	shape := p.shape(s)
	if shape == otherShape {
		for i := range dst {
			dst[i] = r.factors[p.scaled[s.scaled].factor][i] * simd.Dot(t.Margin, r.other[p.scaled[s.scaled].side][i*m:])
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
