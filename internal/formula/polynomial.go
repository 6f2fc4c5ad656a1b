package formula

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// maxMonomials bounds the parts of one term (heuristic).
const maxMonomials = 256

func notPolynomial(offset int, name string) {
	fail(offset, "with %s, only polynomials in the post-treatment variables are offered, and %s is not one; transform the column instead", message.Flag("post2"), name)
}

// wholePower returns an expression's exponent, if it is a whole power of its argument.
func (e *expr) wholePower() (exponent int, ok bool) {
	return int(e.value), e.op == "power" && e.value >= 1 && e.value <= estimate.MaxDegree && e.value == math.Floor(e.value)
}

// powersOf returns those of the two variables in an outcome model's term, which must hold nothing else.
func powersOf(name string, parts []*expr) (powers [2]int) {
	for _, e := range parts {
		exponent, ok := e.wholePower()
		if !ok {
			exponent = 1
		} else {
			e = e.args[0]
		}
		if e.args != nil || e.uses&usesPost == 0 {
			fail(0, "with %s, a term may hold only powers of the two variables and their products with covariates, and %s does not", message.Flag("post2"), name)
		}
		powers[bit(e.uses == usesS0)] += exponent
	}
	return powers
}

// polynomial multiplies out a term's expression.
func (c *compiler) polynomial(name string, e *expr) []estimate.Monomial {
	arg := func(k int) []estimate.Monomial { return c.polynomial(name, e.args[k]) }
	minus := []estimate.Monomial{{Coefficient: -1}}
	exponent, whole := e.wholePower()
	switch {
	case e.uses == 0:
		return []estimate.Monomial{{Coefficient: e.value}}
	case e.args == nil:
		has := func(u uses) int { return bit(e.uses == u) }
		return []estimate.Monomial{{Coefficient: 1, X: e.column, S1: has(usesS1), S0: has(usesS0), T1: has(usesT1), T0: has(usesT0)}}
	case e.op == "+":
		return append(arg(0), arg(1)...)
	case e.op == "-":
		return append(arg(0), c.times(name, minus, arg(1))...)
	case e.op == "negate":
		return c.times(name, minus, arg(0))
	case e.op == "*":
		return c.times(name, arg(0), arg(1))
	case e.op == "/" && e.args[1].uses&usesPost == 0:
		return c.times(name, arg(0), c.polynomial(name, combine("/", operators["/"], constant(1), e.args[1])))
	case whole:
		base := arg(0)
		all := base
		for range exponent - 1 {
			all = c.times(name, all, base)
		}
		return all
	case e.op == "power" && e.value > estimate.MaxDegree:
		tooHigh(name)
	}
	notPolynomial(0, name)
	return nil
}

func tooHigh(name string) {
	fail(0, "with %s, a term may be of degree %d at most, with %d parts, and %s is beyond that", message.Flag("post2"), estimate.MaxDegree, maxMonomials, name)
}

func (c *compiler) times(name string, left, right []estimate.Monomial) (all []estimate.Monomial) {
	for _, l := range left {
		for _, r := range right {
			m := estimate.Monomial{Coefficient: l.Coefficient * r.Coefficient, X: l.X, S1: l.S1 + r.S1, S0: l.S0 + r.S0, T1: l.T1 + r.T1, T0: l.T0 + r.T0}
			if l.X == nil {
				m.X = r.X
			} else if r.X != nil {
				c.countCells(new(node), 1)
				m.X = make([]float64, len(l.X))
				simd.Mul(m.X, l.X, r.X)
			}
			if m.S1+m.S0+m.T1+m.T0 > estimate.MaxDegree || len(all) == maxMonomials {
				tooHigh(name)
			} else if !simd.Finite(m.X) || !simd.Finite([]float64{m.Coefficient}) {
				failInRows(0, "%s is not a finite number", name)
			}
			like := slices.IndexFunc(all, func(u estimate.Monomial) bool {
				return u.X == nil && m.X == nil && [4]int{u.S1, u.S0, u.T1, u.T0} == [4]int{m.S1, m.S0, m.T1, m.T0}
			})
			if like < 0 {
				all = append(all, m)
			} else {
				all[like].Coefficient += m.Coefficient
			}
		}
	}
	return all
}
