package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// traitOpening leads from the usual results to those of the trait share, if there are any.
func (v view) traitOpening() []string {
	if !v.HasTrait() {
		return nil
	}
	return []string{"But for the average effects, all of the above assumes principal ignorability, under which even a treatment that does nothing can show findings. " +
		"The trait share relaxes it."}
}

// headline says what is left of the findings without principal ignorability.
func (v view) headline() (sentences []string) {
	sentences = v.spellAll(v.Trait.Headline)
	for _, ends := range v.curveEnds(v.lastShare(v.Trait.Curves)) {
		sentences = append(sentences, fmt.Sprintf("At a trait share of %g, the %s", slices.Max(v.Settings.Traits), ends))
	}
	return sentences
}

// lastShare keeps the rows of the greatest share that was asked for.
func (v view) lastShare(rows []result.Estimate) []result.Estimate {
	return slices.DeleteFunc(slices.Clone(rows), func(e result.Estimate) bool { return float64(e.Trait.Number) != slices.Max(v.Settings.Traits) })
}

// traitTables has the effect at each trait share: at every ρ, or at up to three.
func (v view) traitTables(everyRho bool) (tables []Table) {
	gamma1, gamma0 := v.NearestGamma()
	hidden := func(e result.Estimate) bool {
		return v.onDiagonal(e) || (!everyRho && (e.Gamma1 != gamma1 || e.Gamma0 != gamma0 || !v.amongFew(e)))
	}
	rows := slices.DeleteFunc(slices.Concat(v.Trait.Estimates, v.Trait.Effects, v.Trait.Bins), hidden)
	const how = " without principal ignorability"
	tables = []Table{v.traitTable("tau"+how+", by eif", rows, v.termName)}
	ofStrata := v.traitTable("The effect in each principal stratum"+how+", by eif", slices.DeleteFunc(v.orderedStrata(v.Trait.Strata), hidden), termOf)
	switch {
	case v.HasNamedStrata():
		tables = slices.Insert(tables, 0, sayingTooFew(ofStrata))
	case everyRho:
		tables = append(tables, sayingTooFew(ofStrata))
	case len(v.Trait.Strata) > 0:
		rhos := v.shownRhos()
		tables = append(tables, v.gridTable(v.lastShare(v.Trait.Strata), rhos[len(rhos)/2]))
	}
	for _, target := range []string{"tau", analysis.Efficacy} {
		points := slices.DeleteFunc(v.fewPoints(v.Trait.Curves), func(e result.Estimate) bool { return e.Target != target })
		tables = append(tables, v.traitTable(v.curveTitle(target)+","+how, points, v.point))
	}
	return slices.DeleteFunc(tables, func(t Table) bool { return len(t.Rows) == 0 })
}

// amongFew reports whether a row is at one of shownRhos, or at a corner of a grid of two.
func (v view) amongFew(e result.Estimate) bool {
	spec := v.Spec.Value
	atEnd := func(grid []float64, at result.Number) bool {
		return float64(at) == slices.Min(grid) || float64(at) == slices.Max(grid)
	}
	if len(spec.Rho2) > 1 {
		return atEnd(spec.Rho, e.Rho) && atEnd(spec.Rho2, e.Rho2.Number)
	}
	return slices.Contains(v.shownRhos(), float64(e.Rho))
}

// traitTable puts together the rows that have the same term.
func (v view) traitTable(title string, rows []result.Estimate, label func(result.Estimate) string) Table {
	title, label = v.withUnits(title, label, rows)
	t := Table{Title: title, Labels: 1}
	for len(rows) > 0 {
		first, others := rows[0], []result.Estimate(nil)
		unit, _, _ := v.Interval(first)
		for i, e := range rows {
			if e.Term != first.Term {
				others = append(others, e)
				continue
			}
			names, values := v.scenarioOf(e, false)
			t.Header = slices.Concat([]string{""}, names, []string{"eif", "std. error", percent(v.Spec.Value.Level) + " interval"})
			t.Rows = append(t.Rows, slices.Concat([]string{""}, values, v.estimateCells(e, unit)))
			if i == 0 {
				t.Rows[len(t.Rows)-1][0] = label(e)
			}
		}
		rows = others
	}
	return t
}

// lines joins some sentences for a terminal.
func lines(sentences []string) string {
	return Plain(strings.Join(append(slices.Clip(sentences), ""), "\n"))
}
