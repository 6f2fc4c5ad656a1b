package estimate

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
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

// The ends of a curve, and like them its degrees of freedom, are heuristic.
const (
	// outerShare of the people lie beyond each end of a curve, and tailRows beyond each outer knot.
	outerShare = 0.05
	tailRows   = 50
)

// degrees returns the spline's degrees of freedom, given the rows of the smaller arm.
func degrees(rows float64) int { return min(max(int(2*math.Log10(rows))-2, 3), 8) }

// Curve asks for each surface's mean given the value along an axis, such as
// E(Y₁ − Y₀ | s1). It is the projection on a cubic spline with straight tails, whose knots
// are quantiles of that value. The spline has 3 degrees of freedom, 4 from 1,000 effective rows in
// the smaller arm, and two more for each tenfold of that, up to 8; [SelectCurves] may give it more.
//
// Under the density [nuisance.Ordinal] the spline may jump at a point mass, which is then one of the points. Where the axis
// has no more values than the curve has points, it has the mean at each of them instead. Points may then repeat.
type Curve struct {
	// At has the points: evenly spaced, from the 5th to the 95th percentile.
	At []float64

	// The spline is a model, or it is fitted to cells of the change. Or there is none, and
	// levelOf gives the level that a stratum belongs to.
	model   *Model
	cells   change.Regression
	levelOf func(s1, s0 float64) int
	// tied says that it was made for an S with ties.
	tied bool
	// terms has a row of the spline's terms for each point.
	terms []float64
}

// HasLevels reports whether it has the mean at each value of its axis, and no spline.
func (c *Curve) HasLevels() bool { return c.levelOf != nil }

// size returns its number of coefficients.
func (c *Curve) size() int { return len(c.terms) / CurvePoints }

func (c *Curve) basis() *working.Basis { return working.NewBasis(c.model.forEngines(), [2]float64{}) }

// goesWith reports whether a plan can have it beside its first.
func (c *Curve) goesWith(first *Curve, tied bool) bool {
	return c != nil && c.terms != nil && c.tied == tied && c.size() == first.size() && (c.model == first.model || (tied && c.model != nil && first.model != nil))
}

// NewCurves returns a curve for each scenario. Those along the change differ, since its
// spread depends on the copula.
func NewCurves(fitted *nuisance.Model, along Axis, scenarios []Scenario) ([]*Curve, error) {
	maker, err := newCurveMaker(fitted, along)
	if err != nil {
		return nil, err
	}
	return maker.curves(maker.usualPieces(), scenarios)
}

// curveMaker has what an axis's curves share, whatever their knots.
type curveMaker struct {
	fitted *nuisance.Model
	// The axis is sign times the value in an arm, plus shift. arm is −1 for a change in which both values vary.
	arm         int
	sign, shift float64
	samples     [2]margin
	// rows is the effective size of the smaller arm.
	rows float64
}

func newCurveMaker(fitted *nuisance.Model, along Axis) (_ *curveMaker, err error) {
	m := &curveMaker{fitted: fitted, arm: slices.Index([]Axis{AlongS0, AlongS1}, along), sign: 1}
	if m.arm < 0 && along != AlongChange {
		return nil, fmt.Errorf("unknown axis %q: choose s1, s0 or change", string(along))
	}
	for own := range 2 {
		switch value, constant := fitted.Data().Constant(own); {
		case constant && own == m.arm:
			return nil, fmt.Errorf("s%d is %g for everyone, so there is no curve along it", own, value)
		case constant && along == AlongChange:
			m.arm, m.sign, m.shift = 1-own, float64(1-2*own), float64(2*own-1)*value
		}
	}
	m.samples, err = margins(fitted)
	m.rows = min(m.samples[0].size, m.samples[1].size)
	return m, err
}

func (m *curveMaker) usualPieces() int { return degrees(m.rows) - 2 }

// curves chooses their kind, their points and their knots. A spline has so many pieces, unless values tie.
func (m *curveMaker) curves(pieces int, scenarios []Scenario) ([]*Curve, error) {
	size := splineSize{m.rows, pieces}
	axes := m.fitted.Axes()
	c := levelCurve(m.fitted, m.arm)
	switch {
	case c != nil:
	case m.arm < 0:
		return changeCurves(m.fitted, size, scenarios)
	case axes[m.arm] != nil:
		c = curveWithMasses(m.fitted, m.samples[m.arm], size, m.arm)
	default:
		var s spline
		c, s = newCurve(m.samples[m.arm].quantile, size)
		c.model = s.model(m.arm)
	}
	c.tied = axes[0] != nil
	simd.Affine(c.At, m.sign, c.At, m.shift)
	if m.sign < 0 {
		slices.Reverse(c.At)
		byPoint := slices.Collect(slices.Chunk(c.terms, c.size()))
		slices.Reverse(byPoint)
		c.terms = slices.Concat(byPoint...)
	}
	return slices.Repeat([]*Curve{c}, len(scenarios)), nil
}

// splineSize is the rows that a spline rests on, and its number of pieces.
type splineSize struct {
	rows   float64
	pieces int
}

// newCurve places the points and the knots.
func newCurve(quantile func(share float64) float64, size splineSize) (*Curve, spline) {
	s, low, high := newSpline(quantile, size)
	return s.curve(evenPoints(low, high), nil), s
}

// newSpline also returns the ends of its curve. Where values tie there are fewer knots.
func newSpline(quantile func(share float64) float64, size splineSize) (s spline, low, high float64) {
	low, high = quantile(outerShare), quantile(1-outerShare)
	if low == high {
		low, high = quantile(0), quantile(1)
	}
	s = spline{center: (low + high) / 2, unit: high - low}
	tail, pieces := min(max(tailRows/size.rows, 0.002), outerShare/2), size.pieces
	for k := range pieces + 1 {
		knot := quantile(min(max(float64(k)/float64(pieces), tail), 1-tail))
		if k == 0 || knot > s.knots[len(s.knots)-1]+s.unit/1000 {
			s.knots = append(s.knots, knot)
		}
	}
	return s, low, high
}

func evenPoints(low, high float64) (at []float64) {
	for i := range CurvePoints {
		at = append(at, low+(high-low)*float64(i)/(CurvePoints-1))
	}
	return at
}

// curve returns that of the spline, and then an indicator for each of some masses. A mass takes the place of the nearest point.
func (s spline) curve(at, masses []float64) *Curve {
	half := (at[CurvePoints-1] - at[0]) / (CurvePoints - 1) / 2
	for _, mass := range masses {
		near := slices.IndexFunc(at, func(point float64) bool { return math.Abs(point-mass) <= half && !slices.Contains(masses, point) })
		if near >= 0 && !slices.Contains(at, mass) {
			at[near] = mass
		}
	}
	slices.Sort(at)
	size := s.size() + len(masses)
	c := &Curve{At: at, terms: make([]float64, CurvePoints*size)}
	terms := s.terms()
	for i, point := range at {
		for a, term := range terms {
			term(c.terms[i*size+a:][:1], at[i:])
		}
		if k := slices.Index(masses, point); k >= 0 {
			c.terms[i*size+s.size()+k] = 1
		}
	}
	return c
}
