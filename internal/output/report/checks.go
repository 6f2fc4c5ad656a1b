package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func (v view) diagnostics() Table {
	d := v.Diagnostics.Value
	t := Table{Labels: 1, Header: []string{"", "treated", "control"}}
	for _, name := range []string{"Rows", "Effective rows after weighting", "Probability of treatment", "Calibration: largest gap (p-value)", "Share of rows at the commonest value"} {
		t.Rows = append(t.Rows, []string{name})
	}
	for _, a := range []*pb.ArmDiagnostics{d.GetTreated(), d.GetControl()} {
		n := func(x float64, decimals int) string { return fixed(result.Number(x), decimals) }
		for k, text := range []string{
			Count(a.GetRows()), Count(int(a.GetEffectiveRows() + 0.5)), n(a.GetPropensityMin(), 2) + " to " + n(a.GetPropensityMax(), 2),
			calibration(a), n(100*a.GetModalShare(), 1) + "%",
		} {
			t.Rows[k] = append(t.Rows[k], text)
		}
	}
	for _, later := range v.Posts()[1:] {
		t.Rows = append(t.Rows, []string{"Calibration of " + v.Name(later.Column), calibration(later.Treated), calibration(later.Control)})
	}
	return t
}

func calibration(a *pb.ArmDiagnostics) string {
	return fixed(result.Number(a.GetPitDistance()), 3) + " (" + fixed(result.Number(a.GetPitPValue()), 3) + ")"
}

// balance shows how far the arms differ in each covariate.
func (v view) balance() Table {
	t := Table{Title: "Balance: treated less control, in standard deviations", Labels: 1, Header: []string{"", "as observed", "after weighting"}}
	for k, b := range v.Diagnostics.Value.GetBalance() {
		t.Rows = append(t.Rows, []string{v.Words.Balance[k], fixed(result.Number(b.Before), 3), fixed(result.Number(b.After), 3)})
	}
	return t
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
	overlap := newPlot("Overlap", "fitted probability of treatment", "treated up, control down")
	histogram(overlap, faded(blue, 200), d.Treated.GetPropensityHistogram(), 1)
	histogram(overlap, faded(orange, 200), d.Control.GetPropensityHistogram(), -1)
	overlap.Y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := roundTicks{}.Ticks(low, high)
		for i := range ticks {
			ticks[i].Label = exact(result.Number(math.Abs(math.Round(ticks[i].Value))))
		}
		return ticks
	})
	f.panels = append(f.panels, panelOf(overlap))
	var arms []*pb.ArmDiagnostics
	var titles []string
	for _, post := range v.Posts() {
		arms, titles = append(arms, post.Treated, post.Control), append(titles, "Calibration of "+v.Name(post.Column)+", ")
	}
	if len(titles) == 1 {
		titles[0] = "Calibration, "
	}
	for k, a := range arms {
		if counts := a.GetPitHistogram(); len(counts) > 0 {
			p := newPlot(titles[k/2]+[]string{"treated", "control"}[k%2], "probability integral transform", "rows")
			total := histogram(p, faded([]color.NRGBA{blue, orange}[k%2], 200), counts, 1)
			level := total / float64(len(counts))
			p.Add(line(color.Black, 0.8, plotter.XY{Y: level}, plotter.XY{X: 1, Y: level}))
			f.panels = append(f.panels, panelOf(p))
		}
	}
	return f
}
