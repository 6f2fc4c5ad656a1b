package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/internal/output/result"
)

// maxPanels bounds a figure; the tables have every term.
const maxPanels = 12

// nearestGamma returns the γ's that are nearest to principal ignorability.
func (v view) nearestGamma() (gamma1, gamma0 result.Number) {
	least := func(grid []float64) result.Number {
		return result.Number(slices.MinFunc(grid, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
	}
	return least(v.Spec.Value.Gamma1), least(v.Spec.Value.Gamma0)
}

// curves returns each of the effect's coefficients over ρ, at nearestGamma.
func (v view) curves() (curves [][]trio, note string) {
	gamma1, gamma0 := v.nearestGamma()
	curves = trios(v.Estimates, func(e result.Estimate) bool { return e.Target == "tau" && e.Gamma1 == gamma1 && e.Gamma0 == gamma0 })
	for _, curve := range curves {
		slices.SortStableFunc(curve, func(a, b trio) int { return cmp.Compare(a.eif.Rho, b.eif.Rho) })
	}
	if v.tilted() {
		note = fmt.Sprintf(" At gamma1 = %g and gamma0 = %g.", gamma1, gamma0)
	}
	if len(curves) > maxPanels {
		curves, note = curves[:maxPanels], note+fmt.Sprintf(" The first %d terms are shown.", maxPanels)
	}
	return curves, note
}

// determined leaves out the values of ρ at which the data do not determine a coefficient.
func determined(curve []trio) []trio {
	return slices.DeleteFunc(slices.Clone(curve), func(r trio) bool { return r.eif.Weak })
}

// drawn is curves without the values of ρ whose wild estimates would hide the rest.
func (v view) drawn() (curves [][]trio, note string) {
	all, note := v.curves()
	for _, curve := range all {
		if kept := determined(curve); len(kept) > 0 {
			curves = append(curves, kept)
		}
	}
	if len(curves) > 0 && len(curves[0]) < len(all[0]) {
		note += " Values of rho at which the data do not determine the coefficients are left out."
	}
	return curves, note
}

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

// comparison is the paper's figure: each coefficient at each ρ by all three estimators.
func (v view) comparison() *figure {
	curves, note := v.drawn()
	f := newFigure("estimators", fmt.Sprintf("The coefficients of the effect at each rho, by the three estimators, with %s intervals.%s", percent(v.Spec.Value.Level), note))
	for _, curve := range curves {
		p := newPlot(curve[0].eif.Term, "rho", "")
		first, last := curve[0].eif.Rho, curve[len(curve)-1].eif.Rho
		spacing := result.Number(0.1)
		if last > first {
			spacing = (last - first) / result.Number(len(curve)-1)
		}
		for k, style := range []struct {
			colour color.Color
			shape  draw.GlyphDrawer
		}{{blue, draw.CircleGlyph{}}, {orange, draw.PyramidGlyph{}}, {green, draw.BoxGlyph{}}} {
			points := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: style.colour, Shape: style.shape, Radius: 2}}
			var e result.Estimate
			for _, r := range curve {
				e = [...]result.Estimate{r.eif, r.tppd, r.pdom}[k]
				x := e.Rho + result.Number(k-1)*spacing*0.22
				points.XYs = append(points.XYs, at(x, e.Estimate))
				if _, low, high := v.interval(e); low.Exists() {
					p.Add(line(style.colour, 0.9, at(x, low), at(x, high)))
				}
			}
			p.Add(points)
			p.Legend.Add(e.Estimator, points)
		}
		p.Legend.Top = true
		p.X.Min, p.X.Max = float64(first-spacing/2), float64(last+spacing/2)
		if len(curve) == 1 {
			p.X.Tick.Marker = plot.ConstantTicks{{Value: float64(first), Label: exact(first)}}
		}
		frame(p, 0.3)
		f.panels = append(f.panels, p.Draw)
	}
	return f
}

// bands shows each coefficient's curve over ρ, if there is more than one ρ.
func (v view) bands() *figure {
	curves, note := v.drawn()
	shading := "the shading is its analytic interval"
	if v.bootstrapped() {
		shading = "the dark shading is its interval at each rho, and the light one a band that holds for all of them at once"
	}
	f := newFigure("sensitivity", fmt.Sprintf("How each coefficient of the effect moves with rho. The line is the eif estimate; %s (%s).%s", shading, percent(v.Spec.Value.Level), note))
	for _, curve := range curves {
		if len(curve) < 2 {
			break
		}
		p, n := newPlot(curve[0].eif.Term, "rho", ""), len(curve)
		band, interval, middle := make(plotter.XYs, 2*n), make(plotter.XYs, 2*n), make(plotter.XYs, n)
		for i, r := range curve {
			e := r.eif
			_, low, high := v.interval(e)
			middle[i], interval[i], interval[2*n-1-i] = at(e.Rho, e.Estimate), at(e.Rho, low), at(e.Rho, high)
			band[i], band[2*n-1-i] = at(e.Rho, e.BandLow), at(e.Rho, e.BandHigh)
		}
		if curve[0].eif.BandLow.Exists() {
			p.Add(area(faded(blue, 40), band))
		}
		p.Add(area(faded(blue, 90), interval), line(blue, 1.6, middle...))
		frame(p, 0.03)
		f.panels = append(f.panels, p.Draw)
	}
	return f
}

// checks pictures the overlap of the arms and the calibration of the density.
func (v view) checks() *figure {
	f := newFigure("diagnostics", "Overlap: both arms should have rows across the same range, away from 0 and 1. "+
		"Calibration: where each row's value falls in the density fitted without it; the bars should be level.")
	d := v.Diagnostics.Value
	if d == nil {
		return f
	}
	histogram := func(p *plot.Plot, c color.Color, counts []uint64, sign float64) (total float64) {
		for k, count := range counts {
			total += float64(count)
			p.Add(bar(c, float64(k)/float64(len(counts)), float64(k+1)/float64(len(counts)), sign*float64(count)))
		}
		p.X.Min, p.X.Max = 0, 1
		return total
	}
	overlap := newPlot("Overlap", "fitted probability of treatment", "rows: treated up, control down")
	histogram(overlap, faded(blue, 200), d.Treated.GetPropensityHistogram(), 1)
	histogram(overlap, faded(orange, 200), d.Control.GetPropensityHistogram(), -1)
	overlap.Y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := roundTicks{}.Ticks(low, high)
		for i := range ticks {
			ticks[i].Label = exact(result.Number(math.Abs(math.Round(ticks[i].Value))))
		}
		return ticks
	})
	f.panels = append(f.panels, overlap.Draw)
	for k, counts := range [][]uint64{d.Treated.GetPitHistogram(), d.Control.GetPitHistogram()} {
		if len(counts) > 0 {
			p := newPlot("Calibration, "+[]string{"treated", "control"}[k], "probability integral transform", "rows")
			total := histogram(p, faded([]color.NRGBA{blue, orange}[k], 200), counts, 1)
			level := total / float64(len(counts))
			p.Add(line(color.Black, 0.8, plotter.XY{Y: level}, plotter.XY{X: 1, Y: level}))
			f.panels = append(f.panels, p.Draw)
		}
	}
	return f
}
