package report

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// strataFigure shows the effect in each stratum, and their shares.
func (v view) strataFigure() *figure {
	switch {
	case len(v.Strata) == 0:
		return newFigure("strata", "")
	case !v.HasNamedStrata():
		return v.gridFigure()
	case v.Settings.Grid.CopulaSize() == 1:
		return v.strataSideBySide()
	}
	f := newFigure("strata", fmt.Sprintf("The effect in each principal stratum at each rho, by eif with %s intervals, and the strata's shares of the people. "+
		"There is no point where a stratum has under %d people.%s", percent(v.Spec.Value.Level), analysis.BinRows, v.gammaNote()))
	shares := newPlot("Share of the people", "", "")
	for k, group := range strataOf(v.atNearestGamma(v.orderedStrata(v.Strata))) {
		slices.SortFunc(group, func(a, b stratum) int { return result.CompareCopulas(a.share, b.share) })
		x, term := v.rhoAxis(shares), group[0].share.Term
		curve := line([...]color.Color{blue, orange, green, grey}[k], 1.4)
		var effects []result.Estimate
		for _, s := range group {
			curve.XYs = append(curve.XYs, at(x(s.share), s.share.Estimate))
			if s.effect.Estimate.Exists() {
				effects = append(effects, s.effect)
			}
		}
		shares.Add(curve)
		shares.Legend.Add(term+"  ", curve)
		if effects == nil {
			continue
		}
		p := newPlot("Effect among the "+term, "", v.effectAxis())
		v.marks(p, 0, effects, v.rhoAxis(p))
		margin := (shares.X.Max - shares.X.Min) / 20
		p.X.Min, p.X.Max = shares.X.Min-margin, shares.X.Max+margin
		frame(p, 0.03)
		f.panels = append(f.panels, panelOf(p))
	}
	shares.Legend.Top, shares.Legend.ThumbnailWidth = true, 14
	shares.Y.Min, shares.Y.Max = 0, 1.5*shares.Y.Max
	f.panels = append(f.panels, panelOf(shares))
	return f
}

// strataSideBySide is the figure of a binary S where there is only one scenario to show.
func (v view) strataSideBySide() *figure {
	rho := v.Spec.Value.Rho[0]
	f := newFigure("strata", fmt.Sprintf("The effect in each principal stratum%s, and its share of the people, by eif with %s intervals.%s",
		v.atRho(rho), percent(v.Spec.Value.Level), v.gammaNote()))
	f.width = 300
	for _, panel := range [][2]string{{"tau", v.effectAxis()}, {analysis.Share, "Share of the people"}} {
		rows := v.shown(v.orderedStrata(v.Strata), panel[0], rho)
		if len(rows) == 0 {
			continue
		}
		var ticks plot.ConstantTicks
		for k, e := range rows {
			ticks = append(ticks, plot.Tick{Value: float64(k), Label: e.Term})
		}
		p := newPlot(panel[1], "", "")
		v.marks(p, 0, rows, func(e result.Estimate) result.Number {
			return result.Number(slices.IndexFunc(ticks, func(t plot.Tick) bool { return t.Label == e.Term }))
		})
		p.X.Tick.Marker, p.X.Tick.Label.Font.Size = ticks, 8
		p.Add(dashed(plotter.XY{X: -0.5}, plotter.XY{X: float64(len(rows)) - 0.5}))
		frame(p, 0.03)
		f.panels = append(f.panels, panelOf(p))
	}
	return f
}
