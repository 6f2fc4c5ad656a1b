package analysis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// A cell is blank where the principal density is below faintShare of its
	// peak, or where a box a quarter of the grid's width and height would hold
	// fewer than faintRows at that density.
	faintShare = 0.02
	faintRows  = 5
	// tp+pd also needs stripRows observed rows in the cell's strip.
	stripRows = 10

	pictureCells = 24
	pictureRows  = 200_000
)

// grid covers the middle 96% of each arm's values with equal cells.
func (p *Prepared) grid(cells int) *estimate.Grid {
	var edges [2][]float64
	for arm := range edges {
		low, high := p.Quantile(arm, 0.02), p.Quantile(arm, 0.98)
		if low == high {
			low, high = p.Quantile(arm, 0), p.Quantile(arm, 1)
		}
		for g := range cells + 1 {
			edges[arm] = append(edges[arm], low+(high-low)*float64(g)/float64(cells))
		}
	}
	return &estimate.Grid{S1: edges[1], S0: edges[0]}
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
	e := s.Density[cell]
	return e < faintShare*slices.Max(s.Density) || e*box*float64(len(p.Set.S)) < faintRows
}

// thin reports whether too few of an arm's rows lie in a strip of the grid.
func (p *Prepared) thin(arm int, edges []float64, strip int) bool {
	upTo := func(edge float64) int {
		i, _ := slices.BinarySearch(p.Sorted[arm], math.Nextafter(edge, math.Inf(1)))
		return i
	}
	return upTo(edges[strip+1])-upTo(edges[strip]) < stripRows
}

func (p *Prepared) addSurface() {
	g := p.Analysis.Grid
	s1, s0 := centers(g.S1), centers(g.S0)
	for cell := range len(s1) * len(s0) {
		i, j := cell/len(s0), cell%len(s0)
		parameter := func(e estimate.Estimator, target string) *pb.Parameter {
			return &pb.Parameter{Kind: pb.Parameter_KIND_SURFACE, Estimator: e.String(), Target: target, S1: s1[i], S0: s0[j]}
		}
		p.body = append(p.body, slot{
			Parameter: parameter(estimate.PDOM, "e"),
			value:     func(r *estimate.Result, scenario int) float64 { return r.Surfaces[scenario].Density[cell] },
		})
		thin := [3]bool{p.thin(1, g.S1, i), p.thin(0, g.S0, j)}
		thin[estimate.Effect] = thin[estimate.Treated] || thin[estimate.Control]
		for _, e := range estimators[estimate.TPPD:] {
			for t, name := range []string{"m1", "m0", "tau"} {
				p.body = append(p.body, slot{
					Parameter: parameter(e, name),
					value:     func(r *estimate.Result, scenario int) float64 { return r.Surfaces[scenario].Means[e][t][cell] },
					blank: func(r *estimate.Result, scenario int) bool {
						return (e == estimate.TPPD && thin[t]) || p.faint(g, &r.Surfaces[scenario], cell)
					},
				})
			}
		}
	}
}

// Picture returns the report's surface, for the middle scenario and from at
// most about pictureRows, or nil if it cannot be had.
func (p *Prepared) Picture() *pb.Picture {
	scenario, g := (len(p.Analysis.Scenarios)-1)/2, p.grid(pictureCells)
	constant := &estimate.Model{Terms: []estimate.Term{{}}}
	plan, err := estimate.NewPlan(p.Nuisance, estimate.Analysis{
		Scenarios: p.Analysis.Scenarios[scenario : scenario+1], Models: [3]*estimate.Model{constant}, Grid: g,
	})
	if err != nil {
		return nil
	}
	var weights []float64
	if n := len(p.Set.S); n > pictureRows {
		weights = make([]float64, n)
		for row := range weights {
			if Sampled(row, n, pictureRows) {
				weights[row] = 1
			}
		}
	}
	result, err := plan.NewReplicator().Replicate(weights)
	if err != nil {
		return nil
	}
	s := &result.Surfaces[0]
	picture := &pb.Picture{Scenario: uint32(scenario), S1: centers(g.S1), S0: centers(g.S0), Density: s.Density}
	for cell, effect := range s.Means[estimate.PDOM][estimate.Effect] {
		if p.faint(g, s, cell) {
			effect = math.NaN()
		}
		picture.Effect = append(picture.Effect, effect)
	}
	return picture
}

// Sampled picks about most of n rows, evenly but with no period.
func Sampled(row, n, most int) bool {
	_, fraction := math.Modf(float64(row) * math.Phi)
	return fraction*float64(n) < float64(most)
}
