package equation

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
)

// TraitForm is a way to write eif's equation at a trait share of 1, which is not in the paper. There an
// arm's mean outcome is symmetric in the two scores,
//
//	m(z₁, z₀, X) = g(z₁, X) + g(z₀, X),    (I + C)·g = μ
//
// with C the copula as an operator. The mass stays as it is, and only the response changes.
type TraitForm int

// The forms.
const (
	NoTrait TraitForm = iota
	// Comonotone is for an h in one potential value, for which E(h·m) is its value at ρ = 1.
	Comonotone
	// Series is for any h. With b_r(X) the coefficients of μ in a [quadrature.Series], m is Σ b_r times
	// [quadrature.Coupling.Symmetric]. Its multipliers are the b_r of arm 0, and then of arm 1.
	Series
	// SeriesOfEffect halves that work. Its multipliers are arm 1's less arm 0's, so that arm 1's
	// equation is that of the effect; arm 0's has the solution 0.
	SeriesOfEffect
	// The last two are for an arm in which S is constant, which shows no association and borrows the other's.
	// Its m is the other's μ plus, or times, one multiplier: the difference or the ratio of their means given X.
	BorrowedDifference
	BorrowedRatio
)

// Trait is a form, and for one that borrows the arm in which S is constant.
type Trait struct {
	Form     TraitForm
	Constant int
}

// Sets returns the equations under each copula. Only eif has one; pd+om keeps its mass, which bounds a step of eif's.
func (t Trait) Sets(couplings []quadrature.Coupling) (sets []*Set) {
	if t.Form == NoTrait || len(couplings) == 0 {
		return nil
	}
	var comonotone quadrature.Joint
	if t.Form == Comonotone {
		comonotone = couplings[0].Comonotone()
	}
	for _, c := range couplings {
		switch t.Form {
		case Comonotone:
			sets = append(sets, newSet(c.Joint, [2]departure{{tilted: comonotone}, {tilted: comonotone}}))
		case Series, SeriesOfEffect:
			sets = append(sets, t.series(c))
		default:
			sets = append(sets, t.borrowed(c))
		}
		set := sets[len(sets)-1]
		set[TPPD] = [2][2]Equation{}
		for i := range 2 * 2 {
			set[PDOM][i/2][i%2].Response = nil
		}
	}
	return sets
}

func (t Trait) series(c quadrature.Coupling) *Set {
	set, symmetric := newSet(c.Joint, [2]departure{}), c.Symmetric()
	for q := range set.all {
		first := Multiplier(1)
		if t.Form == Series {
			first += Multiplier(q.Arm * quadrature.SeriesTerms)
		}
		q.Response = []Term{}
		for r := 0; r < len(symmetric) && (t.Form == Series || q.Arm == 1); r++ {
			q.Response = append(q.Response, Term{q.Mass.Average, One, symmetric[r], first + Multiplier(r)})
		}
	}
	return set
}

func (t Trait) borrowed(c quadrature.Coupling) *Set {
	set := newSet(c.Joint, [2]departure{{tilted: c.Joint}, {tilted: c.Joint}})
	for e := range set {
		for own := range 2 {
			q := set[e][own][1-t.Constant]
			q.Response = slices.Clone(q.Response)
			if t.Form == BorrowedDifference {
				q.Response = append(q.Response, Term{q.Mass.Average, One, c.Joint, 1})
			}
			for k := 0; t.Form == BorrowedRatio && k < len(q.Response); k++ {
				q.Response[k].Times = 1
			}
			set[e][own][t.Constant] = q
		}
	}
	return set
}
