package estimate

import (
	"errors"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// ErrCurve means that a [Curve] has more terms than the rows can tell apart.
var ErrCurve = errors.New("the data do not determine the curve")

// curveEngine gives a spline's values at the points in place of its coefficients.
type curveEngine struct {
	engine.Engine
	influencer engine.Influencer
	curves     []*Curve
	arms       [2][]float64
	// shares is [Result.LevelShares].
	shares [][]float64
}

// through has fill set the coefficients, for so many rows, and carries them to the points.
func (e *curveEngine) through(dst [2][]float64, scenario, rows int, fill func()) {
	terms := e.curves[scenario%len(e.curves)].terms
	q := len(terms) / CurvePoints
	room := 2 * q * rows // the shares of levels follow their means
	if !e.curves[0].HasLevels() {
		room = q * rows
	}
	e.arms = [2][]float64{scratch.Resize(e.arms[0], room), scratch.Resize(e.arms[1], room)}
	fill()
	for arm, out := range dst {
		if rows == 1 {
			simd.MatVec(out, terms, e.arms[arm][:q])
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
	if scenario < len(e.shares) && estimator != equation.TPPD {
		e.noteShares(scenario, estimator)
	}
	if errors.Is(err, engine.ErrSingular) {
		return ErrCurve
	}
	return err
}

// noteShares relies on pd+om being solved before eif.
func (e *curveEngine) noteShares(scenario int, estimator equation.Estimator) {
	c := e.curves[scenario]
	for point := range e.shares[scenario] {
		share := simd.Dot(c.terms[point*c.size():][:c.size()], e.arms[1][c.size():])
		if estimator == equation.EIF {
			share = min(share, e.shares[scenario][point])
		}
		e.shares[scenario][point] = share
	}
}

func (e *curveEngine) NewInfluencer() engine.Influencer {
	return &curveEngine{influencer: e.Engine.NewInfluencer(), curves: e.curves}
}

func (e *curveEngine) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	e.through(dst, scenario, len(b.Rows), func() { e.influencer.Influence(e.arms, b, scenario) })
}
