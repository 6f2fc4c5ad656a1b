package report

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/strataboot/strataboot/internal/output/result"
)

// traitSteps is the number of steps from a trait share of 0 to 1, between which limits are drawn straight (heuristic).
const traitSteps = 10

// traitFigure shows each of the effect's coefficients over ρ and the trait share.
func (v view) traitFigure() *figure {
	curves, note := v.plottedCurves()
	axis, _ := v.axis()
	limits := "its analytic interval"
	if v.Bootstrapped() {
		limits = "its band"
	}
	limits += " (" + percent(v.Spec.Value.Level) + ")"
	f := newFigure("trait", fmt.Sprintf("Each coefficient of the effect over %s and the trait share, by eif. At the bottom are the usual estimates, and at the top %s. "+
		"Where %s excludes 0 the map is orange for positive and blue for negative, and deeper for larger; where it is grey the sign is uncertain.%s", axis, v.OnlyMarks(), limits, note))
	if v.Settings.Grid.CopulaSize() == 1 {
		f.caption = fmt.Sprintf("Each coefficient of the effect over the trait share, by eif, within %s. On the left is the usual estimate, and on the right %s. "+
			"Its sign is certain where the shading is orange (positive) or blue (negative), and uncertain where it is grey.%s", limits, v.OnlyMarks(), note)
	}
	for _, curve := range curves {
		columns := v.overShares(curve)
		switch {
		case len(columns) == 0:
		case v.Settings.Grid.CopulaSize() == 1:
			f.panels = append(f.panels, panelOf(v.traitRibbon(columns[0])))
		default:
			f.panels = append(f.panels, panelOf(v.traitMap(columns)))
		}
	}
	return f
}

// overShares returns, for each of a coefficient's shown rows, that row at each step of the share.
func (v view) overShares(shown []estimatorRows) (columns [][]result.Estimate) {
	first := shown[0].eif
	// The band is that of the whole grid, of which a part may be shown.
	whole := slices.DeleteFunc(slices.Clone(v.exact.Estimates), func(e result.Estimate) bool {
		return e.Estimator != first.Estimator || e.Target != first.Target || e.Term != first.Term || e.Gamma1 != first.Gamma1 || e.Gamma0 != first.Gamma0
	})
	columns = make([][]result.Estimate, len(shown))
	for step := range traitSteps + 1 {
		for _, e := range v.Rescaled(v.exact.AtShare(whole, float64(step)/traitSteps)...) {
			if k := slices.IndexFunc(shown, func(r estimatorRows) bool { return r.eif.Column == e.Column }); k >= 0 && e.BandLow.Exists() {
				columns[k] = append(columns[k], e)
			}
		}
	}
	return slices.DeleteFunc(columns, func(column []result.Estimate) bool { return len(column) <= traitSteps })
}

// between returns a row that lies a fraction of the way from one share to another.
func between(from, to result.Estimate, fraction result.Number) result.Estimate {
	mix := func(a, b result.Number) result.Number { return a + fraction*(b-a) }
	from.Trait.Number, from.Estimate = mix(from.Trait.Number, to.Trait.Number), mix(from.Estimate, to.Estimate)
	from.BandLow, from.BandHigh = mix(from.BandLow, to.BandLow), mix(from.BandHigh, to.BandHigh)
	return from
}

// eachStretch visits the steps of a column, each cut where a limit crosses 0, with its colour.
func eachStretch(column []result.Estimate, largest result.Number, visit func(from, to result.Estimate, c color.Color)) {
	for k, to := range column[1:] {
		from, cuts := column[k], []result.Number{0, 1}
		for _, limit := range [][2]result.Number{{from.BandLow, to.BandLow}, {from.BandHigh, to.BandHigh}} {
			if (limit[0] > 0) != (limit[1] > 0) {
				cuts = append(cuts, limit[0]/(limit[0]-limit[1]))
			}
		}
		slices.Sort(cuts)
		for i, end := range cuts[1:] {
			middle := between(from, to, (cuts[i]+end)/2)
			visit(between(from, to, cuts[i]), between(from, to, end), signColour(middle.Estimate, middle.BandLow, middle.BandHigh, largest))
		}
	}
}

func largestSize(rows []result.Estimate) result.Number {
	largest := result.Number(1e-300)
	for _, e := range rows {
		largest = max(largest, e.Estimate, -e.Estimate)
	}
	return largest
}

func (v view) traitRibbon(column []result.Estimate) *plot.Plot {
	p := newPlot(v.termName(column[0]), "trait share", v.coefficientAxis(column[0].Term))
	eachStretch(column, largestSize(column), func(from, to result.Estimate, c color.Color) {
		left, right := from.Trait.Number, to.Trait.Number
		p.Add(area(c, plotter.XYs{at(left, from.BandLow), at(right, to.BandLow), at(right, to.BandHigh), at(left, from.BandHigh)}))
	})
	p.Add(line(color.Black, 1.2, at(0, column[0].Estimate), at(1, column[traitSteps].Estimate)))
	frame(p, 0.03)
	return p
}

// traitMap gives every value of ρ a column of the same width, and a few of them their estimates.
func (v view) traitMap(columns [][]result.Estimate) *plot.Plot {
	axis, along := v.axis()
	p, largest := newPlot(v.termName(columns[0][0]), v.rhoHeading(axis), "trait share"), largestSize(slices.Concat(columns...))
	var ticks plot.ConstantTicks
	labels, style, unit := &plotter.Labels{}, cellStyle(p), inUnits(p, largest)
	for k, column := range columns {
		x := result.Number(k)
		eachStretch(column, largest, func(from, to result.Estimate, c color.Color) {
			p.Add(area(c, plotter.XYs{at(x-0.5, from.Trait.Number), at(x+0.5, from.Trait.Number), at(x+0.5, to.Trait.Number), at(x-0.5, to.Trait.Number)}))
		})
		if k%(1+(len(columns)-1)/labelledCells) != 0 {
			continue
		}
		ticks = append(ticks, plot.Tick{Value: float64(x), Label: exact(along(column[0]))})
		for i, align := range []draw.YAlignment{draw.YBottom, draw.YCenter, draw.YTop} {
			e := column[i*traitSteps/2]
			style.YAlign = align
			labels.XYs, labels.TextStyle = append(labels.XYs, at(x, 0.01+0.98*e.Trait.Number)), append(labels.TextStyle, style)
			labels.Labels = append(labels.Labels, roundedForProse(e.Estimate/unit, largest/10/unit))
		}
	}
	p.Add(labels)
	p.X.Tick.Marker = ticks
	return p
}
