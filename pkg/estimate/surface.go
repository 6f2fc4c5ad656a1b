package estimate

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Grid divides the plane of (s1, s0) into cells by two rising lists of edges.
type Grid struct{ S1, S0 []float64 }

func (g *Grid) check() error {
	if g == nil {
		return nil
	}
	for _, edges := range g.edges() {
		if len(edges) < 2 || !finite(edges) || !slices.IsSorted(edges) || len(slices.Compact(slices.Clone(edges))) < len(edges) {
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

// surfaceSummer sums the rows' probabilities of each cell. A node's mass is
// taken as spread evenly over its step of the normal score. Its methods do
// nothing on a nil pointer.
type surfaceSummer struct {
	plan    *Plan
	edges   [2][]float64
	results []Surface
	// cumulative holds a transition's joint distribution function on the
	// (m + 1)² edges of the nodes' steps.
	cumulative map[*transition][]float64
	sums       []surfaceSums
	total      float64

	at          [2][]position
	centers     []float64
	means       [2][]float64
	strip, line []float64
	cells       []float64
}

// surfaceSums are by cell. The pairs are by arm.
type surfaceSums struct {
	mass                          []float64
	predicted, weighted, response [2][]float64
}

// position is a place among the edges of the nodes' steps.
type position struct {
	edge     int
	fraction float64
}

func newSurfaceSummer(p *Plan) *surfaceSummer {
	s := &surfaceSummer{plan: p, edges: p.analysis.Grid.edges(), cumulative: map[*transition][]float64{}}
	cells := func() []float64 { return make([]float64, (len(s.edges[0])-1)*(len(s.edges[1])-1)) }
	pair := func() [2][]float64 { return [2][]float64{cells(), cells()} }
	m := p.nodes.m
	for _, c := range p.couplings {
		s.sums = append(s.sums, surfaceSums{cells(), pair(), pair(), pair()})
		s.results = append(s.results, Surface{cells(), [3][3][]float64{
			TPPD: {cells(), cells(), cells()}, PDOM: {cells(), cells(), cells()},
		}})
		for _, t := range []*transition{c.plain[1], c.outcome[1][0], c.outcome[1][1]} {
			table := make([]float64, (m+1)*(m+1))
			for j, w := range p.nodes.weights {
				sum := 0.0
				for k, v := range t.matrix[j*m:][:m] {
					sum += w * v
					table[(j+1)*(m+1)+k+1] = table[j*(m+1)+k+1] + sum
				}
			}
			s.cumulative[t] = table
		}
	}
	s.cells, s.strip, s.line = cells(), make([]float64, m+1), make([]float64, len(s.edges[0])+len(s.edges[1]))
	for arm, edges := range s.edges {
		s.at[arm] = make([]position, len(edges))
	}
	return s
}

func (s *surfaceSummer) reset() {
	if s == nil {
		return
	}
	s.total = 0
	for _, sums := range s.sums {
		clear(sums.mass)
		for arm := range 2 {
			clear(sums.predicted[arm])
			clear(sums.weighted[arm])
			clear(sums.response[arm])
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
func (s *surfaceSummer) across(dst []float64, places []position) {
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
func (s *surfaceSummer) mix(table []float64, p position, multiple float64) {
	n := len(s.strip)
	simd.Axpy(s.strip, multiple*(1-p.fraction), table[p.edge*n:], s.strip)
	simd.Axpy(s.strip, multiple*p.fraction, table[(p.edge+1)*n:], s.strip)
}

// probabilities sets s.cells for the current row, under a treated row's transition.
func (s *surfaceSummer) probabilities(t *transition) {
	for g := range len(s.at[1]) - 1 {
		clear(s.strip)
		s.mix(s.cumulative[t], s.at[1][g+1], 1)
		s.mix(s.cumulative[t], s.at[1][g], -1)
		s.across(s.cells[g*(len(s.at[0])-1):], s.at[0])
	}
}

func (s *surfaceSummer) add(b *nuisance.Block) {
	if s == nil {
		return
	}
	m, high, wide := s.plan.nodes.m, len(s.edges[1])-1, len(s.edges[0])-1
	for arm, edges := range s.edges {
		s.centers = s.centers[:0]
		for range b.Rows {
			for g := range len(edges) - 1 {
				s.centers = append(s.centers, (edges[g]+edges[g+1])/2)
			}
		}
		s.means[arm] = resize(s.means[arm], len(s.centers))
		b.Mean(s.means[arm], arm, s.centers)
	}
	for i, w := range b.Weight {
		s.total += w
		for arm, edges := range s.edges {
			place(s.at[arm], edges, b.Quantiles(arm)[i*m:][:m])
		}
		for k, c := range s.plan.couplings {
			sums, current := &s.sums[k], c.plain[1]
			s.probabilities(current)
			simd.Axpy(sums.mass, w, s.cells, sums.mass)
			for arm, t := range c.outcome[1] {
				if t != current {
					current = t
					s.probabilities(t)
				}
				for g := range high {
					out, cells := sums.predicted[arm][g*wide:][:wide], s.cells[g*wide:][:wide]
					if arm == 1 {
						simd.Axpy(out, w*s.means[1][i*high+g], cells, out)
					} else {
						simd.Mul(s.line[:wide], cells, s.means[0][i*wide:])
						simd.Axpy(out, w, s.line, out)
					}
				}
			}
			s.addObserved(sums.weighted[b.Arm], b, i, c.plain[b.Arm], 1)
			s.addObserved(sums.response[b.Arm], b, i, c.outcome[b.Arm][b.Arm], b.Y[i])
		}
	}
}

// addObserved adds a row's weighted value along the strip that holds its S.
func (s *surfaceSummer) addObserved(dst []float64, b *nuisance.Block, i int, t *transition, value float64) {
	nodes, other, wide := s.plan.nodes, s.at[1-b.Arm], len(s.edges[0])-1
	g, _ := slices.BinarySearch(s.edges[b.Arm], b.S[i])
	if g == 0 || g == len(s.edges[b.Arm]) {
		return
	}
	cell, f := nodes.locate(b.Score[i])
	f = min(max(f, 0), 1)
	clear(s.strip)
	for k := range nodes.m {
		s.strip[k+1] = s.strip[k] + (1-f)*t.matrix[cell*nodes.m+k] + f*t.matrix[(cell+1)*nodes.m+k]
	}
	s.across(s.line, other)
	first, step := (g-1)*wide, 1
	if b.Arm == 0 {
		first, step = g-1, wide
	}
	for k, p := range s.line[:len(other)-1] {
		dst[first+k*step] += p * value * b.Weight[i] / b.Propensity[i]
	}
}

func (s *surfaceSummer) finish() {
	if s == nil {
		return
	}
	const least = 1e-12
	wide := len(s.edges[0]) - 1
	for k, sums := range s.sums {
		out := &s.results[k]
		for c, mass := range sums.mass {
			g1, g0 := c/wide, c%wide
			out.Density[c] = max(mass, 0) / s.total / (s.edges[1][g1+1] - s.edges[1][g1]) / (s.edges[0][g0+1] - s.edges[0][g0])
			for arm, target := range [2]Target{Control, Treated} {
				mean := 0.0
				if mass > least*s.total {
					mean = sums.predicted[arm][c] / mass
				}
				out.Means[PDOM][target][c] = mean
				if weight := sums.weighted[arm][c]; weight > least*s.total {
					mean = sums.response[arm][c] / weight
				}
				out.Means[TPPD][target][c] = mean
			}
		}
		for _, means := range out.Means[TPPD:] {
			simd.Axpy(means[Effect], -1, means[Control], means[Treated])
		}
	}
}
