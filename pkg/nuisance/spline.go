package nuisance

import (
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

const (
	maxCurves    = 3  // curved columns for one covariate
	rowsPerCurve = 40 // rows of the smaller arm that each curved column needs
	tailRows     = 20 // rows of that arm beyond each outer knot
	minDistinct  = 8  // values that a covariate needs to count as continuous
)

// withSplines adds to a linear design the curved columns of a natural cubic
// spline in each continuous covariate, as many as the rows support. Knots are
// evenly spaced quantiles, the outer ones at most 5% in. A covariate's columns are made
// orthonormal, so a ridge penalty on them shrinks towards a straight line.
func (m *Model) withSplines(d design) design {
	smallerArm := m.smallerArm()
	samples := make([][]float64, len(d.columns))
	continuous := 0
	for j, x := range d.columns {
		if sample := sortedSample(x); len(slices.Compact(slices.Clone(sample))) >= minDistinct {
			samples[j] = sample
			continuous++
		}
	}
	tail := min(max(tailRows/float64(smallerArm), 0.001), 0.05)
	added := make([][][]float64, len(samples))
	parallel.Each(len(samples), m.options.Threads, func(j int) {
		sample := samples[j]
		if sample == nil {
			return
		}
		curves := min(maxCurves, smallerArm/(rowsPerCurve*continuous))
		knots := make([]float64, curves+2)
		for k := range knots {
			at := min(max(float64(k)/float64(curves+1), tail), 1-tail) * float64(len(sample)-1)
			i := int(at)
			knots[k] = sample[i] + (at-float64(i))*(sample[i+1]-sample[i])
		}
		knots = slices.Compact(knots)
		basis := [][]float64{d.columns[j]}
		for k := range len(knots) - 2 {
			column := naturalCubic(d.columns[j], knots[k], knots[len(knots)-2], knots[len(knots)-1])
			for _, earlier := range basis {
				simd.Axpy(column, -simd.Dot(column, earlier)/float64(len(column)), earlier, column)
			}
			standardise(column, true)
			basis = append(basis, column)
		}
		added[j] = basis[1:]
	})
	for j, columns := range added {
		for _, column := range columns {
			d = d.with(d.names[j], column)
		}
	}
	return d
}

// sortedSample returns at most 20,000 evenly spaced elements of x, in order.
func sortedSample(x []float64) []float64 {
	var sample []float64
	for i := 0; i < len(x); i += 1 + len(x)/20000 {
		sample = append(sample, x[i])
	}
	radix.SortFloats(sample)
	return sample
}

// naturalCubic returns the truncated-power basis function of a knot, made
// linear beyond the last two knots.
func naturalCubic(x []float64, knot, nextToLast, last float64) []float64 {
	out := scratch.Column[float64](len(x))
	simd.Hinge(out, 1/(last-knot), x, knot, out)
	simd.Hinge(out, -1/(last-nextToLast), x, nextToLast, out)
	simd.Hinge(out, 1/(last-nextToLast)-1/(last-knot), x, last, out)
	return out
}
