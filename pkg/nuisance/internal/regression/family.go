package regression

import "math"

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

// Newton returns the step in a row's linear predictor that Fisher's scoring would
// take for that row alone, and the row's information.
func (f Family) Newton(y, eta float64) (step, information float64) {
	switch f {
	case Logistic:
		p := 1 / (1 + math.Exp(-eta))
		information = max(p*(1-p), leastInformation)
		return (y - p) / information, information
	case LogScale:
		return y*math.Exp(-eta) - 1, 1
	case Poisson:
		information = max(math.Exp(eta), leastInformation)
		return (y - math.Exp(eta)) / information, information
	}
	return y - eta, 1
}
