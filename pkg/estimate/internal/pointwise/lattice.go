package pointwise

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
)

// The lattice is fine enough for the accuracy that the tests hold it to; the sizes are heuristic.
const (
	axisPoints = 32
	stencil    = 6 // points in an interpolating polynomial
)

// axis is the lattice's points for one arm's potential value. They are closest
// at the median, and reach four standard deviations beyond the data.
type axis struct {
	points [axisPoints]float64
	// scales[first][k] is the denominator, inverted, of Lagrange's polynomial for
	// point k of the stencil that starts at first.
	scales [axisPoints - stencil + 1][stencil]float64
}

func newAxis(s []float64) *axis {
	median, sd := s[len(s)/2], 0.0
	for _, v := range s {
		sd += (v - median) * (v - median)
	}
	if sd = math.Sqrt(sd / float64(len(s))); sd == 0 { // any lattice interpolates one value
		sd = max(math.Abs(median), 1) / 100
	}
	unit := 1.5 * min(sd, max(s[len(s)*9/10]-s[len(s)/10], sd/10)/2.56)
	low, high := math.Asinh((s[0]-4*sd-median)/unit), math.Asinh((s[len(s)-1]+4*sd-median)/unit)
	a := new(axis)
	for g := range a.points {
		a.points[g] = median + unit*math.Sinh(low+(high-low)*float64(g)/(axisPoints-1))
	}
	for first := range a.scales {
		for k := range stencil {
			product := 1.0
			for l := range stencil {
				if l != k {
					product *= a.points[first+k] - a.points[first+l]
				}
			}
			a.scales[first][k] = 1 / product
		}
	}
	return a
}

// interpolation has, for each of some values, the weights of a stencil of points.
type interpolation struct {
	// starts[i] is where the line of value i's first point starts in a lattice.
	starts  []int
	weights [stencil][]float64
}

func (a *axis) interpolate(dst *interpolation, values []float64) {
	dst.starts = scratch.Resize(dst.starts, len(values))
	for k := range dst.weights {
		dst.weights[k] = scratch.Resize(dst.weights[k], len(values))
	}
	g := 0
	for i, x := range values {
		x = min(max(x, a.points[0]), a.points[axisPoints-1])
		if x < a.points[g] {
			g = 0
		}
		for g < axisPoints-2 && x >= a.points[g+1] {
			g++
		}
		first := min(max(g-stencil/2+1, 0), axisPoints-stencil)
		dst.starts[i] = first * axisPoints
		var before [stencil]float64
		product := 1.0
		for k := range stencil {
			before[k] = product * a.scales[first][k]
			product *= x - a.points[first+k]
		}
		product = 1
		for k := stencil - 1; k >= 0; k-- {
			dst.weights[k][i] = before[k] * product
			product *= x - a.points[first+k]
		}
	}
}

// lattice gathers all rows' measures onto one grid in (s1, s0), so that
// Newton's method need not visit the rows again. It serves models that are
// smooth and hold no covariates; the weight is applied before gathering.
type lattice struct {
	axes [2]*axis
	s    [2][]float64
	// sums[scenario][own][estimator][arm] has a line for each own point.
	sums     [][2][3][2]newton.Measure
	stencils [2]interpolation
	// other is the other arm's interpolation as a matrix, and partial a measure times that.
	other, partial []float64
	combined       newton.Measure
}

func newLattice(p *engine.Problem) *lattice {
	const size = axisPoints * axisPoints
	l := &lattice{sums: make([][2][3][2]newton.Measure, len(p.Equations))}
	l.other, l.partial = make([]float64, p.Nodes.M*axisPoints), make([]float64, (p.Nodes.M+1)*axisPoints)
	l.combined = newton.Measure{Mass: make([]float64, size), Response: make([]float64, size)}
	for arm := range l.axes {
		l.axes[arm] = newAxis(engine.ArmValues(p.Nuisance.Data(), arm))
	}
	for i := range size {
		l.s[0], l.s[1] = append(l.s[0], l.axes[0].points[i/axisPoints]), append(l.s[1], l.axes[1].points[i%axisPoints])
	}
	l.each(func(m *newton.Measure) {
		*m = newton.Measure{Mass: make([]float64, size), Response: make([]float64, size)}
	})
	return l
}

func (l *lattice) each(f func(*newton.Measure)) {
	for s := range l.sums {
		for k := range 2 * 3 * 2 {
			f(&l.sums[s][k/6][k/2%3][k%2])
		}
	}
}

func (l *lattice) reset() { l.each(func(m *newton.Measure) { clear(m.Mass); clear(m.Response) }) }

func (l *lattice) setRow(r *rowMasses) {
	for arm, values := range r.sides {
		l.axes[arm].interpolate(&l.stencils[arm], values)
	}
	clear(l.other)
	other := &l.stencils[1-r.arm]
	for i, start := range other.starts {
		for k, weights := range &other.weights {
			l.other[i*axisPoints+start/axisPoints+k] = weights[i]
		}
	}
}

// add gathers the current row's measures. A mass that the arms share is kept under the first.
func (l *lattice) add(r *rowMasses, scenario int, wanted [2]bool) {
	for estimator := range equation.Estimator(len(r.measures)) {
		for arm, m := range r.measures[estimator] {
			if m.Mass == nil {
				continue
			}
			sums, average := l.sums[scenario][r.arm][estimator][arm], r.frame.equations[scenario][estimator][r.arm][arm].Mass.Average
			if equation.MassArm(estimator, arm) == arm {
				l.deposit(sums.Mass, m.Mass, r, average)
			}
			if wanted[arm] {
				l.deposit(sums.Response, m.Response, r, average)
			}
		}
	}
}

func (l *lattice) deposit(dst, masses []float64, r *rowMasses, average equation.Average) {
	m, own := r.m, &l.stencils[r.arm]
	first, end := m, m // the lines that have mass
	if average != equation.Line {
		first = 0
		clear(l.partial)
		simd.MulAdd(l.partial, masses, l.other, m, axisPoints, m, false)
	}
	if average != equation.Plug {
		end++
		clear(l.partial[m*axisPoints:])
		simd.SumRows(l.partial[m*axisPoints:], masses[len(masses)-m:], l.other)
	}
	for k, weights := range &own.weights {
		simd.AddRows(dst[k*axisPoints:], own.starts[first:], weights[first:end], l.partial[first*axisPoints:], axisPoints)
	}
}

// measure returns an equation's measure on the points l.s.
func (l *lattice) measure(scenario int, estimator equation.Estimator, arm int) newton.Measure {
	massArm := equation.MassArm(estimator, arm)
	control, treated := l.sums[scenario][0][estimator], l.sums[scenario][1][estimator]
	for i := range l.combined.Mass {
		flipped := i%axisPoints*axisPoints + i/axisPoints
		l.combined.Mass[i] = control[massArm].Mass[i] + treated[massArm].Mass[flipped]
		l.combined.Response[i] = control[arm].Response[i] + treated[arm].Response[flipped]
	}
	return l.combined
}
