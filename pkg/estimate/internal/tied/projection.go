package tied

import (
	"iter"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/products"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Projection is a working model made ready. It is safe for concurrent use.
type Projection struct {
	layout *rectangle.Layout
	// scenarios is the number that are solved: the layout's, or only the usual ones.
	scenarios int
	arms      [2]bool // those that are wanted
	// models has one for all scenarios, or one for each usual one.
	models []*model
	// program is nil unless some scenarios can take package products.
	program *products.Program
}

// NewProjection takes one model, or one for each usual scenario; they have the same size. The projection
// is for the wanted arms, in so many of the layout's scenarios.
func NewProjection(l *rectangle.Layout, bases []*working.Basis, scenarios int, arms [2]bool) *Projection {
	p := &Projection{layout: l, scenarios: scenarios, arms: arms}
	for _, b := range bases {
		p.models = append(p.models, newModel(l, b))
	}
	if len(bases) == 1 && (p.models[0].byRow || !l.FewLevels()) { // their strata need the measures anyway
		p.program = products.NewProgram(l, bases[0], scenarios)
	}
	return p
}

func (p *Projection) byProducts(scenario int) bool {
	return p.program != nil && p.program.Has(scenario)
}

func (p *Projection) newEvaluators() (list []*evaluator) {
	for _, m := range p.models {
		list = append(list, newEvaluator(m))
	}
	return list
}

// Projector is the [engine.Projector] of a projection.
type Projector struct {
	engine.Correction
	*Projection
	evaluators []*evaluator
	// Each is nil unless it is needed: the sums of products, those of measures, and the measures of single rows.
	products *products.Summer
	totals   *rectangle.Share
	row      *rectangle.Row

	solvers     [][3][2]newton.Equation // by scenario, estimator and arm
	system      engine.System
	spare       []float64
	sensitivity [][2][]float64
}

// NewEngine returns one for the goroutine that has the summer.
func (p *Projection) NewEngine(summer *rectangle.Summer) *Projector {
	q := p.models[0].Size()
	e := &Projector{
		Projection: p, evaluators: p.newEvaluators(), solvers: make([][3][2]newton.Equation, p.scenarios),
		spare: make([]float64, q*q), sensitivity: make([][2][]float64, p.scenarios),
	}
	if p.program != nil {
		e.products = p.program.NewSummer()
	}
	for s := range e.solvers {
		e.each(s, func(eq *newton.Equation, _ equation.Estimator, _ int) { *eq = newton.New(q) })
		switch {
		case p.byProducts(s):
		case p.models[0].byRow && e.row == nil:
			e.row = p.layout.NewRow()
		case !p.models[0].byRow && e.totals == nil:
			e.totals = new(summer.Share(func(scenario int) bool { return !p.byProducts(scenario) }))
		}
	}
	return e
}

func (e *Projector) evaluator(scenario int) *evaluator {
	return e.evaluators[e.layout.Coupling(scenario)%len(e.evaluators)]
}

// each visits the wanted equations of a scenario. At a trait share of 1 only eif has any.
func (e *Projector) each(scenario int, f func(eq *newton.Equation, estimator equation.Estimator, arm int)) {
	for estimator := range equation.Estimator(len(e.solvers[scenario])) {
		for arm, wanted := range e.arms {
			if wanted && (estimator == equation.EIF || !e.layout.Problem.AtFullTrait(scenario)) {
				f(&e.solvers[scenario][estimator][arm], estimator, arm)
			}
		}
	}
}

// Reset implements [engine.Engine].
func (e *Projector) Reset() {
	for s := range e.solvers {
		e.each(s, func(eq *newton.Equation, _ equation.Estimator, _ int) {
			eq.Restart()
			clear(eq.Eta)
			eq.Mass, eq.Response = 0, 0
		})
	}
	if e.products != nil {
		e.products.Reset()
	}
	if e.totals != nil {
		e.totals.Reset()
	}
}

// Add implements [engine.Engine].
func (e *Projector) Add(b *nuisance.Block) {
	if e.products != nil {
		e.products.Add(b)
	}
	if e.totals != nil {
		e.totals.Add(b)
	}
	if e.row != nil {
		e.addRows(b, !e.models[0].Linear())
	}
}

// addRows adds each row to the equations that are not done; or only to their totals, from which a link starts.
func (e *Projector) addRows(b *nuisance.Block, totalsOnly bool) {
	e.row.SetBlock(b)
	for i, row := range b.Rows {
		e.row.Set(i)
		for coupling := range e.layout.Problem.Scenarios {
			for s := coupling; s < e.scenarios && !e.byProducts(s); s += len(e.layout.Problem.Scenarios) {
				e.addRow(s, row, totalsOnly)
			}
		}
	}
}

func (e *Projector) addRow(scenario, row int, totalsOnly bool) {
	v, last := e.evaluator(scenario), equation.Estimator(-1)
	var measures [2]newton.Measure
	e.each(scenario, func(eq *newton.Equation, estimator equation.Estimator, arm int) {
		if eq.Done {
			return
		}
		if estimator != last {
			measures, last = e.row.Measures(scenario, estimator), estimator
		}
		m := v.weigh(measures[arm], v.ofRow, row)
		if totalsOnly {
			addTotals(eq, m)
		} else {
			v.terms.Add(eq, m, true)
		}
	})
}

func addTotals(eq *newton.Equation, m newton.Measure) {
	eq.Mass += simd.Sum(m.Mass)
	eq.Response += simd.Sum(m.Response)
}

// Finish implements [engine.Engine].
func (e *Projector) Finish(again iter.Seq[*nuisance.Block], _ bool) {
	for s := range e.solvers {
		e.each(s, func(eq *newton.Equation, estimator equation.Estimator, arm int) { e.solve(eq, s, estimator, arm) })
	}
	for e.unfinished() {
		for b := range again {
			e.addRows(b, false)
		}
		for s := range e.solvers {
			e.each(s, func(eq *newton.Equation, _ equation.Estimator, _ int) {
				if !eq.Done {
					eq.Advance(false, &e.system, e.spare)
				}
			})
		}
	}
}

// solve only starts the equation of a link that depends on the rows.
func (e *Projector) solve(eq *newton.Equation, scenario int, estimator equation.Estimator, arm int) {
	v := e.evaluator(scenario)
	switch {
	case e.byProducts(scenario):
		e.products.Set(eq, scenario, estimator, arm)
	case v.byRow && v.Linear():
	case v.byRow:
		eq.Start(v.Basis)
		return
	case v.Linear():
		m := v.weigh(e.totals.Measure(scenario, estimator, arm), v.ofTotals, 0)
		v.terms.Add(eq, m, true)
	default:
		m := v.weigh(e.totals.Measure(scenario, estimator, arm), v.ofTotals, 0)
		addTotals(eq, m)
		for eq.Start(v.Basis); !eq.Done; eq.Advance(false, &e.system, e.spare) {
			v.terms.Add(eq, m, true)
		}
		return
	}
	if e.layout.Problem.AtFullTrait(scenario) {
		e.Correct(engine.Part{Scenario: scenario, Number: arm}, eq.Score)
		e.Correct(engine.Part{Scenario: scenario, Number: len(e.arms) + arm}, eq.Jacobian)
	}
	eq.Advance(true, &e.system, e.spare)
}

func (e *Projector) unfinished() (some bool) {
	for s := range e.solvers {
		e.each(s, func(eq *newton.Equation, _ equation.Estimator, _ int) { some = some || !eq.Done })
	}
	return some
}

// Solve implements [engine.Engine].
func (e *Projector) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	return newton.Solutions(dst, &e.solvers[scenario][estimator], e.arms, e.evaluator(scenario).Basis)
}

// Linearise implements [engine.Engine].
func (e *Projector) Linearise(scenario int) (c engine.Conditioning) {
	e.sensitivity[scenario], c = newton.Sensitivities(&e.solvers[scenario][equation.EIF], e.arms, e.evaluator(scenario).Basis, &e.system)
	if b := e.evaluator(scenario).Basis; b.Linear() && !b.SmoothWeight && b.Terms[0].Constant() && e.arms[1] {
		c.Empty = e.solvers[scenario][equation.PDOM][1].Jacobian[0] < leastPeople
	}
	return c
}

// leastPeople is the least sum over the rows of a weight that is a comparison, as for a bin (heuristic).
const leastPeople = 10

// Mass implements [engine.Projector].
func (e *Projector) Mass(scenario int) (lower, raw []float64) {
	return e.solvers[scenario][equation.EIF][1].Jacobian, e.evaluator(scenario).Raw
}
