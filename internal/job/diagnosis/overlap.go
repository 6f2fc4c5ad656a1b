package diagnosis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	extremePropensity = 0.02
	extremeShare      = 0.01 // of an arm's rows
	leastEffective    = 0.4  // of an arm's rows
	// An imbalance must be both sizeable, in standard deviations, and beyond chance.
	poorBalance = 0.1
	// rarely is the chance that a sound study fails a test.
	rarely = 1e-3
)

func (d *diagnosis) overlap(fit *nuisance.Fit) {
	var sums, squares, sampled, sampledSquares [2]float64
	nodes, _ := d.Nuisance.Nodes()
	beyond := 0
	for _, a := range d.arms {
		a.PropensityMin, a.PropensityHistogram = 1, make([]uint64, 20)
	}
	for b := range fit.Blocks(nil) {
		a := d.arms[b.Arm]
		for i, own := range b.Propensity {
			p := [2]float64{1 - own, own}[b.Arm]
			a.Rows++
			a.PropensityMin, a.PropensityMax = min(a.PropensityMin, p), max(a.PropensityMax, p)
			a.PropensityHistogram[min(int(20*p), 19)]++
			if min(p, 1-p) < extremePropensity {
				a.RowsExtreme++
			}
			w := b.Weight[i]
			sums[b.Arm], sampled[b.Arm] = sums[b.Arm]+w/own, sampled[b.Arm]+w
			squares[b.Arm], sampledSquares[b.Arm] = squares[b.Arm]+w*w/(own*own), sampledSquares[b.Arm]+w*w
			if math.Abs(b.Score[i]) > -nodes[0]+1 {
				beyond++
			}
		}
	}
	trim := "--trim 0.05"
	if d.Settings.Nuisance.Trim > 0 {
		trim = "trimming more"
	}
	for arm, a := range d.arms {
		a.EffectiveRows = sums[arm] * sums[arm] / squares[arm]
		before := sampled[arm] * sampled[arm] / sampledSquares[arm]
		if d.Settings.Nuisance.Propensity == 0 && (a.EffectiveRows < leastEffective*before || float64(a.RowsExtreme) > extremeShare*float64(a.Rows)) {
			d.warn(Overlap, "Overlap is poor in the %s arm: its %d rows count as %.0f after weighting, and %d have a probability of treatment outside [%g, %g]. "+
				"Consider %s, or fewer covariates.", dataset.ArmName(arm), a.Rows, a.EffectiveRows, a.RowsExtreme, extremePropensity, 1-extremePropensity, trim)
		}
	}
	if trimmed := uint64(len(d.Set.S)) - d.arms[0].Rows - d.arms[1].Rows; trimmed > 0 {
		d.baseline.Diagnostics.RowsTrimmed = trimmed
		d.warn("", "Trimming left out %d rows, so the result describes those whose probability of treatment lies in [%g, %g].", trimmed, d.Settings.Nuisance.Trim, 1-d.Settings.Nuisance.Trim)
		if least := min(d.arms[0].Rows, d.arms[1].Rows); least < dataset.SmallArmRows {
			d.warn(Overlap, "Trimming leaves an arm with only %d rows, too few to trust the result. Trim less.", least)
		}
	}
	if beyond > 0 {
		d.warn(Calibration, "%d value(s) of %s lie so far out under the %s density that their terms are extrapolated. Check them, or use another --density.",
			beyond, spelling.Quote(d.Settings.Post), d.Nuisance.Density())
	}
}

// contrast is the difference between the arms' means of a variable, under some weights.
type contrast struct{ difference, stdError float64 }

func (c contrast) pValue() float64 {
	return 2 * distuv.UnitNormal.Survival(math.Abs(c.difference)/c.stdError)
}

