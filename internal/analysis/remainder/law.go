package remainder

import "math"

// Law is the study as if S were normal given the covariates, and the outcome linear in it.
type Law struct {
	// spread and slope are by arm: the standard deviation of S given X, and the outcome's slope in it.
	spread, slope [2]float64
	// between has the covariances, over the rows, of the two arms' means of S.
	between [2][2]float64
}

// Law returns that of the fit.
func (r *Rows) Law() (l Law) {
	var means, squares, products, seen [2]float64
	total := r.total()
	for i := range r.rows {
		own := &r.rows[i]
		s, y := own.s-own.fitted[meanOfS+own.arm], own.y-own.fitted[meanOfY+own.arm]
		weight := own.weight * own.inverse
		seen[own.arm], squares[own.arm], products[own.arm] = seen[own.arm]+weight, squares[own.arm]+weight*s*s, products[own.arm]+weight*s*y
		for arm := range means {
			means[arm] += own.weight / total * own.fitted[meanOfS+arm]
		}
	}
	for arm := range 2 {
		l.spread[arm], l.slope[arm] = math.Sqrt(squares[arm]/seen[arm]), products[arm]/squares[arm]
		for other := range 2 {
			for i := range r.rows {
				own := &r.rows[i]
				l.between[arm][other] += own.weight / total * (own.fitted[meanOfS+arm] - means[arm]) * (own.fitted[meanOfS+other] - means[other])
			}
		}
	}
	return l
}

// AverageEffect returns the bias of the average effect on the outcome.
func AverageEffect(e *Errors) float64 {
	return e[logChance+1][meanOfY+1] - e[logChance][meanOfY]
}

// Slopes returns the biases of the effect's slopes in s0 and in s1, given those slopes and the correlation of the
// two values' scores. Only three moments of the plane's equation join the arms: E(s1·s0), E(s0·m₁) and E(s1·m₀).
// It leaves out the terms in the treatment model's error, whose leading part shows in [AverageEffect].
func (l Law) Slopes(e *Errors, slopes [2]float64, correlation float64) (biases [2]float64) {
	// With ratio = σ of the other arm over σ of an arm, an error δ in that arm's mean adds δ² to its fitted variance, and
	// so half of correlation·ratio·δ² to the covariance of the two values.
	var ratios, inflations, right [2]float64
	for arm := range 2 {
		ratios[arm] = l.spread[1-arm] / l.spread[arm]
		inflations[arm] = correlation * ratios[arm] * e[meanOfS+arm][meanOfS+arm] / 2
	}
	ofProduct := inflations[0] + inflations[1] - e[meanOfS][meanOfS+1]
	for arm := range 2 {
		other := 1 - arm
		ofMean := correlation*ratios[arm]*e[meanOfS+arm][meanOfY+arm] - e[meanOfS+other][meanOfY+arm] + l.slope[arm]*(inflations[other]-inflations[arm])
		right[other] = float64(2*arm-1)*ofMean - slopes[arm]*ofProduct
	}
	covariance := l.between[0][1] + correlation*l.spread[0]*l.spread[1]
	variances := [2]float64{l.between[0][0] + l.spread[0]*l.spread[0], l.between[1][1] + l.spread[1]*l.spread[1]}
	for arm := range biases {
		biases[arm] = (variances[1-arm]*right[arm] - covariance*right[1-arm]) / (variances[0]*variances[1] - covariance*covariance)
	}
	return biases
}
