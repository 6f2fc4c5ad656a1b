package equation

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// Scenario is a copula, and the γ of each arm's outcome, which is added to its mean or else multiplies it.
type Scenario struct {
	Copula   copula.Copula
	Gamma    [2]float64
	Additive bool
}

// departure is how an arm's outcome depends on the potential value that it does not see. The paper's
// section 8 names the factor ε; its form, and the equations under it, are this project's.
type departure struct {
	// tilted is the copula times the factor ε of the mean outcome. Each of shifts is the copula
	// times something that is added to that mean.
	tilted quadrature.Joint
	shifts []quadrature.Joint
}

func (s Scenario) departure(c quadrature.Coupling, arm int) departure {
	switch {
	case s.Gamma[arm] == 0: // principal ignorability
		return departure{tilted: c.Joint}
	case s.Additive:
		return departure{tilted: c.Joint, shifts: []quadrature.Joint{c.Shifted(arm, s.Gamma[arm])}}
	}
	return departure{tilted: c.Tilted(arm, s.Gamma[arm])}
}

// Set is a scenario's equations: by estimator, the rows' own arm, and the arm whose equation it is.
type Set [3][2][2]Equation

// Ignorable has the equations under principal ignorability with no copula named, for an engine that
// needs none, or has its own tables of one.
var Ignorable = newSet(quadrature.Joint{}, [2]departure{})

// NewSet takes the scenario's copula on the nodes.
func NewSet(c quadrature.Coupling, s Scenario) *Set {
	return newSet(c.Joint, [2]departure{s.departure(c, 0), s.departure(c, 1)})
}

func newSet(copula quadrature.Joint, departures [2]departure) *Set {
	set := new(Set)
	for e := range set {
		for own := range 2 {
			for arm, d := range departures {
				set[e][own][arm] = write(Estimator(e), own == arm, copula, d)
				set[e][own][arm].Arm = arm
			}
		}
	}
	return set
}

// MassArm returns the first arm whose equation has the same mass as this arm's, so that an engine may sum it once.
func MassArm(e Estimator, arm int) int {
	if Ignorable[e][0][0].Mass == Ignorable[e][0][1].Mass {
		return 0
	}
	return arm
}

// Transitions lists, each once, those of every term, as seen from an arm.
func Transitions(sets []*Set, from int) (all []*quadrature.Transition) {
	for _, set := range sets {
		first := len(all)
		for _, t := range set.terms() {
			if under := t.Under[from]; under != nil && !slices.Contains(all[first:], under) {
				all = append(all, under)
			}
		}
	}
	return all
}

// Integrand is what a term averages, but for h: a factor of an arm, and a multiplier.
type Integrand struct {
	Of    Factor
	Arm   int // 0 if the factor is One
	Times Multiplier
}

// Integrand returns that of one of the equation's terms.
func (q *Equation) Integrand(t Term) Integrand {
	if t.Of == One {
		return Integrand{Times: t.Times}
	}
	return Integrand{t.Of, q.Arm, t.Times}
}

// Integrands lists, each once, those of every response.
func Integrands(sets []*Set) (all []Integrand) {
	for _, set := range sets {
		for q := range set.all {
			for _, t := range q.Response {
				if !slices.Contains(all, q.Integrand(t)) {
					all = append(all, q.Integrand(t))
				}
			}
		}
	}
	return all
}

func (s *Set) terms() []Term { return append(s.responses(), s[EIF][0][0].Mass) }

func (s *Set) responses() (terms []Term) {
	for q := range s.all {
		terms = append(terms, q.Response...)
	}
	return terms
}

// all visits each equation.
func (s *Set) all(yield func(*Equation) bool) {
	for i := range len(s) * 2 * 2 {
		if !yield(&s[i/4][i/2%2][i%2]) {
			return
		}
	}
}
