package regression

import (
	"math"

	"github.com/strataboot/strataboot/internal/simd"
)

// Family is a convex loss in a row's response y and linear predictor η.
type Family int

// The families.
const (
	LeastSquares Family = iota // (y − η)²/2
	Logistic                   // log(1 + exp η) − yη
	LogScale                   // y·exp(−η) + η, least at exp η = E y
	Poisson                    // exp η − yη
)

// leastInformation keeps the step of a row that is fitted almost exactly finite (heuristic).
const leastInformation = 1e-3

// Newton sets, for some rows, the step in each one's linear predictor that Fisher's scoring would take for that row
// alone, and its information. step sets their number, and may be eta.
func (f Family) Newton(step, information, y, eta []float64) {
	information = information[:len(step)]
	switch f {
	case LeastSquares, LogScale:
		copy(step, eta)
		f.residuals(step, y)
		simd.Fill(information, 1)
		return
	case Logistic:
		simd.Expit(information, eta)
		simd.Affine(step, -1, information, 1)
		simd.Mul(step, step, information)
		for i, variance := range step {
			step[i], information[i] = y[i]-information[i], variance
		}
	case Poisson:
		simd.Exp(information, eta)
		simd.Axpy(step, -1, information, y)
	}
	simd.Clamp(information, information, leastInformation, math.Inf(1))
	simd.Div(step, step, information)
}

// residuals turns some rows' linear predictors into minus the derivatives of their losses.
func (f Family) residuals(eta, y []float64) {
	switch f {
	case LogScale:
		simd.Affine(eta, -1, eta, 0)
		simd.Exp(eta, eta)
		simd.Mul(eta, eta, y)
		simd.Affine(eta, 1, eta, -1)
		return
	case Logistic:
		simd.Expit(eta, eta)
	case Poisson:
		simd.Exp(eta, eta)
	}
	simd.Axpy(eta, -1, eta, y)
}
