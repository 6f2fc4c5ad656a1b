package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// lead is the few numbers with which a result opens. They are those that come nearest to what was asked: the effects
// in a binary S's strata, the ends of a curve, the outer bins, or else the slopes.
type lead struct {
	// opening starts their sentence, and link comes before each later number.
	opening, link string
	// closing ends it.
	closing    string
	quantities []quantity
	// ofVariation says that each quantity is 0 unless the effect varies.
	ofVariation bool
	// panels draws them.
	panels func(lead) []panel
	// caption says what those show.
	caption string
}

// quantity is one of those numbers. Its rows are eif's, in the data's own units.
type quantity struct {
	name heading
	// where follows it in a sentence.
	where string
	// row is the one at the middle ρ, among all.
	row result.Estimate
	all []result.Estimate
}

// heading names a quantity in a table or a figure.
type heading struct {
	subject string
	// place gives any values of S at which the quantity is taken.
	place string
}

func (h heading) String() string { return h.withUnit("") }

// withUnit puts the unit before the place, lest it be read as that of S.
func (h heading) withUnit(unit string) string {
	return strings.TrimSpace(withUnit(h.subject, unit) + " " + h.place)
}

func isDetermined(e result.Estimate) bool { return !e.Weak && e.Estimate.Exists() }

// overCopulas returns in order eif's rows that keep accepts, at the γ's that are nearest to principal ignorability.
func (v view) overCopulas(rows []result.Estimate, keep func(result.Estimate) bool) []result.Estimate {
	rows = slices.DeleteFunc(v.atNearestGamma(rows), func(e result.Estimate) bool { return e.Estimator != "eif" || !keep(e) })
	slices.SortStableFunc(rows, result.CompareCopulas)
	return rows
}

func ofEffect(term string) func(result.Estimate) bool {
	return func(e result.Estimate) bool { return e.Target == "tau" && e.Term == term }
}

// findMiddle returns a row of the copula that is nearest to the middle of the grid, among those at which the data determine the effect.
func (v view) findMiddle() result.Estimate {
	rows := v.overCopulas(v.Estimates, ofEffect(v.Words.Terms[0].Term))
	for distance := range rows {
		for _, k := range []int{len(rows)/2 - distance, len(rows)/2 + distance} {
			if k >= 0 && k < len(rows) && isDetermined(rows[k]) {
				return rows[k]
			}
		}
	}
	return rows[len(rows)/2]
}

// appendQuantity adds one, unless it has no value at the middle ρ.
func (v view) appendQuantity(list []quantity, name heading, where string, all []result.Estimate) []quantity {
	k := slices.IndexFunc(all, func(e result.Estimate) bool { return result.CompareCopulas(e, v.middle) == 0 && isDetermined(e) })
	if k < 0 {
		return list
	}
	return append(list, quantity{name, where, all[k], all})
}

// lead has no quantities if the data determine none, or if the working model has no plain slopes.
func (v view) lead() lead {
	for _, candidate := range []func() lead{v.strataLead, v.curveLead, v.binLead} {
		if l := candidate(); l.quantities != nil {
			return l
		}
	}
	return v.slopeLead()
}

// ofEffects starts a lead whose quantities are effects among some people.
func (v view) ofEffects(caption string) lead {
	return lead{opening: "the effect is ", panels: v.quantityPanels, caption: caption}
}

func (v view) strataLead() lead {
	const most = 3
	l := v.ofEffects("The effect in each principal stratum")
	if v.Survivors() && len(v.Strata) == 0 && len(v.Words.Terms) == 1 {
		l.quantities = v.appendQuantity(nil, heading{subject: "Effect among the always-survivors"}, "among the always-survivors", v.overCopulas(v.exact.Estimates, ofEffect(intercept)))
	}
	for _, group := range strataOf(v.orderedStrata(v.Strata)) {
		e := group[0].share
		if !v.HasNamedStrata() || len(l.quantities) == most {
			break
		}
		where := "among the " + e.Term
		if l.quantities == nil {
			where += fmt.Sprintf(" (whose %s would be %s)", bare(v.InProse(v.Spec.Value.Post)), v.stratumMeaning(e))
		}
		l.quantities = v.appendQuantity(l.quantities, heading{subject: "Effect among the " + e.Term}, where, v.overCopulas(v.exact.Strata, ofEffect(e.Term)))
	}
	return l
}

