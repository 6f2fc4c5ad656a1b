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

// mostSkew is the greatest ratio of an arm's two distances from its median to its 5th and 95th percentiles, for a curve along the
// change. That curve covers at a ratio of 2.1, and not at 3.6; see docs/coverage.md.
const mostSkew = 2.5

// refitFiner fits the middle scenario's curve with twice its pieces. It returns nil if the curve had all those that the data asked for.
func (d *diagnosis) refitFiner() *estimate.Coefficients {
	if len(d.result.Curves) == 0 {
		return nil
	}
	curve := d.Analysis.Curves[d.Middle()]
	if curve.HasLevels() || curve.Undersmoothed() || d.skewsChange() {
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
	post, bins := message.Column(d.Settings.Posts[0].Column), message.Flag("change-bins")
	if d.skewsChange() {
		d.warn(WorkingModel, "%s is so skewed that the effect can turn sharply near no change. The curve along the change cannot follow such a turn, "+
			"so its band may miss the truth. Transform the variable, as by a logarithm; or else use %s.", post, bins)
	}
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
			"so its band may miss the truth. If %s has a long tail, take its logarithm; or else use %s.",
			string(d.Settings.Curve), d.Analysis.Curves[d.Middle()].At[worst], gap, post, bins)
	}
}

// skewsChange reports whether there is a spline along the change in a skewed S. Those whose S hardly changes are then mostly
// those at its crowded end, and unlike their neighbours on the curve. A finer curve seldom shows that, since the turn is so narrow.
func (d *diagnosis) skewsChange() bool {
	if d.Settings.Curve != estimate.AlongChange || len(d.result.Curves) == 0 || d.Analysis.Curves[0].HasLevels() || d.Constant(0) || d.Constant(1) {
		return false
	}
	return slices.ContainsFunc(d.posts[0].sorted[:], func(s []float64) bool {
		median, tail := s[len(s)/2], len(s)/20
		below, above := median-s[tail], s[len(s)-1-tail]-median
		return max(below, above) > mostSkew*min(below, above)
	})
}
