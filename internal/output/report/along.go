package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// curveAxis returns the symbol of the curve's axis and what that stands for, given the words for S.
func (v view) curveAxis(post string) (symbol, meaning string) {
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
	symbol, meaning := v.curveAxis(v.Words.Post)
	return meaning + " (" + symbol + ")"
}

// pointIndex returns a row's place among the curve's points.
func (v view) pointIndex(e result.Estimate) uint32 {
	b := v.Record.Baseline
	return b.Body[(e.Column-len(b.Head))%len(b.Body)].Index
}

func placeOnCurve(e result.Estimate) result.Number { return *e.At }

// newCurvePlot takes what its title says of the scenario.
func (v view) newCurvePlot(target, where string) *plot.Plot {
	axis := v.effectAxis()
	if target == analysis.Efficacy {
		axis = withUnit("Efficacy", result.PerCent)
	}
	return newPlot(curveNouns[target]+where, v.along(), axis)
}

// fewPoints keeps every fifth point of some curves, or every level, at up to three values of ρ. Each gets a term of its own.
func (v view) fewPoints(curves []result.Estimate) (rows []result.Estimate) {
	const every = 5
	rhos := v.shownRhos()
	gamma1, gamma0 := v.NearestGamma()
	for _, e := range curves {
		point := v.pointIndex(e)
		if (point%every == 0 || v.CurveHasLevels()) && slices.Contains(rhos, float64(e.Rho)) && e.Gamma1 == gamma1 && e.Gamma0 == gamma0 {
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
	if v.CurveHasLevels() {
		return fmt.Sprintf("%.6g", *e.At)
	}
	all := v.Record.Baseline.CurvePoints
	return rounded(*e.At, result.Number(all[estimate.CurvePoints-1]-all[0]))
}

// curveFigure shows the effect along the axis, and the efficacy if it is a risk.
func (v view) curveFigure() *figure {
	f := newFigure("curve", fmt.Sprintf("The effect along %s, from its 5th to its 95th percentile. The line is the eif estimate; %s.%s", v.along(), v.shading("point"), v.gammaNote()))
	if v.CurveHasLevels() {
		f.caption = fmt.Sprintf("The effect at each level of %s, by eif with %s intervals.%s", v.along(), percent(v.Spec.Value.Level), v.gammaNote())
	} else if slices.ContainsFunc(v.Curves, v.atMass) {
		f.caption += " A point mass at an end has an effect of its own, which is drawn apart with its interval."
	}
	for _, target := range []string{"tau", analysis.Efficacy} {
		for _, rho := range v.shownRhos() {
			rows := v.shown(v.Curves, target, rho)
			if len(rows) < 2 {
				continue
			}
			p := v.newCurvePlot(target, v.atRho(rho))
			v.drawCurve(p, rows)
			v.showData(p, v.curvePercentiles())
			f.panels = append(f.panels, panelOf(p))
		}
	}
	return f
}

// drawCurve joins no levels, and no point mass to the rest.
func (v view) drawCurve(p *plot.Plot, rows []result.Estimate) {
	apart := func(e result.Estimate) bool { return v.CurveHasLevels() || v.atMass(e) }
	joined := slices.DeleteFunc(slices.Clone(rows), apart)
	points := slices.DeleteFunc(slices.Clone(rows), func(e result.Estimate) bool { return !apart(e) })
	if len(points) > 0 {
		v.marks(p, 0, points, placeOnCurve)
		first, last := float64(*rows[0].At), float64(*rows[len(rows)-1].At)
		p.X.Min, p.X.Max = first-(last-first)/20, last+(last-first)/20
	}
	if len(joined) > 0 {
		v.ribbon(p, joined, placeOnCurve)
		return
	}
	var levels []float64
	for _, e := range rows {
		levels = append(levels, float64(*e.At))
	}
	tickLevels(&p.X, levels)
	frame(p, 0.03)
}

// atMass reports whether a row is at an end of the curve that is a point mass of its axis.
func (v view) atMass(e result.Estimate) bool {
	d, all := v.Diagnostics.Value, v.Record.Baseline.CurvePoints
	arm := map[estimate.Axis]*pb.ArmDiagnostics{estimate.AlongS1: d.GetTreated(), estimate.AlongS0: d.GetControl()}[v.Settings.Curve]
	value := float64(*e.At)
	atEnd := value == all[0] || value == all[estimate.CurvePoints-1]
	return v.tied() && atEnd && slices.ContainsFunc(arm.GetPointMasses(), func(m *pb.PointMass) bool { return m.Value == value })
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
	if v.HasRho() {
		where = fmt.Sprintf(" That is at rho = %g.", rho)
	}
	for _, target := range [][2]string{{"tau", "effect"}, {analysis.Efficacy, "efficacy, which is the share of the risk that the treatment removes,"}} {
		if rows := v.shown(curves, target[0], rho); 2*len(rows) > len(v.shown(curves, "tau", rho)) && len(rows) >= 2 {
			ends := v.whereEnds(rows)
			paragraphs = append(paragraphs, fmt.Sprintf("%s is %s %s, and %s %s.%s%s",
				target[1], v.withInterval(rows[0]), ends[0], v.withLimits(rows[len(rows)-1]), ends[1], where, v.gammaNote()))
		}
	}
	return paragraphs
}

// whereEnds places the first and the last of a curve's points, for one sentence.
func (v view) whereEnds(rows []result.Estimate) [2]string {
	_, axis := v.curveAxis(v.InProse(v.Spec.Value.Post))
	return [2]string{"where " + axis + " would be " + v.point(rows[0]), "where it would be " + v.point(rows[len(rows)-1])}
}
