package report

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// curveAxis returns the symbol of the curve's axis, and what that stands for.
func (v view) curveAxis() (symbol, meaning string) {
	post := v.Spec.Value.Post
	switch v.Settings.Curve {
	case estimate.AlongS1:
		return "s1", post + " with treatment"
	case estimate.AlongS0:
		return "s0", post + " without treatment"
	default:
		return "s1 - s0", "the change in " + post
	}
}

// along names the curve's axis.
func (v view) along() string {
	symbol, meaning := v.curveAxis()
	return symbol + ": " + meaning
}

// fewPoints keeps every fifth point of some curves, at up to three values of ρ. Each gets a term of its own.
func (v view) fewPoints(curves []result.Estimate) (rows []result.Estimate) {
	const every = 5
	rhos, b := v.shownRhos(), v.Record.Baseline
	gamma1, gamma0 := v.NearestGamma()
	for _, e := range curves {
		point := b.Body[(e.Column-len(b.Head))%len(b.Body)].Index
		if point%every == 0 && slices.Contains(rhos, float64(e.Rho)) && e.Gamma1 == gamma1 && e.Gamma0 == gamma0 {
			e.Term = fmt.Sprint(e.Rho, point)
			rows = append(rows, e)
		}
	}
	return rows
}

func (v view) curveTitle(target string) string {
	if target == analysis.Efficacy {
		return "The efficacy, 1 - risk1/risk0, along " + v.along()
	}
	return "The effect along " + v.along()
}

func (v view) curveTable(target string) Table {
	return v.table(v.curveTitle(target), byEstimator(v.fewPoints(v.Curves), ofTarget(target)), v.point)
}

// point rounds a row's place on the curve to about a hundredth of the curve's length.
func (v view) point(e result.Estimate) string {
	all := v.Record.Baseline.CurvePoints
	return rounded(*e.At, result.Number(all[estimate.CurvePoints-1]-all[0]))
}

// curveFigure shows the effect along the axis, and the efficacy if it is a risk.
func (v view) curveFigure() *figure {
	f := newFigure("curve", fmt.Sprintf("The effect along %s, from its 5th to its 95th percentile. The line is the eif estimate; %s.%s", v.along(), v.shading("point"), v.gammaNote()))
	for _, panel := range [][2]string{{"tau", "Effect"}, {analysis.Efficacy, "Efficacy"}} {
		for _, rho := range v.shownRhos() {
			rows, title := v.shown(v.Curves, panel[0], rho), panel[1]
			if len(rows) < 2 {
				continue
			} else if !v.OneSided() {
				title += fmt.Sprintf(" at rho = %g", rho)
			}
			p := newPlot(title, v.along(), "")
			v.ribbon(p, rows, func(e result.Estimate) result.Number { return *e.At })
			f.panels = append(f.panels, p.Draw)
		}
	}
	return f
}

func (v view) curveFindings() (paragraphs []string) {
	for _, ends := range v.curveEnds(v.Curves) {
		paragraphs = append(paragraphs, "The "+ends)
	}
	return paragraphs
}

// curveEnds describes the ends of some curves at the middle ρ, in sentences that lack their first word, "the".
func (v view) curveEnds(curves []result.Estimate) (paragraphs []string) {
	rhos, where := v.shownRhos(), ""
	rho := rhos[len(rhos)/2]
	if !v.OneSided() {
		where = fmt.Sprintf(" That is at rho = %g.", rho)
	}
	for _, target := range [][2]string{{"tau", "effect"}, {analysis.Efficacy, "efficacy, which is the share of the risk that the treatment removes,"}} {
		if rows := v.shown(curves, target[0], rho); len(rows) >= 2 {
			first, last := rows[0], rows[len(rows)-1]
			axis, _ := v.curveAxis()
			paragraphs = append(paragraphs, fmt.Sprintf("%s is %s where %s is %s, and %s where it is %s.%s%s",
				target[1], v.withInterval(first), axis, v.point(first), v.withInterval(last), v.point(last), where, v.gammaNote()))
		}
	}
	return paragraphs
}
