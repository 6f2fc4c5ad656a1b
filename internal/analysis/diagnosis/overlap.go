package diagnosis

import (
	"math"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Overlap is poor if over extremeShare of an arm has a propensity score within extremePropensity of 0
// or 1, or if weighting leaves an effective sample size under leastEffective. All are heuristic.
const (
	extremePropensity = 0.02
	extremeShare      = 0.01 // of an arm's rows
	leastEffective    = 0.4  // of an arm's rows
)

func (d *diagnosis) overlap(fit *nuisance.Fit) {
	var sums, squares, sampled, sampledSquares [2]float64
	nodes, _ := d.Nuisance.Nodes()
	var beyond [2]int
	for _, a := range d.arms {
		a.PropensityMin, a.PropensityHistogram = 1, make([]uint64, 20)
	}
	for b := range fit.OwnBlocks(true) {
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
		}
		for variable, own := range analysis.Scores(b) {
			for _, score := range own {
				if math.Abs(score) > -nodes[0]+1 { // a standard deviation beyond the last node (heuristic)
					beyond[variable]++
				}
			}
		}
	}
	trim := message.Flag("trim", "0.05")
	if d.Settings.Nuisance.Trim > 0 {
		trim = message.Text("trimming more")
	}
	for arm, a := range d.arms {
		a.EffectiveRows = sums[arm] * sums[arm] / squares[arm]
		before := sampled[arm] * sampled[arm] / sampledSquares[arm]
		if !d.Settings.KnownPropensity() && (a.EffectiveRows < leastEffective*before || float64(a.RowsExtreme) > extremeShare*float64(a.Rows)) {
			d.warn(Overlap, "Overlap is poor in the %s arm: its %d rows count as %.0f after weighting, and %d have a probability of treatment outside [%g, %g]. "+
				"Consider %s, or fewer covariates.", analysis.ArmName(arm), a.Rows, a.EffectiveRows, a.RowsExtreme, extremePropensity, 1-extremePropensity, trim)
		}
	}
	if trimmed := uint64(len(d.Set.S)) - d.arms[0].Rows - d.arms[1].Rows; trimmed > 0 {
		d.report.RowsTrimmed = trimmed
		d.warn("", "Trimming left out %d rows, so the result describes those whose probability of treatment lies in [%g, %g].", trimmed, d.Settings.Nuisance.Trim, 1-d.Settings.Nuisance.Trim)
		if least := min(d.arms[0].Rows, d.arms[1].Rows); least < analysis.SmallArmRows {
			d.warn(Overlap, "Trimming leaves an arm with only %d rows, too few to trust the result. Trim less.", least)
		}
	}
	for variable, p := range d.posts {
		if beyond[variable] > 0 {
			d.warn(Calibration, "%d value(s) of %s lie so far out under the %s density that their terms are extrapolated. Check them, or use another %s.",
				beyond[variable], message.Column(p.Column), p.density, message.Flag("density"))
		}
	}
}
