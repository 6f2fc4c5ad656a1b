package bootstrap

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Method is a kind of confidence interval. All but Hull are as R's boot package has them.
type Method string

const (
	// Percentile takes the quantiles of the replicates.
	Percentile Method = "percentile"
	// Normal is the estimate, less the bootstrap's estimate of its bias, ± z
	// standard errors.
	Normal Method = "normal"
	// Basic reflects the percentile interval about the estimate.
	Basic Method = "basic"
	// BC is the bias-corrected percentile interval: BCa with no acceleration.
	BC Method = "bc"
	// BCa also has the acceleration given to [Distribution.Accelerated] (Efron 1987).
	BCa Method = "bca"
	// Hull is the shortest interval that holds Percentile, BC and the estimate. BC moves
	// against the replicates' drift from the estimate, which is right where the estimator
	// is biased. But where it is a ratio with a small, noisy denominator, the replicates
	// drift towards the truth. Hull holds in both cases, and where there is no drift it
	// is no wider than either.
	Hull Method = "hull"
)

// Check returns an error unless m is one of the methods.
func (m Method) Check() error {
	if !slices.Contains([]Method{Percentile, Normal, Basic, BC, BCa, Hull}, m) {
		return fmt.Errorf("unknown interval %q: choose hull, percentile, bc, bca, normal or basic", string(m))
	}
	return nil
}

// Distribution is an estimate with its replicates. With fewer than two
// replicates, everything that it returns is NaN.
type Distribution struct {
	estimate, mean, sd float64
	acceleration       float64
	sorted             []float64
}

// NewDistribution copies the replicates, which must be finite.
func NewDistribution(estimate float64, replicates []float64) Distribution {
	d := Distribution{estimate: estimate, sorted: slices.Clone(replicates)}
	slices.Sort(d.sorted)
	d.mean, d.sd = moments(d.sorted)
	return d
}

// Accelerated returns the distribution with an acceleration for [BCa]: a sixth of the
// skewness of the estimate's influence function, Σφ³ / 6(Σφ²)^1.5.
func (d Distribution) Accelerated(acceleration float64) Distribution {
	d.acceleration = acceleration
	return d
}

// moments sums in a plain loop: gonum's vector sums round differently with a
// slice's alignment, and results here must repeat to the bit.
func moments(x []float64) (mean, sd float64) {
	if len(x) < 2 {
		return math.NaN(), math.NaN()
	}
	for _, v := range x {
		mean += v - x[0]
	}
	mean = x[0] + mean/float64(len(x))
	for _, v := range x {
		sd += (v - mean) * (v - mean)
	}
	return mean, math.Sqrt(sd / float64(len(x)-1))
}

// StdError returns the standard deviation of the replicates.
func (d Distribution) StdError() float64 { return d.sd }

// Bias returns the mean of the replicates less the estimate.
func (d Distribution) Bias() float64 { return d.mean - d.estimate }

// quantile returns the (R + 1)p-th of the R replicates, interpolated on the
// normal scale (Davison and Hinkley, Bootstrap Methods, equation 5.8).
func (d Distribution) quantile(p float64) float64 {
	r := float64(len(d.sorted))
	k := math.Floor((r + 1) * p)
	switch {
	case k < 1:
		return d.sorted[0]
	case k >= r:
		return d.sorted[len(d.sorted)-1]
	}
	z := distuv.UnitNormal.Quantile
	low, high := d.sorted[int(k)-1], d.sorted[int(k)]
	return low + (high-low)*(z(p)-z(k/(r+1)))/(z((k+1)/(r+1))-z(k/(r+1)))
}

// skew returns the normal score of the share of replicates below the estimate,
// kept finite.
func (d Distribution) skew() float64 {
	below, _ := slices.BinarySearch(d.sorted, d.estimate)
	r := float64(len(d.sorted))
	return distuv.UnitNormal.Quantile(min(max(float64(below), 0.5), r-0.5) / r)
}

// Interval returns a two-sided interval at a level between 0 and 1.
func (d Distribution) Interval(m Method, level float64) (low, high float64) {
	if len(d.sorted) < 2 {
		return math.NaN(), math.NaN()
	}
	tail := (1 - level) / 2
	z := -distuv.UnitNormal.Quantile(tail)
	switch m {
	case Percentile:
		return d.quantile(tail), d.quantile(1 - tail)
	case Normal:
		return d.estimate - d.Bias() - z*d.sd, d.estimate - d.Bias() + z*d.sd
	case Basic:
		return 2*d.estimate - d.quantile(1-tail), 2*d.estimate - d.quantile(tail)
	case BC:
		shift := 2 * d.skew()
		return d.quantile(distuv.UnitNormal.CDF(shift - z)), d.quantile(distuv.UnitNormal.CDF(shift + z))
	case BCa:
		end := func(z float64) float64 {
			z += d.skew()
			return d.quantile(distuv.UnitNormal.CDF(d.skew() + z/max(1-d.acceleration*z, 0)))
		}
		return end(-z), end(z)
	case Hull:
		low, high = d.Interval(BC, level)
		return min(low, d.quantile(tail), d.estimate), max(high, d.quantile(1-tail), d.estimate)
	}
	return math.NaN(), math.NaN()
}

// PValue returns the two-sided p-value for a true value of 0: one minus the
// level at which the method's interval reaches 0. Except for Normal it is never
// below 2/(R + 1), which is all that R replicates can show.
func (d Distribution) PValue(m Method) float64 {
	if !(d.sd > 0) {
		return math.NaN()
	}
	r := float64(len(d.sorted))
	// share is that of the replicates below x, counting x itself on the lesser side.
	share := func(x float64) float64 {
		below, _ := slices.BinarySearch(d.sorted, x)
		if 2*float64(below) < r {
			return (float64(below) + 1) / (r + 1)
		}
		return float64(below) / (r + 1)
	}
	var p float64
	switch m {
	case Percentile:
		p = share(0)
	case Normal:
		return 2 * distuv.UnitNormal.CDF(-math.Abs(d.estimate-d.Bias())/d.sd)
	case Basic:
		p = share(2 * d.estimate)
	case BC:
		p = distuv.UnitNormal.CDF(distuv.UnitNormal.Quantile(share(0)) - 2*d.skew())
	case BCa:
		z := distuv.UnitNormal.Quantile(share(0)) - d.skew()
		p = distuv.UnitNormal.CDF(z/max(1+d.acceleration*z, 0) - d.skew())
	case Hull:
		plain, corrected := share(0), distuv.UnitNormal.CDF(distuv.UnitNormal.Quantile(share(0))-2*d.skew())
		if d.estimate > 0 {
			p = min(max(plain, corrected), 0.5)
		} else {
			p = max(min(plain, corrected), 0.5)
		}
	default:
		return math.NaN()
	}
	return max(2*min(p, 1-p), 2/(r+1))
}
