package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// maxPanels bounds a figure (heuristic); the tables have every term.
const maxPanels = 12

// gammaNote says which γ's are the nearest to principal ignorability, if there are others.
func (v view) gammaNote() string {
	gamma1, gamma0 := v.NearestGamma()
	if v.hasGamma() {
		return fmt.Sprintf(" At gamma1 = %g and gamma0 = %g.", gamma1, gamma0)
	}
	return ""
}

// curves returns each of the effect's coefficients over ρ, at NearestGamma.
func (v view) curves() (curves [][]estimatorRows, note string) {
	gamma1, gamma0 := v.NearestGamma()
	curves = byEstimator(v.Estimates, func(e result.Estimate) bool { return e.Target == "tau" && e.Gamma1 == gamma1 && e.Gamma0 == gamma0 })
	for _, curve := range curves {
		slices.SortStableFunc(curve, func(a, b estimatorRows) int { return result.CompareCopulas(a.eif, b.eif) })
	}
	note = v.gammaNote()
	if len(curves) > maxPanels {
		curves, note = curves[:maxPanels], note+fmt.Sprintf(" The first %d terms are shown.", maxPanels)
	}
	return curves, note
}

// determined leaves out the values of ρ at which the data do not determine a coefficient.
func determined(curve []estimatorRows) []estimatorRows {
	return slices.DeleteFunc(slices.Clone(curve), func(r estimatorRows) bool { return !isDetermined(r.eif) })
}

// plottedCurves is curves without the values of ρ whose wild estimates would hide the rest.
func (v view) plottedCurves() (curves [][]estimatorRows, note string) {
	all, note := v.curves()
	if v.hasRhoGrid() {
		rho2 := v.rho2NearestIndependence()
		for k := range all {
			all[k] = slices.DeleteFunc(all[k], func(r estimatorRows) bool { return r.eif.Rho2.Number != rho2 })
		}
		note += fmt.Sprintf(" Here rho2 is %g.", rho2)
	}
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

// termTitle heads a coefficient's panel.
func (v view) termTitle(e result.Estimate) string {
	if model, _ := v.workingModel("tau"); v.Survivors() && model == analysis.SurvivorsModel {
		return "Effect among the always-survivors"
	}
	return v.termName(e)
}

// comparison is the paper's figure: each coefficient at each ρ by all three estimators.
func (v view) comparison() *figure {
	curves, note := v.plottedCurves()
	axis, value := v.axis()
	where := " at each " + axis
	if !v.HasRho() {
		where = ""
	}
	f := newFigure("estimators", fmt.Sprintf("The coefficients of the effect%s, by the three estimators, with %s intervals.%s", where, percent(v.Spec.Value.Level), note))
	for _, curve := range curves {
		p := newPlot(v.termTitle(curve[0].eif), "", v.coefficientAxis(curve[0].eif.Term))
		along := v.rhoAxis(p)
		first, last := along(curve[0].eif), along(curve[len(curve)-1].eif)
		spacing := result.Number(0.1)
		if last > first {
			spacing = (last - first) / result.Number(len(curve)-1)
		}
		for k := range 3 {
			var rows []result.Estimate
			for _, r := range curve {
				rows = append(rows, [...]result.Estimate{r.eif, r.tppd, r.pdom}[k])
			}
			p.Legend.Add(rows[0].Estimator, v.marks(p, k, rows, func(e result.Estimate) result.Number { return along(e) + result.Number(k-1)*spacing*0.22 }))
		}
		p.Legend.Top = true
		p.X.Min, p.X.Max = float64(first-spacing/2), float64(last+spacing/2)
		if len(curve) == 1 {
			p.X.Tick.Marker = plot.ConstantTicks{{Value: float64(first), Label: exact(value(curve[0].eif))}}
		}
		if !v.HasRho() {
			p.X.Label.Text, p.X.Tick.Marker = "", plot.ConstantTicks{}
		}
		frame(p, 0.3)
		f.panels = append(f.panels, panelOf(p))
	}
	return f
}

// bands shows each coefficient's curve over ρ, if there is more than one ρ.
func (v view) bands() *figure {
	if v.hasRhoGrid() {
		return v.signMaps()
	}
	curves, note := v.plottedCurves()
	axis, _ := v.axis()
	f := newFigure("sensitivity", fmt.Sprintf("How each coefficient of the effect moves with %s. The line is the eif estimate; %s.%s", axis, v.shading(axis), note))
	for _, curve := range curves {
		if len(curve) < 2 {
			break
		}
		p, rows := newPlot(v.termTitle(curve[0].eif), "", v.coefficientAxis(curve[0].eif.Term)), make([]result.Estimate, len(curve))
		for i, r := range curve {
			rows[i] = r.eif
		}
		v.ribbon(p, rows, v.rhoAxis(p))
		f.panels = append(f.panels, panelOf(p))
	}
	return f
}
