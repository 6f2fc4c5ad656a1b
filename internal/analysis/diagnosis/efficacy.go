package diagnosis

import (
	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// eventlessErrors is the number of its standard errors within which a risk is taken to rest on next to no events (heuristic).
const eventlessErrors = 1

// eventless warns of a point of a curve near which the treated have next to no events. No resample then has any,
// so the efficacy's limits close in on 100%.
func (d *diagnosis) eventless() {
	if !d.Nuisance.BinaryOutcome() || len(d.result.Curves) == 0 {
		return
	}
	c := &d.result.Curves[0]
	for point, risk := range c.Values[estimate.EIF][estimate.Treated] {
		control := c.Values[estimate.EIF][estimate.Control][point]
		if risk < eventlessErrors*c.StdError(estimate.Treated, point) && analysis.HasEfficacy(control, c.StdError(estimate.Control, point)) {
			d.warn("", "Near %s = %.3g the treated have next to no events, which a bootstrap cannot allow for. The efficacy's lower limits may be too high there; "+
				"the effect's are less affected.", string(d.Settings.Curve), d.Analysis.Curves[0].At[point])
			return
		}
	}
}
