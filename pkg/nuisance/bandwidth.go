package nuisance

import (
	"fmt"
	"math"
	"slices"
)

// widest is the bandwidth, in standard deviations, that stands for "unbounded".
const widest = 1e6

func rateOf(bandwidth float64) float64 { return 0.5 / (bandwidth * bandwidth) }
func bandwidthOf(rate float64) float64 { return min(math.Sqrt(0.5/rate), widest) }

// ratesOf converts bandwidths from the variables' own units.
func (k *kernelModel) ratesOf(b Bandwidths) ([]float64, error) {
	rates := append([]float64{b.S}, b.X...)
	if len(rates) != len(k.variables) {
		return nil, fmt.Errorf("there are %d bandwidths for %d covariates", len(b.X), len(k.variables)-1)
	}
	for d, h := range rates {
		switch v := k.variables[d]; {
		case v.factor && !(h >= 0 && h <= 1):
			return nil, fmt.Errorf("the bandwidth of the factor %s must lie between 0 and 1, not %g", v.name, h)
		case v.factor:
			rates[d] = -math.Log(max(h, 1e-20))
		// Beyond these, single precision cannot hold the distances or the grid.
		case !(h >= v.scale/1000) || (d == 0 && h > v.scale*1000):
			return nil, fmt.Errorf("the bandwidth %g is out of scale for %s, whose standard deviation is %.4g", h, v.name, v.scale)
		default:
			rates[d] = rateOf(h / v.scale)
		}
	}
	return rates, nil
}

// Bandwidths returns the kernel's bandwidths in an arm, or false under another
// density. A covariate that is smoothed out has a million standard deviations.
func (f *Fit) Bandwidths(arm int) (Bandwidths, bool) {
	l, ok := f.laws[arm].(*kernelLaw)
	if !ok {
		return Bandwidths{}, false
	}
	h := make([]float64, len(l.rates))
	for d, v := range l.variables {
		h[d] = bandwidthOf(l.rates[d]) * v.scale
		if v.factor {
			h[d] = math.Exp(-l.rates[d])
		}
	}
	return Bandwidths{S: h[0], X: h[1:]}, true
}

// order is 4 + the number of continuous variables: the best bandwidths shrink
// as rows^(−1/order).
func (k *kernelModel) order() float64 {
	order := 4.0
	for _, v := range k.variables {
		if !v.factor {
			order++
		}
	}
	return order
}

// rule sets rates by the normal reference rule, as for a share of the rows.
func (k *kernelModel) rule(rates []float64, arm int, weights []float64, share float64) {
	rows := k.model.arms[arm]
	for d, v := range k.variables {
		sample := describe(v.values[rows.low:rows.high], weights[rows.low:rows.high])
		shrink := math.Pow(sample.total*share, -1/k.order())
		switch {
		case v.factor:
			rates[d] = max(-2*math.Log(shrink), 0) // a light arm may weigh less than one row
		case sample.spread < 1e-9:
			rates[d] = 0
		default:
			rates[d] = rateOf(1.06 * sample.spread * shrink)
		}
	}
}

// floor returns the least bandwidth for S that cross-validation may choose.
// Tied values predict each other ever better as the bandwidth shrinks, so the
// likelihood alone would collapse it. The floor is the rule's bandwidth times
// 2√P, with P the chance that two rows tie, held between 0.02 and 0.75; and at
// least half the median gap between a row's value and the next other one.
func (k *kernelModel) floor(arm int) float64 {
	s := make([]float64, len(k.rising[arm]))
	for i, row := range k.rising[arm] {
		s[i] = k.variables[0].values[row]
	}
	n, ties := float64(len(s)), 0.0
	var gaps []float64
	for low, high := 0, 0; low < len(s); low = high {
		for high < len(s) && s[high] == s[low] {
			high++
		}
		ties += float64(high-low) * float64(high-low-1) / (n * (n - 1))
		gap := math.Inf(1)
		if low > 0 {
			gap = s[low] - s[low-1]
		}
		if high < len(s) {
			gap = min(gap, s[high]-s[low])
		}
		gaps = append(gaps, slices.Repeat([]float64{gap}, high-low)...)
	}
	slices.Sort(gaps)
	rule := 1.06 * describe(s, slices.Repeat([]float64{1}, len(s))).spread * math.Pow(n, -1/k.order())
	return max(rule*min(max(2*math.Sqrt(ties), 0.02), 0.75), gaps[len(gaps)/2]/2)
}

func (l *kernelLaw) chooseRates(weights []float64, work *workspace) error {
	switch selector := l.model.options.Selector; {
	case selector == Fixed:
		copy(l.rates, l.fixed)
	case selector == Rule:
		l.rule(l.rates, l.arm, weights, 1)
	case l.start != nil && (selector == CVOnce || work.equal):
		copy(l.rates, l.start.rates)
	default:
		return l.crossValidate(weights, &work.kernel)
	}
	return nil
}
