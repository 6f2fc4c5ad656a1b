package estimate

import (
	"errors"
	"math"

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
		if len(edges) < 2 || !rising(edges) {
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
	// PDOM. A point has no influence function, but a cell does: [EIF] is the doubly
	// robust mean over the cell, the projection on a constant with the cell as its
	// weight. A mean says nothing where the density is small, and is 0 where that is.
	Means [3][3][]float64
	// StdErrors has those of the [EIF] means, by [Target]. [Replicator.Replicate] does
	// not set them.
	StdErrors [3][]float64
}

func newSurface(g *Grid) Surface {
	cells := func() []float64 { return make([]float64, (len(g.S1)-1)*(len(g.S0)-1)) }
	targets := func() [3][]float64 { return [3][]float64{cells(), cells(), cells()} }
	return Surface{Density: cells(), Means: [3][3][]float64{targets(), targets(), targets()}, StdErrors: targets()}
}

// set divides a scenario's sums, over rows whose weights add to total.
func (s *Surface) set(g *Grid, sums *surface.Sums, total float64) {
	const emptyShare = 1e-12 // of the rows, below which a cell has no mean; heuristic
	wide, least := len(g.S0)-1, emptyShare*total
	modelled, weighted := &sums[PDOM][0], &sums[TPPD][0]
	for c, mass := range modelled.Mass[0] {
		g1, g0 := c/wide, c%wide
		s.Density[c] = max(mass, 0) / total / (g.S1[g1+1] - g.S1[g1]) / (g.S0[g0+1] - g.S0[g0])
		for arm, target := range [2]Target{Control, Treated} {
			mean := 0.0
			if mass > least {
				mean = modelled.Response[arm][c] / mass
			}
			s.Means[PDOM][target][c], s.Means[EIF][target][c] = mean, 0
			if weight := weighted.Mass[arm][c]; weight > least {
				mean = weighted.Response[arm][c] / weight
			}
			s.Means[TPPD][target][c] = mean
		}
		if mass > least {
			s.correct(c, sums[EIF], mass)
		}
	}
	for _, means := range s.Means {
		simd.Axpy(means[Effect], -1, means[Control], means[Treated])
	}
}

// correct takes a Newton step of a cell's efficient equation from its PDOM means. That
// solves it, except where the equation's own mass is under half of PDOM's: the
// step is then shortened, so that a thin cell cannot run wild.
func (s *Surface) correct(cell int, groups []surface.Measure, modelledMass float64) {
	var mass float64
	var response, squares [3]float64
	for _, g := range groups {
		mass += g.Mass[0][cell]
		response[Control] += g.Response[0][cell]
		response[Treated] += g.Response[1][cell]
	}
	slope, means := max(mass, modelledMass/2), &s.Means[EIF]
	for _, t := range []Target{Treated, Control} {
		start := s.Means[PDOM][t][cell]
		means[t][cell] = start + (response[t]-start*mass)/slope
	}
	if len(groups) == 1 {
		return
	}
	for _, g := range groups {
		treated := g.Response[1][cell] - means[Treated][cell]*g.Mass[0][cell]
		control := g.Response[0][cell] - means[Control][cell]*g.Mass[0][cell]
		for t, v := range [3]float64{Treated: treated, Control: control, Effect: treated - control} {
			squares[t] += v * v
		}
	}
	for t, sum := range squares {
		s.StdErrors[t][cell] = math.Sqrt(sum) / slope
	}
}
