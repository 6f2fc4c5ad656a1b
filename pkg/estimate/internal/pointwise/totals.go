package pointwise

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// queueRows wait for their frame's turn, so that one set of totals serves all frames.
const queueRows = 128

// total is a function of the points, summed over rows into matrices that know no copula. Each
// average is the inner product of one with a transition.
type total struct {
	plug, infl, line []float64
	// steps has infl's part from each step between nodes, until the totals are closed.
	steps []float64

	// Of the averages under the transition last asked for, some are known.
	under    *quadrature.Transition
	known    equation.Average
	averages equation.Averages
}

func newTotal(m int) total {
	return total{plug: make([]float64, m*m), infl: make([]float64, m*m), line: make([]float64, m*m), steps: make([]float64, m*m)}
}

func (t *total) clear() {
	clear(t.plug)
	clear(t.infl)
	clear(t.line)
	clear(t.steps)
	t.under = nil
}

// average returns a term's, for the rows of an arm.
func (t *total) average(term equation.Term, own int) float64 {
	if under := term.Under[own]; under != t.under {
		t.under, t.known = under, 0
	}
	wanted := term.Average &^ t.known
	if wanted&equation.Plug != 0 {
		t.averages.Plug = simd.Dot(t.plug, t.under.Matrix)
	}
	if wanted&equation.Infl != 0 {
		t.averages.Infl = simd.Dot(t.infl, t.under.Matrix)
	}
	if wanted&equation.Line != 0 {
		t.averages.Line = simd.Dot(t.line, t.under.Between.Matrix)
	}
	t.known |= wanted
	return t.averages.Sum(term.Average)
}

// totals sums the normal equations of a model that is linear in η, once for all scenarios.
type totals struct {
	*Engine
	queues [][]row // by frame
	// The sums are of rows of this frame and arm, unless the frame is nil.
	frame *frame
	arm   int

	gram  []total    // w·g_a·g_b, for b ≤ a
	mean  [2][]total // w·g_a·μ of each arm; the own arm's line has Y in place of μ
	alone []total    // w·g_a, if a response needs it
	// residual has the line of w·g_a·(Y − μ), by term.
	residual [][]float64
	// multiplied has the integrands that have a multiplier, each times w·g_a; ofRow is one row's part of one.
	multiplied []multiplied
	ofRow      total

	weighted, reach, atS, rest []float64
}

func newTotals(e *Engine, p *engine.Problem) *totals {
	t, m := &totals{Engine: e, queues: make([][]row, len(e.reader.frames))}, p.Nodes.M
	integrands := equation.Integrands(p.Equations)
	withOne := slices.Contains(integrands, equation.Integrand{Of: equation.One})
	for _, integrand := range integrands {
		if integrand.Times != 0 {
			t.multiplied, t.ofRow = append(t.multiplied, multiplied{Integrand: integrand}), newTotal(m)
		}
	}
	for a := range e.basis.Size() {
		for range a + 1 {
			t.gram = append(t.gram, newTotal(m))
		}
		t.mean, t.residual = [2][]total{append(t.mean[0], newTotal(m)), append(t.mean[1], newTotal(m))}, append(t.residual, make([]float64, m*m))
		if withOne {
			t.alone = append(t.alone, newTotal(m))
		}
		for k := range t.multiplied {
			t.multiplied[k].byTerm = append(t.multiplied[k].byTerm, newTotal(m))
		}
	}
	return t
}

// add takes the reader's block.
func (t *totals) add() {
	b := t.reader.block
	for i, index := range b.Rows {
		queue := &t.queues[t.reader.frames.numberOf(index)]
		if len(*queue) == queueRows || (len(*queue) > 0 && (*queue)[0].arm != b.Arm) {
			t.drain(queue)
		}
		*queue = slices.Grow(*queue, 1)[:len(*queue)+1]
		t.reader.read(&(*queue)[len(*queue)-1], i)
	}
}

// finish leaves the equations with their sums over all the rows.
func (t *totals) finish() {
	for k := range t.queues {
		t.drain(&t.queues[k])
	}
	t.close()
}

func (t *totals) drain(queue *[]row) {
	for k := range *queue {
		r := &(*queue)[k]
		if r.frame != t.frame || r.arm != t.arm {
			t.close()
			t.frame, t.arm = r.frame, r.arm
		}
		t.addRow(r)
	}
	*queue = (*queue)[:0]
}

