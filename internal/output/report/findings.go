package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/output/result"
)

func quoted(name string) string { return "“" + name + "”" }

// roundedForProse rounds to the second digit of a standard error.
func roundedForProse(v, stdError result.Number) string { return rounded(v, 10*stdError) }

func (v view) outcomeInProse() string {
	spec := v.Spec.Value
	switch {
	case spec.Status != "":
		return v.Words.Outcome
	case v.Data.Value.BinaryOutcome:
		return fmt.Sprintf("the probability that %s is %s", quoted(spec.Outcome), spec.Event)
	}
	return quoted(spec.Outcome)
}

// averageFinding gives the average effects: on the outcome, if everyone has one, and on each post-treatment variable.
func (v view) averageFinding() []string {
	spec, names := v.Spec.Value, []string{v.outcomeInProse()}
	for _, column := range v.Settings.Posts.Columns() {
		names = append(names, quoted(column))
	}
	if v.Survivors() || len(v.Data.Value.PostValues) == 2 {
		names[1] = fmt.Sprintf("the probability that %s is %s", names[1], v.level(1))
	}
	if v.Survivors() {
		names = names[1:]
	}
	averages := byEstimator(v.Effects, isAverageEffect)
	if len(averages) < min(len(names), 2) {
		return nil
	}
	var changes []string
	for k, name := range names[:min(len(averages), len(names))] {
		changes = append(changes, name+" by "+v.withInterval(averages[k][0].eif))
	}
	if len(changes) > 1 {
		changes[len(changes)-1] = "and " + changes[len(changes)-1]
	}
	return []string{fmt.Sprintf("On average the treatment (%s = %s) changes %s.", quoted(spec.Treatment), spec.Treated, strings.Join(changes, ", "))}
}

// findings says in plain words what the tables show.
func (v view) findings() []string {
	return slices.Concat(v.averageFinding(), []string{v.terms()}, v.strataFindings(), v.coefficientFindings(), v.jointTest(), v.binFindings(), v.curveFindings(),
		v.tippingPoints(v.isSlope), v.traitOpening(), v.headline())
}

func (v view) coefficientFindings() (paragraphs []string) {
	posts := v.Settings.Posts.Columns()
	for k, column := range posts {
		posts[k] = quoted(column)
	}
	curves, note := v.curves()
	simple := !slices.ContainsFunc(curves, func(c []estimatorRows) bool {
		return !slices.Contains(append(v.Settings.PotentialValues(), "(Intercept)"), c[0].eif.Term)
	})
	for _, curve := range curves {
		term := curve[0].eif.Term
		var opening string
		switch {
		case term == "(Intercept)" && v.Survivors() && len(curves) == 1 && len(v.Strata) == 0:
			opening = fmt.Sprintf("The effect among the always-survivors is %s.", v.span(curve))
		case term == "(Intercept)" || (simple && v.HasNamedStrata()): // the strata say more than a plane through them
			continue
		case !simple:
			opening = fmt.Sprintf("The coefficient of %s in the effect is %s.", term, v.span(curve))
		default:
			place := slices.Index(v.Settings.PotentialValues(), term) // by variable, and then by arm
			arms, name, alike := [2][2]string{{"without", "with"}, {"with", "without"}}[place%2], posts[place/2], ""
			if len(curves) > 2 && len(posts) > 1 {
				alike = ", and who are alike in the other potential values"
			} else if len(curves) == 3 {
				alike = ", and the same " + arms[1] + " it"
			}
			opening = fmt.Sprintf("For people whose %s would be one unit higher %s treatment%s, the effect changes by %s.", name, arms[0], alike, v.span(curve))
		}
		paragraphs = append(paragraphs, opening+v.verdict(curve[0].eif)+note)
	}
	return paragraphs
}

func (v view) withInterval(e result.Estimate) string {
	unit, low, high := v.interval(e)
	return fmt.Sprintf("%s (%s interval %s to %s)", roundedForProse(e.Estimate, unit), percent(v.Spec.Value.Level), roundedForProse(low, unit), roundedForProse(high, unit))
}

// verdict says where over ρ a row's sign is certain, if there are replicates to tell.
func (v view) verdict(e result.Estimate) string {
	for _, s := range v.Sensitivity {
		if s.Estimator == e.Estimator && s.Target == e.Target && s.Term == e.Term && s.Gamma1 == e.Gamma1 && s.Gamma0 == e.Gamma0 {
			return " Allowing for chance, this is " + s.Verdict + "."
		}
	}
	return ""
}

// span gives the range of a coefficient's estimates over ρ.
func (v view) span(curve []estimatorRows) string {
	if curve = determined(curve); len(curve) == 0 {
		return "an amount that these data do not determine"
	}
	unit, _, _ := v.interval(curve[0].eif)
	low, high := curve[0].eif.Estimate, curve[0].eif.Estimate
	for _, r := range curve {
		low, high = min(low, r.eif.Estimate), max(high, r.eif.Estimate)
	}
	if from, to := roundedForProse(low, unit), roundedForProse(high, unit); from != to {
		return "between " + from + " and " + to + ", depending on " + v.parameters()
	} else if v.Settings.Grid.CopulaSize() == 1 {
		return v.withInterval(curve[0].eif)
	}
	return roundedForProse(low, unit)
}
