package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/means"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/estimate/internal/tied"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// Levels has the values of S with treatment and without, each in rising order. Every pair of them is a principal
// stratum; those are stored by s1 and then by s0.
type Levels struct{ S1, S0 []float64 }

// Strata returns their number.
func (l *Levels) Strata() int { return len(l.S1) * len(l.S0) }

// stratum returns the place of one, or −1.
func (l *Levels) stratum(s1, s0 float64) int {
	j, k := slices.Index(l.S1, s1), slices.Index(l.S0, s0)
	if j < 0 || k < 0 {
		return -1
	}
	return j*len(l.S0) + k
}

// checkTies refuses what needs ties in S, if it has none or not the right ones.
func (p *Plan) checkTies() error {
	var values []float64
	complete := true
	for arm := range 2 {
		ties, _ := p.problem.Nuisance.Ties(arm)
		values, complete = append(values, ties.Values...), complete && ties.Complete
	}
	slices.Sort(values)
	switch l := p.analysis.Levels; {
	case slices.ContainsFunc(p.analysis.Scenarios, Scenario.monotone) && (!complete || len(slices.Compact(values)) > 2):
		return fmt.Errorf("the copula %s is for a post-treatment variable with two values, under the ordinal density; "+
			"for any other, the nearest is the gaussian at rho = 1", copula.Monotone)
	case l != nil && !complete:
		return errors.New("the table of strata needs a post-treatment variable with few values, and the ordinal density")
	case l != nil && (l.Strata() == 0 || !rising(l.S1) || !rising(l.S0)):
		return errors.New("the levels of each arm must be finite and rising")
	}
	return nil
}

func (s Scenario) monotone() bool { return copula.IsMonotone(s.Copula) }

// withTies is the summation of a variable with ties.
type withTies struct {
	*Plan
	layout *rectangle.Layout
	models []*tied.Projection // by projection
	// A curve is one of spline and points.
	spline               *tied.Projection
	bins, points, strata *tied.Partition
}

func newWithTies(p *Plan) *withTies {
	// All its engines have the same equations, so that they can share their sums.
	t, a := &withTies{Plan: p, layout: rectangle.NewLayout(p.traits.effect)}, &p.analysis
	for k := range p.projections {
		j := &p.projections[k]
		t.models = append(t.models, tied.NewProjection(t.layout, []*working.Basis{j.basis}, len(p.problemOf(j).Equations), j.arms()))
	}
	if a.Cuts != nil {
		t.bins = tied.NewPartition(t.layout, len(a.Cuts)+1, func(s1, s0 float64) int { return placeOfChange(a.Cuts, s1, s0) }, true)
	}
	if a.Levels != nil {
		t.strata = tied.NewPartition(t.layout, a.Levels.Strata(), a.Levels.stratum, true)
	}
	if a.Curves != nil {
		t.setCurves(a.Curves)
	}
	return t
}

// placeOfChange returns the number of some rising values that s1 − s0 exceeds by more than rounding.
func placeOfChange(values []float64, s1, s0 float64) int {
	const rounding = 1e-12
	change, place := s1-s0-rounding*(math.Abs(s1)+math.Abs(s0)), 0
	for place < len(values) && change > values[place] {
		place++
	}
	return place
}

func (t *withTies) setCurves(curves []*Curve) {
	if first := curves[0]; first.levelOf != nil {
		t.points = tied.NewPartition(t.layout, first.size(), first.levelOf, true)
		return
	}
	var bases []*working.Basis
	for _, c := range curves {
		if bases == nil || c.model != curves[0].model {
			bases = append(bases, c.basis())
		}
	}
	t.spline = tied.NewProjection(t.layout, bases, len(t.layout.Problem.Equations), [2]bool{true, true})
}

func (t *withTies) costlyScenarios() bool {
	a := &t.analysis
	if t.layout.Binary() {
		return slices.ContainsFunc(a.Models[:], func(m *Model) bool { return m.Conditional() && !m.Separable() })
	}
	return !t.separable() || a.Grid != nil || a.Cuts != nil || a.Curves != nil || t.layout.FewLevels()
}

func (t *withTies) newEngines() engines {
	e, summer := engines{means: means.New(&t.problem), meansSize: 2}, t.layout.NewSummer()
	for _, model := range t.models {
		e.projections = append(e.projections, model.NewEngine(summer))
	}
	if t.bins != nil {
		e.bins = t.bins.NewEngine(summer)
	}
	if t.strata != nil {
		e.strata = t.strata.NewEngine(summer)
	}
	if t.points != nil {
		e.curves = t.points.NewEngine(summer)
	} else if t.spline != nil {
		e.curves = t.spline.NewEngine(summer)
	}
	if g := t.analysis.Grid; g != nil {
		e.surface = tied.NewSurface(t.layout, summer, g.edges())
	}
	return e
}
