package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/feature"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/nested"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// Monomial is Coefficient · X · s1^S1 · s0^S0 · t1^T1 · t0^T0.
type Monomial struct {
	Coefficient    float64
	X              []float64 // one value a row, or nil for 1
	S1, S0, T1, T0 int
}

// MaxDegree bounds the degree of a term in a study that has T, since the cost grows fast with it (heuristic).
const MaxDegree = 6

// LinearInBoth returns the default working model of a study that has T:
// f = η₀ + η₁·s1 + η₂·s0 + η₃·t1 + η₄·t0.
func LinearInBoth() *Model {
	m := Linear()
	m.Terms = append(m.Terms, Term{Name: "t1", Polynomial: []Monomial{{Coefficient: 1, T1: 1}}}, Term{Name: "t0", Polynomial: []Monomial{{Coefficient: 1, T0: 1}}})
	return m
}

// polynomialAt returns a term's [Term.Polynomial] at a stratum, whose pairs are by arm.
func (t *Term) polynomialAt(s, second [2]float64, row int) (sum float64) {
	if t.Polynomial == nil {
		return 1
	}
	for _, m := range t.Polynomial {
		value := m.Coefficient * math.Pow(s[1], float64(m.S1)) * math.Pow(s[0], float64(m.S0)) * math.Pow(second[1], float64(m.T1)) * math.Pow(second[0], float64(m.T0))
		if m.X != nil {
			value *= m.X[row]
		}
		sum += value
	}
	return sum
}

// throughout reports whether a term has a [Term.Polynomial], all of whose monomials pass a test.
func (t *Term) throughout(test func(Monomial) bool) bool {
	return t.Polynomial != nil && !slices.ContainsFunc(t.Polynomial, func(m Monomial) bool { return !test(m) })
}

// monomials multiplies a term out.
func (t *Term) monomials(rows int) (all []working.Monomial, err error) {
	used := feature.Used{}
	used.Add(feature.SecondVariable, true)
	used.Add(feature.NonPolynomial, t.S1 != nil || t.S0 != nil || t.Joint != nil)
	if err := used.Check(); err != nil {
		return nil, fmt.Errorf("%w: %s must be a polynomial", err, t.Name)
	}
	polynomial := t.Polynomial
	if polynomial == nil {
		polynomial = []Monomial{{Coefficient: 1}}
	}
	for _, m := range polynomial {
		m.S1, m.S0 = m.S1+t.Power1, m.S0+t.Power0
		switch {
		case min(m.S1, m.S0, m.T1, m.T0) < 0 || m.S1+m.S0+m.T1+m.T0 > MaxDegree:
			return nil, fmt.Errorf("with a second post-treatment variable, the term %s must be of a degree from 0 to %d", t.Name, MaxDegree)
		case m.X == nil:
			m.X = t.X
		case len(m.X) != rows:
			return nil, fmt.Errorf("the term %s has %d values for %d rows", t.Name, len(m.X), rows)
		case t.X != nil:
			m.X = slices.Clone(m.X)
			simd.Mul(m.X, m.X, t.X)
		}
		all = append(all, working.Monomial{Coefficient: m.Coefficient, X: m.X, Powers: [2][2]int{{m.S0, m.T0}, {m.S1, m.T1}}})
	}
	return all, nil
}

func (m *Model) forNested(rows int) (out nested.Model, err error) {
	out.Weight, out.Terms = m.Weight.X, make([][]working.Monomial, len(m.Terms))
	for a := 0; a < len(m.Terms) && err == nil; a++ {
		out.Terms[a], err = m.Terms[a].monomials(rows)
	}
	return out, err
}

// refuseSecond finds what an analysis of S alone has that needs T.
func (p *Plan) refuseSecond() error {
	polynomial := func(t Term) bool { return t.Polynomial != nil }
	if slices.ContainsFunc(p.analysis.Scenarios, func(s Scenario) bool { return s.Copula2 != nil }) ||
		slices.ContainsFunc(p.projections, func(j projection) bool {
			return polynomial(j.model.Weight) || slices.ContainsFunc(j.model.Terms, polynomial)
		}) {
		return errors.New("a second copula and a term's Polynomial need a second post-treatment variable")
	}
	return nil
}

// twoVariables is the summation of a study that has T.
type twoVariables struct{ program *nested.Program }

func (twoVariables) costlyScenarios() bool { return false }

func (s twoVariables) newEngines() engines {
	all := nested.New(s.program)
	e := engines{means: all[0], meansSize: nested.MeansSize, together: true}
	for _, own := range all[1:] {
		e.projections = append(e.projections, own)
	}
	return e
}

func newTwoVariables(p *Plan) (s twoVariables, err error) {
	a, data := &p.analysis, p.problem.Nuisance.Data()
	var copulas [][2]copula.Copula
	for _, own := range a.Scenarios {
		if own.Copula == nil || own.Copula2 == nil {
			return s, errors.New("a scenario needs a copula for each of the two post-treatment variables")
		}
		pair := [2]copula.Copula{own.Copula, own.Copula2}
		for variable, arm := range [2]int{p.constant, p.constantT} {
			if arm >= 0 {
				pair[variable], _ = copula.New(copula.Independent, 0) // it exists
			}
		}
		copulas = append(copulas, pair)
	}
	models := make([]nested.Model, len(p.projections))
	for k, j := range p.projections {
		if models[k], err = j.model.forNested(len(data.S)); err != nil {
			return s, err
		}
	}
	s.program, err = nested.NewProgram(p.problem.Nodes, p.problem.Nuisance, copulas, models, p.traits.effect.Trait)
	return s, err
}
