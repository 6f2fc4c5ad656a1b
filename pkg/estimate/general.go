package estimate

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// general is the engine for every model that is not separable. It visits all
// of a row's points for each scenario. A linear model needs one pass over the
// rows. A nonlinear one is solved on a lattice if it is smooth and holds no covariates, and
// otherwise, or to polish that solution, by a pass for each Newton step.
type general struct {
	basis     *basis
	arms      [2]bool // those that are wanted
	masses    rowMasses
	evaluator *evaluator
	lattice   *lattice
	equations [][3][2]equation // by scenario, estimator and arm

	system        system
	scratch, ones []float64
	row           equation
	sensitivity   [][2][]float64
}

func newGeneral(p *Plan, b *basis, arms [2]bool) *general {
	q, m := b.size(), p.nodes.m
	e := &general{
		basis: b, arms: arms,
		masses: newRowMasses(b.frames, b.Model), evaluator: newEvaluator(b),
		equations: make([][3][2]equation, len(p.couplings)), sensitivity: make([][2][]float64, len(p.couplings)),
		scratch: make([]float64, q*q), row: newEquation(q),
		ones: slices.Repeat([]float64{1}, max((m+1)*m, axisPoints*axisPoints)),
	}
	for s := range p.couplings {
		e.each(s, func(eq *equation, _ Estimator, _ int) { *eq = newEquation(q) })
	}
	if !b.linear() && !b.Conditional() && b.roughness(false) == Smooth {
		e.lattice = newLattice(p)
	}
	return e
}

// each visits the wanted equations of a scenario.
func (e *general) each(scenario int, f func(eq *equation, estimator Estimator, arm int)) {
	for estimator := range e.equations[scenario] {
		for arm, wanted := range e.arms {
			if wanted {
				f(&e.equations[scenario][estimator][arm], Estimator(estimator), arm)
			}
		}
	}
}

// all visits those of every scenario.
func (e *general) all(f func(eq *equation)) {
	for s := range e.equations {
		e.each(s, func(eq *equation, _ Estimator, _ int) { f(eq) })
	}
}

func (e *general) reset() {
	e.all(func(eq *equation) {
		eq.restart()
		clear(eq.eta)
		eq.mass, eq.response = 0, 0
	})
	if e.lattice != nil {
		e.lattice.reset()
	}
}

func (e *general) add(b *nuisance.Block) {
	if e.basis.linear() {
		e.evaluate(b)
		return
	}
	r := &e.masses
	r.setBlock(b)
	for i := range b.Rows {
		r.setRow(i)
		if e.lattice != nil {
			e.lattice.setRow(r)
		}
		for s := range e.equations {
			r.setScenario(s)
			if e.lattice != nil {
				e.lattice.add(r, s, e.arms)
				continue
			}
			e.each(s, func(eq *equation, estimator Estimator, arm int) { e.total(eq, r.measures[estimator][arm]) })
		}
	}
}

func (e *general) total(eq *equation, m measure) {
	eq.mass += simd.Dot(m.mass, e.ones)
	eq.response += simd.Dot(m.response[:len(m.mass)], e.ones)
}

// evaluate adds a block to the equations that are not yet done.
func (e *general) evaluate(b *nuisance.Block) {
	r := &e.masses
	r.setBlock(b)
	for i, row := range b.Rows {
		r.setRow(i)
		e.evaluator.setPoints(r.s, row)
		for s := range e.equations {
			r.setScenario(s)
			e.each(s, func(eq *equation, estimator Estimator, arm int) {
				if m := r.measures[estimator][arm]; !eq.done && m.mass != nil {
					e.evaluator.add(eq, m, !e.sharesJacobian(estimator, arm))
				}
			})
		}
	}
}

// sharesJacobian reports whether an equation's Jacobian is that of arm 0.
func (e *general) sharesJacobian(estimator Estimator, arm int) bool {
	return arm == 1 && estimator != TPPD && e.basis.linear()
}

func (e *general) finish(again iter.Seq[*nuisance.Block], exact bool) {
	for s := range e.equations {
		e.each(s, func(eq *equation, estimator Estimator, arm int) {
			switch {
			case e.basis.linear():
				if e.sharesJacobian(estimator, arm) {
					copy(eq.jacobian, e.equations[s][estimator][0].jacobian)
				}
				eq.advance(true, &e.system, e.scratch)
			case e.lattice != nil:
				e.solveOnLattice(eq, e.lattice.measure(s, estimator, arm))
				if exact && eq.err != nil {
					eq.start(e.basis) // the lattice may be at fault
				} else if exact {
					eq.restart()
				}
			default:
				eq.start(e.basis)
			}
		})
	}
	for e.unfinished() {
		for b := range again {
			e.evaluate(b)
		}
		e.all(func(eq *equation) {
			if !eq.done {
				eq.advance(false, &e.system, e.scratch)
			}
		})
	}
}

func (e *general) solveOnLattice(eq *equation, m measure) {
	e.total(eq, m)
	e.evaluator.setPoints(e.lattice.s, 0)
	for eq.start(e.basis); !eq.done; eq.advance(false, &e.system, e.scratch) {
		e.evaluator.add(eq, m, true)
	}
}

func (e *general) unfinished() (some bool) {
	e.all(func(eq *equation) { some = some || !eq.done })
	return some
}

func (e *general) solve(dst [2][]float64, scenario int, estimator Estimator) error {
	for arm, wanted := range e.arms {
		if eq := &e.equations[scenario][estimator][arm]; wanted {
			if eq.err != nil {
				return eq.err
			}
			e.basis.uncenter(dst[arm], eq.eta)
		}
	}
	return nil
}

func (e *general) linearise(scenario int) (condition float64) {
	for arm, wanted := range e.arms {
		if wanted {
			_ = e.system.factor(e.equations[scenario][EIF][arm].jacobian, e.basis.size()) // as in its last step
			e.sensitivity[scenario][arm] = e.system.sensitivity(e.basis)
			condition = max(condition, e.system.condition)
		}
	}
	return condition
}

func (e *general) influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	r, n := &e.masses, len(b.Rows)
	r.setBlock(b)
	for i, row := range b.Rows {
		r.setRow(i)
		e.evaluator.setPoints(r.s, row)
		r.setScenario(scenario)
		for arm, wanted := range e.arms {
			if !wanted {
				continue
			}
			e.row.clearSums()
			copy(e.row.eta, e.equations[scenario][EIF][arm].eta)
			e.evaluator.add(&e.row, r.measures[EIF][arm], false)
			multiply(e.row.step, e.sensitivity[scenario][arm], e.row.score)
			for a, v := range e.row.step {
				dst[arm][a*n+i] = v
			}
		}
	}
}
