package estimate

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/means"
	"github.com/strataboot/strataboot/pkg/estimate/internal/pointwise"
	"github.com/strataboot/strataboot/pkg/estimate/internal/separable"
	"github.com/strataboot/strataboot/pkg/estimate/internal/surface"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// summation is a way to sum a plan's equations, made ready. There is one for each kind of
// post-treatment variable: continuous, with ties, and two of them.
type summation interface {
	// newEngines returns those of one goroutine.
	newEngines() engines
	costlyScenarios() bool
}

// engines are nil where the analysis does not ask for them.
type engines struct {
	means engine.Engine
	// meansSize is the number of values that it gives.
	meansSize   int
	projections []engine.Engine
	// Those of curves give coefficients, which are then carried to the points.
	bins, curves, strata engine.Engine
	surface              surfaceSummer
	// together says that one of them sums for all, and so none may be left out of a pass.
	together bool
	// light says that none of them takes a row's quantiles.
	light bool
}

// surfaceSummer sums the cells of a grid.
type surfaceSummer interface {
	// Reset keeps the efficient sums apart by group of rows, if asked.
	Reset(grouped bool)
	Add(*nuisance.Block)
	Finish() *surface.Totals
}

// continuous is the summation of one variable without ties.
type continuous struct {
	*Plan
	frames       []pointwise.Frames // by projection, unless it is separable
	bins, change *change.Layout
}

func newContinuous(p *Plan) *continuous {
	c := &continuous{Plan: p, frames: make([]pointwise.Frames, len(p.projections))}
	for k := range p.projections {
		if j := &p.projections[k]; !j.model.Separable() {
			c.frames[k] = pointwise.NewFrames(p.problemOf(j), j.basis.Model)
		}
	}
	if cuts := p.analysis.Cuts; cuts != nil {
		c.bins = binLayout(p.traits.bins, cuts)
	}
	if curves := p.analysis.Curves; curves != nil && curves[0].model == nil {
		var regressions []change.Regression
		for _, curve := range slices.Repeat(curves, len(p.traits.curves.Equations)/len(curves)) {
			regressions = append(regressions, curve.cells)
		}
		c.change = change.NewLayout(p.traits.curves, regressions, false)
	}
	return c
}

func (c *continuous) costlyScenarios() bool { return c.analysis.Grid != nil || !c.separable() }

func (p *Plan) separable() bool {
	return !slices.ContainsFunc(p.analysis.Models[:], func(m *Model) bool { return !m.Separable() })
}

// newEngines chooses the cheapest way to sum each model's equations.
func (c *continuous) newEngines() engines {
	e := engines{means: means.New(&c.problem), meansSize: 2, light: c.bins == nil && c.analysis.Curves == nil && c.analysis.Grid == nil}
	for k := range c.projections {
		j := &c.projections[k]
		e.light = e.light && j.model.Separable() && separable.Light(c.problemOf(j), j.basis)
		if j.model.Separable() {
			e.projections = append(e.projections, separable.New(c.problemOf(j), j.basis))
		} else {
			e.projections = append(e.projections, pointwise.New(c.problemOf(j), j.basis, c.frames[k], j.arms()))
		}
	}
	if c.bins != nil {
		e.bins = change.New(c.bins)
	}
	if c.change != nil {
		e.curves = change.New(c.change)
	} else if curves := c.analysis.Curves; curves != nil {
		e.curves = separable.New(c.traits.curves, curves[0].basis())
	}
	if g := c.analysis.Grid; g != nil {
		e.surface = surface.New(&c.problem, g.edges())
	}
	return e
}
