package report

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/output/result"
)

// findings says in plain words what the tables show beyond the answer.
func (v view) findings() []string {
	return slices.Concat(v.coefficientFindings(), v.jointTest(), v.binFindings(), v.curveFindings(), v.tippingPoints(v.isSlope))
}

func (v view) coefficientFindings() (paragraphs []string) {
	curves, note := v.curves()
	plane := v.IsPlane("tau")
	for _, curve := range curves {
		first := curve[0].eif
		potential, isSlope := v.PotentialOf(first.Term)
		var opening string
		switch {
		case first.Term == intercept && v.Survivors() && len(curves) == 1 && len(v.Strata) == 0:
			opening = fmt.Sprintf("The effect among the always-survivors is %s.", v.span(curve))
		case first.Term == intercept || (isSlope && plane && v.HasNamedStrata()): // the strata say more than a plane through them
			continue
		case !isSlope || !plane:
			opening = fmt.Sprintf("The coefficient of %s in the effect is %s.", v.termName(first), v.span(curve))
		default:
			fixed := ""
			if len(curves) > 2 {
				fixed = ", with the model's other terms held fixed"
			}
			opening = fmt.Sprintf("%s of %s %s%s, the effect changes by %s.", capital(v.perStep(first)), v.InProse(potential.Column), potential.Under(), fixed, v.span(curve))
		}
		paragraphs = append(paragraphs, opening+v.verdict(first)+note)
	}
	return paragraphs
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
	first := curve[0].eif
	unit, _, _ := v.Interval(first)
	low, high := first.Estimate, first.Estimate
	for _, r := range curve {
		low, high = min(low, r.eif.Estimate), max(high, r.eif.Estimate)
	}
	if from, to := roundedForProse(low, unit), roundedForProse(high, unit); from != to {
		return "between " + from + " and " + to + v.suffix(first) + ", depending on " + v.parameters()
	} else if v.Settings.Grid.CopulaSize() == 1 {
		return v.withInterval(first)
	}
	return roundedForProse(low, unit) + v.suffix(first)
}
