package outcome

import (
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
)

// The penalties on a logistic regression of pseudo-outcomes, as precisions of a prior on each standardised coefficient.
const (
	// leastPrecision keeps it finite, although their mean may fall just below 0 among rows that have no event. It moves
	// no other coefficient (heuristic).
	leastPrecision = 0.01
	// covariatePrecision keeps a few assayed rows from predicting the event wherever none of them happens to lie. It was set on HVTN 505.
	covariatePrecision = 4
)

// pseudoRidge returns each column's penalty, in the units of the weights.
func (f *Fit) pseudoRidge(r *regression.Regression, work *regression.Work) []float64 {
	weights, residuals := r.Weights[r.Rows.Low:r.Rows.High], work.Scratch(r.Rows.Len())
	total := simd.Sum(weights)
	risk := simd.Dot(weights, r.Y) / total
	// One row's worth of information is the variance of the score over its slope.
	unit := simd.Dot(weights, weights) / total
	if risk > 0 && risk < 1 {
		simd.Affine(residuals, 1, r.Y, -risk)
		simd.Mul(residuals, residuals, weights)
		unit = simd.Dot(residuals, residuals) / (total * risk * (1 - risk))
	}
	f.ridge = f.ridge[:0]
	for j, column := range f.Columns {
		precision := leastPrecision
		if j < f.Free && column != nil {
			precision = covariatePrecision
		}
		f.ridge = append(f.ridge, f.RidgeOf(j)+unit*precision)
	}
	return f.ridge
}
