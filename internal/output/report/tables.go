package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// estimatorRows is one quantity under one scenario, by each estimator.
type estimatorRows struct{ eif, tppd, pdom result.Estimate }

// byEstimator groups the rows that keep accepts, by target and term and then by scenario.
func byEstimator(rows []result.Estimate, keep func(result.Estimate) bool) (groups [][]estimatorRows) {
	type key struct{ target, term string }
	var keys []key
	var columns [][3][]result.Estimate
	for _, e := range rows {
		if !keep(e) {
			continue
		}
		k := slices.Index(keys, key{e.Target, e.Term})
		if k < 0 {
			k, keys, columns = len(keys), append(keys, key{e.Target, e.Term}), append(columns, [3][]result.Estimate{})
		}
		estimator := max(slices.Index([]string{"eif", "tp+pd", "pd+om"}, e.Estimator), 0)
		columns[k][estimator] = append(columns[k][estimator], e)
	}
	for _, c := range columns {
		group := make([]estimatorRows, min(len(c[0]), len(c[1]), len(c[2])))
		for i := range group {
			group[i] = estimatorRows{c[0][i], c[1][i], c[2][i]}
		}
		groups = append(groups, group)
	}
	return groups
}

// copulaOf returns the columns that tell a row's copulas, and their values.
func (v view) copulaOf(e result.Estimate) (names, values []string) {
	for _, post := range v.Settings.Posts {
		if v.HasRho() {
			names, values = append(names, v.rhoHeading(post.Copula.String())), append(values, exact(e.On(post.Copula)))
		}
	}
	return names, values
}

// scenarioOf returns the columns that tell a row's scenario, and their values.
func (v view) scenarioOf(e result.Estimate, kendall bool) (names, values []string) {
	add := func(name, value string) { names, values = append(names, name), append(values, value) }
	if !e.Rho.Exists() {
		return nil, nil
	}
	names, values = v.copulaOf(e)
	if kendall && len(names) == 1 && !v.oddsRatio() { // several copulas, or that longer heading, leave no room for it
		add("Kendall", fixed(e.KendallTau, 2))
	}
	if v.hasGamma() {
		add("gamma1", exact(e.Gamma1))
		add("gamma0", exact(e.Gamma0))
	}
	if e.Trait.Given {
		add("trait share", exact(e.Trait.Number))
	}
	return names, values
}

// table shows groups of rows, each under the name that label gives.
func (v view) table(title string, groups [][]estimatorRows, label func(result.Estimate) string) Table {
	var firsts []result.Estimate
	for _, group := range groups {
		firsts = append(firsts, group[0].eif)
	}
	title, label = v.withUnits(title, label, firsts)
	t := Table{Title: title, Labels: 1}
	if len(groups) > 0 {
		t.Header, _ = v.scenarioOf(groups[0][0].eif, true)
	}
	t.Header = slices.Concat([]string{""}, t.Header, []string{"eif", "std. error", percent(v.Spec.Value.Level) + " interval", "tp+pd", "pd+om"})
	for _, group := range groups {
		unit, _, _ := v.Interval(group[max(slices.IndexFunc(group, func(r estimatorRows) bool { return r.eif.Estimate.Exists() }), 0)].eif)
		for i, r := range group {
			_, scenario := v.scenarioOf(r.eif, true)
			row := append([]string{""}, scenario...)
			if i == 0 {
				row[0] = label(r.eif)
			}
			t.Rows = append(t.Rows, slices.Concat(row, v.estimateCells(r.eif, unit), []string{rounded(r.tppd.Estimate, unit), rounded(r.pdom.Estimate, unit)}))
		}
	}
	return t
}

// withUnits adds the unit of some rows to their title if they share one, and else to each one's label.
func (v view) withUnits(title string, label func(result.Estimate) string, rows []result.Estimate) (string, func(result.Estimate) string) {
	if len(rows) > 0 && !slices.ContainsFunc(rows, func(e result.Estimate) bool { return v.UnitOf(e) != v.UnitOf(rows[0]) }) {
		return inUnit(title, v.UnitOf(rows[0])), label
	}
	return title, func(e result.Estimate) string { return withUnit(label(e), v.UnitOf(e)) }
}

const notDetermined = "not determined"

