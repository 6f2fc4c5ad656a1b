package report

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/internal/output/result"
)

func at(x, y result.Number) plotter.XY { return plotter.XY{X: float64(x), Y: float64(y)} }

// frame draws the line of no effect if it is near, and leaves room above.
func frame(p *plot.Plot, headroom float64) {
	span := p.Y.Max - p.Y.Min
	if p.Y.Min < span/2 && p.Y.Max > -span/2 {
		p.Add(dashed(plotter.XY{X: p.X.Min}, plotter.XY{X: p.X.Max}))
	}
	span = p.Y.Max - p.Y.Min
	p.Y.Min, p.Y.Max = p.Y.Min-0.03*span, p.Y.Max+headroom*span
}

// marks draws some rows as points with intervals, in one of three styles.
func (v view) marks(p *plot.Plot, style int, rows []result.Estimate, x func(result.Estimate) result.Number) *plotter.Scatter {
	colour, shape := [...]color.Color{blue, orange, green}[style], [...]draw.GlyphDrawer{draw.CircleGlyph{}, draw.PyramidGlyph{}, draw.BoxGlyph{}}[style]
	points := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: colour, Shape: shape, Radius: 2}}
	for _, e := range rows {
		points.XYs = append(points.XYs, at(x(e), e.Estimate))
		if _, low, high := v.interval(e); low.Exists() {
			p.Add(line(colour, 0.9, at(x(e), low), at(x(e), high)))
		}
	}
	p.Add(points)
	return points
}

// ribbon draws some rows as a line, within their intervals and their band.
func (v view) ribbon(p *plot.Plot, rows []result.Estimate, x func(result.Estimate) result.Number) {
	n := len(rows)
	band, interval, middle := make(plotter.XYs, 2*n), make(plotter.XYs, 2*n), make(plotter.XYs, n)
	for i, e := range rows {
		_, low, high := v.interval(e)
		middle[i], interval[i], interval[2*n-1-i] = at(x(e), e.Estimate), at(x(e), low), at(x(e), high)
		band[i], band[2*n-1-i] = at(x(e), e.BandLow), at(x(e), e.BandHigh)
	}
	if rows[0].BandLow.Exists() {
		p.Add(area(faded(blue, 40), band))
	}
	p.Add(area(faded(blue, 90), interval), line(blue, 1.6, middle...))
	frame(p, 0.03)
}

// shading explains a ribbon along some kind of place.
func (v view) shading(place string) string {
	level := " (" + percent(v.Spec.Value.Level) + ")"
	if v.bootstrapped() {
		return "the dark shading is its interval at each " + place + ", and the light one a band that holds for all of them at once" + level
	}
	return "the shading is its analytic interval" + level
}
