package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

func ofTarget(target string) func(result.Estimate) bool {
	return func(e result.Estimate) bool { return e.Target == target }
}

func termOf(e result.Estimate) string { return e.Term }

// binTable has the effect in each bin of s1 − s0, and the bin's share.
func (v view) binTable() Table {
	t := v.table("The effect by how much the treatment changes "+v.Words.Post, byEstimator(v.Bins, ofTarget("tau")), termOf)
	t.Header = append(t.Header, "share")
	for i, r := range slices.Concat(byEstimator(v.Bins, ofTarget(analysis.Share))...) {
		t.Rows[i] = append(t.Rows[i], fixed(100*r.eif.Estimate, 1)+"%")
	}
	return t
}

// shownRhos returns the least, the middle and the greatest value of ρ.
func (v view) shownRhos() []float64 {
	all := slices.Sorted(slices.Values(v.Spec.Value.Rho))
	return slices.Compact([]float64{all[0], all[len(all)/2], all[len(all)-1]})
}

// shown returns a target's eif rows at one ρ and at NearestGamma, without those that have no value.
func (v view) shown(rows []result.Estimate, target string, rho float64) []result.Estimate {
	gamma1, gamma0 := v.NearestGamma()
	return slices.DeleteFunc(slices.Clone(rows), func(e result.Estimate) bool {
		return e.Estimator != "eif" || e.Target != target || float64(e.Rho) != rho || e.Gamma1 != gamma1 || e.Gamma0 != gamma0 || !e.Estimate.Exists()
	})
}

// binFigure shows each bin's effect and share, at up to three values of ρ.
func (v view) binFigure() *figure {
	f := newFigure("bins", fmt.Sprintf("The effect among people whose %s the treatment changes by so much (s1 - s0), and their share of all, by eif with %s intervals.%s",
		bare(v.Words.Post), percent(v.Spec.Value.Level), v.gammaNote()))
	if len(v.Bins) == 0 {
		return f
	}
	cuts, rhos := v.Settings.Cuts, v.shownRhos()
	// Bin k lies between k − ½ and k + ½, so the cuts are the ticks.
	var ticks plot.ConstantTicks
	for k, cut := range cuts {
		ticks = append(ticks, plot.Tick{Value: float64(k) + 0.5, Label: exact(result.Number(cut))})
	}
	for _, panel := range [][2]string{{"tau", v.effectAxis()}, {analysis.Share, "Share of the people"}} {
		p := newPlot(panel[1], "bins of the change in "+v.Words.Post+" (s1 - s0)", "")
		for k, rho := range rhos {
			points := v.marks(p, k, v.shown(v.Bins, panel[0], rho), func(e result.Estimate) result.Number {
				bin, _ := slices.BinarySearch(cuts, float64(*e.High))
				return result.Number(float64(bin) + 0.2*(float64(k)-float64(len(rhos)-1)/2))
			})
			if v.HasRho() {
				p.Legend.Add(fmt.Sprintf("rho = %g", rho), points)
			}
		}
		if p.Y.Min > p.Y.Max { // every bin is empty
			continue
		}
		p.Legend.Top, p.X.Tick.Marker, p.X.Min, p.X.Max = true, ticks, -0.5, float64(len(cuts))+0.5
		frame(p, 0.1*float64(len(rhos)))
		for _, tick := range ticks {
			p.Add(line(faded(grey, 80), 0.5, plotter.XY{X: tick.Value, Y: p.Y.Min}, plotter.XY{X: tick.Value, Y: p.Y.Max}))
		}
		f.panels = append(f.panels, panelOf(p))
	}
	return f
}

// binFindings gives each bin a sentence.
func (v view) binFindings() (paragraphs []string) {
	gamma1, gamma0 := v.NearestGamma()
	rows := func(target string) [][]estimatorRows {
		return byEstimator(v.Bins, func(e result.Estimate) bool { return e.Target == target && e.Gamma1 == gamma1 && e.Gamma0 == gamma0 })
	}
	shares := rows(analysis.Share)
	for bin, overRho := range rows("tau") {
		first := overRho[0].eif
		paragraphs = append(paragraphs, fmt.Sprintf("The treatment changes %s by %s for %s of the people. Among them its effect is %s.%s%s",
			v.InProse(v.Spec.Value.Post), binAmount(first), shareSpan(shares[bin]), v.span(overRho), v.verdict(first), v.gammaNote()))
	}
	return paragraphs
}

// binAmount words the changes that a bin holds.
func binAmount(e result.Estimate) string {
	switch {
	case !e.Low.Exists():
		return fmt.Sprintf("%g or less", *e.High)
	case !e.High.Exists():
		return fmt.Sprintf("more than %g", *e.Low)
	}
	return fmt.Sprintf("between %g and %g", *e.Low, *e.High)
}
