package pointwise

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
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
	evaluator *newton.Evaluator
	// totals is for a linear model. Some others have a lattice, which banded may fill.
	totals  *totals
	lattice *lattice
	banded  *banded
	solvers [][3][2]newton.Equation // by scenario, estimator and arm

	system      engine.System
	spare, ones []float64
	row         newton.Equation
	sensitivity [][2][]float64
}

// New returns an engine, for one goroutine, that solves for the wanted arms.
func New(p *engine.Problem, b *working.Basis, frames Frames, arms [2]bool) *Engine {
	q, m := b.Size(), p.Nodes.M
	e := &Engine{
		basis: b, arms: arms, problem: p, reader: reader{problem: p, frames: frames},
		masses: newRowMasses(m, b.Model), evaluator: newton.NewEvaluator(b),
		solvers: make([][3][2]newton.Equation, len(p.Equations)), sensitivity: make([][2][]float64, len(p.Equations)),
		spare: make([]float64, q*q), row: newton.New(q),
		ones: slices.Repeat([]float64{1}, max((m+1)*m, axisPoints*axisPoints)),
	}
	for s := range p.Equations {
		e.each(s, func(eq *newton.Equation, _ equation.Estimator, _ int) { *eq = newton.New(q) })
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
func (e *Engine) each(scenario int, f func(eq *newton.Equation, estimator equation.Estimator, arm int)) {
	for estimator := range e.solvers[scenario] {
		for arm, wanted := range e.arms {
			if wanted {
				f(&e.solvers[scenario][estimator][arm], equation.Estimator(estimator), arm)
			}
		}
	}
}

// all visits those of every scenario.
func (e *Engine) all(f func(eq *newton.Equation)) {
	for s := range e.solvers {
		e.each(s, func(eq *newton.Equation, _ equation.Estimator, _ int) { f(eq) })
	}
}

// Reset implements [engine.Engine].
func (e *Engine) Reset() {
	e.all(func(eq *newton.Equation) {
		eq.Restart()
		clear(eq.Eta)
		eq.Mass, eq.Response = 0, 0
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
			e.each(s, func(eq *newton.Equation, estimator equation.Estimator, arm int) {
				e.total(eq, r.measures[estimator][arm])
			})
		}
	}
}

func (e *Engine) total(eq *newton.Equation, m newton.Measure) {
	eq.Mass += simd.Dot(m.Mass, e.ones)
	eq.Response += simd.Dot(m.Response[:len(m.Mass)], e.ones)
}

// evaluate adds a block to the equations that are not yet done.
func (e *Engine) evaluate(b *nuisance.Block) {
	r := &e.masses
	e.reader.setBlock(b)
	for i := range b.Rows {
		e.setRow(i)
		for s := range e.solvers {
			r.setScenario(s)
			e.each(s, func(eq *newton.Equation, estimator equation.Estimator, arm int) {
				if m := r.measures[estimator][arm]; !eq.Done && m.Mass != nil {
					e.evaluator.Add(eq, m, true)
				}
			})
		}
	}
}

// setRow lays out the points of the block's row i, and the model's terms at them.
func (e *Engine) setRow(i int) {
	e.reader.read(&e.current, i)
	e.masses.setRow(&e.current)
	e.evaluator.SetPoints(e.masses.s, e.current.index)
}

// Finish implements [engine.Engine].
func (e *Engine) Finish(again iter.Seq[*nuisance.Block], exact bool) {
	if e.totals != nil {
		e.totals.finish()
	} else if e.banded != nil {
		e.banded.finish(e.problem.Equations)
	}
	for s := range e.solvers {
		e.each(s, func(eq *newton.Equation, estimator equation.Estimator, arm int) {
			switch {
			case e.basis.Linear():
				if estimator == equation.EIF && e.problem.AtFullTrait(s) {
					e.Correct(engine.Part{Scenario: s, Number: arm}, eq.Score)
					e.Correct(engine.Part{Scenario: s, Number: len(e.arms) + arm}, eq.Jacobian)
				}
				eq.Advance(true, &e.system, e.spare)
			case e.lattice != nil:
				e.solveOnLattice(eq, e.lattice.measure(s, estimator, arm))
				if exact && eq.Err != nil {
					eq.Start(e.basis) // the lattice may be at fault
				} else if exact {
					eq.Restart()
				}
			default:
				eq.Start(e.basis)
			}
		})
	}
	for e.unfinished() {
		for b := range again {
			e.evaluate(b)
		}
		e.all(func(eq *newton.Equation) {
			if !eq.Done {
				eq.Advance(false, &e.system, e.spare)
			}
		})
	}
}

func (e *Engine) solveOnLattice(eq *newton.Equation, m newton.Measure) {
	e.total(eq, m)
	e.evaluator.SetPoints(e.lattice.s, 0)
	for eq.Start(e.basis); !eq.Done; eq.Advance(false, &e.system, e.spare) {
		e.evaluator.Add(eq, m, true)
	}
}

func (e *Engine) unfinished() (some bool) {
	e.all(func(eq *newton.Equation) { some = some || !eq.Done })
	return some
}

// Solve implements [engine.Engine].
func (e *Engine) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	return newton.Solutions(dst, &e.solvers[scenario][estimator], e.arms, e.basis)
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(scenario int) (c engine.Conditioning) {
	e.sensitivity[scenario], c = newton.Sensitivities(&e.solvers[scenario][equation.EIF], e.arms, e.basis, &e.system)
	return c
}

// Mass implements [engine.Projector].
func (e *Engine) Mass(scenario int) (lower, raw []float64) {
	return e.solvers[scenario][equation.EIF][1].Jacobian, e.basis.Raw
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	return &Engine{
		basis: e.basis, arms: e.arms, solvers: e.solvers, sensitivity: e.sensitivity,
		reader: reader{problem: e.problem, frames: e.reader.frames}, masses: newRowMasses(e.masses.m, e.basis.Model), evaluator: newton.NewEvaluator(e.basis), row: newton.New(e.basis.Size()),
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
			e.row.ClearSums()
			copy(e.row.Eta, e.solvers[scenario][equation.EIF][arm].Eta)
			e.evaluator.Add(&e.row, r.measures[equation.EIF][arm], false)
			simd.MatVec(e.row.Step, e.sensitivity[scenario][arm], e.row.Score)
			for a, v := range e.row.Step {
				dst[arm][a*n+i] = v
			}
		}
	}
}
