package diagnosis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// A curve is warned of if one with twice its pieces lies stiffErrors from it at some point (heuristic). The errors are the finer
// curve's, which are larger than those of the difference. So chance seldom reaches this limit, and nor does a finer curve that runs wild.
const stiffErrors = 2.5

// refitFiner fits the middle scenario's curve with twice its pieces. It returns nil if the curve had all those that the data asked for.
func (d *diagnosis) refitFiner() *estimate.Coefficients {
	if len(d.result.Curves) == 0 {
		return nil
	}
	curve := d.Analysis.Curves[d.Middle()]
	if curve.HasLevels() || curve.Undersmoothed() {
		return nil
	}
	finer, err := curve.Finer(d.Nuisance, d.Settings.Curve, d.Analysis.Scenarios[d.Middle()], d.Analysis.Threads)
	if err != nil {
		return nil // the data do not determine so many pieces
	}
	return finer
}

// stiffCurve warns of an effect that turns more sharply than its curve can.
func (d *diagnosis) stiffCurve(finer *estimate.Coefficients) {
	if finer == nil {
		return
	}
	own := &d.result.Curves[slices.Index(d.Scenarios(), d.Settings.Scenarios[d.Middle()])]
	worst, gap := 0, 0.0
	for point, effect := range own.Values[estimate.EIF][estimate.Effect] {
		apart := math.Abs(effect-finer.Values[estimate.EIF][estimate.Effect][point]) / finer.StdError(estimate.Effect, point)
		if apart > gap {
			worst, gap = point, apart
		}
	}
	if gap > stiffErrors {
		d.warn(WorkingModel, "The effect turns more sharply than its curve can: at %s = %.3g, a spline with twice the pieces lies %.1f standard errors away, "+
			"so the band may miss the truth. If %s has a long tail, take its logarithm; or else use %s.",
			string(d.Settings.Curve), d.Analysis.Curves[d.Middle()].At[worst], gap, message.Column(d.Settings.Posts[0].Column), message.Flag("change-bins"))
	}
}
