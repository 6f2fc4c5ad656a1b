// Package surface sums what the surfaces need in each cell of a grid, with no
// working model. A node's mass is taken as spread evenly over its step of the
// normal score.
//
//	for each scenario, cumulate the joint law of the two arms' nodes
//	for each row:
//	    find the grid's edges among its quantiles
//	    P(cell | X) is a double difference of that table
//	    P(cell | S, X) is a difference along the transition's line at S
//	    the row's influence on the first, through its density, is a difference of
//	        P(other value in the cell | own value = edge)·{1(S > edge) − P(S > edge | X)}
package surface

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Summer sums the rows' probabilities of each cell.
type Summer struct {
	problem *engine.Problem
	edges   [2][]float64
	// cumulative holds a transition's joint distribution function on the
	// (m + 1)² edges of the nodes' steps.
	cumulative map[*quadrature.Transition][]float64
	// Sums has one element for each scenario, and Total is the rows' weight.
	Sums  []Sums
	Total float64

	at           [2][]position
	centers      []float64
	means        [2][]float64
	strips, line []float64
	// atCells has the current row's weight times its mean outcome in each arm at each cell.
	atCells [2][]float64
	ones    []float64
	zeros   []int
	cells   []float64

	// conditional holds the distribution function of each line of a transition.
	conditional map[*quadrature.Transition][]float64
	below       []float64 // the mass of the nodes below each
	dealer      engine.Dealer
	term        []float64
}

// Sums are by cell, stored by s1 and then by s0. The pairs are by arm.
type Sums struct {
	// Mass is Σ P(cell | X), and Predicted the same times μ_z: Theorem 1.
	Mass      []float64
	Predicted [2][]float64
	// Weighted is Σ a·P(cell | S, X), and Response the same times Y: Theorem 2.
	Weighted, Response [2][]float64
	// Groups add up to the efficient equations.
	Groups []Efficient
}

// position is a place among the edges of the nodes' steps.
type position struct {
	edge     int
	fraction float64
}

// New returns a summer, for one goroutine, given each arm's rising edges.
func New(p *engine.Problem, edges [2][]float64) *Summer {
	s := &Summer{problem: p, edges: edges, cumulative: map[*quadrature.Transition][]float64{}}
	cells := func() []float64 { return make([]float64, (len(s.edges[0])-1)*(len(s.edges[1])-1)) }
	pair := func() [2][]float64 { return [2][]float64{cells(), cells()} }
	m := p.Nodes.M
	for _, c := range p.Couplings {
		s.Sums = append(s.Sums, Sums{Mass: cells(), Predicted: pair(), Weighted: pair(), Response: pair()})
		for _, t := range c.Transitions(1) {
			table := make([]float64, (m+1)*(m+1))
			for j, w := range p.Nodes.Weights {
				sum := 0.0
				for k, v := range t.Matrix[j*m:][:m] {
					sum += w * v
					table[(j+1)*(m+1)+k+1] = table[j*(m+1)+k+1] + sum
				}
			}
			s.cumulative[t] = table
		}
	}
	most := max(len(edges[0]), len(edges[1]))
	s.cells, s.atCells, s.strips, s.line = cells(), pair(), make([]float64, len(edges[0])*len(edges[1])), make([]float64, most)
	s.ones, s.zeros = slices.Repeat([]float64{1}, most), make([]int, most)
	s.prepareEfficient()
	for arm, edges := range s.edges {
		s.at[arm] = make([]position, len(edges))
	}
	return s
}

// Reset empties the sums. grouped keeps the efficient ones apart by group of rows, for
// their variance.
func (s *Summer) Reset(grouped bool) {
	s.resetEfficient(grouped)
	s.Total = 0
	for _, sums := range s.Sums {
		clear(sums.Mass)
		for arm := range 2 {
			clear(sums.Predicted[arm])
			clear(sums.Weighted[arm])
			clear(sums.Response[arm])
		}
	}
}

// place finds the grid's edges among a row's quantiles.
func place(dst []position, edges, quantiles []float64) {
	j, m := 0, len(quantiles)
	for g, edge := range edges {
		for j < m-2 && edge >= quantiles[j+1] {
			j++
		}
		at := min(max(float64(j)+0.5+(edge-quantiles[j])/max(quantiles[j+1]-quantiles[j], 1e-300), 0), float64(m))
		dst[g].edge = min(int(at), m-1)
		dst[g].fraction = at - float64(dst[g].edge)
	}
}

