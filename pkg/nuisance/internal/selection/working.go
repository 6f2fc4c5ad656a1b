package selection

import (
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
	// fitted is that part at the places of both arms.
	fitted []float64
}

func (s *Search) working() working {
	r := s.Fitted
	w := working{Search: s, y: make([]float64, r.Rows.Len()), weights: make([]float64, r.Rows.Len()), fitted: make([]float64, s.Sample.Rows())}
	r.Predict(w.y, s.Beta, r.Rows.Low)
	r.Predict(w.fitted, s.Beta[:s.free()], 0)
	squares := 0.0
	for i, eta := range w.y {
		step, information := r.Family.Newton(r.Y[i], eta)
		w.y[i], w.weights[i] = w.fitted[r.Rows.Low+i]+step, r.Weights[r.Rows.Low+i]*information
		squares += w.weights[i] * step * step
	}
	simd.Affine(w.weights, simd.Sum(s.Weights[r.Rows.Low:r.Rows.High])/squares, w.weights, 0)
	return w
}

// workings leaves out the regressions that are fitted exactly.
func workings(searches []*Search) (list []working) {
	for _, s := range searches {
		if w := s.working(); len(s.Beta) > 0 && sample.Finite(w.weights) {
			list = append(list, w)
		}
	}
	return list
}

// less returns some values, which start at a place, less their projection on a design over the regression's rows.
func (w working) less(d regression.Design, values []float64, low int) []float64 {
	rows, weights := w.Fitted.Rows, make([]float64, w.Sample.Rows())
	copy(weights[rows.Low:], w.weights)
	beta, residuals := make([]float64, len(d.Columns)), make([]float64, len(values))
	r := regression.Regression{Design: d, Family: regression.LeastSquares, Rows: rows, Y: values[rows.Low-low:], Weights: weights}
	_ = w.Solver.Solve(&r, beta) // least squares cannot fail
	d.Predict(residuals, beta, low)
	simd.Axpy(residuals, -1, residuals, values)
	return residuals
}