// compare takes a weight for each row, and room for a sum for each unit.
func compare(data nuisance.Data, value func(row int) float64, weights, sums []float64) (c contrast) {
	var totals, means [2]float64
	for row, w := range weights {
		arm := dataset.Arm(data.Treated[row])
		totals[arm], means[arm] = totals[arm]+w, means[arm]+w*value(row)
	}
	means[0], means[1] = means[0]/totals[0], means[1]/totals[1]
	clear(sums)
	for row, w := range weights {
		arm := dataset.Arm(data.Treated[row])
		sums[data.Unit(row)] += float64(2*arm-1) * w * (value(row) - means[arm]) / totals[arm]
	}
	return contrast{means[1] - means[0], math.Sqrt(simd.Dot(sums, sums))}
}

// balance compares the arms in each covariate, before and after weighting. Under a
// known propensity the weights are equal, so an imbalance contradicts it.
func (d *diagnosis) balance(fit *nuisance.Fit) {
	data := d.Nuisance.Data()
	ones, weights, sums := slices.Repeat([]float64{1}, len(data.S)), make([]float64, len(data.S)), make([]float64, data.Units())
	sampling := ones
	if data.Weights != nil {
		sampling = data.Weights
	}
	for b := range fit.Blocks(nil) {
		for i, row := range b.Rows {
			weights[row] = b.Weight[i] / b.Propensity[i]
		}
	}
	var worst *pb.Balance
	least, list := 1.0, &d.baseline.Diagnostics.Balance
	for _, x := range data.X {
		first := 0
		if len(x.Levels) == 2 { // the two would mirror each other
			first = 1
		}
		for level := first; level < max(len(x.Levels), 1); level++ {
			b, value := &pb.Balance{Covariate: x.Name}, func(row int) float64 { return x.Values[row] }
			if x.Levels != nil {
				b.Level, value = x.Levels[level], func(row int) float64 { return 1 - min(math.Abs(x.Values[row]-float64(level)), 1) }
			}
			var mean, squares float64
			for row := range ones {
				step := value(row) - mean
				mean += step / float64(row+1)
				squares += step * (value(row) - mean)
			}
			sd, after := math.Sqrt(squares/float64(len(ones))), compare(data, value, weights, sums)
			b.Before, b.After = compare(data, value, sampling, sums).difference/sd, after.difference/sd
			// A level of a few rows has no normal test.
			if *list = append(*list, b); squares > 10 || x.Levels == nil {
				if p := after.pValue(); p < least && (math.Abs(b.After) > poorBalance || d.Settings.Nuisance.Propensity != 0) {
					worst, least = b, p
				}
			}
		}
	}
	if d.Settings.Nuisance.Propensity != 0 {
		d.knownPropensity(sampling, sums)
	}
	switch {
	case least*float64(len(*list)) >= rarely || worst == nil:
	case d.Settings.Nuisance.Propensity != 0:
		d.warn(Propensity, "--propensity says that treatment is unrelated to the covariates, but the arms differ in %s by %.2g standard deviations, which chance does not explain. "+
			"Leave it out, so that the probability is fitted.", spelling.Quote(worst.Covariate), math.Abs(worst.After))
	default:
		advice := "The arms may overlap too little to be compared there."
		if d.Settings.TreatmentModel.Given() {
			advice = "See that --treatment-model holds it, or leave that flag out."
		}
		d.warn(Balance, "After weighting, the arms still differ in %s by %.2g standard deviations, so the result rests on the outcome model. %s",
			spelling.Quote(worst.Covariate), math.Abs(worst.After), advice)
	}
}

// knownPropensity tests the share of treated rows against the probability that was given.
func (d *diagnosis) knownPropensity(sampling, sums []float64) {
	data, known := d.Nuisance.Data(), d.Settings.Nuisance.Propensity
	var n, treated float64
	clear(sums)
	for row, w := range sampling {
		n, treated = n+w, treated+w*float64(dataset.Arm(data.Treated[row]))
		sums[data.Unit(row)] += w * (float64(dataset.Arm(data.Treated[row])) - known)
	}
	if (contrast{treated - n*known, math.Sqrt(simd.Dot(sums, sums))}).pValue() < rarely {
		d.warn(Propensity, "--propensity is %g, but %.1f%% of the rows used are treated, which chance does not explain. Correct it, or leave it out so that the probability is fitted.",
			known, 100*treated/n)
	}
}
