package report

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/pkg/estimate"
)

// rug shows where the data are, by a tick on the horizontal axis at each of some values. Ties make a tick taller.
type rug []float64

// Plot implements [plot.Plotter].
func (r rug) Plot(c draw.Canvas, p *plot.Plot) {
	const height, heightOfTie, tallest = 5, 0.5, 14 // points
	x, _ := p.Transforms(&c)
	top := c.Min.Y
	for k, value := range r {
		top = min(top+heightOfTie, c.Min.Y+tallest)
		if k == 0 || value != r[k-1] {
			top = c.Min.Y + height
		}
		lastOfTie := k == len(r)-1 || value != r[k+1]
		if lastOfTie && value >= p.X.Min && value <= p.X.Max {
			c.StrokeLine2(draw.LineStyle{Color: grey, Width: 0.5}, x(value), c.Min.Y, x(value), top)
		}
	}
}

// percentiles returns those of the first post-treatment variable in an arm, or nil if the record is too old to have them.
func (v view) percentiles(arm int) []float64 {
	if arms := v.Described(v.Spec.Value.Post).GetArms(); len(arms) == 2 {
		return arms[arm].Percentiles
	}
	return nil
}

// curvePercentiles returns those of the curve's axis. Nobody shows a change, so that has none.
func (v view) curvePercentiles() []float64 {
	switch v.Settings.Curve {
	case estimate.AlongS0:
		return v.percentiles(0)
	case estimate.AlongS1:
		return v.percentiles(1)
	}
	return nil
}

// showData gives a finished plot a rug of some percentiles, if there are any, and says so on its axis.
func (v view) showData(p *plot.Plot, percentiles []float64) {
	if percentiles == nil {
		return
	}
	p.Add(rug(percentiles))
	p.Y.Min -= 0.06 * (p.Y.Max - p.Y.Min)
	p.X.Label.Text += "; a tick for each 1% of the data"
}
