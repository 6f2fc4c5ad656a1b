package estimate

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/separable"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// curvePlan is the curves of a plan made ready.
type curvePlan struct {
	curves []*Curve
	// One of these is nil.
	basis  *working.Basis
	layout *change.Layout
}

func newCurvePlan(p *engine.Problem, curves []*Curve) (*curvePlan, error) {
	if len(curves) != len(p.Scenarios) || slices.ContainsFunc(curves, func(c *Curve) bool {
		return c == nil || c.terms == nil || c.model != curves[0].model || len(c.terms) != len(curves[0].terms)
	}) {
		return nil, errors.New("there must be a curve for each scenario, all from one call of NewCurves")
	}
	curves = slices.Repeat(curves, len(p.Equations)/len(curves))
	if m := curves[0].model; m != nil {
		return &curvePlan{curves: curves, basis: working.NewBasis(m.forEngines(), [2]float64{})}, nil
	}
	var regressions []change.Regression
	for _, c := range curves {
		regressions = append(regressions, c.cells)
	}
	return &curvePlan{curves: curves, layout: change.NewLayout(p, regressions, false)}, nil
}

// curveEngine gives a spline's values at the points in place of its coefficients.
type curveEngine struct {
	engine.Engine
	influencer engine.Influencer
	curves     []*Curve
	arms       [2][]float64
}

func (c *curvePlan) newEngine(p *engine.Problem) engine.Engine {
	if c.basis != nil {
		return &curveEngine{Engine: separable.New(p, c.basis), curves: c.curves}
	}
	return &curveEngine{Engine: change.New(c.layout), curves: c.curves}
}

// through has fill set the coefficients, for so many rows, and carries them to the points.
func (e *curveEngine) through(dst [2][]float64, scenario, rows int, fill func()) {
	terms := e.curves[scenario].terms
	q := len(terms) / CurvePoints
	e.arms = [2][]float64{scratch.Resize(e.arms[0], q*rows), scratch.Resize(e.arms[1], q*rows)}
	fill()
	for arm, out := range dst {
		if rows == 1 {
			simd.MatVec(out, terms, e.arms[arm])
			continue
		}
		clear(out)
		for i, v := range terms {
			simd.Axpy(out[i/q*rows:][:rows], v, e.arms[arm][i%q*rows:], out[i/q*rows:])
		}
	}
}

func (e *curveEngine) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) (err error) {
	e.through(dst, scenario, 1, func() { err = e.Engine.Solve(e.arms, scenario, estimator) })
	if errors.Is(err, engine.ErrSingular) {
		return errors.New("the data do not determine the curve")
	}
	return err
}

func (e *curveEngine) NewInfluencer() engine.Influencer {
	return &curveEngine{influencer: e.Engine.NewInfluencer(), curves: e.curves}
}

func (e *curveEngine) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	e.through(dst, scenario, len(b.Rows), func() { e.influencer.Influence(e.arms, b, scenario) })
}
