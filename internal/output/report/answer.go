package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
)

// Answered is a result as its JSON has it, with the sentences that open its report.
type Answered struct {
	*result.Analysis
	Answer []string `json:"answer"`
}

// WithAnswer adds those sentences.
func WithAnswer(r *result.Analysis) Answered {
	return Answered{r, newView(r, message.Dialect{}).answer()}
}

// answer has at most four sentences: the average effect, how the effect varies, how far that depends on ρ (or else
// the efficacy), and what is left of it without principal ignorability.
func (v view) answer() []string {
	l := v.lead()
	third := v.overRhoSentence(l)
	if third == "" {
		third = v.efficacySentence()
	}
	sentences := []string{v.averageSentence(), v.leadSentence(l), third, v.traitSentence(l)}
	return slices.DeleteFunc(sentences, func(s string) bool { return s == "" })
}

// averageRows returns eif's average effects: on the outcome, if everyone has one, and on each post-treatment variable.
func (v view) averageRows() (rows []result.Estimate) {
	for _, group := range byEstimator(v.Effects, isAverageEffect) {
		rows = append(rows, group[0].eif)
	}
	return rows
}

// averageOf returns the post-treatment variable that an average effect is on, or "" for the outcome.
func (v view) averageOf(e result.Estimate) string {
	for _, post := range v.Settings.Posts {
		if e.Term == post.Mean() {
			return post.Column
		}
	}
	return ""
}

func (v view) averageSentence() string {
	var changes []string
	for _, e := range v.averageRows() {
		name, amount := v.outcomeInProse(), v.withLimits(e)
		if column := v.averageOf(e); column == v.Spec.Value.Post && v.BinaryPost() {
			name = fmt.Sprintf("the probability that %s is %s", v.InProse(column), v.level(1))
		} else if column != "" {
			name = v.InProse(column)
		}
		if changes == nil {
			amount = v.withInterval(e)
		}
		changes = append(changes, name+" by "+amount)
	}
	if changes == nil {
		return ""
	}
	text := fmt.Sprintf("on average %s changes %s.", v.treatmentInProse(), clauses(changes))
	if trimmed := v.Diagnostics.Value.GetRowsTrimmed(); trimmed > 0 {
		text = fmt.Sprintf("without the %s who were trimmed, %s", Count(trimmed), text)
	}
	return capital(text)
}

// clauses joins some as "a, and b".
func clauses(parts []string) string {
	if len(parts) < 2 {
		return strings.Join(parts, "")
	}
	return strings.Join(parts[:len(parts)-1], ", ") + ", and " + parts[len(parts)-1]
}

// inReadersUnits takes a row of the exact result.
func (v view) inReadersUnits(e result.Estimate) result.Estimate { return v.Rescaled(e)[0] }

// middleScenario names the assumptions under which the lead's numbers are given, or is "".
func (v view) middleScenario() string {
	var parts []string
	e := v.middle
	if v.HasRho() {
		parts = append(parts, v.Where(result.Scenario{Rho: e.Rho, Rho2: e.Rho2}))
	}
	if e.Gamma1 != 0 || e.Gamma0 != 0 {
		parts = append(parts, fmt.Sprintf("gamma1 = %g", e.Gamma1), fmt.Sprintf("gamma0 = %g", e.Gamma0))
	}
	return listed(parts)
}

func (v view) leadSentence(l lead) string {
	if l.quantities == nil {
		return v.modelSentence()
	}
	text := l.opening + v.numbers(l.quantities, l.link) + l.closing
	if l.ofVariation && !slices.ContainsFunc(l.quantities, func(q quantity) bool { return v.excludesZero(q.row) }) {
		text += v.noSlopeClause(l)
	}
	return v.underMiddle(text)
}

func (v view) excludesZero(e result.Estimate) bool {
	_, low, high := v.Interval(e)
	return isDetermined(e) && (low > 0 || high < 0)
}

// numbers spells each quantity with its interval, and says where it holds.
func (v view) numbers(quantities []quantity, link string) string {
	var parts []string
	for k, q := range quantities {
		part := v.withLimits(v.inReadersUnits(q.row)) + " " + q.where
		if k > 0 {
			part = link + part
		}
		parts = append(parts, part)
	}
	return clauses(parts)
}

// modelSentence stands in for the lead's where that has no numbers.
func (v view) modelSentence() string {
	if !isDetermined(v.middle) {
		return "These data do not determine how the effect varies with " + listed(v.postsInProse()) + "."
	}
	if len(v.PotentialTerms("tau")) == 0 {
		return "The working model does not let the effect vary with " + listed(v.postsInProse()) + "; its coefficients are in the tables."
	}
	model, _ := v.workingModel("tau")
	text := "the effect is modelled as " + model + ", whose coefficients are in the tables"
	return v.underMiddle(text + v.variationClause())
}

