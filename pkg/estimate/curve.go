package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/internal/spline"
	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/separable"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Axis is a direction in the plane of (s1, s0).
type Axis string

// The axes.
const (
	AlongS1     Axis = "s1"
	AlongS0     Axis = "s0"
	AlongChange Axis = "change" // s1 − s0
)

// CurvePoints is the number of points at which a [Curve] is given.
const CurvePoints = 21

// outerShare of the people lie beyond each end of a curve.
const outerShare = 0.05

// Curve asks for each surface's mean given the value along an axis, such as
// E(Y₁ − Y₀ | s1). It is the projection on a natural cubic spline, whose knots are quantiles
// of that value. The spline has 3 degrees of freedom, and gains one at 1,000, 10,000 and
// 100,000 rows of the smaller arm.
type Curve struct {
	// At has the points: evenly spaced, from the 5th to the 95th percentile.
	At []float64

	// Either the spline is a model in one arm's value, or it is fitted to cells of the change.
	model *Model
	cells change.Regression
	// terms has a row of the spline's terms for each point.
	terms []float64
}

// NewCurves returns a curve for each scenario. Those along the change differ, since its
// spread depends on the copula.
func NewCurves(fitted *nuisance.Model, along Axis, scenarios []Scenario) ([]*Curve, error) {
	data := fitted.Data()
	arm, sign, shift := slices.Index([]Axis{AlongS0, AlongS1}, along), 1.0, 0.0
	if arm < 0 && along != AlongChange {
		return nil, fmt.Errorf("unknown axis %q: choose s1, s0 or change", string(along))
	}
	for own := range 2 {
		switch value, constant := data.Constant(own); {
		case constant && own == arm:
			return nil, fmt.Errorf("s%d is %g for everyone, so there is no curve along it", own, value)
		case constant && along == AlongChange:
			arm, sign, shift = 1-own, float64(1-2*own), float64(2*own-1)*value
		}
	}
	samples := [2]margin{observed(data, 0), observed(data, 1)}
	freedom := min(max(int(math.Log10(min(samples[0].size, samples[1].size)))+1, 3), 6)
	if arm < 0 {
		return changeCurves(fitted, freedom, scenarios)
	}
	c, s := newCurve(samples[arm].quantile, freedom)
	c.model = s.model(arm)
	simd.Affine(c.At, sign, c.At, shift)
	if sign < 0 {
		slices.Reverse(c.At)
		rows := slices.Collect(slices.Chunk(c.terms, s.size()))
		slices.Reverse(rows)
		c.terms = slices.Concat(rows...)
	}
	return slices.Repeat([]*Curve{c}, len(scenarios)), nil
}

// margin is the law of one variable, as its values in order and the weight up to each.
type margin struct {
	values, upTo []float64
	size         float64 // effective
}

// observed returns the law of S in an arm.
func observed(data nuisance.Data, arm int) (m margin) {
	var rows []int
	for row, s := range data.S {
		if engine.Arm(data.Treated[row]) == arm && !math.IsNaN(s) {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b int) int { return cmp.Or(cmp.Compare(data.S[a], data.S[b]), a-b) })
	weights, total := slices.Repeat([]float64{1}, len(rows)), 0.0
	for i, row := range rows {
		if data.Weights != nil {
			weights[i] = data.Weights[row]
		}
		total += weights[i]
		m.values, m.upTo = append(m.values, data.S[row]), append(m.upTo, total)
	}
	m.size = nuisance.EffectiveRows(weights)
	return m
}

func (m margin) quantile(share float64) float64 {
	i, _ := slices.BinarySearch(m.upTo, share*m.upTo[len(m.upTo)-1])
	return m.values[min(i, len(m.values)-1)]
}

// naturalSpline has the terms 1, x and a curve for each knot but two, all of about unit size.
type naturalSpline struct {
	knots        []float64
	center, unit float64
}

func (s naturalSpline) size() int { return max(len(s.knots), 2) }

// term sets dst to one of the terms at x.
func (s naturalSpline) term(dst, x []float64, a int) {
	switch a {
	case 0:
		simd.Fill(dst, 1)
	case 1:
		simd.Affine(dst, 1/s.unit, x, -s.center/s.unit)
	default:
		spline.Curve(dst, x, s.knots, a-2)
		simd.Affine(dst, 1/(s.unit*s.unit), dst, 0)
	}
}

func (s naturalSpline) model(arm int) *Model {
	m := &Model{Terms: make([]Term, s.size())}
	for a := 1; a < len(m.Terms); a++ {
		f := func(dst, x []float64) { s.term(dst, x, a) }
		m.Terms[a] = [2]Term{{S0: f}, {S1: f}}[arm]
	}
	return m
}

// newCurve places the points and the knots. Where values tie there are fewer knots.
func newCurve(quantile func(share float64) float64, freedom int) (*Curve, naturalSpline) {
	low, high := quantile(outerShare), quantile(1-outerShare)
	if low == high {
		low, high = quantile(0), quantile(1)
	}
	s, tail := naturalSpline{center: (low + high) / 2, unit: high - low}, outerShare
	if freedom > 4 {
		tail /= 2
	}
	for k := range freedom + 1 {
		knot := quantile(tail + (1-2*tail)*float64(k)/float64(freedom))
		if k == 0 || knot > s.knots[len(s.knots)-1]+s.unit/1000 {
			s.knots = append(s.knots, knot)
		}
	}
	c := &Curve{terms: make([]float64, CurvePoints*s.size())}
	for i := range CurvePoints {
		c.At = append(c.At, low+(high-low)*float64(i)/(CurvePoints-1))
		for a := range s.size() {
			s.term(c.terms[i*s.size()+a:][:1], c.At[i:], a)
		}
	}
	return c, s
}

// curvePlan is the curves of a plan made ready.
type curvePlan struct {
	curves []*Curve
	// One of these is nil.
	basis  *working.Basis
	layout *change.Layout
}

func newCurvePlan(p *engine.Problem, curves []*Curve) (*curvePlan, error) {
	if len(curves) != len(p.Couplings) || slices.ContainsFunc(curves, func(c *Curve) bool {
		return c == nil || c.terms == nil || c.model != curves[0].model || len(c.terms) != len(curves[0].terms)
	}) {
		return nil, errors.New("there must be a curve for each scenario, all from one call of NewCurves")
	}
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
	curves []*Curve
	arms   [2][]float64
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

func (e *curveEngine) Solve(dst [2][]float64, scenario int, estimator engine.Estimator) (err error) {
	e.through(dst, scenario, 1, func() { err = e.Engine.Solve(e.arms, scenario, estimator) })
	if errors.Is(err, engine.ErrSingular) {
		return errors.New("the data do not determine the curve")
	}
	return err
}

func (e *curveEngine) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	e.through(dst, scenario, len(b.Rows), func() { e.Engine.Influence(e.arms, b, scenario) })
}
