package surface

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func (s *Summer) setTables() {
	nodes, m := s.problem.Nodes, s.problem.Nodes.M
	s.cumulative, s.conditional = map[*quadrature.Transition][]float64{}, map[*quadrature.Transition][]float64{}
	s.below = make([]float64, m)
	for j, w := range nodes.Weights[:m-1] {
		s.below[j+1] = s.below[j] + w
	}
	fromTreated := equation.Transitions(s.problem.Equations, 1)
	for _, t := range fromTreated {
		table := make([]float64, (m+1)*(m+1))
		for j, w := range nodes.Weights {
			sum := 0.0
			for k, v := range t.Matrix[j*m:][:m] {
				sum += w * v
				table[(j+1)*(m+1)+k+1] = table[j*(m+1)+k+1] + sum
			}
		}
		s.cumulative[t] = table
	}
	for _, t := range slices.Concat(fromTreated, equation.Transitions(s.problem.Equations, 0)) {
		table := make([]float64, m*(m+1))
		for i, v := range t.Matrix {
			table[i+i/m+1] = table[i+i/m] + v
		}
		s.conditional[t] = table
	}
}

// addAverage adds a term of an arm's equation, for row i and each cell's indicator.
func (s *Summer) addAverage(dst []float64, term *equation.Term, b *nuisance.Block, i, arm int) {
	switch {
	case term.Of == equation.Residual:
		s.addLine(dst, b, i, term.Under[b.Arm], s.residual(b, i))
	case term.Of == equation.Outcome:
		s.addLine(dst, b, i, term.Under[b.Arm], b.Y[i])
	case term.Average == equation.Line:
		s.addLine(dst, b, i, term.Under[b.Arm], 1)
	case term.Of == equation.Mean:
		simd.AddProduct(dst, s.average(term, b, i), s.atCells[arm])
	default:
		simd.Axpy(dst, b.Weight[i], s.average(term, b, i), dst)
	}
}

// cellAverages has plug, and plug + a·infl, of each cell's indicator.
type cellAverages struct {
	under          quadrature.Joint
	plug, plugInfl []float64
}

func (s *Summer) average(term *equation.Term, b *nuisance.Block, i int) []float64 {
	k := 0
	for k < len(s.known) && s.known[k].under != term.Under {
		k++
	}
	if k == len(s.known) {
		s.known = slices.Grow(s.known, 1)[:k+1]
		v := &s.known[k]
		*v = cellAverages{term.Under, scratch.Resize(v.plug, len(s.atCells[0])), scratch.Resize(v.plugInfl, len(s.atCells[0]))}
		s.setPlug(v.plug, term.Under[1])
		s.setInfl(v.plugInfl, b, i, term.Under[b.Arm])
		simd.Axpy(v.plugInfl, 1, v.plug, v.plugInfl)
	}
	if term.Average == equation.Plug {
		return s.known[k].plug
	}
	return s.known[k].plugInfl
}

// setPlug takes the transition from the treated arm, whichever the current row is in.
func (s *Summer) setPlug(dst []float64, t *quadrature.Transition) {
	table, wide := s.cumulative[t], len(s.at[0])-1
	for g, p := range s.at[1] {
		s.across(s.strips[g*wide:], 1, table, p, s.at[0], 1)
	}
	simd.Axpy(dst, -1, s.strips, s.strips[wide:])
}

// setInfl takes the transition from the arm of row i.
func (s *Summer) setInfl(dst []float64, b *nuisance.Block, i int, t *quadrature.Transition) {
	m, other, wide := s.problem.Nodes.M, s.at[1-b.Arm], len(s.edges[0])-1
	table := s.conditional[t]
	for g, p := range s.at[b.Arm] {
		surprise := s.below[p.edge] + p.fraction*s.problem.Nodes.Weights[p.edge]
		if b.S[i] <= s.edges[b.Arm][g] {
			surprise--
		}
		// Node j lies half way through step j.
		at := min(max(float64(p.edge)+p.fraction-0.5, 0), float64(m-1))
		node := min(int(at), m-2)
		line := position{node, at - float64(node)}
		if b.Arm == 1 {
			s.across(s.strips[g*wide:], 1, table, line, other, surprise/b.Chance[i])
		} else {
			s.across(s.strips[g:], wide+1, table, line, other, surprise/b.Chance[i])
		}
	}
	if b.Arm == 1 {
		simd.Axpy(dst, -1, s.strips[wide:], s.strips)
	}
	for g := 0; b.Arm == 0 && g < len(other)-1; g++ {
		simd.Axpy(dst[g*wide:][:wide], -1, s.strips[g*(wide+1)+1:], s.strips[g*(wide+1):])
	}
}

// residual returns row i's outcome less its mean at the centre of the strip that holds its S.
func (s *Summer) residual(b *nuisance.Block, i int) float64 {
	strips := len(s.edges[b.Arm]) - 1
	g, _ := slices.BinarySearch(s.edges[b.Arm], b.S[i])
	return b.Y[i] - s.means[b.Arm][i*strips+min(max(g-1, 0), strips-1)]
}

// addLine adds a row's weighted value along the strip that holds its S.
func (s *Summer) addLine(dst []float64, b *nuisance.Block, i int, t *quadrature.Transition, value float64) {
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
