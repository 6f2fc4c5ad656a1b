package rectangle

import (
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
)

// Layout is what all the engines of a plan share. A measure has a row for each of the treated arm's nodes, and
// a column for each of the control arm's; both are padded with zeros to a multiple of 8.
type Layout struct {
	Problem *engine.Problem
	Axes    [2]*cells.Axis
	// Sizes has each arm's padded number of nodes.
	Sizes [2]int
	// Spreads has, for each arm and node, the multiples of the mass from each cell up that give the node's.
	Spreads [2][][]float64

	// left has the treated arm's spread by node, and right the control arm's by cell, for matrix products.
	left, right []float64
	couplings   []coupling
}

// coupling is a scenario, and the same at a trait share of 1.
type coupling struct {
	grid *Grid
	// A comonotone one has equal ranks, and its mass above two cuts is the margin's above the higher. A
	// monotone one always takes the control arm's cut.
	comonotone, monotone bool
	programs             [2]program // by own arm
}

// program lists what the rows of one arm add in a coupling.
type program struct {
	measures []*quadrature.Transition
	tables   []Table
	// stacked has the first row of every table, then the second, and so on.
	stacked []float64
	sheets  []sheet
	sums    [][]summand
	// equations has the sums of each, by trait share, estimator and arm. −1 stands for none.
	equations [2][3][2]struct{ mass, response int }
}

// sheet is an average under a mixture of some of a program's measures.
type sheet struct {
	average equation.Average
	mixture []component
}

type component struct {
	measure int
	times   equation.Multiplier
}

// summand is a sheet times a factor.
type summand struct {
	sheet int
	of    equation.Factor
	arm   int // of a mean
}

func padded(n int) int { return (n + 7) &^ 7 }

// NewLayout takes a problem whose couplings are on the nodes of [NodesFor].
func NewLayout(p *engine.Problem) *Layout {
	l := &Layout{Problem: p, Axes: p.Nuisance.Axes()}
	for arm, axis := range l.Axes {
		l.Sizes[arm], l.Spreads[arm] = padded(len(axis.Nodes)), spreads(axis)
	}
	l.left, l.right = make([]float64, l.Sizes[1]*len(l.Axes[1].Cells)), make([]float64, len(l.Axes[0].Cells)*l.Sizes[0])
	copy(l.left, slices.Concat(l.Spreads[1]...))
	for node, multiples := range l.Spreads[0] {
		for cell, v := range multiples {
			l.right[cell*l.Sizes[0]+node] = v
		}
	}
	grids := map[int]*Grid{}
	for s, scenario := range p.Scenarios {
		nodes := p.Couplings[s].Nodes()
		if grids[nodes.M] == nil {
			grids[nodes.M] = NewGrid(nodes)
		}
		c := coupling{grid: grids[nodes.M], comonotone: comonotone(scenario.Copula), monotone: copula.IsMonotone(scenario.Copula)}
		for own := range c.programs {
			c.programs[own] = l.newProgram(s, own)
		}
		l.couplings = append(l.couplings, c)
	}
	return l
}

func spreads(axis *cells.Axis) (all [][]float64) {
	for _, n := range axis.Nodes {
		multiples := make([]float64, len(axis.Cells)+1)
		for k, v := range n.Multiples {
			if v != 0 {
				cell := n.Cell - 1 + k
				multiples[cell] += v
				multiples[cell+1] -= v
			}
		}
		all = append(all, multiples[:len(axis.Cells)])
	}
	return all
}

// Size returns the length of a measure.
func (l *Layout) Size() int { return l.Sizes[0] * l.Sizes[1] }

// FewLevels reports whether S has few enough values for a table of strata.
func (l *Layout) FewLevels() bool {
	return !slices.ContainsFunc(l.Axes[:], func(a *cells.Axis) bool { return !a.Discrete() || len(a.Cells) > cells.FewLevels })
}

// Coupling returns the usual scenario that has the same copula as a scenario, which may be at a trait share of 1.
func (l *Layout) Coupling(scenario int) int { return scenario % len(l.couplings) }

// Usual returns a scenario's grid if that is the usual one and its tables can be interpolated, and else nil.
func (l *Layout) Usual(scenario int) *Grid {
	if c := &l.couplings[l.Coupling(scenario)]; c.grid.Edges == UsualEdges && !c.comonotone {
		return c.grid
	}
	return nil
}

// Table returns that of a measure in one of a scenario's equations.
func (l *Layout) Table(scenario, own int, under quadrature.Joint) Table {
	p := &l.couplings[l.Coupling(scenario)].programs[own]
	return p.tables[slices.Index(p.measures, under[own])]
}

// Terms returns those of a response that are not always 0.
func (l *Layout) Terms(eq *equation.Equation) []equation.Term {
	return slices.DeleteFunc(slices.Clone(eq.Response), func(t equation.Term) bool { return trait.Vanishes(l.Problem, t.Times) })
}

// Wanted reports whether an estimator is solved in a scenario. pd+om's mass bounds a step of eif's.
func (l *Layout) Wanted(scenario int, estimator equation.Estimator) bool {
	return estimator != equation.TPPD || !l.Problem.AtFullTrait(scenario)
}

func (l *Layout) newProgram(scenario, own int) (p program) {
	for share := 0; scenario+share*len(l.Problem.Scenarios) < len(l.Problem.Equations); share++ {
		for estimator, byOwn := range l.Problem.Equations[scenario+share*len(l.Problem.Scenarios)] {
			for arm, eq := range byOwn[own] {
				sums := &p.equations[share][estimator][arm]
				sums.mass, sums.response = -1, p.sumOf(l.Terms(&eq), eq.Arm, own)
				if eq.Mass.Average != 0 {
					sums.mass = p.sumOf([]equation.Term{eq.Mass}, eq.Arm, own)
				}
			}
		}
	}
	nodes := l.Problem.Couplings[scenario].Nodes()
	for _, measure := range p.measures {
		p.tables = append(p.tables, NewTable(nodes, measure))
	}
	for row := range nodes.M {
		for _, table := range p.tables {
			p.stacked = append(p.stacked, table[row*nodes.M:][:nodes.M]...)
		}
	}
	return p
}

// sumOf returns the place of the sum of some terms, or −1 if there are none. Terms that differ only in their
// measures and multipliers share a sheet.
func (p *program) sumOf(terms []equation.Term, arm, own int) int {
	var sum []summand
	for len(terms) > 0 {
		first, s := terms[0], sheet{average: terms[0].Average}
		var rest []equation.Term
		for _, t := range terms {
			if t.Average != first.Average || t.Of != first.Of {
				rest = append(rest, t)
				continue
			}
			s.mixture = append(s.mixture, component{placeIn(&p.measures, t.Under[own], func(a, b *quadrature.Transition) bool { return a == b }), t.Times})
		}
		one := summand{sheet: placeIn(&p.sheets, s, sheet.equal), of: first.Of}
		if one.of == equation.Mean {
			one.arm = arm
		}
		sum, terms = append(sum, one), rest
	}
	if sum == nil {
		return -1
	}
	return placeIn(&p.sums, sum, slices.Equal)
}

func (s sheet) equal(other sheet) bool {
	return s.average == other.average && slices.Equal(s.mixture, other.mixture)
}

// placeIn returns that of an element in a list, to which it is added if it is new.
func placeIn[T any](list *[]T, element T, equal func(a, b T) bool) int {
	if k := slices.IndexFunc(*list, func(other T) bool { return equal(element, other) }); k >= 0 {
		return k
	}
	*list = append(*list, element)
	return len(*list) - 1
}
