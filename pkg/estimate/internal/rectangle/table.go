package rectangle

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// Table has a measure's integral of each product of one of the other arm's functions, by row, and one of the own
// arm's. The functions are the constant, and then the centred step at each further edge. So the margins are
// exact, and only the dependence is interpolated.
type Table []float64

// NewTable takes the measure as seen from the own arm.
func NewTable(n *quadrature.Nodes, t *quadrature.Transition) Table {
	m, table := n.M, make(Table, n.M*n.M)
	for j, weight := range n.Weights {
		for k, mass := range t.Matrix[j*m:][:m] {
			table[k*m+j] = weight * mass
		}
	}
	line := make([]float64, m)
	for _, strides := range [2][2]int{{m, 1}, {1, m}} {
		for k := range m {
			for j := range line {
				line[j] = table[k*strides[0]+j*strides[1]]
			}
			for j, v := range centredSteps(line, n.Weights) {
				table[k*strides[0]+j*strides[1]] = v
			}
		}
	}
	table.snap(m)
	return table
}

// centredSteps takes masses at the nodes to their total, and their sums against each centred step. A sum of
// nodes errs by 1/24 of a second difference, and a cubic interpolant on average by a fourth; both are taken off.
func centredSteps(masses, weights []float64) []float64 {
	const second, fourth = 1.0 / 24, 11.0/720 - 17.0/5760
	m, total := len(masses), simd.Sum(masses)
	padded := make([]float64, m+4)
	for j := m - 1; j > 0; j-- {
		padded[j+2] = padded[j+3] + masses[j] - total*weights[j]
	}
	out := make([]float64, m)
	for j := range out {
		x := padded[j:][:5]
		out[j] = x[2] + second*(x[1]-2*x[2]+x[3]) + fourth*(x[0]-4*x[1]+6*x[2]-4*x[3]+x[4])
	}
	out[0] = total
	return out
}

// snap takes out of a margin what tabulating a copula leaves in it.
func (t Table) snap(edges int) {
	const slack = 1e-5
	if math.Abs(t[0]-1) > slack {
		return
	}
	t[0] = 1
	for _, stride := range [...]int{1, edges} {
		for e := 1; e < edges && t.within(slack, edges, stride); e++ {
			t[e*stride] = 0
		}
	}
}

func (t Table) within(slack float64, edges, stride int) bool {
	for e := 1; e < edges; e++ {
		if math.Abs(t[e*stride]) > slack {
			return false
		}
	}
	return true
}

// Plain reports whether the measure leaves the margin of the own arm, and of the other, as it is. Its sum of a
// function of that arm is then the function's mean.
func (t Table) Plain(edges int) (own, other bool) {
	return t[0] == 1 && t.within(0, edges, 1), t[0] == 1 && t.within(0, edges, edges)
}
