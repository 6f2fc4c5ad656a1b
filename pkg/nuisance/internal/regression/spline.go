package regression

import (
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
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

// WithSplines adds to a linear design the curved columns of a natural cubic
// spline in each continuous covariate, as many as the rows support. One that must be shrunk stays a line.
func (d Design) WithSplines(s *sample.Sample) Design {
	ordered := make([][]float64, len(d.Columns))
	continuous := 0
	for j, x := range d.Columns {
		if values := s.OrderStatistics(x); len(slices.Compact(slices.Clone(values))) >= minDistinct && d.RidgeOf(j) == 0 {
			ordered[j] = values
			continuous++
		}
	}
	added := make([][][]float64, len(ordered))
	parallel.Each(len(ordered), s.Threads, func(j int) {
		if ordered[j] != nil {
			curves := min(maxCurves, s.SmallerArm()/(rowsPerCurve*continuous))
			added[j] = curvedColumns(d.Columns[j], knotsOf(ordered[j], curves+2, TailShare(s.SmallerArm())))
		}
	})
	for j, columns := range added {
		for _, column := range columns {
			d = d.With(d.Names[j], column)
		}
	}
	return d
}

// CurvesOf returns what [Design.WithSplines] adds to one standardised column.
func CurvesOf(s *sample.Sample, column []float64) [][]float64 {
	return Design{}.With("", column).WithSplines(s).Columns[1:]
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

// curvedColumns makes them orthonormal, and orthogonal to x, so that a ridge penalty on them
// shrinks towards a straight line.
func curvedColumns(x, knots []float64) [][]float64 {
	basis := [][]float64{x}
	for k := range len(knots) - 2 {
		column := naturalCubic(x, knots[k], knots[len(knots)-2], knots[len(knots)-1])
		for _, earlier := range basis {
			simd.Axpy(column, -simd.Dot(column, earlier)/float64(len(column)), earlier, column)
		}
		sample.Standardise(column, true)
		basis = append(basis, column)
	}
	return basis[1:]
}

// naturalCubic returns the truncated-power basis function of a knot, made
// linear beyond the last two knots.
func naturalCubic(x []float64, knot, nextToLast, last float64) []float64 {
	out := scratch.Column[float64](len(x))
	AddNaturalCubic(out, 1, x, knot, nextToLast, last)
	return out
}

// AddNaturalCubic adds a multiple of that function to dst.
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
