package change

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/regions"
)

// Regression is one scenario's cells and what is fitted to them.
type Regression struct {
	// Cuts rise. Cell k is the interval (Cuts[k−1], Cuts[k]], the outer two being open.
	Cuts []float64
	// Design has a row of the terms for each cell.
	Design []float64
}

// Layout is what all engines of a plan share.
type Layout struct {
	problem *engine.Problem
	fit     regions.Plan

	// cuts joins those of all scenarios and ends with +Inf; picks lists each scenario's.
	cuts   []float64
	picks  [][]int
	tables [2]map[*quadrature.Transition][]float64
	sums   [2][]sum // by near arm
	// contractions is by scenario and near arm.
	contractions [][2]contraction
	pointSets    [pointSets]pointSet
	points       int
	// Tables and totals have a line for each near node from low up to high, which the points reach.
	low, high int
}

// There are so many sets of points, and they reach so far. Both are heuristic.
const (
	pointSets = 128
	reach     = 4 // standard deviations
)

// pointSet is one set of points: those at first + fraction + 2p, in steps of the nodes.
type pointSet struct {
	first    int
	fraction float64
	nearest  int // the node nearest to the first point
	// weights add to 1, and above[p] is the weight beyond point p.
	weights, above []float64
}

// NewLayout takes a regression for each scenario, all with the same number of terms.
func NewLayout(p *engine.Problem, regressions []Regression, shares bool) *Layout {
	l := &Layout{problem: p, fit: regions.Plan{Problem: p, Shares: shares}}
	for _, r := range regressions {
		l.fit.Counts, l.fit.Designs = append(l.fit.Counts, len(r.Cuts)+1), append(l.fit.Designs, r.Design)
	}
	l.cuts = []float64{math.Inf(1)}
	for _, r := range regressions {
		l.cuts = append(l.cuts, r.Cuts...)
	}
	slices.Sort(l.cuts)
	l.cuts = slices.Compact(l.cuts)
	for _, r := range regressions {
		var picks []int
		for _, cut := range r.Cuts {
			picks = append(picks, slices.Index(l.cuts, cut))
		}
		l.picks = append(l.picks, append(picks, len(l.cuts)-1))
	}
	l.points = int(math.Ceil(reach / p.Nodes.Step))
	l.low, l.high = p.Nodes.M/2-l.points-1, p.Nodes.M/2+l.points+1
	for near := range l.tables {
		l.tables[near] = map[*quadrature.Transition][]float64{}
		for _, t := range equation.Transitions(p.Equations, near) {
			l.tables[near][t] = newTable(t, p.Nodes.M, near)[l.low*(p.Nodes.M+1) : l.high*(p.Nodes.M+1)]
		}
	}
	for _, set := range p.Equations {
		l.contractions = append(l.contractions, [2]contraction{l.newContraction(set, 0), l.newContraction(set, 1)})
	}
	for k := range l.pointSets {
		l.pointSets[k] = newPointSet(p.Nodes, l.points, 2*(float64(k)+0.5)/pointSets)
	}
	return l
}

// line returns where a node's line starts in a table.
func (l *Layout) line(node int) int {
	return (min(max(node, l.low), l.high-1) - l.low) * (l.problem.Nodes.M + 1)
}

func newPointSet(n *quadrature.Nodes, points int, offset float64) pointSet {
	start := float64(n.M-1)/2 - float64(points) + offset
	c := pointSet{first: int(start), nearest: int(math.Round(start)), weights: make([]float64, points), above: make([]float64, points)}
	c.fraction = start - float64(c.first)
	total := 0.0
	for p := points - 1; p >= 0; p-- {
		z := n.Z[0] + (start+2*float64(p))*n.Step
		c.weights[p], c.above[p] = math.Exp(-z*z/2), total
		total += c.weights[p]
	}
	simd.Affine(c.weights, 1/total, c.weights, 0)
	simd.Affine(c.above, 1/total, c.above, 0)
	return c
}

func (l *Layout) pointSetOf(row int) *pointSet {
	const golden = 0x9e3779b97f4a7c15
	return &l.pointSets[(uint64(row)*golden>>32)*pointSets>>32]
}

// newTable has a line for each near node, and in it the probability that the far value lies
// on the low-D side of each edge of the nodes' steps. Taking the nearest line, and
// interpolating linearly along it, each err by 1/24 of a second difference on average, so
// that is taken off.
func newTable(t *quadrature.Transition, m, near int) []float64 {
	wide := m + 1
	plain := make([]float64, m*wide)
	for j := range m {
		line := plain[j*wide:][:wide]
		for k, mass := range t.Matrix[j*m:][:m] {
			line[k+1] = line[k] + mass
		}
		if near == 1 {
			simd.Affine(line, -1, line, line[m])
		}
	}
	table := slices.Clone(plain)
	for i, v := range plain {
		if edge := i % wide; edge > 0 && edge < m {
			table[i] -= (plain[i-1] - 2*v + plain[i+1]) / 24
		}
		if j := i / wide; j > 0 && j < m-1 {
			table[i] -= (plain[i-wide] - 2*v + plain[i+wide]) / 24
		}
	}
	return table
}
