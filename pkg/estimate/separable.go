package estimate

import (
	"iter"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// summer adds blocks to a program's totals.
type summer interface {
	add(b *nuisance.Block)
	// flush completes the totals for the blocks added so far.
	flush()
}

// separable is the engine for models that [Model.Separable] accepts.
type separable struct {
	plan     *Plan
	basis    *basis
	programs [2]*program
	// totals[own][i] belongs to programs[own].sums[i]. A plug total lacks the
	// weights of its own nodes until finish.
	totals [2][][]float64

	rows   *nodeSummer
	summer summer

	gram   []float64
	system system
	// For the influence of rows: eif coefficients and sensitivities, by scenario.
	centered    [][2][]float64
	sensitivity [][]float64
}

func newSeparable(p *Plan, b *basis) *separable {
	e := &separable{plan: p, basis: b, gram: make([]float64, b.size()*b.size())}
	m := p.nodes.m
	for own := range 2 {
		e.programs[own] = newProgram(b, own)
		for _, s := range e.programs[own].sums {
			size := m
			if e.programs[own].shape(s) == matrixShape {
				size = m * m
			}
			e.totals[own] = append(e.totals[own], make([]float64, size))
		}
	}
	e.rows = &nodeSummer{separable: e}
	e.summer = e.rows
	if polynomial(p.nuisance, b) {
		e.summer = newCellSummer(e)
	}
	return e
}

func (e *separable) reset() {
	for _, totals := range e.totals {
		for _, t := range totals {
			clear(t)
		}
	}
}

func (e *separable) add(b *nuisance.Block) { e.summer.add(b) }

func (e *separable) finish(iter.Seq[*nuisance.Block], bool) {
	e.summer.flush()
	n := e.plan.nodes
	for own, p := range e.programs {
		for i, s := range p.sums {
			switch total := e.totals[own][i]; {
			case s.average != plug:
			case p.shape(s) == ownShape:
				simd.Mul(total, total, n.weights)
			case p.shape(s) == matrixShape:
				for j, w := range n.weights {
					simd.Affine(total[j*n.m:][:n.m], w, total[j*n.m:], 0)
				}
			}
		}
	}
}

// value contracts a total with a transition.
func (e *separable) value(own, i int, t *transition) float64 {
	if i == none {
		return 0
	}
	p := e.programs[own]
	if p.sums[i].average == line {
		t = t.between
	}
	return simd.Dot(e.totals[own][i], t.against(p.shape(p.sums[i])))
}

func (t *transition) against(s shape) []float64 {
	return [...][]float64{matrixShape: t.matrix, ownShape: t.rowSums, otherShape: t.margin}[s]
}

// combine gives an estimator's version of a product, over the rows of one arm.
func (e *separable) combine(estimator Estimator, own, arm int, p product, t *transition) float64 {
	switch {
	case estimator == EIF:
		return e.value(own, p.plug, t) + e.value(own, p.infl, t)
	case estimator == PDOM:
		return e.value(own, p.plug, t)
	case own == arm:
		return e.value(own, p.line, t)
	default:
		return 0
	}
}

func (e *separable) solve(dst [2][]float64, scenario int, estimator Estimator) error {
	c, q := e.plan.couplings[scenario], e.basis.size()
	if len(e.centered) == 0 {
		for range e.plan.couplings {
			e.centered = append(e.centered, [2][]float64{make([]float64, q), make([]float64, q)})
		}
		e.sensitivity = make([][]float64, len(e.centered))
	}
	for arm, eta := range e.centered[scenario] {
		if arm == 0 || estimator == TPPD {
			for a := range q {
				for i := a * q; i <= a*q+a; i++ {
					e.gram[i] = e.combine(estimator, 0, arm, e.programs[0].gram[i], c.plain[0]) +
						e.combine(estimator, 1, arm, e.programs[1].gram[i], c.plain[1])
				}
			}
			if err := e.system.factor(e.gram, q); err != nil {
				return err
			}
		}
		for a := range q {
			eta[a] = e.combine(estimator, 0, arm, e.programs[0].mean[arm][a], c.outcome[0][arm]) +
				e.combine(estimator, 1, arm, e.programs[1].mean[arm][a], c.outcome[1][arm])
			if estimator == EIF {
				eta[a] += e.value(arm, e.programs[arm].residual[a], c.outcome[arm][arm])
			}
		}
		if err := e.system.solve(eta); err != nil {
			return err
		}
		e.basis.uncenter(dst[arm], eta)
	}
	return nil
}

func (e *separable) linearise(scenario int) float64 {
	e.sensitivity[scenario] = e.system.sensitivity(e.basis)
	return e.system.condition
}

func (e *separable) influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	r, own := e.rows, b.Arm
	if scenario == 0 {
		r.evaluate(b)
	}
	c, p, q, n := e.plan.couplings[scenario], e.programs[own], e.basis.size(), len(b.Rows)
	r.forget()
	for arm := range dst {
		r.scores = resize(r.scores, q*n)
		clear(r.scores)
		for a := range q {
			score, t := r.scores[a*n:][:n], c.outcome[own][arm]
			r.addValues(score, 1, p.mean[arm][a].plug, t)
			r.addValues(score, 1, p.mean[arm][a].infl, t)
			if arm == own {
				r.addValues(score, 1, p.residual[a], t)
			}
			for k, eta := range e.centered[scenario][arm] {
				g := p.gram[max(a, k)*q+min(a, k)]
				r.addValues(score, -eta, g.plug, c.plain[own])
				r.addValues(score, -eta, g.infl, c.plain[own])
			}
		}
		clear(dst[arm])
		for i, s := range e.sensitivity[scenario] {
			out := dst[arm][i/q*n:][:n]
			simd.Axpy(out, s, r.scores[i%q*n:], out)
		}
	}
}

// factorValue returns a factor for one row.
func (b *basis) factorValue(f factor, row int) float64 {
	c := 1.0
	if b.Weight.X != nil {
		c = b.Weight.X[row]
	}
	for _, a := range f {
		if a != none {
			c *= b.Terms[a].X[row] - b.xCenter[a]
		}
	}
	return c
}