func (t *totals) addRow(r *row) {
	points, m := &t.masses, t.masses.m
	points.setRow(r)
	t.evaluator.SetPoints(points.s, r.index)
	t.weighted, t.reach = scratch.Resize(t.weighted, len(points.weight)), scratch.Resize(t.reach, m-1)
	t.atS, t.rest = scratch.Resize(t.atS, m), scratch.Resize(t.rest, m)
	simd.Affine(t.reach, r.inverse, r.frame.nodes[r.arm].Reach[r.cell*m:], 0)
	for a, g := range t.evaluator.Terms {
		simd.Mul(t.weighted, points.weight, g)
		for b, other := range t.evaluator.Terms[:a+1] {
			t.tally(&t.gram[a*(a+1)/2+b], r, other)
			t.between(t.gram[a*(a+1)/2+b].line, r, t.atS, 1, r.fraction)
		}
		for arm := range t.mean {
			t.tally(&t.mean[arm][a], r, points.mean[arm])
		}
		t.between(t.mean[r.arm][a].line, r, t.weighted[m*m:], r.y, r.fraction)
		t.between(t.residual[a], r, t.weighted[m*m:], r.residual(), r.fraction)
		if t.alone != nil {
			t.tally(&t.alone[a], r, t.ones)
			t.between(t.alone[a].line, r, t.atS, 1, r.fraction)
		}
		t.addMultiplied(r, a)
	}
}

// between adds a multiple of a line of points to the lines on either side of a row's S.
func (t *totals) between(dst []float64, r *row, values []float64, multiple, fraction float64) {
	m := t.masses.m
	simd.Axpy(dst[r.cell*m:][:m], r.inverse*multiple*(1-fraction), values, dst[r.cell*m:])
	simd.Axpy(dst[(r.cell+1)*m:][:m], r.inverse*multiple*fraction, values, dst[(r.cell+1)*m:])
}

// tally adds the weighted term times some values at the points, and leaves that product's values at S in atS.
func (t *totals) tally(dst *total, r *row, times []float64) {
	m := t.masses.m
	simd.Tally(dst.plug, dst.steps, t.weighted, times, t.reach)
	simd.Mul(t.atS, t.weighted[m*m:], times[m*m:])
	simd.Mul(t.rest, t.weighted[r.cell*m:], times[r.cell*m:])
	simd.Axpy(t.rest, -1, t.rest, t.atS)
	t.between(dst.infl, r, t.rest, 1, r.fraction/2)
}

func (t *totals) eachTotal(f func(*total)) {
	lists := [][]total{t.gram, t.mean[0], t.mean[1], t.alone}
	for _, sum := range t.multiplied {
		lists = append(lists, sum.byTerm)
	}
	for _, list := range lists {
		for k := range list {
			f(&list[k])
		}
	}
}

// close moves the totals into every scenario's equations.
func (t *totals) close() {
	if t.frame == nil {
		return
	}
	nodes := t.frame.nodes[t.arm]
	t.eachTotal(func(sum *total) {
		m := nodes.M
		for j, w := range nodes.Weights {
			simd.Affine(sum.plug[j*m:][:m], w, sum.plug[j*m:], 0)
		}
		simd.Axpy(sum.infl, 1, sum.steps, sum.infl)
		simd.Axpy(sum.infl[m:], 1, sum.steps, sum.infl[m:])
	})
	for scenario := range t.solvers {
		t.contract(scenario)
	}
	t.eachTotal((*total).clear)
	for _, line := range t.residual {
		clear(line)
	}
	t.frame = nil
}

func (t *totals) contract(scenario int) {
	q := t.basis.Size()
	t.each(scenario, func(n *newton.Equation, estimator equation.Estimator, arm int) {
		eq := &t.frame.equations[scenario][estimator][t.arm][arm]
		for a := 0; a < q && eq.Response != nil; a++ {
			n.Score[a] += t.response(eq, a)
			for b := range a + 1 {
				n.Jacobian[a*q+b] += t.gram[a*(a+1)/2+b].average(eq.Mass, t.arm)
			}
		}
	})
}

// response returns that of an equation for the working model's term a.
func (t *totals) response(eq *equation.Equation, a int) float64 {
	var sum, residual float64
	for _, term := range eq.Response {
		if term.Times != 0 {
			sum += t.multipliedTotal(eq.Integrand(term), a).average(term, t.arm)
			continue
		}
		switch term.Of {
		case equation.One:
			sum += t.alone[a].average(term, t.arm)
		case equation.Mean, equation.Outcome:
			sum += t.mean[eq.Arm][a].average(term, t.arm)
		case equation.Residual:
			residual += simd.Dot(t.residual[a], term.Under[t.arm].Between.Matrix)
		}
	}
	return sum + residual
}
