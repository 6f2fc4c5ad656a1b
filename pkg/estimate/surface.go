package estimate

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/surface"
)

// Grid divides the plane of (s1, s0) into cells by two rising lists of edges.
type Grid struct{ S1, S0 []float64 }

func (g *Grid) check() error {
	if g == nil {
		return nil
	}
	for _, edges := range g.edges() {
		if len(edges) < 2 || !simd.Finite(edges) || !slices.IsSorted(edges) || len(slices.Compact(slices.Clone(edges))) < len(edges) {
			return errors.New("a grid needs two or more rising edges on each axis")
		}
	}
	return nil
}

func (g *Grid) edges() [2][]float64 { return [2][]float64{g.S0, g.S1} }

// Surface is the principal strata's density and mean outcomes in each cell of a
// [Grid], with no working model. Cells are stored by s1 and then by s0.
type Surface struct {
	// Density is the mean over the cell of the principal density e(s1, s0).
	Density []float64
	// Means is indexed by [Estimator] and [Target]. [PDOM] is the paper's first
	// identification theorem, and [TPPD] its second, with the cell as the
	// neighbourhood; where no row of an arm falls in a cell's strip it repeats
	// PDOM. There is no [EIF] for a point on a surface. A mean says nothing where
	// the density is small, and is 0 where that is.
	Means [3][3][]float64
}

func newSurface(g *Grid) Surface {
	cells := func() []float64 { return make([]float64, (len(g.S1)-1)*(len(g.S0)-1)) }
	return Surface{Density: cells(), Means: [3][3][]float64{TPPD: {cells(), cells(), cells()}, PDOM: {cells(), cells(), cells()}}}
}

// set divides a scenario's sums, over rows whose weights add to total.
func (s *Surface) set(g *Grid, sums *surface.Sums, total float64) {
	const least = 1e-12
	wide := len(g.S0) - 1
	for c, mass := range sums.Mass {
		g1, g0 := c/wide, c%wide
		s.Density[c] = max(mass, 0) / total / (g.S1[g1+1] - g.S1[g1]) / (g.S0[g0+1] - g.S0[g0])
		for arm, target := range [2]Target{Control, Treated} {
			mean := 0.0
			if mass > least*total {
				mean = sums.Predicted[arm][c] / mass
			}
			s.Means[PDOM][target][c] = mean
			if weight := sums.Weighted[arm][c]; weight > least*total {
				mean = sums.Response[arm][c] / weight
			}
			s.Means[TPPD][target][c] = mean
		}
	}
	for _, means := range s.Means[TPPD:] {
		simd.Axpy(means[Effect], -1, means[Control], means[Treated])
	}
}
