package nuisance

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// The ridge penalties of the location-scale model, as numbers of rows that
// vote for a coefficient of zero. Those on log σ stand for prior standard
// deviations of about 0.15 (linear) and 0.05 (curved) per standardised column.
const (
	meanCurveRidge   = 2
	scaleLinearRidge = 25
	scaleCurveRidge  = 200
	// learnedScaleRidge is for columns that a test has already chosen.
	learnedScaleRidge = 5
	// scaleReach bounds how far log σ may stray from its intercept, since a far
	// covariate would otherwise extrapolate it exponentially.
	scaleReach = 2.5
)

var errConstantS = errors.New("the post-treatment variable does not vary given the covariates")

// shiftModel is the normal or the location-scale density: laws under which the
// rows of a group share one shape, up to a shift and a scale.
type shiftModel struct {
	model       *Model
	mean, scale [2]design
	normal      bool
	groups      [2]grouping
	ofT         bool // it is the law of T, and its designs hold S
}

// values returns the variable's, in the model's order.
func (s *shiftModel) values() []float64 {
	if s.ofT {
		return s.model.t
	}
	return s.model.s
}

func newShiftModel(m *Model, d Density, mean design) *shiftModel {
	var scale design
	if d != Normal {
		linear := len(mean.columns)
		if m.options.DensityModel == nil {
			mean = m.withSplines(mean)
		}
		scale = newDesign(true)
		scale.ridge, mean.ridge = []float64{0}, make([]float64, len(mean.columns))
		for j, column := range mean.columns {
			if column == nil {
				continue
			}
			ridge := float64(scaleLinearRidge)
			if j >= linear {
				ridge, mean.ridge[j] = scaleCurveRidge, meanCurveRidge
			}
			scale = scale.with(mean.names[j], column)
			scale.ridge = append(scale.ridge, ridge)
		}
	}
	return &shiftModel{model: m, mean: [2]design{mean, mean}, scale: [2]design{scale, scale}, normal: d == Normal}
}

type shiftLaw struct {
	*shiftModel
	arm         int
	mean, scale design
	twinned     bool // those two have the same columns
	start       *shiftLaw
	beta, gamma []float64
	unit        float64 // σ(X) = unit·exp(γ·X)
	shapes      []shape // by group
	residuals   []float64
	smoother    smoother
	// The residuals of one group, and their weights.
	group, groupWeights []float64
}

func (s *shiftModel) newLaw(arm int, start law) law {
	l := s.newShiftLaw(arm)
	l.start, _ = start.(*shiftLaw)
	return l
}

func (s *shiftModel) newShiftLaw(arm int) *shiftLaw {
	l := &shiftLaw{shiftModel: s, arm: arm, mean: s.mean[arm], scale: s.scale[arm], shapes: make([]shape, max(s.groups[arm].count, 1))}
	l.twinned = !s.normal && l.mean.intercept && slices.EqualFunc(l.mean.columns, l.scale.columns, func(x, y []float64) bool { return firstOf(x) == firstOf(y) })
	return l
}

func (l *shiftLaw) fit(weights []float64, work *workspace) (err error) {
	m, rows := l.model, l.model.arms[l.arm]
	l.beta = startAt(l.beta, nil, len(l.mean.columns))
	if err := work.solver.solve(&regression{l.mean, leastSquares, rows, l.values()[rows.low:], weights}, l.beta); err != nil {
		return err
	}
	if !l.normal && l.start != nil { // any unit will do, since the intercept of log σ makes up for it
		l.unit = l.start.unit
	} else if l.unit, err = l.spread(weights, work); err != nil {
		return err
	}
	if !l.normal {
		return l.fitScale(weights, work)
	}
	l.shapes[0].quantiles = m.nodes.z
	l.shapes[0].index.reset(m.nodes.z)
	return nil
}

// spread returns the root mean square of the residuals.
func (l *shiftLaw) spread(weights []float64, work *workspace) (float64, error) {
	rows := l.model.arms[l.arm]
	work.scratch = resize(work.scratch, 2*chunk)
	var squares, size float64
	for low := rows.low; low < rows.high; low += chunk {
		n := min(chunk, rows.high-low)
		r, weighted, s := work.scratch[:n], work.scratch[chunk:][:n], l.values()[low:]
		l.mean.predict(r, l.beta, low)
		simd.Axpy(r, -1, r, s)
		simd.Mul(weighted, weights[low:], r)
		squares += simd.Dot(weighted, r)
		simd.Mul(weighted, weights[low:], s)
		size += simd.Dot(weighted, s)
	}
	if !(squares > 1e-22*size) {
		return 0, errConstantS
	}
	return math.Sqrt(squares / simd.Sum(weights[rows.low:rows.high])), nil
}

