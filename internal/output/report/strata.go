package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// stratum is a pair of levels in one scenario, by eif. What it lacks has no Estimate.
type stratum struct{ share, treated, control, effect result.Estimate }

// strataOf gathers each stratum's rows, scenario by scenario.
func strataOf(rows []result.Estimate) (groups [][]stratum) {
	none := result.Estimate{Estimate: result.None}
	places := map[string]int{}
	for _, e := range rows {
		if e.Estimator != "eif" {
			continue
		}
		place, seen := places[e.Term]
		if !seen {
			place = len(groups)
			places[e.Term] = place
			groups = append(groups, nil)
		}
		group := groups[place]
		if len(group) == 0 || group[len(group)-1].share.Term != "" { // the share is a scenario's last row
			group = append(group, stratum{none, none, none, none})
		}
		s := &group[len(group)-1]
		*map[string]*result.Estimate{analysis.Share: &s.share, "eta1": &s.treated, "eta0": &s.control, "tau": &s.effect}[e.Target] = e
		groups[place] = group
	}
	return groups
}

// orderedStrata puts first those of a binary S that a reader looks for first.
func (v view) orderedStrata(rows []result.Estimate) []result.Estimate {
	order := []string{"compliers", "always-takers", "never-takers", "defiers", "always-survivors", "protected", "harmed", "never-survivors"}
	return slices.SortedStableFunc(slices.Values(rows), func(a, b result.Estimate) int { return slices.Index(order, a.Term) - slices.Index(order, b.Term) })
}

// atNearestGamma keeps the rows that are nearest to principal ignorability.
func (v view) atNearestGamma(rows []result.Estimate) []result.Estimate {
	gamma1, gamma0 := v.NearestGamma()
	return slices.DeleteFunc(slices.Clone(rows), func(e result.Estimate) bool { return e.Gamma1 != gamma1 || e.Gamma0 != gamma0 })
}

// strataEffects has the effect in each stratum that has one.
func (v view) strataEffects() Table {
	return sayingTooFew(v.table("The effect in each principal stratum", byEstimator(v.orderedStrata(v.Strata), ofTarget("tau")), termOf))
}

// sayingTooFew gives the reason why a table of strata lacks an effect.
func sayingTooFew(t Table) Table {
	for _, row := range t.Rows {
		interval := slices.Index(row, notDetermined)
		if interval > 0 {
			row[interval] = "too few people"
		}
	}
	return t
}

// strataMeans has each stratum's share and its two means: in every scenario, or at up to three values of ρ.
func (v view) strataMeans(everyScenario bool) Table {
	t := Table{Title: "Each stratum's share of the people, and its mean outcomes, by eif with " + percent(v.Spec.Value.Level) + " intervals", Labels: 1}
	if v.IsRisk() {
		t.Title += "; the means are in per cent"
	}
	rows := v.orderedStrata(v.Strata)
	if !everyScenario {
		rows = slices.DeleteFunc(v.atNearestGamma(rows), func(e result.Estimate) bool { return !v.amongFew(e) })
	}
	for _, group := range strataOf(rows) {
		label := group[0].share.Term
		unit := v.finestError(group)
		for _, s := range group {
			names, values := v.scenarioOf(s.share, false)
			t.Header = slices.Concat([]string{""}, names, []string{"share, %", "with treatment", "without"})
			t.Rows = append(t.Rows, slices.Concat([]string{label}, values, []string{v.shareCell(s.share), v.meanCell(s.treated, unit), v.meanCell(s.control, unit)}))
			label = ""
		}
	}
	return t
}

func (v view) shareCell(e result.Estimate) string {
	_, low, high := v.Interval(e)
	return fmt.Sprintf("%s [%s, %s]", fixed(100*e.Estimate, 1), fixed(100*max(low, 0), 1), fixed(100*min(high, 1), 1))
}

// finestError returns the least among a stratum's means, by which all of them are rounded.
func (v view) finestError(group []stratum) result.Number {
	finest := result.None
	for _, s := range group {
		for _, mean := range []result.Estimate{s.treated, s.control} {
			stdError, _, _ := v.Interval(mean)
			if mean.Estimate.Exists() && stdError > 0 && !(finest < stdError) {
				finest = stdError
			}
		}
	}
	return finest
}

func (v view) meanCell(e result.Estimate, unit result.Number) string {
	if !e.Estimate.Exists() {
		return absent
	}
	_, low, high := v.Interval(e)
	return fmt.Sprintf("%s [%s, %s]", roundedForProse(e.Estimate, unit), roundedForProse(low, unit), roundedForProse(high, unit))
}

// level spells a value of S, in the data's own word if it has one.
func (v view) level(value float64) string {
	words := v.Data.Value.GetPostValues()
	if len(words) == 2 && (value == 0 || value == 1) {
		return quoted(words[int(value)])
	}
	return fmt.Sprintf("%.6g", value)
}

