package locationscale

import (
	"cmp"
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

const (
	// scaleReach bounds how far log σ may stray from its intercept, since a far
	// covariate would otherwise extrapolate it exponentially (heuristic).
	scaleReach = 2.5
	// An intercept of log σ below vanishingScale may mean that the residuals are only rounding (heuristic).
	vanishingScale = -5
)

// Law is one arm's fit.
type Law struct {
	// Beta and Gamma are the coefficients of m and of log σ.
	Beta, Gamma []float64

	model       *Model
	arm         int
	rows        sample.Span
	values      []float64 // by place
	mean, scale regression.Design
	start       *Law
	// anchors are those of m and of log σ. The full sample's fit sets them.
	anchors [2]*regression.Anchor
	unit    float64 // σ(X) = unit·exp(γ·X)
	shapes  []shape // by group

	residuals []float64
	smoother  smoother
	// The residuals of one group, and their weights.
	group, groupWeights []float64
}

// NewLaw returns storage for an arm's fit. start is that of the full sample, or nil if this is to be it.
func (m *Model) NewLaw(arm int, start *Law) *Law {
	l := &Law{
		model: m, arm: arm, rows: m.Sample.Arms[arm], values: m.Sample.Post()[m.Variable], mean: m.Mean[arm], scale: m.Scale[arm],
		start: start, shapes: make([]shape, max(m.groups[arm].count, 1)),
	}
	if start != nil {
		l.anchors = start.anchors
	}
	return l
}

// View implements [density.Law].
func (l *Law) View() density.Law { return l }

// Fit implements [density.Law].
func (l *Law) Fit(weights []float64, work *density.Work) error {
	l.Beta = regression.StartAt(l.Beta, nil, len(l.mean.Columns))
	r := regression.Regression{Design: l.mean, Family: regression.LeastSquares, Rows: l.rows, Y: l.values[l.rows.Low:], Weights: weights}
	meanSquare, err := work.Solver.SolveFrom(l.anchors[0], &r, l.Beta)
	if err != nil {
		return err
	}
	if l.start == nil {
		l.anchors[0] = work.Solver.Anchor(l.model.Sample, &r, l.Beta)
	}
	switch {
	case !l.model.Normal && l.start != nil: // any unit will do, since the intercept of log σ makes up for it
		l.unit = l.start.unit
	case meanSquare > 0:
		l.unit = math.Sqrt(meanSquare)
	default:
		if l.unit, err = l.spread(weights, work); err != nil {
			return err
		}
	}
	if l.model.Normal {
		l.shapes[0].quantiles = l.model.On.Z
		return nil
	}
	if err := l.fitScale(weights, work); err != nil {
		return err
	}
	l.standardiseResiduals(work)
	return l.fitShapes(weights)
}

// spread returns the root mean square of the residuals.
func (l *Law) spread(weights []float64, work *density.Work) (float64, error) {
	store := work.Scratch(2 * regression.Chunk)
	var squares, size float64
	for low := l.rows.Low; low < l.rows.High; low += regression.Chunk {
		n := min(regression.Chunk, l.rows.High-low)
		r, weighted, s := store[:n], store[regression.Chunk:][:n], l.values[low:]
		l.mean.Predict(r, l.Beta, low)
		simd.Axpy(r, -1, r, s)
		simd.Mul(weighted, weights[low:], r)
		squares += simd.Dot(weighted, r)
		simd.Mul(weighted, weights[low:], s)
		size += simd.Dot(weighted, s)
	}
	spread := math.Sqrt(squares / simd.Sum(weights[l.rows.Low:l.rows.High]))
	if !(squares > rounding*rounding*size) || spread <= storageError(l.model.Sample, &l.mean, l.Beta) {
		return 0, density.ErrConstant
	}
	return spread, nil
}

// storageError bounds the root mean square of the residuals that a lean sample's rounded columns would leave of an exact fit.
func storageError(s *sample.Sample, d *regression.Design, beta []float64) (bound float64) {
	for j, column := range d.Columns {
		if s.Lean && column != nil {
			bound += 2 * sample.SingleRounding * math.Abs(beta[j])
		}
	}
	return bound
}

// rounding is the size, relative to the variable's, below which residuals are taken for rounding (heuristic).
const rounding = 1e-11

// fitScale regresses the absolute residuals on the design with a log link.
func (l *Law) fitScale(weights []float64, work *density.Work) error {
	var start []float64
	if l.start != nil {
		start = l.start.Gamma
	}
	l.Gamma = regression.StartAt(l.Gamma, start, len(l.scale.Columns))
	l.residuals = scratch.ResizeColumn(l.residuals, l.rows.Len())
	r := regression.Regression{Design: l.scale, Family: regression.LogScale, Rows: l.rows, Y: l.residuals, Weights: weights}
	err := work.Solver.SolveFor(l.absoluteResiduals, l.anchors[1], &r, l.Gamma)
	if err == nil && l.start == nil {
		l.anchors[1] = work.Solver.Anchor(l.model.Sample, &r, l.Gamma)
	}
	if err == nil && !(l.Gamma[0] < vanishingScale) {
		return nil
	}
	_, constant := l.spread(weights, work)
	return cmp.Or(constant, err)
}

// absoluteResiduals sets dst to those of the places from low on, in units.
func (l *Law) absoluteResiduals(dst []float64, low int) {
	l.mean.Predict(dst, l.Beta, low)
	for i, s := range l.values[low:][:len(dst)] {
		dst[i] = math.Abs(s - dst[i])
	}
	simd.Affine(dst, 1/l.unit, dst, 0)
}

func (l *Law) standardiseResiduals(work *density.Work) {
	store := work.Scratch(regression.Chunk)
	for low := l.rows.Low; low < l.rows.High; low += regression.Chunk {
		r := l.residuals[low-l.rows.Low : min(low+regression.Chunk, l.rows.High)-l.rows.Low]
		sigma := store[:len(r)]
		l.predict(r, sigma, low)
		l.Scales(sigma)
		simd.Axpy(r, -1, r, l.values[low:])
		simd.Div(r, r, sigma)
	}
}

// fitShapes estimates the law of the standardised residuals in each group.
func (l *Law) fitShapes(weights []float64) error {
	s, first := l.model.Sample, l.rows.Low
	if len(l.shapes) == 1 {
		return l.shapes[0].fit(&l.smoother, l.model.On, l.residuals, weights[first:l.rows.High])
	}
	for k := range l.shapes {
		l.group, l.groupWeights = l.group[:0], l.groupWeights[:0]
		for low := first; low < l.rows.High; low = s.RunEnd(low) {
			if l.model.groups[l.arm].at(low) == k {
				high := s.RunEnd(low)
				l.group = append(l.group, l.residuals[low-first:high-first]...)
				l.groupWeights = append(l.groupWeights, weights[low:high]...)
			}
		}
		l.shapes[k].fitGroup(&l.smoother, l.model.On, l.group, l.groupWeights)
	}
	return nil
}

// predict sets m, and the linear predictor of log σ if it has one, at the places from low on.
func (l *Law) predict(location, scale []float64, low int) {
	l.mean.Predict(location, l.Beta, low)
	if !l.model.Normal {
		l.scale.Predict(scale, l.Gamma, low)
	}
}

// Scales turns linear predictors of log σ into scales, in place. The normal law does not read them.
func (l *Law) Scales(x []float64) {
	if l.model.Normal {
		simd.Fill(x, l.unit)
		return
	}
	scales(x, l.Gamma[0], l.unit)
}

func scales(x []float64, intercept, unit float64) {
	simd.Clamp(x, x, intercept-scaleReach, intercept+scaleReach)
	simd.Exp(x, x)
	simd.Affine(x, unit, x, 0)
}

// Shape returns the quantiles of ε at the nodes, in the group of a place.
func (l *Law) Shape(place int) []float64 { return l.shapes[l.model.groups[l.arm].at(place)].quantiles }

// NormalScores sets dst to those of some standardised residuals, in the group of a place.
func (l *Law) NormalScores(dst, residuals []float64, place int) {
	if l.model.Normal {
		copy(dst, residuals)
		return
	}
	shape, nodes := &l.shapes[l.model.groups[l.arm].at(place)], l.model.On
	for i, e := range residuals {
		dst[i] = shape.normalScore(nodes, e)
	}
}

// Evaluate implements [density.Law].
func (l *Law) Evaluate(dst *density.Values, rows density.Rows, work *density.Work) {
	n, first, run := len(rows.Places), rows.Places[0], l.mean.Cover(rows.Places)
	dst.Location, dst.Scale, dst.Shape = scratch.ResizeColumn(dst.Location, n), scratch.ResizeColumn(dst.Scale, n), l.Shape(first)
	store := work.Scratch(2 * run)
	l.predict(store[:run], store[run:], first)
	regression.Pick(dst.Location, store, rows.Places)
	if !l.model.Normal {
		regression.Pick(dst.Scale, store[run:], rows.Places)
	}
	l.Scales(dst.Scale)
	if rows.Arm == l.arm {
		simd.Axpy(rows.Score, -1, dst.Location, rows.S)
		simd.Div(rows.Score, rows.Score, dst.Scale)
		l.NormalScores(rows.Score, rows.Score, first)
	}
}
