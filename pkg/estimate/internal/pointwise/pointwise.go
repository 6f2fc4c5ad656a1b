package pointwise

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Engine projects the surfaces of one arm or both on any model.
type Engine struct {
	engine.Correction
	basis     *working.Basis
	arms      [2]bool // those that are wanted
	problem   *engine.Problem
	reader    reader
	current   row
	masses    rowMasses
	evaluator *evaluator
	// totals is for a linear model. Some others have a lattice, which banded may fill.
	totals  *totals
	lattice *lattice
	banded  *banded
	solvers [][3][2]newton // by scenario, estimator and arm

	system      engine.System
	spare, ones []float64
	row         newton
	sensitivity [][2][]float64
}

// New returns an engine, for one goroutine, that solves for the wanted arms.
func New(p *engine.Problem, b *working.Basis, frames Frames, arms [2]bool) *Engine {
	q, m := b.Size(), p.Nodes.M
	e := &Engine{
		basis: b, arms: arms, problem: p, reader: reader{problem: p, frames: frames},
		masses: newRowMasses(m, b.Model), evaluator: newEvaluator(b),
		solvers: make([][3][2]newton, len(p.Equations)), sensitivity: make([][2][]float64, len(p.Equations)),
		spare: make([]float64, q*q), row: newNewton(q),
		ones: slices.Repeat([]float64{1}, max((m+1)*m, axisPoints*axisPoints)),
	}
	for s := range p.Equations {
		e.each(s, func(eq *newton, _ equation.Estimator, _ int) { *eq = newNewton(q) })
	}
	if b.Linear() {
		e.totals = newTotals(e, p)
	} else if !b.Conditional && b.Smooth {
		e.lattice = newLattice(p)
		if b.Weight.Joint == nil && len(frames) == 1 {
			e.banded = newBanded(e.lattice, p, &b.Weight)
		}
	}
	return e
}

// each visits the wanted equations of a scenario.
func (e *Engine) each(scenario int, f func(eq *newton, estimator equation.Estimator, arm int)) {
	for estimator := range e.solvers[scenario] {
		for arm, wanted := range e.arms {
			if wanted {
				f(&e.solvers[scenario][estimator][arm], equation.Estimator(estimator), arm)
			}
		}
	}
}

// all visits those of every scenario.
func (e *Engine) all(f func(eq *newton)) {
	for s := range e.solvers {
		e.each(s, func(eq *newton, _ equation.Estimator, _ int) { f(eq) })
	}
}

// Reset implements [engine.Engine].
func (e *Engine) Reset() {
	e.all(func(eq *newton) {
		eq.restart()
		clear(eq.eta)
		eq.mass, eq.response = 0, 0
	})
	if e.lattice != nil {
		e.lattice.reset()
	}
	if e.banded != nil {
		e.banded.reset()
	}
}

// Add implements [engine.Engine].
func (e *Engine) Add(b *nuisance.Block) {
	e.reader.setBlock(b)
	if e.totals != nil {
		e.totals.add()
		return
	}
	r := &e.masses
	for i := range b.Rows {
		e.reader.read(&e.current, i)
		if e.banded != nil {
			e.banded.add(&e.current)
			continue
		}
		r.setRow(&e.current)
		if e.lattice != nil {
			e.lattice.setRow(r)
		}
		for s := range e.solvers {
			r.setScenario(s)
			if e.lattice != nil {
				e.lattice.add(r, s, e.arms)
				continue
			}
			e.each(s, func(eq *newton, estimator equation.Estimator, arm int) { e.total(eq, r.measures[estimator][arm]) })
		}
	}
}

func (e *Engine) total(eq *newton, m measure) {
	eq.mass += simd.Dot(m.mass, e.ones)
	eq.response += simd.Dot(m.response[:len(m.mass)], e.ones)
}

