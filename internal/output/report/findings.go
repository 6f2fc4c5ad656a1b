package report

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func quoted(name string) string { return "“" + name + "”" }

// prose rounds to the second digit of a standard error.
func prose(v, stdError result.Number) string { return rounded(v, 10*stdError) }

// findings says in plain words what the tables show.
func (v view) findings() (paragraphs []string) {
	spec := v.Spec.Value
	outcome, post := quoted(spec.Outcome), quoted(spec.Post)
	if v.Data.Value.BinaryOutcome {
		outcome = fmt.Sprintf("the probability that %s is %s", outcome, spec.Event)
	}
	if averages := trios(v.Effects, isAverageEffect); len(averages) == 2 {
		change := func(e result.Estimate) string {
			unit, low, high := v.interval(e)
			return fmt.Sprintf("%s (%s interval %s to %s)", prose(e.Estimate, unit), percent(spec.Level), prose(low, unit), prose(high, unit))
		}
		paragraphs = append(paragraphs, fmt.Sprintf("On average the treatment (%s = %s) changes %s by %s, and %s by %s.",
			quoted(spec.Treatment), spec.Treated, outcome, change(averages[0][0].eif), post, change(averages[1][0].eif)))
	}
	curves, note := v.curves()
	simple := !slices.ContainsFunc(curves, func(c []trio) bool { return !slices.Contains([]string{"(Intercept)", "s1", "s0"}, c[0].eif.Term) })
	for _, curve := range curves {
		term := curve[0].eif.Term
		var opening string
		switch {
		case term == "(Intercept)":
			continue
		case !simple:
			opening = fmt.Sprintf("The coefficient of %s in the effect is %s.", term, v.span(curve))
		default:
			arms := map[string][2]string{"s1": {"with", "without"}, "s0": {"without", "with"}}[term]
			alike := ""
			if len(curves) == 3 {
				alike = ", and the same " + arms[1] + " it"
			}
			opening = fmt.Sprintf("For people whose %s would be one unit higher %s treatment%s, the effect changes by %s.", post, arms[0], alike, v.span(curve))
		}
		for _, s := range v.signs("tau") {
			if s.Term == term && s.Gamma1 == curve[0].eif.Gamma1 && s.Gamma0 == curve[0].eif.Gamma0 {
				opening += " Allowing for chance, this is " + s.Verdict() + "."
			}
		}
		paragraphs = append(paragraphs, opening+note)
	}
	return paragraphs
}

// span gives the range of a coefficient's estimates over ρ.
func (v view) span(curve []trio) string {
	if curve = determined(curve); len(curve) == 0 {
		return "an amount that these data do not determine"
	}
	unit, _, _ := v.interval(curve[0].eif)
	low, high := curve[0].eif.Estimate, curve[0].eif.Estimate
	for _, r := range curve {
		low, high = min(low, r.eif.Estimate), max(high, r.eif.Estimate)
	}
	if from, to := prose(low, unit), prose(high, unit); from != to {
		return from + " to " + to + ", depending on rho"
	}
	return prose(low, unit)
}

// assumptions lists what the findings rest on, as a name and a sentence.
func (v view) assumptions() [][]string {
	spec := v.Spec.Value
	ignorability := fmt.Sprintf("Among people with the same covariates and the same %s under one treatment, the mean of %s under that treatment "+
		"does not depend on what %[1]s would have been under the other. No data can check this", quoted(spec.Post), quoted(spec.Outcome))
	if v.tilted() {
		ignorability += "; the tables show departures from it, by gamma."
	} else {
		ignorability += "; --gamma1 and --gamma0 show how much it matters."
	}
	return [][]string{
		{"No unmeasured confounding", fmt.Sprintf("Given the covariates, %s is as good as randomly assigned. Randomisation ensures this.", quoted(spec.Treatment))},
		{"Principal ignorability", ignorability},
		{"The copula", fmt.Sprintf("Nobody shows %s both with treatment (s1) and without (s0). Their dependence given the covariates is assumed: "+
			"the %s copula, with each value of rho in turn.", quoted(spec.Post), spec.Copula)},
		{"The models", fmt.Sprintf("The %s density of %s is about right, and so is the treatment model or the outcome model. "+
			"The working model need not be: its coefficients are those of the best approximation.", spec.Density, quoted(spec.Post))},
	}
}

func (v view) diagnostics() Table {
	d := v.Diagnostics.Value
	t := Table{Labels: 1, Header: []string{"", "treated", "control"}}
	for _, name := range []string{"Rows", "Effective rows after weighting", "Probability of treatment", "Calibration: largest gap (p-value)", "Share of rows at the commonest value"} {
		t.Rows = append(t.Rows, []string{name})
	}
	for _, a := range []*pb.ArmDiagnostics{d.GetTreated(), d.GetControl()} {
		n := func(x float64, decimals int) string { return fixed(result.Number(x), decimals) }
		for k, text := range []string{
			Count(a.GetRows()), Count(int(a.GetEffectiveRows() + 0.5)), n(a.GetPropensityMin(), 2) + " to " + n(a.GetPropensityMax(), 2),
			n(a.GetPitDistance(), 3) + " (" + n(a.GetPitPValue(), 3) + ")", n(100*a.GetModalShare(), 1) + "%",
		} {
			t.Rows[k] = append(t.Rows[k], text)
		}
	}
	return t
}

// balance shows how far the arms differ in each covariate.
func (v view) balance() Table {
	t := Table{Title: "Balance: treated less control, in standard deviations", Labels: 1, Header: []string{"", "as observed", "after weighting"}}
	for _, b := range v.Diagnostics.Value.GetBalance() {
		name := b.Covariate
		if b.Level != "" {
			name += " = " + b.Level
		}
		t.Rows = append(t.Rows, []string{name, fixed(result.Number(b.Before), 3), fixed(result.Number(b.After), 3)})
	}
	return t
}
