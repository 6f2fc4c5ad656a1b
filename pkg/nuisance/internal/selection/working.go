package selection

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// working is a regression as the least squares of Newton's next step, in the part of its linear predictor that
// holds only covariates. Its slices start at its first place.
type working struct {
	*Search
	// y is that part plus the step. Its weights are the inverses of its residuals' variances.
	y, weights []float64
}

func (s *Search) working() working {
	r := s.Fitted
	w := working{Search: s, y: s.OwnPredictor(), weights: scratch.Column[float64](r.Rows.Len())}
	r.Family.Newton(w.y, w.weights, r.Y, w.y)
	simd.Mul(w.weights, w.weights, r.Weights[r.Rows.Low:])
	spare, squares := make([]float64, regression.Chunk), 0.0
	for low := 0; low < len(w.y); low += len(spare) {
		steps := w.y[low:min(low+len(spare), len(w.y))]
		own := spare[:len(steps)]
		simd.Mul(own, steps, steps)
		squares += simd.Dot(own, w.weights[low:])
		w.fitted(own, r.Rows.Low+low)
		simd.Axpy(steps, 1, own, steps)
	}
	simd.Affine(w.weights, simd.Sum(s.Weights[r.Rows.Low:r.Rows.High])/squares, w.weights, 0)
	return w
}

// fitted sets dst to that part from a place on, which may be of either arm.
func (w working) fitted(dst []float64, low int) { w.Fitted.Predict(dst, w.Beta[:w.free()], low) }

// workings leaves out the regressions that are fitted exactly.
func workings(searches []*Search) (list []working) {
	for _, s := range searches {
		if w := s.working(); len(s.Beta) > 0 && sample.Finite(w.weights) {
			list = append(list, w)
		}
	}
	return list
}

// project returns the coefficients of some values, which start at the regression's first place, on a design. It
// overwrites spare, which has room for each place.
func (w working) project(d regression.Design, values, spare []float64) []float64 {
	rows, beta := w.Fitted.Rows, make([]float64, len(d.Columns))
	copy(spare[rows.Low:], w.weights)
	_ = w.Solver.Solve(&regression.Regression{Design: d, Family: regression.LeastSquares, Rows: rows, Y: values, Weights: spare}, beta) // least squares cannot fail
	return beta
}
