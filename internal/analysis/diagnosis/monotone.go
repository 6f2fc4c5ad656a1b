package diagnosis

import (
	"math"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The standard errors by which S must fall to contradict monotonicity: one-sided tests at 5% on average, and at 1% in a subgroup.
const (
	loweredOnAverage = 1.645
	loweredErrors    = 2.33
)

// monotonicity warns if the treatment lowers S on average, or in the rows where a fit to the others expects it to.
func (d *diagnosis) monotonicity() {
	if d.Settings.Copula != copula.Monotone {
		return
	}
	const advice = "If the treatment can only lower it, swap its two values; otherwise use %s, with a range of odds ratios."
	column, plackett := message.Column(d.posts[0].Column), message.Flag("copula", "plackett")
	effect, stdError := d.result.Means.Values[estimate.EIF][estimate.Effect][1], d.result.Means.StdError(estimate.Effect, 1)
	if effect < -loweredOnAverage*stdError {
		d.warn(Monotonicity, "The data contradict monotonicity: the treatment lowers %s by %.2g on average, with a standard error of %.2g, so the strata cannot be trusted. "+advice,
			column, -effect, stdError, plackett)
		return
	}
	if effect < 0 {
		d.warn("", "The treatment does not raise %s on average: its effect is %.2g, with a standard error of %.2g. Under monotonicity it then changes nobody's, "+
			"so that stratum's share is given as 0, and the shares add up to a little over 1.", column, effect, stdError)
	}
	if share, fall, stdError := d.lowered(); fall > loweredErrors*stdError {
		d.warn(Monotonicity, "The data contradict monotonicity: in the %.0f%% of the rows whose covariates suggest it, the treatment lowers the chance of the higher value of %s by %.2g, "+
			"with a standard error of %.2g. "+advice, 100*share, column, fall, stdError, plackett)
	}
}

// lowered cross-fits the doubly robust fall in that chance, over the rows where the two fitted ones cross.
func (d *diagnosis) lowered() (share, fall, stdError float64) {
	type sums struct{ fall, weight float64 }
	units, total := make([]sums, d.Set.Units()), 0.0
	d.eachHeldOut(massCheckRows, func(b *nuisance.Block) {
		tied := b.Cells()
		for i, row := range b.Rows {
			chances := [2]float64{tied.Laws[0].Above[0][i], tied.Laws[1].Above[0][i]}
			total += b.Weight[i]
			if chances[1] < chances[0] {
				chances[b.Arm] += (float64(tied.Cell[i]) - chances[b.Arm]) / b.Chance[i]
				unit := &units[d.Set.Unit(row)]
				unit.fall, unit.weight = unit.fall+b.Weight[i]*(chances[0]-chances[1]), unit.weight+b.Weight[i]
			}
		}
	})
	var weight, squares float64
	for _, u := range units {
		fall, weight = fall+u.fall, weight+u.weight
	}
	fall /= weight
	for _, u := range units {
		squares += (u.fall - fall*u.weight) * (u.fall - fall*u.weight)
	}
	if weight < leastCalibrated {
		return 0, 0, 0
	}
	return weight / total, fall, math.Sqrt(squares) / weight
}
