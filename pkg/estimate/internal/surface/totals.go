package surface

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
)

// Measure is an estimating equation of the mean in each cell: Response − mean·Mass = 0. Its pairs are by arm,
// and cells are stored by s1 and then by s0. A mass that the arms share is under the first.
type Measure struct{ Mass, Response [2][]float64 }

// Sums has a scenario's measures by estimator, and then by group of rows. Only eif has several
// groups, and only for its variance. Its outcome model is the fitted one at the cell's centre; it
// is doubly robust, and so makes up for that step.
type Sums [3][]Measure

// Totals is what a summer gives.
type Totals struct {
	// Sums has one element for each scenario, and Total is the rows' weight.
	Sums  []Sums
	Total float64
	cells int
}

// NewTotals takes each arm's edges.
func NewTotals(scenarios int, edges [2][]float64) Totals {
	return Totals{Sums: make([]Sums, scenarios), cells: (len(edges[0]) - 1) * (len(edges[1]) - 1)}
}

// Reset empties the sums. grouped keeps the efficient ones apart by group of rows.
func (s *Totals) Reset(grouped bool) {
	s.Total = 0
	for k := range s.Sums {
		for estimator := range equation.Estimator(len(s.Sums[k])) {
			count := 1
			if grouped && estimator == equation.EIF {
				count = engine.Groups
			}
			s.Sums[k][estimator] = scratch.Resize(s.Sums[k][estimator], count)
			for g := range count {
				s.resetMeasure(&s.Sums[k][estimator][g], estimator)
			}
		}
	}
}

func (s *Totals) resetMeasure(m *Measure, estimator equation.Estimator) {
	for arm := range 2 {
		m.Response[arm] = scratch.Resize(m.Response[arm], s.cells)
		clear(m.Response[arm])
		if equation.MassArm(estimator, arm) == arm {
			m.Mass[arm] = scratch.Resize(m.Mass[arm], s.cells)
			clear(m.Mass[arm])
		}
	}
}
