package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/simd"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// cells is a [plotter.GridXYZ] whose values are stored by y and then by x.
type cells struct{ x, y, z []float64 }

func (c cells) Dims() (int, int)   { return len(c.x), len(c.y) }
func (c cells) X(i int) float64    { return c.x[i] }
func (c cells) Y(j int) float64    { return c.y[j] }
func (c cells) Z(i, j int) float64 { return c.z[j*len(c.x)+i] }

// heatMap shows the effect surface, with the contours of the principal density.
func (v view) heatMap() *figure {
	f, picture, scenarios := newFigure("surface", ""), v.Record.Baseline.Picture, v.Settings.Scenarios
	size := len(picture.GetS1()) * len(picture.GetS0())
	shown := slices.DeleteFunc(slices.Clone(picture.GetEffect()), math.IsNaN)
	if len(shown) == 0 || len(picture.Effect) != size || len(picture.Density) != size || int(picture.Scenario) >= len(scenarios) {
		return f
	}
	s, spec := scenarios[picture.Scenario], v.Spec.Value
	where := v.atRho(s[analysis.Rho])
	gammas := fmt.Sprintf("gamma1 = %g, gamma0 = %g", s[analysis.Gamma1], s[analysis.Gamma0])
	if v.hasGamma() && v.HasRho() {
		where += ", " + gammas
	} else if v.hasGamma() {
		where = " at " + gammas
	}
	how := v.heatKey()
	f.width, f.height = 380, 310
	f.caption = "The effect in each principal stratum" + where + ", from the outcome model averaged over the fitted density (pd+om). " + how
	scale, effect := float64(v.Words.Scale), make([]float64, size)
	simd.Affine(effect, scale, picture.Effect, 0)
	titles, surfaces := []string{v.effectAxis()}, [][]float64{effect}
	if len(picture.StdError) == size {
		// Šidák's limits hold for all the cells at once, however their errors are correlated.
		z := distuv.UnitNormal.Quantile((1 + math.Pow(spec.Level, 1/float64(len(shown)))) / 2)
		for _, sign := range []float64{-1, 1} {
			limit := make([]float64, size)
			simd.Axpy(limit, sign*z*scale, picture.StdError, effect)
			surfaces = append(surfaces, limit)
		}
		f.width, f.height, titles = 300, 250, append(titles, "Lower limit of the band", "Upper limit of the band")
		f.caption = "The effect in each cell of principal strata" + where + ", by eif with no working model, and a " + percent(spec.Level) +
			" band that holds for all the cells at once. " + how
	}
	if v.OneSided() && len(surfaces) == 3 {
		f.caption = "The effect in each stretch of " + v.Words.Post + ", by eif with no working model, and a " + percent(spec.Level) + " band that holds for all of them at once."
		if v.hasGamma() {
			f.caption += fmt.Sprintf(" At gamma1 = %g and gamma0 = %g.", s[analysis.Gamma1], s[analysis.Gamma0])
		}
		f.panels = append(f.panels, v.stripPanel(titles[0], surfaces))
		return f
	}
	shown = slices.DeleteFunc(slices.Concat(surfaces...), math.IsNaN)
	reach := max(-slices.Min(shown), slices.Max(shown), 1e-300)
	for k, surface := range surfaces {
		f.panels = append(f.panels, v.heatPanel(titles[k], surface, reach))
	}
	return f
}

// heatKey explains the lines on the surface. A point mass has no density, so it leaves no contours to draw.
func (v view) heatKey() string {
	const rest = "The dashed line is s1 = s0. Blank cells hold too few to say."
	masses := v.massValues(anyMass)
	switch {
	case masses == nil:
		return "The contours enclose a quarter, a half, three quarters and nine tenths of the people shown. " + rest
	case v.discrete():
		return "The area of a dot is the cell's share of the people. " + rest
	}
	return "The area of a dot is the cell's share of the people, with any that are at a point mass (" + v.levelList(masses) + "). " + rest
}

