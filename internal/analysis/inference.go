package analysis

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/bootstrap"
)

// Inference turns estimates and their replicates into intervals.
type Inference struct {
	Level  float64
	Method bootstrap.Method
	// DesignFreedom is that of [Set.Freedom], and Imputations is 0 without a stack.
	DesignFreedom float64
	Imputations   int
}

// Value is one of the vector's.
type Value struct {
	// AnalyticError is NaN if there is none. Between is the root of what imputing adds to its variance.
	Estimate, AnalyticError, Acceleration, Between float64
	Replicates                                     []float64
}

// Value returns the one at a place in the vector, given its replicates.
func (b *Baseline) Value(place int, replicates []float64) Value {
	v := Value{Estimate: b.Estimates[place], AnalyticError: b.StdErrors[place], Replicates: replicates}
	if place < len(b.Accelerations) {
		v.Acceleration = float64(b.Accelerations[place])
	}
	if place < len(b.Between) {
		v.Between = float64(b.Between[place])
	}
	return v
}

// Interval is what is said of an estimate. What cannot be had is NaN.
type Interval struct{ StdError, Low, High, PValue float64 }

// NoInterval says nothing.
var NoInterval = Interval{math.NaN(), math.NaN(), math.NaN(), math.NaN()}

// Freedom returns a value's degrees of freedom, which are +Inf but in a survey, a small cluster trial or a stack.
func (in Inference) Freedom(v Value) float64 {
	freedom := cmp.Or(in.DesignFreedom, math.Inf(1))
	if in.Imputations == 0 {
		return max(freedom, 1)
	}
	stdError := bootstrap.NewDistribution(v.Estimate, v.Replicates).StdError()
	if math.IsNaN(stdError) {
		stdError = v.AnalyticError
	}
	if stdError > 0 {
		share := v.Between / stdError
		freedom = bootstrap.PooledFreedom(max(in.Imputations, 2), share*share, freedom)
	}
	return max(freedom, 1)
}

// Bootstrap returns the interval that a value's replicates give.
func (in Inference) Bootstrap(v Value, freedom float64) Interval {
	d := bootstrap.NewDistribution(v.Estimate, v.Replicates).Accelerated(v.Acceleration)
	low, high := d.Interval(in.Method, in.Level)
	p := d.PValue(in.Method)
	if !math.IsInf(freedom, 1) {
		p = bootstrap.StretchedPValue(v.Estimate, low, high, in.Level, freedom)
	}
	return Interval{d.StdError(), in.stretched(v, low, freedom), in.stretched(v, high, freedom), p}
}

// stretched allows, in a limit, for the degrees of freedom.
func (in Inference) stretched(v Value, limit, freedom float64) float64 {
	if math.IsInf(freedom, 1) {
		return limit
	}
	return v.Estimate + (limit-v.Estimate)*bootstrap.Stretch(in.Level, freedom)
}

// Analytic returns the interval that a value's analytic error gives.
func (in Inference) Analytic(v Value, freedom float64) Interval {
	var law interface {
		Quantile(p float64) float64
		Survival(x float64) float64
	} = distuv.UnitNormal
	if !math.IsInf(freedom, 1) {
		law = distuv.StudentsT{Sigma: 1, Nu: min(freedom, 1e6)}
	}
	if math.IsNaN(v.AnalyticError) || math.IsInf(v.AnalyticError, 0) || math.IsNaN(v.Estimate) {
		return NoInterval
	}
	reach := v.AnalyticError * law.Quantile((1+in.Level)/2)
	interval := Interval{v.AnalyticError, v.Estimate - reach, v.Estimate + reach, math.NaN()}
	if v.AnalyticError > 0 {
		interval.PValue = 2 * law.Survival(math.Abs(v.Estimate)/v.AnalyticError)
	}
	return interval
}

// Band returns limits that hold for all of some values at once, given each one's degrees of freedom.
func (in Inference) Band(values []Value, freedoms []float64) (low, high []float64) {
	var estimates, accelerations []float64
	var replicates [][]float64
	for _, v := range values {
		estimates, accelerations = append(estimates, v.Estimate), append(accelerations, v.Acceleration)
		replicates = append(replicates, v.Replicates)
	}
	band := bootstrap.NewBand(estimates, replicates)
	band.Accelerate(accelerations)
	low, high = band.Limits(in.Method, in.Level)
	for k, v := range values {
		low[k], high[k] = in.stretched(v, low[k], freedoms[k]), in.stretched(v, high[k], freedoms[k])
	}
	return low, high
}

// Bounded keeps the limits of a share between 0 and 1, and those of an efficacy below 1. A share has no p-value.
func (i Interval) Bounded(target string) Interval {
	switch target {
	case Share:
		i.Low, i.High, i.PValue = min(max(i.Low, 0), 1), min(max(i.High, 0), 1), math.NaN()
	case Efficacy:
		i.Low, i.High = min(i.Low, 1), min(i.High, 1)
	}
	return i
}