// evaluate adds a block to the equations that are not yet done.
func (e *Engine) evaluate(b *nuisance.Block) {
	r := &e.masses
	e.reader.setBlock(b)
	for i := range b.Rows {
		e.setRow(i)
		for s := range e.solvers {
			r.setScenario(s)
			e.each(s, func(eq *newton, estimator equation.Estimator, arm int) {
				if m := r.measures[estimator][arm]; !eq.done && m.mass != nil {
					e.evaluator.add(eq, m, true)
				}
			})
		}
	}
}

// setRow lays out the points of the block's row i, and the model's terms at them.
func (e *Engine) setRow(i int) {
	e.reader.read(&e.current, i)
	e.masses.setRow(&e.current)
	e.evaluator.setPoints(e.masses.s, e.current.index)
}

// Finish implements [engine.Engine].
func (e *Engine) Finish(again iter.Seq[*nuisance.Block], exact bool) {
	if e.totals != nil {
		e.totals.finish()
	} else if e.banded != nil {
		e.banded.finish(e.problem.Equations)
	}
	for s := range e.solvers {
		e.each(s, func(eq *newton, estimator equation.Estimator, arm int) {
			switch {
			case e.basis.Linear():
				if estimator == equation.EIF && e.problem.AtFullTrait(s) {
					e.Correct(engine.Part{Scenario: s, Number: arm}, eq.score)
					e.Correct(engine.Part{Scenario: s, Number: len(e.arms) + arm}, eq.jacobian)
				}
				eq.advance(true, &e.system, e.spare)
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
		e.all(func(eq *newton) {
			if !eq.done {
				eq.advance(false, &e.system, e.spare)
			}
		})
	}
}

func (e *Engine) solveOnLattice(eq *newton, m measure) {
	e.total(eq, m)
	e.evaluator.setPoints(e.lattice.s, 0)
	for eq.start(e.basis); !eq.done; eq.advance(false, &e.system, e.spare) {
		e.evaluator.add(eq, m, true)
	}
}

func (e *Engine) unfinished() (some bool) {
	e.all(func(eq *newton) { some = some || !eq.done })
	return some
}

// Solve implements [engine.Engine].
func (e *Engine) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	for arm, wanted := range e.arms {
		eq := &e.solvers[scenario][estimator][arm]
		if wanted {
			if eq.err != nil {
				return eq.err
			}
			e.basis.Uncenter(dst[arm], eq.eta)
		}
	}
	return nil
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(scenario int) engine.Conditioning {
	worst := engine.Conditioning{Least: 1}
	for arm, wanted := range e.arms {
		if wanted {
			_ = e.system.Factor(e.solvers[scenario][equation.EIF][arm].jacobian, e.basis.Size()) // as in its last step
			e.sensitivity[scenario][arm] = e.system.Sensitivity(e.basis.Raw)
			c := e.system.Conditioning()
			worst = engine.Conditioning{Number: max(worst.Number, c.Number), Least: min(worst.Least, c.Least)}
		}
	}
	return worst
}

// Mass implements [engine.Projector].
func (e *Engine) Mass(scenario int) (lower, raw []float64) {
	return e.solvers[scenario][equation.EIF][1].jacobian, e.basis.Raw
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	return &Engine{
		basis: e.basis, arms: e.arms, solvers: e.solvers, sensitivity: e.sensitivity,
		reader: reader{problem: e.problem, frames: e.reader.frames}, masses: newRowMasses(e.masses.m, e.basis.Model), evaluator: newEvaluator(e.basis), row: newNewton(e.basis.Size()),
	}
}

// Influence implements [engine.Influencer].
func (e *Engine) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	r, n := &e.masses, len(b.Rows)
	e.reader.setBlock(b)
	for i := range b.Rows {
		e.setRow(i)
		r.setScenario(scenario)
		for arm, wanted := range e.arms {
			if !wanted {
				continue
			}
			e.row.clearSums()
			copy(e.row.eta, e.solvers[scenario][equation.EIF][arm].eta)
			e.evaluator.add(&e.row, r.measures[equation.EIF][arm], false)
			simd.MatVec(e.row.step, e.sensitivity[scenario][arm], e.row.score)
			for a, v := range e.row.step {
				dst[arm][a*n+i] = v
			}
		}
	}
}
