package diagnosis

import (
	"slices"
	"sort"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// mostSkew is the greatest ratio of an arm's two distances from its median to its 5th and 95th percentiles.
// A curve covers at a ratio of 2.1, and not everywhere at 3.6; see docs/coverage.md.
const mostSkew = 2.5

// skewedCurve warns of a turn where the values of S crowd together. A finer curve seldom shows it, since it is so narrow.
func (d *diagnosis) skewedCurve() {
	post := message.Column(d.Settings.Posts[0].Column)
	switch {
	case d.skewsChange():
		d.warn(WorkingModel, "%s is so skewed that the effect can turn sharply near no change. The curve along the change cannot follow such a turn, "+
			"so its band may miss the truth. Transform the variable, as by a logarithm; or else use %s.", post, message.Flag("change-bins"))
	case d.skewsAxis():
		d.warn(WorkingModel, "%s is so skewed that its values crowd at one end of the curve. If the effect turns sharply there, "+
			"its band may miss the truth at that end. Transform the variable, as by a logarithm.", post)
	}
}

// skewsChange reports whether there is a spline along the change in a skewed S. Those whose S hardly changes are then mostly
// those at its crowded end, and unlike their neighbours on the curve.
func (d *diagnosis) skewsChange() bool {
	return d.hasSpline() && d.curveArm() < 0 && slices.ContainsFunc(d.posts[0].sorted[:], isSkewed)
}

// skewsAxis reports whether there is a spline along one arm's S, which is skewed. A point mass at an end does not count, since the spline may jump there.
func (d *diagnosis) skewsAxis() bool {
	if !d.hasSpline() || d.curveArm() < 0 {
		return false
	}
	s := d.posts[0].sorted[d.curveArm()]
	if d.Tied() {
		s = withoutEnds(s)
	}
	return len(s) > 0 && isSkewed(s)
}

func (d *diagnosis) hasSpline() bool {
	return len(d.result.Curves) > 0 && !d.Analysis.Curves[0].HasLevels()
}

// curveArm returns the arm whose S alone varies along the curve, or −1.
func (d *diagnosis) curveArm() int {
	switch along := d.Settings.Curve; {
	case along == estimate.AlongS1 || d.Constant(0):
		return 1
	case along == estimate.AlongS0 || d.Constant(1):
		return 0
	}
	return -1
}

// withoutEnds leaves out all those that equal the least or the greatest.
func withoutEnds(sorted []float64) []float64 {
	from := sort.Search(len(sorted), func(i int) bool { return sorted[i] > sorted[0] })
	to, _ := slices.BinarySearch(sorted, sorted[len(sorted)-1])
	return sorted[from:max(from, to)]
}

func isSkewed(sorted []float64) bool {
	median, tail := sorted[len(sorted)/2], len(sorted)/20
	below, above := median-sorted[tail], sorted[len(sorted)-1-tail]-median
	return max(below, above) > mostSkew*min(below, above)
}
