package diagnosis

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const (
	// An imbalance must be both sizeable, as a standardised mean difference, and beyond chance (heuristic).
	poorBalance = 0.1
	// rarely is the chance that a sound study fails a test (heuristic).
	rarely = 1e-3
)

// contrast is the difference between the arms' means of a variable, under some weights.
type contrast struct{ difference, stdError float64 }

func (c contrast) pValue() float64 {
	return 2 * distuv.UnitNormal.Survival(math.Abs(c.difference)/c.stdError)
}

// weighing is some weights made ready to compare the arms.
type weighing struct {
	data nuisance.Data
	// shares has each row's share of its arm's weight, which is negative for a control.
	shares []float64
}

// newWeighing takes over the storage of the weights.
func newWeighing(data nuisance.Data, weights []float64) weighing {
	var totals [2]float64
	for row, treated := range data.Treated {
		totals[analysis.Arm(treated)] += weights[row]
	}
	scales := [2]float64{-1 / totals[0], 1 / totals[1]}
	for row, treated := range data.Treated {
		weights[row] *= scales[analysis.Arm(treated)]
	}
	return weighing{data, weights}
}

func (w weighing) difference(x []float64) float64 { return simd.Dot(w.shares, x) }

// compare overwrites x.
func (w weighing) compare(x []float64) contrast {
	var means [2]float64
	for row, treated := range w.data.Treated {
		means[analysis.Arm(treated)] += math.Abs(w.shares[row]) * x[row]
	}
	for row, treated := range w.data.Treated {
		x[row] = w.shares[row] * (x[row] - means[analysis.Arm(treated)])
	}
	return contrast{means[1] - means[0], errorOfSum(w.data, x)}
}

// errorOfSum takes each row's part of a sum, and returns the sum's standard error.
func errorOfSum(data nuisance.Data, parts []float64) float64 {
	if data.Cluster != nil {
		ofClusters := make([]float64, data.Units())
		for row, part := range parts {
			ofClusters[data.Cluster[row]] += part
		}
		parts = ofClusters
	}
	return math.Sqrt(simd.Dot(parts, parts))
}

// balance compares the arms in each covariate, before and after weighting. A known
// propensity balances them all, so an imbalance contradicts it.
func (d *diagnosis) balance(fit *nuisance.Fit) {
	data := d.Nuisance.Data()
	n := len(data.S)
	sampling, weights, values := scratch.Column[float64](n), scratch.Column[float64](n), scratch.Column[float64](n)
	simd.Fill(sampling, 1)
	copy(sampling, data.Weights)
	if d.Settings.KnownPropensity() {
		d.knownPropensity(sampling, values)
	}
	for b := range fit.OwnBlocks(true) {
		for i, row := range b.Rows {
			weights[row] = b.Weight[i] / b.Propensity[i]
		}
	}
	sampled, weighted := newWeighing(data, sampling), newWeighing(data, weights)
	var worst *Difference
	least, list := 1.0, &d.report.Balance
	for _, x := range data.X {
		first := 0
		if len(x.Levels) == 2 { // the two would mirror each other
			first = 1
		}
		for level := first; level < max(len(x.Levels), 1); level++ {
			b := &Difference{Covariate: x.Name}
			copy(values, x.Values)
			if x.Levels != nil {
				b.Level = x.Levels[level]
				for row, v := range values {
					values[row] = 1 - min(math.Abs(v-float64(level)), 1)
				}
			}
			simd.Affine(values, 1, values, -simd.Sum(values)/float64(n))
			squares := simd.Dot(values, values)
			sd := math.Sqrt(squares / float64(n))
			b.Before = sampled.difference(values) / sd
			after := weighted.compare(values)
			b.After = after.difference / sd
			// A level of a few rows has no normal test; ten is heuristic.
			*list = append(*list, b)
			if squares > 10 || x.Levels == nil {
				if p := after.pValue(); p < least && (math.Abs(b.After) > poorBalance || d.Settings.KnownPropensity()) {
					worst, least = b, p
				}
			}
		}
	}
	switch {
	case least*float64(len(*list)) >= rarely || worst == nil:
	case d.Settings.PropensityColumn:
		d.warn(Propensity, "Under the probabilities of %s the arms still differ in %s by %.2g standard deviations, which chance does not explain. "+
			"See that the column has each row's probability of being treated, or leave it out so that the probability is fitted.", message.Flag("propensity"), message.Column(worst.Covariate), math.Abs(worst.After))
	case d.Settings.KnownPropensity():
		d.warn(Propensity, "%s says that treatment is unrelated to the covariates, but the arms differ in %s by %.2g standard deviations, which chance does not explain. "+
			"Leave it out, so that the probability is fitted.", message.Flag("propensity"), message.Column(worst.Covariate), math.Abs(worst.After))
	default:
		advice := message.Text("The arms may overlap too little to be compared there.")
		if d.Settings.TreatmentModel.Given() {
			advice = message.New("See that %s holds it, or leave that flag out.", message.Flag("treatment-model"))
		}
		d.warn(Balance, "After weighting, the arms still differ in %s by %.2g standard deviations, so the result rests on the outcome model. %s",
			message.Column(worst.Covariate), math.Abs(worst.After), advice)
	}
}

// knownPropensity tests the share of treated rows against the probability that was given. Where that varies, it also tests
// whether the treated have the higher ones as often as they should. parts is room for a number a row.
func (d *diagnosis) knownPropensity(sampling, parts []float64) {
	data := d.Nuisance.Data()
	known := data.Propensity
	if known == nil {
		known = slices.Repeat([]float64{d.Settings.Nuisance.Propensity}, len(sampling))
	}
	n := simd.Sum(sampling)
	mean := simd.Dot(sampling, known) / n
	excess := func(times func(p float64) float64) contrast {
		for row, w := range sampling {
			parts[row] = w * times(known[row]) * (float64(analysis.Arm(data.Treated[row])) - known[row])
		}
		return contrast{simd.Sum(parts), errorOfSum(data, parts)}
	}
	switch level := excess(func(float64) float64 { return 1 }); {
	case level.pValue() < rarely:
		value := fmt.Sprintf("is %g", d.Settings.Nuisance.Propensity)
		if data.Propensity != nil {
			value = fmt.Sprintf("averages %.3g", mean)
		}
		d.warn(Propensity, "%s %s, but %.1f%% of the rows used are treated, which chance does not explain. Correct it, or leave it out so that the probability is fitted.",
			message.Flag("propensity"), value, 100*(mean+level.difference/n))
	case slices.Min(known) < slices.Max(known) && excess(func(p float64) float64 { return p - mean }).pValue() < rarely:
		d.warn(Propensity, "The share of rows that are treated does not follow the probabilities of %s. See that the column has each row's probability of being treated, "+
			"and not of the control arm or of its own.", message.Flag("propensity"))
	}
}
