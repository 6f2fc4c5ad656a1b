package products

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

const (
	edges = rectangle.UsualEdges
	// none is the place of what is not there: a term, a term's X, or the side that is constant.
	none = -1
)

// Program lists what a model's equations need. It is safe for concurrent use.
type Program struct {
	layout *rectangle.Layout
	basis  *working.Basis
	grid   *rectangle.Grid

	sides   [2][]side // by arm
	factors []factor
	sums    [2][]sum // by own arm
	// scenarios has nil for one whose copula needs a finer grid.
	scenarios []*scenario
}

// factor is what multiplies a row's weight: the X of two terms, and more.
type factor struct {
	terms [2]int
	// of is One, Outcome or Residual.
	of      equation.Factor
	times   equation.Multiplier
	average equation.Average // for which the multiplier is taken
}

// shape is that of a total.
type shape int

const (
	number shape = iota
	ownVector
	otherVector
	matrix // by the own arm's edge, and then the other's
)

type sum struct {
	average            equation.Average
	own, other, factor int
	shape              shape
}

// contraction is a sum of the rows of one arm, under the part of a table that suits its shape.
type contraction struct {
	own, sum int
	table    []float64
}

// scenario has the contractions that make each of its equations.
type scenario struct {
	contractions []contraction
	// masses and responses are by estimator, arm and element, and list contractions. A mass has its lower triangle.
	masses, responses [3][2][][]int
}

// NewProgram returns that of so many of the layout's scenarios, or nil if the model or every copula does not suit.
func NewProgram(l *rectangle.Layout, b *working.Basis, scenarios int) *Program {
	if !b.Linear() || b.Weight.Joint != nil || slices.ContainsFunc(b.Terms, func(t working.Term) bool { return t.Joint != nil }) {
		return nil
	}
	p := &Program{layout: l, basis: b, scenarios: make([]*scenario, scenarios)}
	c := compiler{Program: p, tables: map[tablePart][]float64{}, sideOf: map[sideKey]int{}}
	for s := range p.scenarios {
		if grid := l.Usual(s); grid != nil {
			p.grid, p.scenarios[s] = grid, c.compile(s)
		}
	}
	if p.grid == nil {
		return nil
	}
	return p
}

// Has reports whether the program gives a scenario's equations.
func (p *Program) Has(scenario int) bool { return p.scenarios[scenario] != nil }

// compiler makes a program.
type compiler struct {
	*Program
	tables map[tablePart][]float64
	sideOf map[sideKey]int
	// number and current are those of the scenario that is being compiled.
	number  int
	current *scenario
}

type tablePart struct {
	table *float64
	shape shape
}

func (c *compiler) compile(number int) *scenario {
	q := c.basis.Size()
	c.number, c.current = number, new(scenario)
	for estimator, byOwn := range c.layout.Problem.Equations[number] {
		if equation.Estimator(estimator) != equation.EIF && c.layout.Problem.AtFullTrait(number) {
			continue
		}
		for arm := range 2 {
			masses, responses := make([][]int, q*q), make([][]int, q)
			for own := range 2 {
				eq := &byOwn[own][arm]
				for a := range q {
					for b := 0; b <= a && eq.Mass.Average != 0; b++ {
						masses[a*q+b] = c.add(masses[a*q+b], eq.Mass, [2]int{a, b}, own, eq.Arm)
					}
					for _, term := range c.layout.Terms(eq) {
						responses[a] = c.add(responses[a], term, [2]int{a, none}, own, eq.Arm)
					}
				}
			}
			c.current.masses[estimator][arm], c.current.responses[estimator][arm] = masses, responses
		}
	}
	return c.current
}

// add appends the contractions that make a term's average of the weight times some of the model's terms.
func (c *compiler) add(list []int, term equation.Term, terms [2]int, own, meanArm int) []int {
	table := c.layout.Table(c.number, own, term.Under)
	for _, average := range [...]equation.Average{equation.Plug, equation.Infl, equation.Line} {
		s := sum{average: average}
		s.own = c.side(sideKey{own, terms, term.Of == equation.Mean && meanArm == own})
		s.other = c.side(sideKey{1 - own, terms, term.Of == equation.Mean && meanArm != own})
		if term.Average&average == 0 || (average == equation.Infl && s.own == none) {
			continue
		}
		s.shape, s.factor = shapeOf(s, table), c.factor(term, terms, average)
		one := contraction{own, place(&c.sums[own], s), c.part(table, s.shape)}
		k := slices.IndexFunc(c.current.contractions, func(other contraction) bool {
			return other.own == own && other.sum == one.sum && working.SameColumn(other.table, one.table)
		})
		if k < 0 {
			k, c.current.contractions = len(c.current.contractions), append(c.current.contractions, one)
		}
		list = append(list, k)
	}
	return list
}

func shapeOf(s sum, t rectangle.Table) shape {
	plainOwn, plainOther := t.Plain(edges)
	switch line := s.average == equation.Line; {
	case s.other == none && (plainOwn || (s.own == none && !line)):
		return number
	case s.other == none:
		return ownVector
	case s.own == none && !line && plainOther:
		return number
	case s.own == none && !line:
		return otherVector
	}
	return matrix
}

func (c *compiler) factor(term equation.Term, terms [2]int, average equation.Average) int {
	f := factor{terms: [2]int{none, none}, times: term.Times}
	for k, a := range terms {
		if a != none && c.basis.Terms[a].X != nil {
			f.terms[k] = slices.IndexFunc(c.basis.Terms, func(t working.Term) bool { return working.SameColumn(t.X, c.basis.Terms[a].X) })
		}
	}
	slices.Sort(f.terms[:])
	if term.Of != equation.Mean {
		f.of = term.Of
	}
	if f.times != 0 {
		f.average = min(average, equation.Infl) // a line takes the same
	}
	return place(&c.factors, f)
}

// part returns what a total of some shape is contracted with.
func (c *compiler) part(t rectangle.Table, s shape) []float64 {
	switch s {
	case number:
		return t[:1]
	case ownVector:
		return t[:edges]
	}
	key := tablePart{&t[0], s}
	if c.tables[key] == nil {
		transposed := make([]float64, len(t))
		for i, v := range t {
			transposed[i%edges*edges+i/edges] = v
		}
		c.tables[key] = transposed[:sizeOf(s)]
	}
	return c.tables[key]
}

func sizeOf(s shape) int {
	return [...]int{number: 1, ownVector: edges, otherVector: edges, matrix: edges * edges}[s]
}

// place returns that of an element in a list, to which it is added if it is new.
func place[T comparable](list *[]T, element T) int {
	if k := slices.Index(*list, element); k >= 0 {
		return k
	}
	*list = append(*list, element)
	return len(*list) - 1
}