// shareDots draws a dot in each cell that has a value, with an area in proportion to its share.
func shareDots(picture *pb.Picture, values []float64) *plotter.Scatter {
	dots, largest := new(plotter.Scatter), slices.Max(picture.Density)
	widest := min(7, 40/vg.Length(max(len(picture.S1), len(picture.S0))))
	var radii []vg.Length
	for cell, density := range picture.Density {
		if density > 0 && !math.IsNaN(values[cell]) {
			dots.XYs = append(dots.XYs, plotter.XY{X: picture.S0[cell%len(picture.S0)], Y: picture.S1[cell/len(picture.S0)]})
			radii = append(radii, widest*vg.Length(math.Sqrt(density/largest)))
		}
	}
	dots.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		return draw.GlyphStyle{Color: color.Gray{Y: 50}, Shape: draw.CircleGlyph{}, Radius: radii[i]}
	}
	return dots
}

// stripPanel draws the one line of cells that a one-sided study has, given their values and limits.
func (v view) stripPanel(title string, surfaces [][]float64) panel {
	centers, axis := v.Record.Baseline.Picture.S1, v.TermName("s1")
	if len(centers) == 1 {
		centers, axis = v.Record.Baseline.Picture.S0, v.TermName("s0")
	}
	p, points := newPlot(title, axis, ""), &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: blue, Shape: draw.CircleGlyph{}, Radius: 2}}
	for cell, s := range centers {
		if effect := surfaces[0][cell]; !math.IsNaN(effect) {
			points.XYs = append(points.XYs, plotter.XY{X: s, Y: effect})
			p.Add(line(blue, 0.9, plotter.XY{X: s, Y: surfaces[1][cell]}, plotter.XY{X: s, Y: surfaces[2][cell]}))
		}
	}
	p.Add(points)
	v.tickCells(&p.X, centers)
	frame(p, 0.03)
	return panelOf(p)
}

// tickCells labels each cell along an axis, if each is one level.
func (v view) tickCells(axis *plot.Axis, centers []float64) {
	levels := v.massValues(anyMass)
	if v.discrete() && !slices.ContainsFunc(centers, func(c float64) bool { return !slices.Contains(levels, c) }) {
		tickLevels(axis, centers)
	}
}

// heatPanel draws values in the picture's cells, in colours from −reach to reach.
func (v view) heatPanel(title string, values []float64, reach float64) panel {
	picture := v.Record.Baseline.Picture
	var scale palette.ColorMap = moreland.SmoothBlueRed()
	scale.SetMin(0)
	scale.SetMax(1)
	shades := scale.Palette(101)
	heat := func(c cells) *plotter.HeatMap {
		h := plotter.NewHeatMap(c, shades)
		h.Min, h.Max, h.NaN = -reach*1.001, reach*1.001, color.White
		return h
	}
	p := newPlot(title, v.TermName("s0"), v.TermName("s1"))
	p.Add(heat(cells{picture.S0, picture.S1, values}))
	if v.massValues(anyMass) == nil {
		density := cells{picture.S0, picture.S1, picture.Density}.refined()
		for _, level := range contourLevels(picture.Density, 0.25, 0.5, 0.75, 0.9) {
			for _, path := range density.contour(level) {
				p.Add(line(color.Black, 0.6, path...))
			}
		}
	} else {
		p.Add(shareDots(picture, values))
	}
	v.tickCells(&p.X, picture.S0)
	v.tickCells(&p.Y, picture.S1)
	if low, high := max(p.X.Min, p.Y.Min), min(p.X.Max, p.Y.Max); low < high {
		p.Add(dashed(plotter.XY{X: low, Y: low}, plotter.XY{X: high, Y: high}))
	}

	key, strip := newPlot(" ", " ", ""), cells{x: []float64{0}}
	for k := range 41 {
		strip.y = append(strip.y, reach*float64(k-20)/20)
	}
	strip.z = strip.y
	key.Add(heat(strip))
	key.HideX()
	const keyWidth = vg.Length(56)
	return func(c draw.Canvas) {
		panelOf(p)(draw.Crop(c, 0, -keyWidth-4, 0, 0))
		key.Draw(draw.Crop(c, c.Size().X-keyWidth, 0, 20, 0))
	}
}
