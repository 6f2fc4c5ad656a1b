package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
)

// view is an analysis's result as one user is shown it.
type view struct {
	// Analysis has the rows in the readers' units.
	*result.Analysis
	// exact has them in the data's own, and alone can give further estimates.
	exact   *result.Analysis
	dialect message.Dialect
	// middle is a row of the scenario in which the answer gives its numbers.
	middle result.Estimate
	// terse is for a terminal, whose tables have no room to spell out s1 and s0.
	terse bool
}

func newView(r *result.Analysis, dialect message.Dialect) view {
	v := view{Analysis: r.ForReaders(), exact: r, dialect: dialect}
	v.middle = v.findMiddle()
	return v
}

// sayf formats a message, and spells it.
func (v view) sayf(format string, args ...any) string {
	return v.dialect.Spell(message.New(format, args...))
}

func (v view) spellAll(messages []message.Message) (texts []string) {
	for _, m := range messages {
		texts = append(texts, v.dialect.Spell(m))
	}
	return texts
}

// notes calls the columns by their labels. A warning does not, since it may ask for a change to one.
func (v view) notes() []string {
	v.dialect.Label = func(column string) string {
		if v.Name(column) == column {
			return ""
		}
		return v.InProse(column)
	}
	return v.spellAll(v.Notes)
}

func (v view) hasGamma() bool {
	return slices.ContainsFunc(v.Settings.Scenarios, analysis.Scenario.Tilted)
}

// workingModel returns the formula on which a target is projected, and the weight of the strata.
func (v view) workingModel(target string) (model, weight string) {
	spec := v.Spec.Value
	switch target {
	case "eta1":
		model, weight = spec.Model1, spec.Weight1
	case "eta0":
		model, weight = spec.Model0, spec.Weight0
	default:
		model, weight = spec.ModelTau, spec.WeightTau
	}
	return cmp.Or(model, spec.Model), cmp.Or(weight, spec.Weight)
}

// termName heads a coefficient's rows or its panel.
func (v view) termName(e result.Estimate) string {
	name := v.TermName(e.Term)
	if v.terse {
		name = e.Term
	}
	return name + result.PerStep(v.Step(e.Target, e.Term))
}

// withUnit adds one to a label, unless it is "".
func withUnit(text, unit string) string {
	if unit == "" {
		return text
	}
	return text + " (" + unit + ")"
}

// inUnit is withUnit for a title, which may end in brackets of its own.
func inUnit(title, unit string) string {
	if unit == "" {
		return title
	}
	return title + ", in " + strings.Replace(unit, result.PerCent, "per cent", 1)
}

// effectAxis labels one that shows effects.
func (v view) effectAxis() string { return withUnit("Effect on "+v.Words.Outcome, v.Words.Unit) }

// coefficientAxis labels one that shows a coefficient of the effect.
func (v view) coefficientAxis(term string) string {
	if term == intercept {
		return withUnit("Effect", v.Words.Unit)
	}
	return withUnit("Change in the effect", v.Words.Unit)
}

const intercept = "(Intercept)"