func (v view) curveLead() lead {
	l := lead{opening: "the effect is ", quantities: v.curveQuantities("tau"), panels: v.curvePanels}
	l.closing = v.bandClause(l.quantities) + v.testClause(v.trendTest())
	l.caption = "The effect along " + v.along()
	return l
}

// curveQuantities returns the two ends of a target's curve.
func (v view) curveQuantities(target string) (ends []quantity) {
	rows := v.shown(v.Curves, target, float64(v.middle.Rho))
	if len(rows) < 2 {
		return nil
	}
	_, meaning := v.curveAxis(v.Words.Post)
	where := v.whereEnds(rows)
	for k, end := range []result.Estimate{rows[0], rows[len(rows)-1]} {
		all := v.overCopulas(v.exact.Curves, func(e result.Estimate) bool { return e.Target == target && v.pointIndex(e) == v.pointIndex(end) })
		name := heading{curveNouns[target], fmt.Sprintf("where %s would be %s", meaning, v.point(end))}
		if v.Settings.Curve == estimate.AlongChange && v.Settings.Grid.CopulaSize() > 1 { // its points move with ρ
			name.place = fmt.Sprintf("at the %s end of %s", [...]string{"low", "high"}[k], meaning)
		}
		ends = v.appendQuantity(ends, name, where[k], all)
	}
	return ends
}

var curveNouns = map[string]string{"tau": "Effect", analysis.Efficacy: "Efficacy"}

func (v view) binName(e result.Estimate) heading {
	return heading{"Effect", fmt.Sprintf("where %s changes by %s", v.Words.Post, binAmount(e))}
}

func (v view) binLead() lead {
	l := v.ofEffects("The effect in the outer bins of the change in " + v.Words.Post)
	l.closing = v.testClause(v.trendTest())
	rows := v.shown(v.Bins, "tau", float64(v.middle.Rho))
	if len(rows) < 2 {
		return l
	}
	for k, e := range []result.Estimate{rows[0], rows[len(rows)-1]} {
		where := fmt.Sprintf("where the treatment changes %s by %s", [...]string{v.InProse(v.Spec.Value.Post), "it"}[k], binAmount(e))
		l.quantities = v.appendQuantity(l.quantities, v.binName(e), where, v.overCopulas(v.exact.Bins, ofEffect(e.Term)))
	}
	return l
}

func (v view) slopeLead() lead {
	l := lead{opening: "the effect changes by ", link: "by ", ofVariation: true, panels: v.quantityPanels, caption: "How the effect changes with " + v.PostNames("and")}
	for _, term := range v.Words.Terms {
		p, ok := v.PotentialOf(term.Term)
		if !ok || !v.IsPlane("tau") {
			continue
		}
		all := v.overCopulas(v.exact.Estimates, ofEffect(term.Term))
		name := heading{subject: fmt.Sprintf("Change in the effect %s of %s %s", v.perStep(all[0]), v.Name(p.Column), p.Under())}
		l.quantities = v.appendQuantity(l.quantities, name, fmt.Sprintf("%s of %s %s", v.perStep(all[0]), v.InProse(p.Column), p.Under()), all)
	}
	if v.IsLineInChange("tau") {
		all := v.overCopulas(v.exact.Estimates, ofEffect(result.ChangeTerm))
		per := v.perStep(all[0]) + " by which the treatment raises "
		l.quantities = v.appendQuantity(nil, heading{subject: "Change in the effect " + per + v.Words.Post}, per+v.InProse(v.Spec.Value.Post), all)
	}
	if len(l.quantities) > 1 {
		l.closing = ", each with the rest held fixed"
	}
	l.closing += v.fitClause()
	if v.canDrawLine(l) {
		l.panels, l.caption = v.linePanel, "The straight line that comes nearest to the effect"
	}
	return l
}

// fitClause says what else the effect's working model holds, and where it is fitted.
func (v view) fitClause() (text string) {
	others := slices.DeleteFunc(v.Terms("tau"), func(term string) bool { return term == intercept || slices.Contains(v.PotentialTerms("tau"), term) })
	if len(others) > 0 {
		text += ", in a model that also has " + listed(v.names(others))
	}
	if _, weight := v.workingModel("tau"); weight != "1" {
		text += ", with the strata weighted by " + weight
	}
	return text
}