// sizes sets dst to the absolute residuals, in units, of the rows from low on.
func (l *shiftLaw) sizes(dst []float64, low int) {
	l.mean.predict(dst, l.beta, low)
	for i, s := range l.values()[low:][:len(dst)] {
		dst[i] = math.Abs(s - dst[i])
	}
	simd.Affine(dst, 1/l.unit, dst, 0)
}

// predict sets the mean of S, and the linear predictor of log σ, at the rows from low on.
func (l *shiftLaw) predict(location, scale []float64, low int) {
	if l.twinned {
		simd.CombineTwice([2][]float64{location, scale}, [2]float64{l.beta[0], l.gamma[0]}, [2][]float64{l.beta[1:], l.gamma[1:]}, l.mean.columns[1:], low)
		return
	}
	l.mean.predict(location, l.beta, low)
	if !l.normal {
		l.scale.predict(scale, l.gamma, low)
	}
}

// fitScale regresses the absolute residuals on X with a log link, and then
// estimates the law of the standardised residuals.
func (l *shiftLaw) fitScale(weights []float64, work *workspace) error {
	m, rows := l.model, l.model.arms[l.arm]
	var start []float64
	if l.start != nil {
		start = l.start.gamma
	}
	l.gamma, l.residuals, work.solver.respond = startAt(l.gamma, start, len(l.scale.columns)), resize(l.residuals, rows.high-rows.low), l.sizes
	// A scale that runs off towards zero may be no more than rounding.
	if err := work.solver.solve(&regression{l.scale, logScale, rows, l.residuals, weights}, l.gamma); err != nil || l.gamma[0] < -5 {
		if _, constant := l.spread(weights, work); constant != nil || err != nil {
			return cmp.Or(constant, err)
		}
	}
	work.scratch = resize(work.scratch, chunk)
	for low := rows.low; low < rows.high; low += chunk {
		r := l.residuals[low-rows.low : min(low+chunk, rows.high)-rows.low]
		sigma := work.scratch[:len(r)]
		l.predict(r, sigma, low)
		scales(sigma, l.gamma[0], l.unit)
		simd.Axpy(r, -1, r, l.values()[low:])
		simd.Div(r, r, sigma)
	}
	if len(l.shapes) == 1 {
		return l.shapes[0].fit(&l.smoother, m.nodes, l.residuals, weights[rows.low:rows.high])
	}
	for k := range l.shapes {
		l.group, l.groupWeights = l.group[:0], l.groupWeights[:0]
		for low := rows.low; low < rows.high; low = m.runEnd(low) {
			high := m.runEnd(low)
			if l.groups[l.arm].at(low) == k {
				l.group, l.groupWeights = append(l.group, l.residuals[low-rows.low:high-rows.low]...), append(l.groupWeights, weights[low:high]...)
			}
		}
		l.shapes[k].fitGroup(&l.smoother, m.nodes, l.group, l.groupWeights)
	}
	return nil
}

// scales turns linear predictors of log σ into scales, in place.
func scales(x []float64, intercept, unit float64) {
	simd.Clamp(x, x, intercept-scaleReach, intercept+scaleReach)
	simd.Exp(x, x)
	simd.Affine(x, unit, x, 0)
}

func (l *shiftLaw) evaluate(b *Block, work *workspace) {
	n := len(b.places)
	location, scale := resize(b.Location[l.arm], n), resize(b.Scale[l.arm], n)
	shape := &l.shapes[l.groups[l.arm].at(b.places[0])]
	b.Location[l.arm], b.Scale[l.arm], b.Shape[l.arm] = location, scale, shape.quantiles
	run := l.mean.cover(b.places)
	work.scratch = resize(work.scratch, 2*run)
	l.predict(work.scratch[:run], work.scratch[run:], b.places[0])
	pick(location, work.scratch, b.places)
	if l.normal {
		simd.Fill(scale, l.unit)
	} else {
		pick(scale, work.scratch[run:], b.places)
		scales(scale, l.gamma[0], l.unit)
	}
	if b.Arm != l.arm {
		return
	}
	simd.Axpy(b.Score, -1, location, b.S)
	simd.Div(b.Score, b.Score, scale)
	for i, e := range b.Score {
		b.Score[i] = shape.score(l.model.nodes, e)
	}
}
