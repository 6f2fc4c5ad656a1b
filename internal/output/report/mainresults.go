package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

var armWords = map[string]string{"eta1": "with treatment", "eta0": "without treatment"}

// mainResults has each arm's mean outcome, the average effects, and the other results at up to three values of ρ.
func (v view) mainResults() Table {
	parameters, _ := v.copulaOf(v.middle)
	t := Table{Title: "The main results", Labels: 1, Header: slices.Concat([]string{""}, parameters, []string{"N", "Under principal ignorability"})}
	t.Note = fmt.Sprintf("Each cell is the doubly robust estimate (%s interval). N is the number analysed.", percent(v.Spec.Value.Level))
	if incomplete := v.Data.Value.RowsIncomplete; incomplete > 0 {
		t.Note += fmt.Sprintf(" Of those, %s lack a value.", Count(incomplete))
	}
	if v.HasTrait() {
		t.Header = append(t.Header, "At a trait share of 1")
		t.Note += " A trait share of 1 says that " + v.OnlyMarks() + "; an average needs neither assumption."
	}
	if v.HasRho() {
		t.Note += " rho is the assumed dependence between a person's values with treatment and without."
	}
	if clause := v.fitClause(); clause != "" {
		t.Note += " The coefficients are fitted" + strings.TrimPrefix(clause, ",") + "."
	}
	t.Note += v.gammaNote()
	add := func(name string, scenario []string, usual, full string) {
		row := slices.Concat([]string{name}, scenario, []string{Count(v.Data.Value.RowsUsed - v.Diagnostics.Value.GetRowsTrimmed()), usual, full})
		t.Rows = append(t.Rows, row[:len(t.Header)])
	}
	for _, e := range v.Effects {
		if arm, ofMean := armWords[e.Target]; ofMean && e.Estimator == "eif" && e.Term == analysis.MeanOutcome {
			name := fmt.Sprintf("%s, on average %s", capital(v.Words.Outcome), arm)
			add(withUnit(name, strings.Replace(v.UnitOf(e), result.PercentagePoints, result.PerCent, 1)), make([]string, len(parameters)), v.paperCell(e), v.paperCell(e))
		}
	}
	for _, e := range v.averageRows() {
		add(withUnit("Average effect "+v.averageName(e), v.UnitOf(e)), make([]string, len(parameters)), v.paperCell(e), v.paperCell(e))
	}
	for _, q := range v.mainQuantities() {
		name := q.name.withUnit(v.UnitOf(q.row))
		for _, e := range q.all {
			if !v.amongFew(e) && result.CompareCopulas(e, q.row) != 0 {
				continue
			}
			full := absent
			if at, ok := v.exact.WithShare(e, 1); ok {
				full = v.paperCell(v.inReadersUnits(at))
			}
			_, scenario := v.copulaOf(e)
			add(name, scenario, v.paperCell(v.inReadersUnits(e)), full)
			name = ""
		}
	}
	return t
}

// mainQuantities has all that was asked for: the strata, a curve's ends, the bins, the slopes or else every coefficient, and the effects at given strata.
func (v view) mainQuantities() []quantity {
	var quantities []quantity
	if v.HasNamedStrata() {
		quantities = slices.Concat(
			v.eachTerm(v.exact.Strata, "tau", termAfter("Effect among the ")),
			v.eachTerm(v.exact.Strata, analysis.Share, termAfter("Share of the ")))
	}
	quantities = slices.Concat(quantities, v.curveQuantities("tau"), v.curveQuantities(analysis.Efficacy),
		v.eachTerm(v.exact.Bins, "tau", v.binName))
	if slopes := v.slopeLead().quantities; slopes != nil && !v.HasNamedStrata() {
		quantities = append(quantities, slopes...)
	} else if quantities == nil {
		for _, term := range v.Words.Terms {
			all := v.overCopulas(v.exact.Estimates, ofEffect(term.Term))
			quantities = append(quantities, quantity{name: heading{subject: "Coefficient of " + term.Name}, row: all[0], all: all})
		}
	}
	atStrata := slices.DeleteFunc(slices.Clone(v.exact.Effects), func(e result.Estimate) bool { return !e.Rho.Exists() || v.onDiagonal(e) })
	return slices.Concat(quantities,
		v.eachTerm(atStrata, "tau", atTerm("Effect")),
		v.eachTerm(atStrata, analysis.Ratio, atTerm("Ratio of the mean outcomes")))
}

func termAfter(opening string) func(result.Estimate) heading {
	return func(e result.Estimate) heading { return heading{subject: opening + e.Term} }
}

func atTerm(subject string) func(result.Estimate) heading {
	return func(e result.Estimate) heading { return heading{subject, "at " + e.Term} }
}

// eachTerm has a quantity for each term of a target among some rows.
func (v view) eachTerm(rows []result.Estimate, target string, name func(result.Estimate) heading) (quantities []quantity) {
	var seen []string
	for _, first := range rows {
		if first.Target == target && !slices.Contains(seen, first.Term) {
			seen = append(seen, first.Term)
			all := v.overCopulas(rows, func(e result.Estimate) bool { return e.Target == target && e.Term == first.Term })
			quantities = v.appendQuantity(quantities, name(first), "", all)
		}
	}
	return quantities
}

func (v view) paperCell(e result.Estimate) string {
	if !isDetermined(e) {
		return notDetermined
	}
	return v.amount(e) + " (" + v.limits(e) + ")"
}