// stratumMeaning says what S would be in a row's stratum.
func (v view) stratumMeaning(e result.Estimate) string {
	if *e.S1 == *e.S0 {
		return v.level(*e.S1) + " either way"
	}
	return fmt.Sprintf("%s with treatment and %s without", v.level(*e.S1), v.level(*e.S0))
}

// strataKey says what the names of a binary S's strata mean.
func (v view) strataKey() []string {
	if !v.HasNamedStrata() {
		return nil
	}
	var meanings []string
	for _, group := range strataOf(v.orderedStrata(v.Strata)) {
		e := group[0].share
		meanings = append(meanings, fmt.Sprintf("for the %s (s1 = %g, s0 = %g), %s", e.Term, *e.S1, *e.S0, v.stratumMeaning(e)))
	}
	return []string{fmt.Sprintf("The strata are named by what %s would be: %s.", v.InProse(v.Spec.Value.Post), strings.Join(meanings, "; "))}
}

// strataNotes says why some means are absent.
func (v view) strataNotes() (notes []string) {
	if v.Survivors() && len(v.Strata) > 0 {
		notes = append(notes, "A stratum has a mean only under a treatment with which it survives.")
	}
	if slices.ContainsFunc(v.Strata, func(e result.Estimate) bool { return e.Estimator == "eif" && !e.Estimate.Exists() }) {
		notes = append(notes, fmt.Sprintf("A stratum with under %d people has no means and no effect (%s).", analysis.BinRows, absent))
	}
	return notes
}

// strataText is the terminal's part on strata. Those of more than two levels are shown as grids, unless all are asked for.
func (v view) strataText(all bool) (parts []string) {
	switch {
	case len(v.Strata) == 0:
		return nil
	case v.HasNamedStrata() || all:
		key := strings.NewReplacer(": for", ":\n  for", "; for", ";\n  for").Replace(lines(v.strataKey()))
		return []string{key, v.strataEffects().String(), lines(v.strataSentences()), v.strataMeans(all).String() + lines(v.strataNotes())}
	}
	for _, rho := range v.shownRhos() {
		parts = append(parts, v.gridTable(v.Strata, rho).String())
	}
	return append(parts, lines(append([]string{"* marks an effect for which " + v.certainty() + " excludes 0." + v.gammaNote()}, v.strataNotes()...)))
}

// strataSentences say for which ρ the effect in each of a binary S's strata keeps its sign, and how far principal ignorability may fail.
func (v view) strataSentences() (sentences []string) {
	if !v.HasNamedStrata() {
		return nil
	}
	for _, group := range strataOf(v.orderedStrata(v.Strata)) {
		for _, s := range v.Sensitivity {
			if s.Estimator == "eif" && s.Target == "tau" && s.Term == group[0].share.Term {
				sentences = append(sentences, v.sentence(s))
			}
		}
	}
	return append(sentences, v.tippingPoints(v.IsNamedStratum)...)
}

// strataFindings gives each of a binary S's strata a sentence.
func (v view) strataFindings() (paragraphs []string) {
	if !v.HasNamedStrata() {
		return nil
	}
	var others []string
	for _, group := range strataOf(v.atNearestGamma(v.orderedStrata(v.Strata))) {
		var shares, effects []estimatorRows
		for _, s := range group {
			shares = append(shares, estimatorRows{eif: s.share})
			effects = append(effects, estimatorRows{eif: s.effect})
		}
		size := fmt.Sprintf("%s are %s of the people", group[0].share.Term, shareSpan(shares))
		switch {
		case group[0].effect.Term == "":
			others = append(others, "the "+size)
		case len(determined(effects)) == 0:
			paragraphs = append(paragraphs, fmt.Sprintf("The %s, too few to give an effect.", size))
		default:
			paragraphs = append(paragraphs, fmt.Sprintf("The %s. Among them the treatment's effect on %s is %s.%s%s",
				size, v.outcomeInProse(), v.span(effects), v.verdict(group[0].effect), v.gammaNote()))
		}
	}
	if others != nil {
		paragraphs = append(paragraphs, "The rest lack an outcome under one treatment or both, so no effect is defined for them: "+strings.Join(others, "; ")+".")
	}
	return slices.Concat(v.strataKey(), paragraphs)
}

// shareSpan gives the range of a share over ρ.
func shareSpan(shares []estimatorRows) string {
	low, high := result.Number(1), result.Number(0)
	for _, r := range shares {
		low, high = min(low, r.eif.Estimate), max(high, r.eif.Estimate)
	}
	return strings.Join(slices.Compact([]string{fixed(100*low, 0) + "%", fixed(100*high, 0) + "%"}), " to ")
}
