package nested

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// reach says which of a variable's polynomials the rows of an arm need, as counts: the own arm's
// and the other's in crossed products, and the other's along a line.
type reach struct{ own, other, line int }

// copulaTables is one copula between the polynomials φ_p of the own arm and φ′_q of the other, on the nodes.
type copulaTables struct {
	// given has E(φ′_q | own node) in its first line, and in its second the same to interpolate.
	given batchMatrix
	// plug[p·other+q] is plug[φ_p·φ′_q], and integrals has that product's K − E K.
	plug      []float64
	integrals batchMatrix
}

func (l *copulaTables) set(nodes *quadrature.Nodes, t *quadrature.Transition, own, other *axis, r reach) {
	l.given.resize(2, r.line, nodes.M)
	for q := range r.line {
		simd.MatVec(l.given.at(0, q), t.Matrix, other.onNodes.at(0, q))
		simd.MatVec(l.given.at(1, q), t.Between.Matrix, other.onNodes.at(0, q))
	}
	l.plug = scratch.Resize(l.plug, r.own*r.other)
	l.integrals.resize(r.own, r.other, nodes.M)
	for p, phi := range own.onNodes.columns[:r.own] {
		for q, mean := range l.given.line(0)[:r.other] {
			k := l.integrals.at(p, q)
			simd.Mul(k, phi, mean)
			l.plug[p*r.other+q], k[0] = simd.Dot(k, nodes.Weights), 0
			for j := 1; j < nodes.M; j++ {
				k[j] = k[j-1] + (mean[j-1]+mean[j])/2*(phi[j]-phi[j-1])
			}
			simd.Affine(k, 1, k, -simd.Dot(k, nodes.Weights))
		}
	}
}

// place is where a block's rows lie along one variable.
type place struct {
	cells []int
	// phi has the own polynomials at the rows, and steps half their change from the node below.
	phi, steps batchMatrix
	fractions  []float64
	spare      batchMatrix
}

func (p *place) set(nodes *quadrature.Nodes, own *axis, count int, residuals, scores []float64) {
	n := len(scores)
	p.cells, p.fractions = scratch.Resize(p.cells, n), scratch.Resize(p.fractions, n)
	for i, score := range scores {
		p.cells[i], p.fractions[i] = nodes.Locate(score)
	}
	p.phi.resize(1, count, n)
	p.steps.resize(1, count, n)
	p.spare.resize(1, 1, n)
	own.evaluate(p.phi.columns, residuals)
	for k, step := range p.steps.columns {
		gather(step, own.onNodes.at(0, k), p.cells)
		simd.Axpy(step, -1, step, p.phi.at(0, k))
		simd.Affine(step, 0.5, step, 0)
	}
}

// reading is a copula's tables at a block's rows: line[φ′_q], and infl[φ_p·φ′_q] in line p − 1.
type reading struct{ lines, infl batchMatrix }

func (r *reading) set(l *copulaTables, p *place) {
	n, spare := len(p.cells), p.spare.at(0, 0)
	r.lines.resize(1, l.given.width, n)
	r.infl.resize(l.integrals.height-1, l.integrals.width, n)
	for q, line := range r.lines.columns {
		nodes, between := l.given.at(0, q), l.given.at(1, q)
		if q == 0 {
			simd.Fill(line, 1)
			simd.Fill(spare, 2)
		}
		for i := 0; q > 0 && i < n; i++ {
			cell := p.cells[i]
			line[i] = between[cell] + p.fractions[i]*(between[cell+1]-between[cell])
			spare[i] = line[i] + nodes[cell]
		}
		for k := 1; q < r.infl.width && k <= r.infl.height; k++ {
			infl := r.infl.at(k-1, q)
			gather(infl, l.integrals.at(k, q), p.cells)
			simd.AddProduct(infl, spare, p.steps.at(0, k))
		}
	}
}