// estimateCells returns a row's estimate, error and interval, rounded for an error of about unit.
func (v view) estimateCells(e result.Estimate, unit result.Number) []string {
	stdError, low, high := v.Interval(e)
	interval := "[" + rounded(low, unit) + ", " + rounded(high, unit) + "]"
	if e.Weak || !e.Estimate.Exists() {
		interval = notDetermined
	}
	return []string{rounded(e.Estimate, unit), rounded(stdError, unit), interval}
}

// surfaceNames lack the end of their formulas, which says what the expectation is given.
var surfaceNames = map[string]string{"tau": "tau: the effect E(Y1 - Y0", "eta1": "eta1: the treated mean E(Y1", "eta0": "eta0: the control mean E(Y0"}

func (v view) coefficients(target string) Table {
	spec := v.Spec.Value
	model, weight := v.workingModel(target)
	surface := surfaceNames[target]
	given := v.Settings.Posts.Each(", ", func(post analysis.Variable) string { return post.Letter + "1, " + post.Letter + "0" })
	if v.Survivors() {
		surface, given = strings.Replace(surface, " E(", " among the always-survivors, E(", 1), "s1 = s0 = 1"
	}
	title := surface + " | " + given + "), projected on " + model
	if target != "tau" && spec.Link != "identity" {
		title += " with the " + spec.Link + " link"
	}
	if weight != "1" {
		title += ", with weight " + weight
	}
	return v.table(title, byEstimator(v.Estimates, func(e result.Estimate) bool { return e.Target == target }), v.termName)
}

func isAverageEffect(e result.Estimate) bool { return e.Target == "tau" && !e.Rho.Exists() }

func (v view) averages() Table {
	title := "Average effects, the same at every rho"
	if !v.HasRho() {
		title = "Average effects"
	}
	return v.table(title, byEstimator(v.Effects, isAverageEffect), v.averageName)
}

// averageName says what an average effect is on.
func (v view) averageName(e result.Estimate) string {
	if column := v.averageOf(e); column != "" {
		return "on " + v.Name(column)
	}
	return "on " + v.Words.Outcome
}

func (v view) onDiagonal(e result.Estimate) bool {
	return strings.HasPrefix(e.Term, v.Settings.Posts.Diagonal())
}

func (v view) diagonal() Table {
	prefix := v.Settings.Posts.Diagonal()
	along := v.Settings.Posts.Each(" and ", func(post analysis.Variable) string { return fmt.Sprintf("%s1 = %[1]s0 = %[1]s", post.Letter) })
	return v.table("The effect along "+along+", where the treatment leaves "+v.PostNames("and")+" unchanged", byEstimator(v.Effects, v.onDiagonal),
		func(e result.Estimate) string { return strings.TrimPrefix(e.Term, prefix) })
}

func (v view) modelledEffects() Table {
	return v.table("Effects and ratios from the working models", byEstimator(v.Effects, func(e result.Estimate) bool {
		return e.Rho.Exists() && !v.onDiagonal(e) && e.Target != "eta1" && e.Target != "eta0"
	}), func(e result.Estimate) string { return e.Target + ": " + e.Term })
}

// repeatsStrata reports whether the effect's one coefficient is just the always-survivors' row of the strata.
func (v view) repeatsStrata() bool {
	model, weight := v.workingModel("tau")
	return v.Survivors() && model == analysis.SurvivorsModel && weight == "1" && len(v.Strata) > 0
}

// signs says for which ρ each of a target's coefficients keeps its sign.
func (v view) signs(target string) (found []result.Sensitivity) {
	if target == "tau" && v.repeatsStrata() {
		return nil
	}
	for _, s := range v.Sensitivity {
		if s.Estimator == "eif" && s.Target == target && slices.ContainsFunc(v.Estimates, func(e result.Estimate) bool { return e.Target == target && e.Term == s.Term }) {
			found = append(found, s)
		}
	}
	return found
}

func (v view) sentence(s result.Sensitivity) string {
	text, unit := s.Sentence, (s.RangeHigh-s.RangeLow)/4
	if v.hasGamma() {
		text = fmt.Sprintf("At gamma1 = %g, gamma0 = %g: %s", s.Gamma1, s.Gamma0, text)
	}
	if v.Settings.Grid.CopulaSize() > 1 && len(s.Weak) == 0 {
		text += fmt.Sprintf(" Its intervals together span [%s, %s]%s.", rounded(s.RangeLow, unit), rounded(s.RangeHigh, unit), result.PerStep(v.Step(s.Target, s.Term)))
	}
	return text
}
