package analysis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate"
)

// These limits are heuristic.
const (
	// A cell is blank where the principal density is below faintShare of its
	// peak, or where a box a quarter of the grid's width and height would hold
	// fewer than faintRows at that density.
	faintShare = 0.02
	faintRows  = 5
	// tp+pd and eif also need stripRows observed rows in the cell's strip.
	stripRows = 10

	pictureRows = 200_000
)

// Grid covers the middle 96% of each arm's values with equal cells. An arm where S is
// constant has one cell, of unit width; and where it has levels, a cell holds whole ones, so there may be fewer.
func (p *Prepared) Grid(cells int) *estimate.Grid { return p.grid(cells, p.Tied()) }

func (p *Prepared) grid(cells int, tied bool) *estimate.Grid {
	var edges [2][]float64
	for arm := range edges {
		low, high := p.Quantile(arm, 0.02), p.Quantile(arm, 0.98)
		if p.Constant(arm) {
			edges[arm] = []float64{low - 0.5, low + 0.5}
			continue
		} else if low == high {
			low, high = p.Quantile(arm, 0), p.Quantile(arm, 1)
		}
		count := cells
		if unit := p.unit(arm, tied); unit > 0 {
			levels := math.Round((high-low)/unit) + 1
			each := math.Ceil(levels / float64(cells))
			count = int(math.Ceil(levels / each))
			low, high = low-unit/2, low-unit/2+float64(count)*each*unit
		}
		for g := range count + 1 {
			edges[arm] = append(edges[arm], low+(high-low)*float64(g)/float64(count))
		}
	}
	return &estimate.Grid{S1: edges[1], S0: edges[0]}
}

// unit returns the step between an arm's values, if they keep their ties and are all multiples of it apart; and else 0.
func (p *Prepared) unit(arm int, tied bool) float64 {
	const slack, mostLevels = 0.01, 1000 // heuristic
	if !tied {
		return 0
	}
	values, unit := slices.Compact(slices.Clone(p.Sorted[0][arm])), math.Inf(1)
	for k, v := range values[1:] {
		unit = min(unit, v-values[k])
	}
	if len(values) > mostLevels || slices.ContainsFunc(values, func(v float64) bool { return math.Abs(math.Remainder((v-values[0])/unit, 1)) > slack }) {
		return 0
	}
	return unit
}

func centers(edges []float64) []float64 {
	c := make([]float64, len(edges)-1)
	for g := range c {
		c[g] = (edges[g] + edges[g+1]) / 2
	}
	return c
}

func (p *Prepared) faint(g *estimate.Grid, s *estimate.Surface, cell int) bool {
	box := (g.S1[len(g.S1)-1] - g.S1[0]) * (g.S0[len(g.S0)-1] - g.S0[0]) / 16
	if p.Constant(0) || p.Constant(1) {
		box *= 4
	}
	e := s.Density[cell]
	if p.Tied() { // a point mass has no density for the others to be compared with
		box = max(box, (g.S1[1]-g.S1[0])*(g.S0[1]-g.S0[0]))
		return e*box*p.People < faintRows
	}
	return e < faintShare*slices.Max(s.Density) || e*box*p.People < faintRows
}

// thin reports whether too few of an arm's rows lie in a strip of the grid.
func (p *Prepared) thin(arm int, edges []float64, strip int) bool {
	upTo := func(edge float64) int {
		i, _ := slices.BinarySearch(p.Sorted[0][arm], math.Nextafter(edge, math.Inf(1)))
		return i
	}
	low := edges[strip]
	if p.Tied() && strip == 0 {
		low = math.Nextafter(low, math.Inf(-1))
	}
	return upTo(edges[strip+1])-upTo(low) < stripRows
}

// blank reports whether the full sample says too little of a target in a cell.
func (p *Prepared) blank(g *estimate.Grid, s *estimate.Surface, cell int, e estimate.Estimator, t estimate.Target) bool {
	wide := len(g.S0) - 1
	thin := (t != estimate.Control && p.thin(1, g.S1, cell/wide)) || (t != estimate.Treated && p.thin(0, g.S0, cell%wide))
	return (thin && e != estimate.PDOM) || p.faint(g, s, cell)
}

