package regression

import (
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The limits of a spline, all heuristic.
const (
	maxCurves    = 3  // curved columns for one covariate
	rowsPerCurve = 40 // rows of the smaller arm that each curved column needs
	tailRows     = 20 // rows of that arm beyond each outer knot
	minDistinct  = 8  // values that a covariate needs to count as continuous

	// FullSplineRows is the size of the smaller arm from which a lone covariate has all its curves.
	FullSplineRows = maxCurves * rowsPerCurve
)

// TailShare returns the share of so many rows that should lie beyond an outer knot.
func TailShare(rows int) float64 { return min(max(tailRows/float64(rows), 0.001), 0.05) }

// Curves returns, for each column of a linear design, the curved columns of a natural cubic spline in it: as many as the rows
// support, if it is continuous. One that must be shrunk stays a line.
func (d Design) Curves(s *sample.Sample) [][]*sample.Column {
	ordered := make([][]float64, len(d.Columns))
	continuous := 0
	for j, x := range d.Columns {
		if x == nil || d.RidgeOf(j) != 0 {
			continue
		}
		if values := s.OrderStatisticsOf(x); len(slices.Compact(slices.Clone(values))) >= minDistinct {
			ordered[j] = values
			continuous++
		}
	}
	curves := make([][]*sample.Column, len(ordered))
	parallel.Each(len(ordered), s.Threads, func(j int) {
		if ordered[j] == nil {
			return
		}
		count := min(maxCurves, s.SmallerArm()/(rowsPerCurve*continuous))
		for _, c := range orthonormalCurves(d.Columns[j], knotsOf(ordered[j], count+2, TailShare(s.SmallerArm()))) {
			curves[j] = append(curves[j], s.Computed(d.Columns[j], c.evaluate))
		}
	})
	return curves
}

// WithSplines returns a linear design with its [Design.Curves].
func (d Design) WithSplines(s *sample.Sample) Design {
	for j, columns := range d.Curves(s) {
		for _, column := range columns {
			d = d.With(d.Names[j], column)
		}
	}
	return d
}

// CurvesOf returns the curves of one standardised column.
func CurvesOf(s *sample.Sample, column *sample.Column) []*sample.Column {
	return Design{}.With("", column).Curves(s)[0]
}

// knotsOf returns up to count evenly spaced quantiles, with a share of the values beyond each outer one.
func knotsOf(ordered []float64, count int, tail float64) []float64 {
	knots := make([]float64, count)
	for k := range knots {
		at := min(max(float64(k)/float64(count-1), tail), 1-tail) * float64(len(ordered)-1)
		i := int(at)
		knots[k] = ordered[i] + (at-float64(i))*(ordered[i+1]-ordered[i])
	}
	return slices.Compact(knots)
}

// AddNaturalCubic adds to dst a multiple of the truncated-power basis function of a knot, made linear beyond the last two knots.
func AddNaturalCubic(dst []float64, multiple float64, x []float64, knot, nextToLast, last float64) {
	simd.Hinge(dst, multiple/(last-knot), x, knot, dst)
	simd.Hinge(dst, -multiple/(last-nextToLast), x, nextToLast, dst)
	simd.Hinge(dst, multiple/(last-nextToLast)-multiple/(last-knot), x, last, dst)
}

// splinePiece sets dst to a divided difference, over some knots, of max(s − knot, 0)³. Three knots
// give a ramp that ends in a straight line, and four a smooth step. Unlike the truncated
// powers themselves, such pieces stay far from collinear however skewed S is.
func splinePiece(dst, spare, s, knots []float64) {
	if len(knots) == 4 { // it is level beyond them
		simd.Clamp(spare, s, knots[0], knots[3])
		s = spare
	}
	clear(dst)
	for j, knot := range knots {
		multiple := 1.0
		for k, other := range knots {
			if k != j {
				multiple /= other - knot
			}
		}
		simd.Hinge(dst, multiple, s, knot, dst)
	}
}
