package diagnosis

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const (
	// The nodes are a quarter of a standard deviation apart, and s1 − s0 must spread over
	// leastSpread of the lesser arm's for its bins to be summed well (heuristic).
	leastSpread = 0.35
	// Under the ordinal density it must spread over leastForCells of a wide cell, or else the slopes err by a few
	// per cent; and over leastForCellsInBins for its bins. Both are from studies of known laws.
	leastForCells       = 0.45
	leastForCellsInBins = 0.8
	// resolutionRows are those on which that spread is measured (heuristic).
	resolutionRows = 2000
)

// resolution warns of values of ρ at which nearly everyone has the same s1 − s0.
func (d *diagnosis) resolution(fit *nuisance.Fit) {
	binned := d.Settings.Cuts != nil || d.Settings.Curve == estimate.AlongChange
	if d.Discrete() || (!d.Tied() && !binned) {
		return
	}
	_, weights := d.Nuisance.Nodes()
	var shifts []float64
	// Over the rows: the mean of each arm's variance given X, and of their geometric mean.
	var variances [2]float64
	var cross float64
	for b := range fit.Blocks(d.sampled(resolutionRows)) {
		for i := range b.Rows {
			var mean, variance [2]float64
			for arm := range mean {
				quantiles := b.Quantiles(arm)[i*len(weights):]
				mean[arm] = simd.Dot(weights, quantiles)
				for j, w := range weights {
					variance[arm] += w * (quantiles[j] - mean[arm]) * (quantiles[j] - mean[arm])
				}
				variances[arm] += variance[arm]
			}
			shifts, cross = append(shifts, mean[1]-mean[0]), cross+math.Sqrt(variance[0]*variance[1])
		}
	}
	between := math.Pow(bootstrap.NewDistribution(0, shifts).StdError(), 2) * float64(len(shifts))
	least, what := leastSpread*leastSpread*min(variances[0], variances[1]), "its bins and its curve are finer than the sums can resolve. Do not rely on them there"
	if d.Tied() {
		axes, width := d.Nuisance.Axes(), leastForCellsInBins
		if !binned && !d.hasJump() {
			width, what = leastForCells, "the sums cannot resolve s1 from s0. Do not rely on the coefficients there"
		}
		least = width * width * axes[0].Resolution() * axes[1].Resolution() * float64(len(shifts))
	}
	var where []string
	for k, s := range d.Scenarios() {
		spread := between + variances[0] + variances[1] - 2*math.Sin(d.Copulas(k).Copula.Tau()*math.Pi/2)*cross
		if rho := strconv.FormatFloat(s[analysis.Rho], 'g', -1, 64); spread < least && !slices.Contains(where, rho) {
			where = append(where, rho)
		}
	}
	if where != nil {
		d.warn(Condition, "At rho = %s nearly everyone has the same s1 - s0, so %s.", strings.Join(where, ", "), what)
	}
}

// splitTies warns of a cut at which many people's s1 − s0 lies exactly. The density spreads
// tied values a little, so about half of them fall on the wrong side.
func (d *diagnosis) splitTies() {
	if d.Constant(0) || d.Constant(1) || d.Tied() {
		return
	}
	control, treated := d.Sorted[0][0], d.Sorted[0][1]
	slack := 1e-9 * (control[len(control)-1] - control[0])
	for _, cut := range d.Settings.Cuts {
		pairs := 0.0
		for _, s := range treated {
			low, _ := slices.BinarySearch(control, s-cut-slack)
			high, _ := slices.BinarySearch(control, s-cut+slack)
			pairs += float64(high - low)
		}
		// Half of such a share is about half a standard error of a bin's (heuristic).
		if share := pairs / float64(len(control)) / float64(len(treated)); share > 0.5/math.Sqrt(d.People) {
			d.warn(PointMass, "For %.2g%% of the people, or more at a high rho, s1 - s0 is exactly %g, and a cut there splits them between two bins. "+
				"Put each of %s halfway between two values that the change can take.", 100*share, cut, message.Flag("change-bins"))
		}
	}
}
