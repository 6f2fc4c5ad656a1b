package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// The two assumptions, as a legend names them.
const (
	usualKey = "principal ignorability"
	traitKey = "trait share of 1"
)

// answerFigure is the one with which the report opens: the lead, with principal ignorability and without.
func (v view) answerFigure() *figure {
	l := v.lead()
	if l.quantities == nil {
		f := v.heatMap()
		f.name = "answer"
		return f
	}
	f := newFigure("answer", "")
	f.width, f.height, f.panels = 290, 240, l.panels(l)
	if len(f.panels) == 1 {
		f.width, f.height = 380, 260
	}
	f.caption = fmt.Sprintf("%s, with %s intervals. Blue assumes principal ignorability.", l.caption, percent(v.Spec.Value.Level))
	if v.HasTrait() {
		f.caption += " Orange is what is left if " + v.OnlyMarks() + "."
	}
	f.caption += v.gammaNote()
	return f
}

// atFullShare returns the exact rows that have a value at a trait share of 1, as they are there.
func (v view) atFullShare(rows []result.Estimate) (out []result.Estimate) {
	for _, e := range rows {
		if at, ok := v.exact.WithShare(e, 1); ok && at.Estimate.Exists() {
			out = append(out, at)
		}
	}
	return out
}

// drawBoth draws exact rows under principal ignorability, and others at a trait share of 1.
func (v view) drawBoth(p *plot.Plot, usual, full []result.Estimate, x func(result.Estimate) result.Number) {
	usual, full = v.Rescaled(usual...), v.Rescaled(full...)
	p.Add(area(faded(blue, 70), v.outline(usual, x)))
	p.Legend.Add(usualKey, addLine(p, line(blue, 1.6, trace(usual, x, estimateOf)...)))
	if len(full) > max(len(usual)/2, 1) { // a shorter stretch would mislead
		limits := v.outline(full, x)
		for _, limit := range []plotter.XYs{limits[:len(full)], limits[len(full):]} {
			addLine(p, line(orange, 0.7, limit...)).Dashes = []vg.Length{1.5, 2}
		}
		middle := addLine(p, line(orange, 1.4, trace(full, x, estimateOf)...))
		middle.Dashes = []vg.Length{5, 2.5}
		p.Legend.Add(traitKey, middle)
	}
	p.Legend.Top, p.Legend.Left, p.Legend.XOffs = true, true, 4
	frameFromZero(p)
}

// frameFromZero always shows the line of no effect, and leaves room for a legend.
func frameFromZero(p *plot.Plot) {
	p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 0)
	frame(p, 0.22)
}

// markBoth is drawBoth for rows that are not to be joined. apart is the gap between a place's two marks.
func (v view) markBoth(p *plot.Plot, usual, full []result.Estimate, x func(result.Estimate) result.Number, apart result.Number) {
	if full == nil {
		apart = 0
	}
	p.Legend.Add(usualKey, v.marks(p, 0, v.Rescaled(usual...), func(e result.Estimate) result.Number { return x(e) - apart/2 }))
	if full != nil {
		p.Legend.Add(traitKey, v.marks(p, 1, v.Rescaled(full...), func(e result.Estimate) result.Number { return x(e) + apart/2 }))
	}
	p.Legend.Top, p.Legend.Left = true, true
	p.X.Min, p.X.Max = p.X.Min-2*float64(apart), p.X.Max+2*float64(apart)
	frameFromZero(p)
}

// quantityPanels shows each quantity over ρ.
func (v view) quantityPanels(l lead) (panels []panel) {
	for _, q := range l.quantities {
		rows := slices.DeleteFunc(slices.Clone(q.all), func(e result.Estimate) bool {
			return !isDetermined(e) || (v.hasRhoGrid() && e.Rho2 != q.row.Rho2)
		})
		title, axis := q.name.String(), v.effectAxis()
		if v.hasRhoGrid() {
			title += fmt.Sprintf(", at rho2 = %g", q.row.Rho2.Number)
		}
		if l.ofVariation {
			axis = v.coefficientAxis(q.row.Term)
		}
		if len(rows) > 1 {
			p := newPlot(title, "", axis)
			v.drawBoth(p, rows, v.atFullShare(rows), v.rhoAxis(p))
			panels = append(panels, panelOf(p))
			continue
		}
		p := newPlot(q.name.String()+v.atMiddle(), "", axis)
		v.markBoth(p, rows, v.atFullShare(rows), func(result.Estimate) result.Number { return 0 }, 1)
		p.X.Tick.Marker = plot.ConstantTicks{}
		panels = append(panels, panelOf(p))
	}
	return panels
}

// curvePanels shows the curve at the middle ρ, and the efficacy if it has one.
func (v view) curvePanels(lead) (panels []panel) {
	for _, target := range []string{"tau", analysis.Efficacy} {
		rows := v.shown(v.exact.Curves, target, float64(v.middle.Rho))
		if len(rows) < 2 {
			continue
		}
		p := v.newCurvePlot(target, v.atMiddle())
		if v.CurveHasLevels() || slices.ContainsFunc(rows, v.atMass) {
			v.markBoth(p, rows, v.atFullShare(rows), placeOnCurve, (*rows[len(rows)-1].At-*rows[0].At)/result.Number(4*max(len(rows), 8)))
		} else {
			v.drawBoth(p, rows, v.atFullShare(rows), placeOnCurve)
		}
		v.showData(p, v.curvePercentiles())
		panels = append(panels, panelOf(p))
	}
	return panels
}

// canDrawLine reports whether the effect is a line in one potential value, whose predictions are quickly made.
func (v view) canDrawLine(l lead) bool {
	const mostScenarios = 50 // heuristic
	simple := len(l.quantities) == 1 && len(v.Words.Terms) == 2 && v.Words.Terms[0].Term == intercept && len(v.Covariates()) == 0
	return simple && v.IsPlane("tau") && !v.hasSecond() && !v.BinaryPost() && len(v.Settings.Scenarios) <= mostScenarios && v.percentiles(0) != nil && v.percentiles(1) != nil
}

// linePanel shows such a line at the middle ρ, from the 1st to the 99th percentile.
func (v view) linePanel(l lead) []panel {
	const points = 15
	row := l.quantities[0].row
	along, _ := v.PotentialOf(row.Term)
	own, other := v.percentiles(along.Arm), v.percentiles(1-along.Arm)
	strata := result.Strata{Names: make([]string, points), Values: make([][]float64, 2)}
	for k := range points {
		strata.Values[along.Arm] = append(strata.Values[along.Arm], own[0]+(own[len(own)-1]-own[0])*float64(k)/(points-1))
		strata.Values[1-along.Arm] = append(strata.Values[1-along.Arm], other[len(other)/2])
	}
	usual, _, err := v.exact.Predict(strata, row.Estimator, estimate.Effect)
	if err != nil {
		return v.quantityPanels(l)
	}
	full, _, _ := v.exact.PredictTrait(strata, []float64{1}) // without a trait share there are none
	atMiddle := func(rows []result.Estimate) []result.Estimate {
		return v.overCopulas(rows, func(e result.Estimate) bool { return e.Rho == row.Rho && e.Estimate.Exists() })
	}
	p := newPlot("Effect"+v.atMiddle(), v.TermName(row.Term), v.effectAxis())
	v.drawBoth(p, atMiddle(usual), atMiddle(full), func(e result.Estimate) result.Number { return result.Number(*[...]*float64{e.S0, e.S1}[along.Arm]) })
	v.showData(p, own)
	return []panel{panelOf(p)}
}
