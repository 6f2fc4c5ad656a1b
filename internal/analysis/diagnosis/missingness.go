package diagnosis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The weights that stand for missing or censored rows are warned of if they leave the complete
// rows under leastEffective of their number, or if one carries over heaviestShare of an arm and
// stands for over heaviestWeight rows. All are heuristic.
const (
	heaviestShare  = 0.05
	heaviestWeight = 10
	// So is a share of an arm, and a number of rows, for which no complete row stands (heuristic).
	unmatchedShare = 0.03
	unmatchedRows  = 10
)

// missingness looks for kinds of row that are almost never complete.
func (d *diagnosis) missingness(fit *nuisance.Fit) {
	var sums, squares [2]float64
	for b := range fit.Blocks(nil) {
		if b.OutcomeWeight == nil {
			return
		}
		a := d.arms[b.Arm]
		for i, w := range b.OutcomeWeight {
			if w *= b.Propensity[i] / b.Chance[i]; w > 0 {
				a.RowsComplete++
				a.LargestMissingWeight, sums[b.Arm], squares[b.Arm] = max(a.LargestMissingWeight, w), sums[b.Arm]+w, squares[b.Arm]+w*w
			}
		}
	}
	advice := message.New("Leave out the kinds of row that are almost never complete, or consider %s.", message.Flag("imputation"))
	if d.Set.Event != nil && slices.ContainsFunc(d.Set.S, math.IsNaN) {
		advice = message.New("The cause may be that few rows were assayed. If the variable cannot vary in an arm, as under placebo, give it one value there, as in %s.",
			message.Flag("post", "ifelse(z == 1, s, 0)"))
	} else if d.Set.Event != nil {
		advice = message.New("Take an earlier %s, or leave out the kinds of row, such as late entrants, that are almost never followed so long.", message.Flag("horizon"))
	}
	for arm, a := range d.arms {
		a.EffectiveComplete = sums[arm] * sums[arm] / squares[arm]
		if share := fit.Unmatched(arm); share > unmatchedShare && share*float64(a.Rows) > unmatchedRows {
			d.warn(Missingness, "Positivity is violated: about %.0f%% of the %s arm has covariates at which rows are almost always missing or censored. "+
				"The result rests on the models there, and may be far off. %s", 100*share, analysis.ArmName(arm), advice)
		} else if a.EffectiveComplete < leastEffective*float64(a.RowsComplete) || a.LargestMissingWeight > max(heaviestShare*sums[arm], heaviestWeight) {
			d.warn(Missingness, "In the %s arm a few rows stand for many that are missing or censored: its %d complete rows count as %.0f, and one stands for %.0f. "+
				"The intervals may be too narrow. %s", analysis.ArmName(arm), a.RowsComplete, a.EffectiveComplete, a.LargestMissingWeight, advice)
		}
	}
}