// across sets every step-th element of dst to a multiple of the increments, between the places,
// of a table's line at a place.
func (s *Summer) across(dst []float64, step int, table []float64, line position, places []position, multiple float64) {
	n, last := s.problem.Nodes.M+1, 0.0
	lower, upper, below, above := table[line.edge*n:][:n], table[(line.edge+1)*n:][:n], multiple*(1-line.fraction), multiple*line.fraction
	for g, p := range places {
		left := below*lower[p.edge] + above*upper[p.edge]
		v := left + p.fraction*(below*lower[p.edge+1]+above*upper[p.edge+1]-left)
		if g > 0 {
			dst[(g-1)*step] = v - last
		}
		last = v
	}
}

// probabilities sets s.cells for the current row, under a treated row's transition.
func (s *Summer) probabilities(t *quadrature.Transition) {
	table, wide := s.cumulative[t], len(s.at[0])-1
	for g, p := range s.at[1] {
		s.across(s.strips[g*wide:], 1, table, p, s.at[0], 1)
	}
	simd.Axpy(s.cells, -1, s.strips, s.strips[wide:])
}

// Add adds a block's rows.
func (s *Summer) Add(b *nuisance.Block) {
	m := s.problem.Nodes.M
	for arm, edges := range s.edges {
		s.centers = s.centers[:0]
		for range b.Rows {
			for g := range len(edges) - 1 {
				s.centers = append(s.centers, (edges[g]+edges[g+1])/2)
			}
		}
		s.means[arm] = scratch.Resize(s.means[arm], len(s.centers))
		b.Mean(s.means[arm], arm, s.centers)
	}
	for i, w := range b.Weight {
		s.Total += w
		for arm, edges := range s.edges {
			place(s.at[arm], edges, b.Quantiles(arm)[i*m:][:m])
		}
		high, wide := len(s.edges[1])-1, len(s.edges[0])-1
		simd.ScaleRows(s.atCells[1], s.means[1][i*high:][:high], s.ones, s.zeros, wide)
		simd.ScaleRows(s.atCells[0], s.ones[:high], s.means[0][i*wide:], s.zeros, wide)
		for _, means := range s.atCells {
			simd.Affine(means, w, means, 0)
		}
		for k, c := range s.problem.Couplings {
			sums, current := &s.Sums[k], c.Plain[1]
			s.probabilities(current)
			simd.Axpy(sums.Mass, w, s.cells, sums.Mass)
			efficient := &sums.Groups[s.dealer.Group(b.Rows[i])%len(sums.Groups)]
			s.setTerm(b, i, c.Plain[b.Arm])
			simd.Axpy(efficient.Mass, w, s.term, efficient.Mass)
			for arm, t := range c.Outcome[1] {
				if t != current {
					current = t
					s.probabilities(t)
					s.setTerm(b, i, c.Outcome[b.Arm][arm])
				}
				simd.AddProduct(sums.Predicted[arm], s.cells, s.atCells[arm])
				simd.AddProduct(efficient.Response[arm], s.term, s.atCells[arm])
			}
			s.addObserved(sums.Weighted[b.Arm], b, i, c.Plain[b.Arm], 1)
			s.addObserved(sums.Response[b.Arm], b, i, c.Outcome[b.Arm][b.Arm], b.Y[i])
			s.addObserved(efficient.Response[b.Arm], b, i, c.Outcome[b.Arm][b.Arm], s.residual(b, i))
			for arm, t := range c.Shift[1] {
				if t == nil {
					continue
				}
				s.probabilities(t)
				s.setTerm(b, i, c.Shift[b.Arm][arm])
				simd.Axpy(sums.Predicted[arm], w, s.cells, sums.Predicted[arm])
				simd.Axpy(efficient.Response[arm], w, s.term, efficient.Response[arm])
				if arm == b.Arm {
					s.addObserved(sums.Response[arm], b, i, c.Shift[arm][arm], 1)
				}
			}
		}
	}
}

// addObserved adds a row's weighted value along the strip that holds its S.
func (s *Summer) addObserved(dst []float64, b *nuisance.Block, i int, t *quadrature.Transition, value float64) {
	nodes, other, wide := s.problem.Nodes, s.at[1-b.Arm], len(s.edges[0])-1
	g, _ := slices.BinarySearch(s.edges[b.Arm], b.S[i])
	if g == 0 || g == len(s.edges[b.Arm]) {
		return
	}
	cell, f := nodes.Locate(b.Score[i])
	s.across(s.line, 1, s.conditional[t], position{cell, min(max(f, 0), 1)}, other, value*b.Weight[i]/b.Chance[i])
	first, step := (g-1)*wide, 1
	if b.Arm == 0 {
		first, step = g-1, wide
	}
	for k, p := range s.line[:len(other)-1] {
		dst[first+k*step] += p
	}
}
