package bootstrap

import "math"

// Band gives limits that cover several parameters at once: the sup-t band.
type Band struct {
	parameters []Distribution
	// deviations are those of each parameter that varies, in standard errors, and
	// largest is their maximum in each replicate.
	deviations []Distribution
	largest    Distribution
}

// NewBand takes the replicates of each estimate, from the same resamples in the
// same order.
func NewBand(estimates []float64, replicates [][]float64) *Band {
	b := new(Band)
	var largest []float64
	for k, values := range replicates {
		d := NewDistribution(estimates[k], values)
		b.parameters = append(b.parameters, d)
		if !(d.sd > 0) {
			continue
		}
		if largest == nil {
			largest = make([]float64, len(values))
		}
		deviations := make([]float64, len(values))
		for i, v := range values {
			deviations[i] = math.Abs(v-d.mean) / d.sd
			largest[i] = max(largest[i], deviations[i])
		}
		b.deviations = append(b.deviations, NewDistribution(0, deviations))
	}
	b.largest = NewDistribution(0, largest)
	return b
}

// Accelerate gives each parameter its acceleration for [BCa].
func (b *Band) Accelerate(accelerations []float64) {
	for k, a := range accelerations {
		b.parameters[k].acceleration = a
	}
}

// Limits returns the method's intervals, widened by the ratio of two critical
// values: that of the largest deviation, and the mean of the single ones. So a
// band always holds the intervals, and for one parameter it is the interval.
func (b *Band) Limits(m Method, level float64) (low, high []float64) {
	widen, single := 1.0, 0.0
	for _, d := range b.deviations {
		single += d.quantile(level) / float64(len(b.deviations))
	}
	if single > 0 {
		widen = max(1, b.largest.quantile(level)/single)
	}
	for _, d := range b.parameters {
		from, to := d.Interval(m, level)
		extra := (widen - 1) * (to - from) / 2
		low, high = append(low, from-extra), append(high, to+extra)
	}
	return low, high
}
