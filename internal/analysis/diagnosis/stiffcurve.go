package diagnosis

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// A curve is warned of if one with more pieces lies stiffErrors from it at some point (heuristic). The errors are the finer
// curve's, which are larger than those of the difference. So chance seldom reaches this limit, and nor does a finer curve that runs wild.
const stiffErrors = 2.5

// finerCurve is a curve beside one with more pieces.
type finerCurve struct {
	at []float64
	// finer is nil if the data do not determine it.
	own, finer *estimate.Coefficients
}

// refitFiner returns nil if the curve has all the pieces that the data asked for, or if they were chosen in another slice.
func (d *diagnosis) refitFiner() *finerCurve {
	s := d.CurveSelection
	if s == nil || s.Finer == nil || s.Finer.HasLevels() || d.skewsChange() {
		return nil
	}
	own := slices.Index(d.Scenarios(), d.Settings.Scenarios[s.Tested])
	if own < 0 {
		return nil
	}
	c := &finerCurve{at: s.Finer.At, own: &d.result.Curves[own]}
	if finer, err := s.Finer.Estimate(d.Nuisance, d.Analysis.Scenarios[s.Tested], d.Analysis.Threads); err == nil {
		c.finer = finer
	}
	return c
}

// widestGap returns the point at which the two are furthest apart, and by how many errors.
func (c *finerCurve) widestGap() (at, gap float64) {
	for point, effect := range c.own.Values[estimate.EIF][estimate.Effect] {
		apart := math.Abs(effect-c.finer.Values[estimate.EIF][estimate.Effect][point]) / c.finer.StdError(estimate.Effect, point)
		if apart > gap {
			at, gap = c.at[point], apart
		}
	}
	return at, gap
}

// stiffCurve warns of an effect that turns more sharply than its curve can.
func (d *diagnosis) stiffCurve(c *finerCurve) {
	if c == nil {
		return
	}
	post, bins := message.Column(d.Settings.Posts[0].Column), message.Flag("change-bins")
	if c.finer == nil {
		d.warn("", "The curve could not be checked against a spline with more knots, since that could not be fitted. "+
			"If the effect turns sharply, its band may miss the truth. Compare it with the effects in bins, from %s.", bins)
		return
	}
	if at, gap := c.widestGap(); gap > stiffErrors {
		d.warn(WorkingModel, "The effect turns more sharply than its curve can: at %s = %.3g, a spline with more knots lies %.1f standard errors away, "+
			"so its band may miss the truth. If %s has a long tail, take its logarithm; or else use %s.", string(d.Settings.Curve), at, gap, post, bins)
	}
}
