package diagnosis

import (
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The weights that stand for missing or censored rows are warned of if they leave the complete
// rows under leastEffective of their number, or if one carries over heaviestShare of an arm and
// stands for over heaviestWeight rows.
const (
	heaviestShare  = 0.05
	heaviestWeight = 10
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
	advice := "Some kinds of row are almost never complete; consider --imputation."
	if d.Set.Event != nil {
		advice = "Some kinds of row are almost never followed so long; consider an earlier --horizon."
	}
	for arm, a := range d.arms {
		a.EffectiveComplete = sums[arm] * sums[arm] / squares[arm]
		if a.EffectiveComplete < leastEffective*float64(a.RowsComplete) || a.LargestMissingWeight > max(heaviestShare*sums[arm], heaviestWeight) {
			d.warn(Missingness, "In the %s arm a few rows stand for many that are missing or censored: its %d complete rows count as %.0f, and one stands for %.0f. "+
				"The intervals may be too narrow. %s", dataset.ArmName(arm), a.RowsComplete, a.EffectiveComplete, a.LargestMissingWeight, advice)
		}
	}
}
