package separable

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// A separable model's estimating equations are sums of averages of products
// c(X)·A(own S)·B(other S). A program lists the distinct ones for the rows of
// one arm. Each is summed over the rows into a matrix that knows no copula,
// and a scenario is then an inner product with its transition matrix.

// average is one of the three ways to average over a row's unseen values.
type average int

const (
	plug average = iota // E(h | X)
	infl                // the row's influence on that, through its density
	line                // E(h | S, X)
)

// response multiplies a line average.
type response int

const (
	noResponse response = iota
	outcomeResponse
	residualResponse
)

// none marks an absent index.
const none = -1

// side is a function of one arm's potential value: a power of its distance
// from the centre, times up to two terms' curves, times the weight's part,
// and perhaps times the arm's mean outcome.
type side struct {
	power  int
	curves [2]int
	weight bool
	mean   bool
}

var unitSide = side{curves: [2]int{none, none}}

// factor is the product of up to two terms' X and the weight's; and of an arm's mean outcome at
// the centre, unless level is none; and of any multiplier, as it is for an average.
type factor struct {
	terms [2]int
	level int
	multiplier
}

// multiplier is zero for none.
type multiplier struct {
	times   equation.Multiplier
	average equation.Average
}

// scaled is a side of the other arm times a factor and the row's weight.
type scaled struct{ side, factor int }

// sum is one average of one product, over the rows.
type sum struct {
	average  average
	response response
	own      int // in program.own, or none for 1
	scaled   int
}

// product locates the sums of one product by their average, or has none where a sum is zero or
// not needed.
type product [3]int

// flags has the name that package equation gives each average.
var flags = [...]equation.Average{plug: equation.Plug, infl: equation.Infl, line: equation.Line}

type program struct {
	basis *working.Basis
	arm   int

	own, other []side
	factors    []factor
	scaled     []scaled
	sums       []sum

	gram []product // w·g_a·g_b at a·q + b, for b ≤ a
}

// intern returns the index of v in the list, adding it if need be.
func intern[T comparable](list *[]T, v T) int {
	i := slices.Index(*list, v)
	if i < 0 {
		i = len(*list)
		*list = append(*list, v)
	}
	return i
}

func internSide(list *[]side, s side) int {
	if s == unitSide {
		return none
	}
	return intern(list, s)
}

// newProgram has the masses of an arm's rows. [program.response] adds to it.
func newProgram(b *working.Basis, own int) *program {
	q := b.Size()
	p := &program{basis: b, arm: own, gram: make([]product, q*q)}
	for a := range q {
		for c := range a + 1 {
			s := p.sum([2]int{a, c}, none, wholeMean, multiplier{})
			p.gram[a*q+c] = product{p.add(s, plug, noResponse), p.add(s, infl, noResponse), p.add(s, line, noResponse)}
		}
	}
	return p
}

// responseOf has what multiplies a line, for each factor.
var responseOf = [equation.Factors]response{equation.Outcome: outcomeResponse, equation.Residual: residualResponse}

// response returns the sums of a term of an arm's response, for each w·g_a, and adds those that are new.
func (p *program) response(t equation.Term, arm int, part meanPart) (products []product) {
	if t.Of != equation.Mean {
		arm = none
	}
	for a := range p.basis.Size() {
		sums := product{none, none, none}
		for k, flag := range flags {
			var m multiplier
			if t.Times != 0 {
				m = multiplier{t.Times, flag}
			}
			if t.Average&flag != 0 {
				sums[k] = p.add(p.sum([2]int{a, none}, arm, part, m), average(k), responseOf[t.Of])
			}
		}
		products = append(products, sums)
	}
	return products
}

// meanPart is the mean outcome, or one of the two parts of a straight one: its level at the centre, and
// s − centre. Most sums of those are among the masses, or need no matrix.
type meanPart int

const (
	wholeMean meanPart = iota
	levelPart
	slopePart
)

// sum describes the product of the weight, up to two terms, and a part of an arm's mean.
func (p *program) sum(terms [2]int, meanArm int, part meanPart, m multiplier) sum {
	b, own := p.basis, p.arm
	sides, x := [2]side{unitSide, unitSide}, factor{[2]int{none, none}, none, m}
	for arm := range sides {
		s := &sides[arm]
		switch {
		case arm != meanArm:
		case part == levelPart:
			x.level = arm
		case part == slopePart:
			s.power++
		default:
			s.mean = true
		}
		s.weight = b.Weight.Power(arm) > 0 || b.Weight.Curve(arm) != nil
		for i, a := range terms {
			if a == none {
				continue
			}
			t := &b.Terms[a]
			s.power += t.Power(arm)
			if t.Curve(arm) != nil {
				s.curves[i] = a
			}
			if t.X != nil {
				x.terms[i] = slices.IndexFunc(b.Terms, func(u working.Term) bool { return working.SameColumn(u.X, t.X) })
			}
		}
		slices.Sort(s.curves[:])
	}
	slices.Sort(x.terms[:])
	return sum{
		own:    internSide(&p.own, sides[own]),
		scaled: intern(&p.scaled, scaled{internSide(&p.other, sides[1-own]), intern(&p.factors, x)}),
	}
}

func (p *program) add(s sum, a average, r response) int {
	if a == infl && s.own == none {
		return none
	}
	s.average, s.response = a, r
	return intern(&p.sums, s)
}

// shape says which of a sum's two sides are 1, and so what it is stored as.
type shape int

const (
	matrixShape shape = iota // own nodes × other nodes
	ownShape                 // a vector over own nodes
	otherShape               // a vector over other nodes
)

func (p *program) shape(s sum) shape {
	switch {
	case p.scaled[s.scaled].side == none:
		return ownShape
	case s.own == none && s.average == plug:
		return otherShape
	default:
		return matrixShape
	}
}

// inMatrix reports whether a scaled side is in any sum that is stored as a matrix.
func (p *program) inMatrix(scaled int) bool {
	return slices.ContainsFunc(p.sums, func(s sum) bool { return s.scaled == scaled && p.shape(s) == matrixShape })
}
