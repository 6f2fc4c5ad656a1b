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
		if _, low, high := v.Interval(e); low.Exists() {
			p.Add(line(colour, 0.9, at(x(e), low), at(x(e), high)))
		}
	}
	p.Add(points)
	return points
}

func estimateOf(e result.Estimate) result.Number { return e.Estimate }

// trace returns a point for each row.
func trace(rows []result.Estimate, x, y func(result.Estimate) result.Number) (points plotter.XYs) {
	for _, e := range rows {
		points = append(points, at(x(e), y(e)))
	}
	return points
}

// enclose goes out along some rows' lower limits, and back along their upper ones.
func enclose(rows []result.Estimate, x func(result.Estimate) result.Number, limits func(result.Estimate) (low, high result.Number)) plotter.XYs {
	points := make(plotter.XYs, 2*len(rows))
	for i, e := range rows {
		low, high := limits(e)
		if !low.Exists() || !high.Exists() {
			low, high = e.Estimate, e.Estimate
		}
		points[i], points[len(points)-1-i] = at(x(e), low), at(x(e), high)
	}
	return points
}

// outline encloses some rows' intervals.
func (v view) outline(rows []result.Estimate, x func(result.Estimate) result.Number) plotter.XYs {
	return enclose(rows, x, func(e result.Estimate) (low, high result.Number) {
		_, low, high = v.Interval(e)
		return low, high
	})
}

// ribbon draws some rows as a line, within their intervals and their band.
func (v view) ribbon(p *plot.Plot, rows []result.Estimate, x func(result.Estimate) result.Number) {
	if rows[0].BandLow.Exists() {
		p.Add(area(faded(blue, 40), enclose(rows, x, func(e result.Estimate) (low, high result.Number) { return e.BandLow, e.BandHigh })))
	}
	p.Add(area(faded(blue, 90), v.outline(rows, x)), line(blue, 1.6, trace(rows, x, estimateOf)...))
	frame(p, 0.03)
}

// shading explains a ribbon along some kind of place.
func (v view) shading(place string) string {
	level := " (" + percent(v.Spec.Value.Level) + ")"
	if v.Bootstrapped() {
		return "the dark shading is its interval at each " + place + ", and the light one a band that holds for all of them at once" + level
	}
	return "the shading is its analytic interval" + level
}
