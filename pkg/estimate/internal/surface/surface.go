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
	Totals

	at           [2][]position
	centers      []float64
	means        [2][]float64
	strips, line []float64
	// atCells has the current row's weight times its mean outcome in each arm at each cell.
	atCells [2][]float64
	ones    []float64
	zeros   []int
	// known has the current row's averages under each measure that the scenario has needed so far.
	known []cellAverages

	// conditional holds the distribution function of each line of a transition.
	conditional map[*quadrature.Transition][]float64
	below       []float64 // the mass of the nodes below each
	groups      engine.RandomGroups
}

// position is a place among the edges of the nodes' steps.
type position struct {
	edge     int
	fraction float64
}

// New returns a summer, for one goroutine, given each arm's rising edges.
func New(p *engine.Problem, edges [2][]float64) *Summer {
	s := &Summer{problem: p, edges: edges, Totals: NewTotals(len(p.Equations), edges), groups: engine.NewRandomGroups(p.Nuisance.Data())}
	most := max(len(edges[0]), len(edges[1]))
	s.strips, s.line = make([]float64, len(edges[0])*len(edges[1])), make([]float64, most)
	s.ones, s.zeros = slices.Repeat([]float64{1}, most), make([]int, most)
	for arm, edges := range s.edges {
		s.at[arm], s.atCells[arm] = make([]position, len(edges)), make([]float64, s.cells)
	}
	s.setTables()
	return s
}

// Finish completes the sums.
func (s *Summer) Finish() *Totals { return &s.Totals }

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
		for scenario := range s.Sums {
			s.addRow(b, i, scenario)
		}
	}
}

func (s *Summer) addRow(b *nuisance.Block, i, scenario int) {
	s.known = s.known[:0]
	for estimator, groups := range &s.Sums[scenario] {
		m := &groups[0]
		if len(groups) > 1 {
			m = &groups[s.groups.Of(b.Rows[i])]
		}
		for arm := range 2 {
			eq := &s.problem.Equations[scenario][estimator][b.Arm][arm]
			if eq.Response != nil && m.Mass[arm] != nil {
				s.addAverage(m.Mass[arm], &eq.Mass, b, i, arm)
			}
			for k := range eq.Response {
				s.addAverage(m.Response[arm], &eq.Response[k], b, i, arm)
			}
		}
	}
}
