package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// strataGrid lays the strata out by s1 and s0, at one ρ and at NearestGamma.
type strataGrid struct {
	s1, s0          []float64
	effects, shares map[[2]float64]result.Estimate
	largest         result.Number
}

// gridOf takes the effects from some rows, which may be those of a trait share. The shares are the same at any.
func (v view) gridOf(rows []result.Estimate, rho float64) strataGrid {
	byLevels := func(rows []result.Estimate) map[[2]float64]result.Estimate {
		cells := map[[2]float64]result.Estimate{}
		for _, e := range rows {
			cells[[2]float64{*e.S1, *e.S0}] = e
		}
		return cells
	}
	effects := v.shown(rows, "tau", rho)
	g := strataGrid{effects: byLevels(effects), shares: byLevels(v.shown(v.Strata, analysis.Share, rho)), largest: largestSize(effects)}
	for _, e := range v.Strata {
		g.s1 = append(g.s1, *e.S1)
		g.s0 = append(g.s0, *e.S0)
	}
	slices.Sort(g.s1)
	slices.Sort(g.s0)
	g.s1, g.s0 = slices.Compact(g.s1), slices.Compact(g.s0)
	return g
}

// cell returns a stratum's effect, to three digits of the largest, and its share.
func (g strataGrid) cell(s1, s0 float64) (effect, share string) {
	at := [2]float64{s1, s0}
	effect = absent
	if e, ok := g.effects[at]; ok {
		effect = rounded(e.Estimate, g.largest)
	}
	return effect, fixed(100*g.shares[at].Estimate, 1) + "%"
}

// certainLimits returns those by which a row's sign is judged.
func (v view) certainLimits(e result.Estimate) (low, high result.Number) {
	if v.Bootstrapped() {
		return e.BandLow, e.BandHigh
	}
	return e.EIFConfLow, e.EIFConfHigh
}

// certainty names those limits.
func (v view) certainty() string {
	if v.Bootstrapped() && v.Settings.Grid.CopulaSize() > 1 {
		return "the stratum's own " + percent(v.Spec.Value.Level) + " band over all rho"
	}
	return "the stratum's own " + percent(v.Spec.Value.Level) + " interval"
}

func (v view) gridTable(rows []result.Estimate, rho float64) Table {
	g := v.gridOf(rows, rho)
	t := Table{Title: inUnit("The effect in each principal stratum", v.Words.Unit) + ", by eif, and its share of the people" + v.atRho(rho), Labels: 1, Header: []string{""}}
	if rows[0].Trait.Given {
		t.Title += fmt.Sprintf(", at a trait share of %g", rows[0].Trait.Number)
	}
	for _, s0 := range g.s0 {
		t.Header = append(t.Header, fmt.Sprintf("s0 = %.6g", s0))
	}
	for _, s1 := range g.s1 {
		row := []string{fmt.Sprintf("s1 = %.6g", s1)}
		for _, s0 := range g.s0 {
			effect, share := g.cell(s1, s0)
			mark := " "
			if low, high := v.certainLimits(g.effects[[2]float64{s1, s0}]); low > 0 || high < 0 {
				mark = "*"
			}
			row = append(row, fmt.Sprintf("%s%s %5s", effect, mark, share))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// gridFigure shows the effect and the share of each pair of levels, at up to three values of ρ.
func (v view) gridFigure() *figure {
	f := newFigure("strata", fmt.Sprintf("The effect in each principal stratum, by eif, and below it the stratum's share of the people. Where %s excludes 0 the cell is orange "+
		"for positive and blue for negative, and deeper for larger. In grey cells the sign is uncertain, and white ones hold under %d people.%s", v.certainty(), analysis.BinRows, v.gammaNote()))
	f.width, f.height = 270, 260
	for _, rho := range v.shownRhos() {
		f.panels = append(f.panels, panelOf(v.gridPanel(v.gridOf(v.Strata, rho), "Effect"+v.atRho(rho))))
	}
	return f
}

func (v view) gridPanel(g strataGrid, title string) *plot.Plot {
	p := newPlot(title, v.TermName("s0"), v.TermName("s1"))
	labels, style := &plotter.Labels{}, cellStyle(p)
	for j, s1 := range g.s1 {
		for k, s0 := range g.s0 {
			x, y := float64(k), float64(j)
			cell := area(faded(grey, 0), plotter.XYs{{X: x - 0.5, Y: y - 0.5}, {X: x + 0.5, Y: y - 0.5}, {X: x + 0.5, Y: y + 0.5}, {X: x - 0.5, Y: y + 0.5}})
			if e, ok := g.effects[[2]float64{s1, s0}]; ok {
				cell.Color = v.cellColour(e, g.largest)
			}
			cell.LineStyle = draw.LineStyle{Color: faded(grey, 0), Width: 0.6}
			p.Add(cell)
			effect, share := g.cell(s1, s0)
			labels.XYs = append(labels.XYs, plotter.XY{X: x, Y: y})
			labels.Labels = append(labels.Labels, effect+"\n"+share)
			labels.TextStyle = append(labels.TextStyle, style)
		}
	}
	p.Add(labels)
	p.X.Tick.Marker = evenTicks(g.s0)
	p.Y.Tick.Marker = evenTicks(g.s1)
	return p
}

// evenTicks labels 0, 1, 2, … with some levels.
func evenTicks(levels []float64) (ticks plot.ConstantTicks) {
	for k, level := range levels {
		ticks = append(ticks, plot.Tick{Value: float64(k), Label: fmt.Sprintf("%.4g", level)})
	}
	return ticks
}
