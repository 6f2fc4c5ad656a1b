package separable

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// summand is a term of a response, for the rows of one arm, with its sums for each term of the working model.
type summand struct {
	equation.Term
	own      int
	products []product
	// slope, if not nil, is that of a straight mean outcome, and multiplies it.
	slope *float64
}

// summands returns those of what the rows of one arm add to an arm's response.
func (e *Engine) summands(set *equation.Set, estimator equation.Estimator, own, arm int) (list []summand) {
	p, q := e.programs[own], &set[estimator][own][arm]
	for _, t := range q.Response {
		if t.Of != equation.Mean || !e.straight {
			list = append(list, summand{Term: t, own: own, products: p.response(t, q.Arm, wholeMean)})
			continue
		}
		list = append(list,
			summand{Term: t, own: own, products: p.response(t, q.Arm, levelPart)},
			summand{Term: t, own: own, products: p.response(t, q.Arm, slopePart), slope: &e.slopes[q.Arm]})
	}
	return list
}

// rank is the order in which summands are added. It only fixes the rounding.
func (s summand) rank() int {
	switch {
	case s.slope != nil || s.Of == equation.One:
		return 2
	case s.Of == equation.Residual:
		return 1
	}
	return 0
}

func (s *summand) multiple() float64 {
	if s.slope != nil {
		return *s.slope
	}
	return 1
}

func (e *Engine) setResponses() {
	q, scenarios := e.basis.Size(), len(e.problem.Equations)
	e.responses, e.centered, e.sensitivity = make([][3][2][]summand, scenarios), make([][2][]float64, scenarios), make([][]float64, scenarios)
	for scenario, set := range e.problem.Equations {
		e.centered[scenario] = [2][]float64{make([]float64, q), make([]float64, q)}
		for estimator := range equation.Estimator(len(set)) {
			for arm := range 2 {
				list := slices.Concat(e.summands(set, estimator, 0, arm), e.summands(set, estimator, 1, arm))
				slices.SortStableFunc(list, func(a, b summand) int { return a.rank() - b.rank() })
				e.responses[scenario][estimator][arm] = list
			}
		}
	}
}

// average contracts a product's totals over the rows of one arm with a term's transition.
func (e *Engine) average(own int, sums *product, t *equation.Term) (value float64) {
	under := t.Under[own]
	if i := sums[plug]; i != none && t.Average&equation.Plug != 0 {
		value += e.contract(own, i, under)
	}
	if i := sums[infl]; i != none && t.Average&equation.Infl != 0 {
		value += e.contract(own, i, under)
	}
	if i := sums[line]; i != none && t.Average&equation.Line != 0 {
		value += e.contract(own, i, under.Between)
	}
	return value
}

// contraction is a total's inner product with a transition.
type contraction struct {
	under *quadrature.Transition
	value float64
}

// contract remembers each total's last two. The estimators of a scenario share the first, and all
// scenarios at a trait share of 1 the second.
func (e *Engine) contract(own, sum int, under *quadrature.Transition) float64 {
	recent := &e.recent[own][sum]
	if recent[0].under != under {
		recent[0], recent[1] = recent[1], recent[0]
	}
	if recent[0].under != under {
		recent[0] = contraction{under, simd.Dot(e.totals[own][sum], contractedWith(under, e.shapes[own][sum]))}
	}
	return recent[0].value
}

// contractedWith returns the part of a transition that suits a total of this shape.
func contractedWith(t *quadrature.Transition, s shape) []float64 {
	switch s {
	case ownShape:
		return t.RowSums
	case otherShape:
		return t.Margin
	default:
		return t.Matrix
	}
}

// Solve implements [engine.Engine].
func (e *Engine) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	for arm, eta := range e.centered[scenario] {
		if equation.MassArm(estimator, arm) == arm {
			e.setMass(&e.problem.Equations[scenario][estimator], arm)
			e.correct(scenario, massPart, e.gram)
			if err := e.system.Factor(e.gram, e.basis.Size()); err != nil {
				return err
			}
		}
		clear(eta)
		summands := e.responses[scenario][estimator][arm]
		for k := range summands {
			s := &summands[k]
			multiple := s.multiple()
			for a := range s.products {
				eta[a] += multiple * e.average(s.own, &s.products[a], &s.Term)
			}
		}
		e.correct(scenario, arm, eta)
		if err := e.system.Solve(eta); err != nil {
			return err
		}
		e.basis.Uncenter(dst[arm], eta)
	}
	return nil
}

// massPart follows the two arms' responses among the parts that are corrected.
const massPart = 2

func (e *Engine) correct(scenario, part int, sums []float64) {
	if e.problem.AtFullTrait(scenario) {
		e.Correct(engine.Part{Scenario: scenario, Number: part}, sums)
	}
}

func (e *Engine) setMass(byOwn *[2][2]equation.Equation, arm int) {
	q := e.basis.Size()
	clear(e.gram)
	for own, p := range e.programs {
		for a := range q {
			for i := a * q; i <= a*q+a; i++ {
				e.gram[i] += e.average(own, &p.gram[i], &byOwn[own][arm].Mass)
			}
		}
	}
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(scenario int) engine.Conditioning {
	e.sensitivity[scenario] = e.system.Sensitivity(e.basis.Raw)
	return e.system.Conditioning()
}

// Mass implements [engine.Projector].
func (e *Engine) Mass(int) (lower, raw []float64) { return e.gram, e.basis.Raw }
