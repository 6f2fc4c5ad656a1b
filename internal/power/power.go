// Package power carries a pilot study's standard error over to a study of another size. The error
// shrinks as the root of the rows, and a finding is an interval that excludes 0.
package power

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Pilot is what a study found of one coefficient's precision. Where StdError is NaN, so is every answer.
type Pilot struct {
	Rows, StdError float64
	// Freedom is the error's degrees of freedom, or +Inf. They grow with the rows.
	Freedom float64
	// Level is that of the two-sided interval.
	Level float64
	// Excess is the share by which the pilot's interval is wider than its error implies, as bias and skewness can make it.
	Excess float64
}

// WithInterval returns the pilot with the excess of an interval, which is 0 if that is no wider than its error implies.
func (p Pilot) WithInterval(low, high float64) Pilot {
	p.Excess = 0
	if excess := (high-low)/(2*p.StdError*p.criticalAt(p.Rows)) - 1; excess > 0 {
		p.Excess = excess
	}
	return p
}

// StdErrorAt returns the error in a study of n rows.
func (p Pilot) StdErrorAt(n float64) float64 { return p.StdError * math.Sqrt(p.Rows/n) }

// law is that of an estimate's deviation in standard errors, in a study of n rows.
type law interface {
	CDF(x float64) float64
	Quantile(p float64) float64
}

func (p Pilot) lawAt(n float64) law {
	const asNormal = 1e5 // degrees of freedom
	if freedom := p.Freedom * n / p.Rows; freedom < asNormal {
		return distuv.StudentsT{Sigma: 1, Nu: max(freedom, 1)}
	}
	return distuv.UnitNormal
}

// criticalAt returns the number of standard errors from an estimate to its limit, in a study of n rows. The excess is of
// second order, and so shrinks as the root of the rows too.
func (p Pilot) criticalAt(n float64) float64 {
	const mostGrowth = 2 // in a study far smaller than the pilot (heuristic)
	return p.lawAt(n).Quantile((1+p.Level)/2) * (1 + p.Excess*min(math.Sqrt(p.Rows/n), mostGrowth))
}

// Power returns the chance that a study of n rows excludes 0, on either side, if the coefficient has a value.
func (p Pilot) Power(value, n float64) float64 {
	shift := math.Abs(value) / p.StdErrorAt(n)
	if math.IsNaN(shift) {
		return math.NaN()
	}
	deviation, critical := p.lawAt(n), p.criticalAt(n)
	return deviation.CDF(shift-critical) + deviation.CDF(-shift-critical)
}

// Assurance returns the chance that a study of n rows excludes 0 on the side of the pilot's estimate, if the coefficient
// is normal about that with the pilot's error (O'Hagan, Stevens and Campbell 2005).
func (p Pilot) Assurance(estimate, n float64) float64 {
	stdError, critical := p.StdErrorAt(n), p.criticalAt(n)
	return distuv.UnitNormal.CDF((math.Abs(estimate) - critical*stdError) / math.Hypot(p.StdError, stdError))
}

// RowsNeeded returns the least number of rows at which a value has the wanted power, or +Inf if no study could be so large.
func (p Pilot) RowsNeeded(value, wanted float64) float64 {
	const mostRows = 1 << 40
	switch best := p.Power(value, mostRows); {
	case math.IsNaN(best):
		return math.NaN()
	case best < wanted:
		return math.Inf(1)
	}
	tooFew, enough := 0.0, float64(mostRows)
	for enough-tooFew > 1 {
		if n := math.Floor((tooFew + enough) / 2); p.Power(value, n) >= wanted {
			enough = n
		} else {
			tooFew = n
		}
	}
	return enough
}

// RoundSizes returns five sizes from about a pilot's own upwards, each 1, 2 or 5 times a power of ten.
func RoundSizes(pilotRows float64) (sizes []float64) {
	const count = 5
	for decade := 1.0; len(sizes) < count; decade *= 10 {
		for _, n := range []float64{decade, 2 * decade, 5 * decade} {
			if n >= 0.7*pilotRows && len(sizes) < count {
				sizes = append(sizes, n)
			}
		}
	}
	return sizes
}
