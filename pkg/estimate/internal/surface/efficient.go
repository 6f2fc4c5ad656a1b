package surface

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Efficient is the efficient equation (the paper's Theorem 3) of the mean in each cell:
// Response − mean·Mass = 0 for each arm. Its outcome model is the fitted one at the
// cell's centre; the equation is doubly robust, and so makes up for that step.
type Efficient struct {
	Mass     []float64
	Response [2][]float64
}

func (s *Summer) prepareEfficient() {
	m := s.problem.Nodes.M
	s.conditional, s.dealer = map[*quadrature.Transition][]float64{}, engine.NewDealer(s.problem.Nuisance.Data())
	s.term = make([]float64, len(s.cells))
	s.below = make([]float64, m)
	for j, w := range s.problem.Nodes.Weights[:m-1] {
		s.below[j+1] = s.below[j] + w
	}
	for _, c := range s.problem.Couplings {
		for _, t := range slices.Concat(c.Transitions(0), c.Transitions(1)) {
			table := make([]float64, m*(m+1))
			for i, v := range t.Matrix {
				table[i+i/m+1] = table[i+i/m] + v
			}
			s.conditional[t] = table
		}
	}
}

func (s *Summer) resetEfficient(grouped bool) {
	count := 1
	if grouped {
		count = engine.Groups
	}
	for k := range s.Sums {
		groups := scratch.Resize(s.Sums[k].Groups, count)
		for g := range groups {
			for _, sums := range []*[]float64{&groups[g].Mass, &groups[g].Response[0], &groups[g].Response[1]} {
				*sums = scratch.Resize(*sums, len(s.cells))
				clear(*sums)
			}
		}
		s.Sums[k].Groups = groups
	}
}

// setTerm sets s.term to plug + a·infl of each cell's indicator, for row i under the
// transition of its own arm. s.cells must hold plug.
func (s *Summer) setTerm(b *nuisance.Block, i int, t *quadrature.Transition) {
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
		line := (position{node, at - float64(node)})
		if b.Arm == 1 {
			s.across(s.strips[g*wide:], 1, table, line, other, surprise/b.Chance[i])
		} else {
			s.across(s.strips[g:], wide+1, table, line, other, surprise/b.Chance[i])
		}
	}
	if b.Arm == 1 {
		simd.Axpy(s.term, -1, s.strips[wide:], s.strips)
	}
	for g := 0; b.Arm == 0 && g < len(other)-1; g++ {
		simd.Axpy(s.term[g*wide:][:wide], -1, s.strips[g*(wide+1)+1:], s.strips[g*(wide+1):])
	}
	simd.Axpy(s.term, 1, s.cells, s.term)
}

// residual returns row i's outcome less its mean at the centre of the strip that holds its S.
func (s *Summer) residual(b *nuisance.Block, i int) float64 {
	strips := len(s.edges[b.Arm]) - 1
	g, _ := slices.BinarySearch(s.edges[b.Arm], b.S[i])
	return b.Y[i] - s.means[b.Arm][i*strips+min(max(g-1, 0), strips-1)]
}
