package kernel

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// widest is the bandwidth, in standard deviations, that stands for "unbounded".
const widest = 1e6

func rateOf(bandwidth float64) float64 { return 0.5 / (bandwidth * bandwidth) }
func bandwidthOf(rate float64) float64 { return min(math.Sqrt(0.5/rate), widest) }

// ratesOf converts bandwidths from the variables' own units.
func (k *model) ratesOf(b Bandwidths) ([]float64, error) {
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
		case !(h >= v.Scale/1000) || (d == 0 && h > v.Scale*1000):
			return nil, fmt.Errorf("the bandwidth %g is out of scale for %s, whose standard deviation is %.4g", h, v.name, v.Scale)
		default:
			rates[d] = rateOf(h / v.Scale)
		}
	}
	return rates, nil
}

// Bandwidths returns those of the last fit. A covariate that is smoothed out has a million standard deviations.
func (l *Law) Bandwidths() Bandwidths {
	h := make([]float64, len(l.rates))
	for d, v := range l.variables {
		h[d] = bandwidthOf(l.rates[d]) * v.Scale
		if v.factor {
			h[d] = math.Exp(-l.rates[d])
		}
	}
	return Bandwidths{S: h[0], X: h[1:]}
}

// order is 4 + the number of continuous variables: the best bandwidths shrink
// as rows^(−1/order).
func (k *model) order() float64 {
	order := 4.0
	for _, v := range k.variables {
		if !v.factor {
			order++
		}
	}
	return order
}

// rule sets rates by the normal reference rule, 1.06·σ·n^(−1/order), as for a share of the rows.
func (k *model) rule(rates []float64, arm int, weights []float64, share float64) {
	rows := k.sample.Arms[arm]
	for d, v := range k.variables {
		summary := sample.Describe(v.values[rows.Low:rows.High], weights[rows.Low:rows.High])
		shrink := math.Pow(summary.Total*share, -1/k.order())
		switch {
		case v.factor:
			rates[d] = max(-2*math.Log(shrink), 0) // a light arm may weigh less than one row
		case summary.Spread < 1e-9:
			rates[d] = 0
		default:
			rates[d] = rateOf(1.06 * summary.Spread * shrink)
		}
	}
}

// floor returns the least bandwidth for S that cross-validation may choose.
// Tied values predict each other ever better as the bandwidth shrinks, so the
// likelihood alone would collapse it. The floor is the rule's bandwidth times
// 2√P, with P the chance that two rows tie, held between 0.02 and 0.75; and at
// least half the median gap between a row's value and the next other one. Those limits are heuristic.
func (k *model) floor(arm int) float64 {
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
	rule := 1.06 * sample.Describe(s, slices.Repeat([]float64{1}, len(s))).Spread * math.Pow(n, -1/k.order())
	return max(rule*min(max(2*math.Sqrt(ties), 0.02), 0.75), gaps[len(gaps)/2]/2)
}

func (l *Law) chooseRates(weights []float64, fullSample bool) error {
	switch {
	case l.selector == Fixed:
		copy(l.rates, l.fixed)
	case l.selector == Rule:
		l.rule(l.rates, l.arm, weights, 1)
	case l.start != nil && (l.selector == CVOnce || fullSample):
		copy(l.rates, l.start.rates)
	default:
		return l.crossValidate(weights)
	}
	return nil
}
