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

	at          [2][]position
	centers     []float64
	means       [2][]float64
	strip, line []float64
	cells       []float64

	// conditional holds the distribution function of each line of a transition.
	conditional  map[*quadrature.Transition][]float64
	below        []float64 // the mass of the nodes below each
	dealer       engine.Dealer
	term, before []float64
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
	s.cells, s.strip, s.line = cells(), make([]float64, m+1), make([]float64, len(s.edges[0])+len(s.edges[1]))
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

// across sets dst to the increments of s.strip between the places.
func (s *Summer) across(dst []float64, places []position) {
	last := 0.0
	for g, p := range places {
		v := s.strip[p.edge] + p.fraction*(s.strip[p.edge+1]-s.strip[p.edge])
		if g > 0 {
			dst[g-1] = v - last
		}
		last = v
	}
}

// mix adds a multiple of a table's line at a place to s.strip.
func (s *Summer) mix(table []float64, p position, multiple float64) {
	n := len(s.strip)
	simd.Axpy(s.strip, multiple*(1-p.fraction), table[p.edge*n:], s.strip)
	simd.Axpy(s.strip, multiple*p.fraction, table[(p.edge+1)*n:], s.strip)
}

// probabilities sets s.cells for the current row, under a treated row's transition.
func (s *Summer) probabilities(t *quadrature.Transition) {
	for g := range len(s.at[1]) - 1 {
		clear(s.strip)
		s.mix(s.cumulative[t], s.at[1][g+1], 1)
		s.mix(s.cumulative[t], s.at[1][g], -1)
		s.across(s.cells[g*(len(s.at[0])-1):], s.at[0])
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
				s.addMeans(sums.Predicted[arm], s.cells, w, arm, i)
				s.addMeans(efficient.Response[arm], s.term, w, arm, i)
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

// addMeans adds w times a value for each cell times row i's mean outcome at its centre.
func (s *Summer) addMeans(dst, values []float64, w float64, arm, i int) {
	high, wide := len(s.edges[1])-1, len(s.edges[0])-1
	for g := range high {
		out, cells := dst[g*wide:][:wide], values[g*wide:][:wide]
		if arm == 1 {
			simd.Axpy(out, w*s.means[1][i*high+g], cells, out)
		} else {
			simd.Mul(s.line[:wide], cells, s.means[0][i*wide:])
			simd.Axpy(out, w, s.line, out)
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
	f = min(max(f, 0), 1)
	clear(s.strip)
	for k := range nodes.M {
		s.strip[k+1] = s.strip[k] + (1-f)*t.Matrix[cell*nodes.M+k] + f*t.Matrix[(cell+1)*nodes.M+k]
	}
	s.across(s.line, other)
	first, step := (g-1)*wide, 1
	if b.Arm == 0 {
		first, step = g-1, wide
	}
	for k, p := range s.line[:len(other)-1] {
		dst[first+k*step] += p * value * b.Weight[i] / b.Chance[i]
	}
}
