package tied

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/estimate/internal/surface"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Surface sums what [surface.Summer] does. A strip of its grid holds its upper edge, and the first its lower one too.
type Surface struct {
	surface.Totals
	layout *rectangle.Layout
	totals rectangle.Share
	// strips has each arm's indicators of the grid's strips on the nodes, by strip.
	strips [2][]float64
	// With grouped set, eif's sums are taken row by row.
	grouped     bool
	row         *rectangle.Row
	groups      engine.RandomGroups
	line, cells []float64
}

// NewSurface returns one for the goroutine that has the summer, given each arm's rising edges.
func NewSurface(l *rectangle.Layout, summer *rectangle.Summer, edges [2][]float64) *Surface {
	s := &Surface{
		Totals: surface.NewTotals(len(l.Problem.Scenarios), edges), layout: l, totals: summer.Share(func(int) bool { return true }),
		row: l.NewRow(), groups: engine.NewRandomGroups(l.Problem.Nuisance.Data()), line: make([]float64, l.Sizes[0]), cells: make([]float64, len(edges[0])-1),
	}
	for arm, own := range edges {
		s.strips[arm] = make([]float64, (len(own)-1)*l.Sizes[arm])
		for _, p := range l.Axes[arm].Fine {
			above, _ := slices.BinarySearch(own, p.Value)
			for k, weight := range p.Weights {
				if weight != 0 && p.Value >= own[0] && above < len(own) {
					s.strips[arm][max(above-1, 0)*l.Sizes[arm]+p.Node+k] += weight
				}
			}
		}
	}
	return s
}

// Reset empties the sums. grouped keeps the efficient ones apart by group of rows.
func (s *Surface) Reset(grouped bool) {
	s.Totals.Reset(grouped)
	s.totals.Reset()
	s.grouped = grouped
}

// Add adds a block's rows.
func (s *Surface) Add(b *nuisance.Block) {
	s.Total += simd.Sum(b.Weight)
	s.totals.Add(b)
	if !s.grouped {
		return
	}
	s.row.SetBlock(b)
	for i, row := range b.Rows {
		s.row.Set(i)
		for scenario := range s.Sums {
			for arm, m := range s.row.Measures(scenario, equation.EIF) {
				s.addMeasure(&s.Sums[scenario][equation.EIF][s.groups.Of(row)], arm, m)
			}
		}
	}
}

// Finish completes the sums.
func (s *Surface) Finish() *surface.Totals {
	for scenario := range s.Sums {
		for estimator := range equation.Estimator(len(s.Sums[scenario])) {
			for arm := 0; arm < 2 && (estimator != equation.EIF || !s.grouped); arm++ {
				s.addMeasure(&s.Sums[scenario][estimator][0], arm, s.totals.Measure(scenario, estimator, arm))
			}
		}
	}
	return &s.Totals
}

func (s *Surface) addMeasure(dst *surface.Measure, arm int, m newton.Measure) {
	if dst.Mass[arm] != nil {
		s.addCells(dst.Mass[arm], m.Mass)
	}
	s.addCells(dst.Response[arm], m.Response)
}

func (s *Surface) addCells(dst, measure []float64) {
	high := s.layout.Sizes[1]
	for strip := range len(dst) / len(s.cells) {
		clear(s.line)
		simd.SumRows(s.line, s.strips[1][strip*high:][:high], measure)
		simd.MatVec(s.cells, s.strips[0], s.line)
		out := dst[strip*len(s.cells):][:len(s.cells)]
		simd.Axpy(out, 1, s.cells, out)
	}
}
