// Package equation writes the paper's three estimating equations, once, for every engine.
//
// Each has the form Σ (response[h] − mass[h·f]) = 0, summed over the rows, with h = w·ḟ. The mass and the
// response are averages over what a row does not show, the response's perhaps times an outcome. This
// package says which averages they are, and an engine computes them. Those here include the weight a,
// which the formulas of package estimate write apart.
package equation

import "github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"

// Estimator indexes the three equations.
type Estimator int

// The estimators, which package estimate documents.
const (
	EIF Estimator = iota
	TPPD
	PDOM
)

// Average is one of the three ways to average over a row's unseen values, or a sum of them.
type Average uint8

// The averages of a function h(s1, s0, X), with a = 1/P(the row's own arm | X).
const (
	Plug Average = 1 << iota // E(h | X), under the principal density
	Infl                     // a times the row's influence on that, through its own arm's density
	Line                     // a·E(h | S, X), along the line at the observed S
)

// Factor is what multiplies h in an average.
type Factor uint8

// The factors, for the arm z whose equation it is. Only a Line has the last two.
const (
	One      Factor = iota
	Mean            // μ_z
	Outcome         // Y
	Residual        // Y − μ_z. Some engines count it in Infl instead, by taking Y for μ_z at S
	Factors
)

// Multiplier numbers, from 1, an estimated function c(X); [TraitForm] says which. An average of c·h is c times
// that of h, except that Plug takes c plus the row's influence on it.
type Multiplier uint8

// Term is one average. Times is 0 if it has no multiplier, as in the paper.
type Term struct {
	Average Average
	Of      Factor
	Under   quadrature.Joint
	Times   Multiplier
}

func term(a Average, of Factor, under quadrature.Joint) Term {
	return Term{Average: a, Of: of, Under: under}
}

// Equation is what the rows of one arm add to one arm's equation. It has no Response if they add nothing.
type Equation struct {
	// Arm is the one whose outcome the factors are of: the equation's own, unless that borrows the other's.
	Arm      int
	Mass     Term
	Response []Term
}

// write returns an estimator's equation for an arm's surface. observed says that the rows are of that arm.
// Under principal ignorability d.tilted is the copula and there are no shifts, as in the paper.
func write(e Estimator, observed bool, copula quadrature.Joint, d departure) (q Equation) {
	switch {
	case e == PDOM: // Lemma 1
		q.Mass = term(Plug, One, copula)
		q.Response = []Term{term(Plug, Mean, d.tilted)}
	case e == TPPD && observed: // Lemma 2
		q.Mass = term(Line, One, copula)
		q.Response = []Term{term(Line, Outcome, d.tilted)}
	case e == TPPD:
		return q
	case e == EIF: // Theorem 3 and Lemma 3
		q.Mass = term(Plug|Infl, One, copula)
		q.Response = []Term{term(Plug|Infl, Mean, d.tilted)} // ℓ₁ + ℓ₂
		if observed {
			q.Response = append(q.Response, term(Line, Residual, d.tilted)) // ℓ₃
		}
	}
	for _, shift := range d.shifts { // not in the paper
		q.Response = append(q.Response, term(q.Mass.Average, One, shift))
	}
	return q
}

// Averages has a function's three averages.
type Averages struct{ Plug, Infl, Line float64 }

// Sum adds those that an [Average] names.
func (v Averages) Sum(a Average) (sum float64) {
	if a&Plug != 0 {
		sum += v.Plug
	}
	if a&Infl != 0 {
		sum += v.Infl
	}
	if a&Line != 0 {
		sum += v.Line
	}
	return sum
}