// addSurface gives each cell its density and its means by the two theorems; and then,
// so that those keep their places in the vector, each cell its efficient means.
func (p *Prepared) addSurface() {
	g := p.Analysis.Grid
	s1, s0 := centers(g.S1), centers(g.S0)
	parameter := func(cell int, e estimate.Estimator, target string) Parameter {
		return Parameter{Kind: SurfaceKind, Estimator: e.String(), Target: target, S1: s1[cell/len(s0)], S0: s0[cell%len(s0)]}
	}
	addMeans := func(cell int, e estimate.Estimator) {
		for t, name := range []string{"m1", "m0", "tau"} {
			s := slot{
				Parameter: parameter(cell, e, name),
				value:     func(r *estimate.Result, scenario int) float64 { return r.Surfaces[scenario].Means[e][t][cell] },
				blank: func(_, r *estimate.Result, scenario int) bool {
					return p.blank(g, &r.Surfaces[scenario], cell, e, estimate.Target(t))
				},
			}
			if e == estimate.EIF {
				s.stdError = func(r *estimate.Result, scenario int) float64 { return r.Surfaces[scenario].StdErrors[t][cell] }
			}
			p.body = append(p.body, s)
		}
	}
	for cell := range len(s1) * len(s0) {
		p.body = append(p.body, slot{
			Parameter: parameter(cell, estimate.PDOM, "e"),
			value:     func(r *estimate.Result, scenario int) float64 { return r.Surfaces[scenario].Density[cell] },
		})
		addMeans(cell, estimate.TPPD)
		addMeans(cell, estimate.PDOM)
	}
	for cell := 0; !p.Settings.FirstVersion && cell < len(s1)*len(s0); cell++ {
		addMeans(cell, estimate.EIF)
	}
}

// Middle returns the place, among all the scenarios, of the slice's middle one.
func (s *Slice) Middle() int { return (s.low + s.high - 1) / 2 }

// Picture is the effect in one scenario, for the report. Cells are stored by s1 and then by s0;
// a blank one's effect is NaN.
type Picture struct {
	Scenario                          int
	S1, S0, Density, Effect, StdError []float64
}

// Picture returns the efficient surface of the slice's middle scenario, from at most
// about pictureRows, or nil if it cannot be had. More rows get finer cells.
func (s *Slice) Picture() *Picture {
	if !s.Planar() || s.Settings.Nuisance.Survivors {
		return nil
	}
	n, scenario := len(s.Set.S), s.Middle()
	g := s.Grid(min(max(int(1.25*math.Pow(float64(n), 0.25)), 4), 16))
	constant := &estimate.Model{Terms: []estimate.Term{{}}}
	plan, err := estimate.NewPlan(s.Nuisance, estimate.Analysis{
		Scenarios: s.Analysis.Scenarios[scenario : scenario+1], Models: [3]*estimate.Model{constant}, Grid: g,
	})
	if err != nil {
		return nil
	}
	result, err := plan.EstimateRows(s.Some(pictureRows))
	if err != nil {
		return nil
	}
	surface := &result.Surfaces[0]
	picture := &Picture{
		Scenario: scenario, S1: centers(g.S1), S0: centers(g.S0), Density: surface.Density,
		Effect: surface.Means[estimate.EIF][estimate.Effect], StdError: surface.StdErrors[estimate.Effect],
	}
	for cell := range picture.Effect {
		if s.blank(g, surface, cell, estimate.EIF, estimate.Effect) {
			picture.Effect[cell] = math.NaN()
		}
	}
	return picture
}

// Some returns a function that keeps about so many rows, in whole clusters; or nil if
// there are no more than that.
func (p *Prepared) Some(rows int) func(row int) bool {
	if len(p.Set.S) <= rows {
		return nil
	}
	return func(row int) bool { return Sampled(p.Set.Unit(row), len(p.Set.S), rows) }
}

// Sampled picks about most of n rows, evenly but with no period.
func Sampled(row, n, most int) bool {
	turns := float64(float64(row) * math.Phi)
	return (turns-math.Floor(turns))*float64(n) < float64(most)
}