// underMiddle makes a sentence of a clause that holds in the middle scenario.
func (v view) underMiddle(clause string) string {
	if at := v.middleScenario(); at != "" {
		clause = "at " + at + ", " + clause
	}
	return capital(clause) + "."
}

// variationP returns the joint test's p-value in the middle scenario, which may not exist.
func (v view) variationP() result.Number {
	e := v.middle
	for _, t := range v.JointTests {
		if t.Estimator == "eif" && t.Rho == e.Rho && t.Rho2 == e.Rho2 && t.Gamma1 == e.Gamma1 && t.Gamma0 == e.Gamma0 {
			return t.PValue
		}
	}
	return result.None
}

// testClause gives that p-value, if there is one, under a name for the test.
func (v view) testClause(name string) string {
	if p := v.variationP(); p.Exists() {
		return "; " + name + " has p " + result.SpellP(p)
	}
	return ""
}

func (v view) variationClause() string { return v.testClause("the test that it does not vary") }

// trendTest names the test of variation beside a curve or bins, of which it sees only what the working model does.
func (v view) trendTest() string {
	if v.IsPlane("tau") || v.IsLineInChange("tau") {
		return "the test of a linear trend"
	}
	return "the test of the working model's terms"
}

// bandClause follows points of a curve, if an interval excludes 0 where the band does not.
func (v view) bandClause(ends []quantity) string {
	if slices.ContainsFunc(ends, func(q quantity) bool { return v.excludesZero(q.row) && q.row.BandLow <= 0 && q.row.BandHigh >= 0 }) {
		return ", but the simultaneous band includes 0 where such an interval does not"
	}
	return ""
}

// noSlopeClause follows slopes whose intervals all hold 0. Where s1 and s0 go closely together, the effect can clearly vary all the same.
func (v view) noSlopeClause(l lead) string {
	if float64(v.variationP()) < 1-v.Spec.Value.Level {
		return v.variationClause()
	}
	if slices.ContainsFunc(l.quantities, func(q quantity) bool { return slices.ContainsFunc(q.all, v.excludesZero) }) {
		return "; there these data do not show that it varies, but at another rho an interval excludes 0"
	}
	return "; so these data do not show that it varies"
}

func (v view) atMiddle() string {
	if at := v.middleScenario(); at != "" {
		return " at " + at
	}
	return ""
}

func (v view) efficacySentence() string {
	ends := v.curveQuantities(analysis.Efficacy)
	if ends == nil {
		return ""
	}
	return "The efficacy, which is the share of the risk that the treatment removes, is " + v.numbers(ends, "") + v.bandClause(ends) + "."
}

// overRhoSentence joins each quantity's intervals over the grid. The result covers the truth if any ρ of the grid is the true one.
func (v view) overRhoSentence(l lead) string {
	if !v.HasRho() {
		return ""
	}
	name := v.parameters()
	text := fmt.Sprintf("No data can tell %s, the dependence between a person's values with treatment and without", name)
	if v.Settings.Grid.CopulaSize() == 1 {
		return text + ", and only this value was tried."
	} else if l.quantities == nil {
		return text + ", so the tables give each value that was tried."
	}
	var spans []string
	var grid []result.Number // the values at which something is determined
	caveat := ""
	for _, q := range l.quantities {
		least, greatest := result.Number(math.Inf(1)), result.Number(math.Inf(-1))
		for _, e := range v.Rescaled(q.all...) {
			_, low, high := v.Interval(e)
			if !isDetermined(e) || !low.Exists() {
				caveat = "; at some of the values that were tried, the data determine nothing"
				continue
			}
			least, greatest = min(least, low), max(greatest, high)
			if name == "rho2" {
				grid = append(grid, e.Rho2.Number)
			} else {
				grid = append(grid, e.Rho)
			}
		}
		shown := v.inReadersUnits(q.row)
		spans = append(spans, v.limit(shown, least)+" to "+v.limit(shown, greatest))
	}
	if len(spans) > 2 {
		caveat = ", in the same order" + caveat
	}
	switch {
	case grid == nil:
		return text + "."
	case v.hasRhoGrid():
		text += "; over their grid "
	case slices.Min(grid) == slices.Max(grid):
		return text + ", and the data determine the effect at none of the other values that were tried."
	default:
		text += fmt.Sprintf("; from %g to %g ", slices.Min(grid), slices.Max(grid))
	}
	return text + "the intervals together span " + clauses(spans) + caveat + "."
}
