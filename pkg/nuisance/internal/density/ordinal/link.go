package ordinal

import "github.com/strataboot/strataboot/internal/simd"

// link is the distribution function expit(x + square·x² + cube·x³). It is quick on vectors, and keeps its precision in the tails.
type link struct {
	square, cube float64
	// handicap is the log likelihood by which it must beat the first.
	handicap float64
}

// links has the probit, to within 0.0002 (Page 1977); the logit; and two that are skewed, about as the log-log
// links are. The handicaps are heuristic.
var links = []link{{0, 0.0173, 0}, {0, 0, 2}, {0.15, 0.02, 4}, {-0.15, 0.02, 4}}

// below sets dst, which must not be x, to G(x).
func (g link) below(dst, x []float64) {
	simd.Affine(dst, g.cube, x, g.square)
	simd.Mul(dst, dst, x)
	simd.Affine(dst, 1, dst, 1)
	simd.Mul(dst, dst, x)
	simd.Expit(dst, dst)
}

// derivatives returns the first two of G at x, given its value there.
func (g link) derivatives(x, below float64) (first, second float64) {
	slope, variance := 1+x*(2*g.square+3*g.cube*x), below*(1-below)
	return variance * slope, variance * ((1-2*below)*slope*slope + 2*g.square + 6*g.cube*x)
}

// 1/σ is a logistic curve in its linear predictor, between 1/mostScale and mostScale, so that a far
// covariate cannot extrapolate it exponentially (heuristic).
const (
	mostScale     = 5
	logMostScale  = 1.6094379124341003
	precisionSpan = mostScale - 1.0/mostScale
)

// precisions turns linear predictors of σ into 1/σ, in place. 0 gives 1.
func precisions(x []float64) {
	simd.Affine(x, -1, x, -logMostScale)
	simd.Expit(x, x)
	simd.Affine(x, precisionSpan, x, 1.0/mostScale)
}

// precisionSlope returns the derivative of a precision's logarithm in its linear predictor.
func precisionSlope(precision float64) float64 {
	return (precision - 1.0/mostScale) * (precision - mostScale) / (precisionSpan * precision)
}
