package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/internal/output/result"
)

// labelledCells is the most cells along a side of a map for which each shows its estimate (heuristic).
const labelledCells = 6

// signMaps shows each of the effect's coefficients over ρ and ρ₂.
func (v view) signMaps() *figure {
	grids, note := v.curves()
	certain := "its own analytic interval, and not a band over the grid, excludes 0"
	if v.Bootstrapped() {
		certain = "a band that holds for the whole grid at once excludes 0"
	}
	f := newFigure("sensitivity", fmt.Sprintf("Each coefficient of the effect over rho and rho2, by eif. In the coloured cells %s (%s): they are orange where it is positive and blue where negative, "+
		"and deeper where it is larger. In grey cells the sign is uncertain, and in white ones the data do not determine it.%s", certain, percent(v.Spec.Value.Level), note))
	for _, grid := range grids {
		f.panels = append(f.panels, panelOf(v.signMap(grid)))
	}
	return f
}

// cellColour takes the size of the largest estimate in the map.
func (v view) cellColour(e result.Estimate, largest result.Number) color.Color {
	if e.Weak || !e.Estimate.Exists() {
		return color.White
	}
	low, high := v.certainLimits(e)
	return signColour(e.Estimate, low, high, largest)
}

func signColour(estimate, low, high, largest result.Number) color.Color {
	depth := uint8(70 + 110*min(max(estimate, -estimate)/largest, 1))
	switch {
	case low > 0:
		return faded(orange, depth)
	case high < 0:
		return faded(blue, depth)
	}
	return faded(grey, 40)
}

// inUnits returns the unit in which a map's estimates are short, and adds it to the title unless it is 1.
func inUnits(p *plot.Plot, largest result.Number) result.Number {
	power := math.Floor(math.Log10(float64(largest)))
	if power >= -1 && power <= 3 {
		return 1
	}
	unit := result.Number(math.Pow10(int(power)))
	p.Title.Text += ", in units of " + exact(unit)
	return unit
}

func cellStyle(p *plot.Plot) draw.TextStyle {
	style := p.X.Tick.Label
	style.Font.Size, style.XAlign, style.YAlign = 7.5, draw.XCenter, draw.YCenter
	return style
}

// signMap gives every value a cell of the same size, however they are spaced.
func (v view) signMap(grid []estimatorRows) *plot.Plot {
	p := newPlot(v.termName(grid[0].eif), v.rhoHeading("rho"), v.rhoHeading("rho2"))
	values := [2][]float64{slices.Sorted(slices.Values(v.Spec.Value.Rho)), slices.Sorted(slices.Values(v.Spec.Value.Rho2))}
	largest, finest := result.Number(1e-300), result.None
	for _, r := range determined(grid) {
		stdError, _, _ := v.Interval(r.eif)
		largest = max(largest, r.eif.Estimate, -r.eif.Estimate)
		if !(finest < stdError) {
			finest = stdError
		}
	}
	labelled, unit := max(len(values[0]), len(values[1])) <= labelledCells, result.Number(1)
	if labelled && finest.Exists() {
		unit = inUnits(p, largest)
	}
	labels, style := &plotter.Labels{}, cellStyle(p)
	for _, r := range grid {
		x, y := float64(slices.Index(values[0], float64(r.eif.Rho))), float64(slices.Index(values[1], float64(r.eif.Rho2.Number)))
		cell := area(v.cellColour(r.eif, largest), plotter.XYs{{X: x - 0.5, Y: y - 0.5}, {X: x + 0.5, Y: y - 0.5}, {X: x + 0.5, Y: y + 0.5}, {X: x - 0.5, Y: y + 0.5}})
		cell.LineStyle = draw.LineStyle{Color: color.White, Width: 0.6}
		p.Add(cell)
		if labelled && !r.eif.Weak {
			labels.XYs, labels.Labels, labels.TextStyle = append(labels.XYs, plotter.XY{X: x, Y: y}), append(labels.Labels, roundedForProse(r.eif.Estimate/unit, max(finest, largest/100)/unit)), append(labels.TextStyle, style)
		}
	}
	if labels.XYs != nil {
		p.Add(labels)
	}
	for k, axis := range []*plot.Axis{&p.X, &p.Y} {
		var ticks plot.ConstantTicks
		for i := 0; i < len(values[k]); i += 1 + (len(values[k])-1)/labelledCells {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: exact(result.Number(values[k][i]))})
		}
		axis.Tick.Marker = ticks
	}
	return p
}
