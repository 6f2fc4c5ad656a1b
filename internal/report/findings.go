package report

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// findings says in plain words what the tables show.
func (v view) findings() (paragraphs []string) {
	spec := v.Spec.Value
	outcome := spec.Outcome
	if v.Data.Value.BinaryOutcome {
		outcome = fmt.Sprintf("the probability that %s is %s", spec.Outcome, spec.Event)
	}
	if t := v.averages(); len(t.Rows) == 2 {
		paragraphs = append(paragraphs, fmt.Sprintf("On average the treatment (%s = %s) changes %s by %s (%s interval %s), and %s by %s %s.",
			spec.Treatment, spec.Treated, outcome, t.Rows[0][1], percent(spec.Level), t.Rows[0][3], spec.Post, t.Rows[1][1], t.Rows[1][3]))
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
		case term == "s1":
			opening = fmt.Sprintf("Comparing people whose %s with treatment would be one unit higher, all else in the working model alike, the effect differs by %s.", spec.Post, v.span(curve))
		default:
			opening = fmt.Sprintf("Comparing people whose %s without treatment would be one unit higher, the effect differs by %s.", spec.Post, v.span(curve))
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
	unit, _, _ := v.interval(curve[0].eif)
	low, high := curve[0].eif.Estimate, curve[0].eif.Estimate
	for _, r := range curve {
		low, high = min(low, r.eif.Estimate), max(high, r.eif.Estimate)
	}
	if from, to := rounded(low, unit), rounded(high, unit); from != to {
		return from + " to " + to + ", depending on rho"
	}
	return rounded(low, unit)
}

// assumptions lists what the findings rest on, as a name and a sentence.
func (v view) assumptions() [][]string {
	spec := v.Spec.Value
	ignorability := fmt.Sprintf("Among people with the same covariates and the same %s under one treatment, the mean of %s under that treatment "+
		"does not depend on what %[1]s would have been under the other. No data can check this", spec.Post, spec.Outcome)
	if v.tilted() {
		ignorability += "; the tables show departures from it, by gamma."
	} else {
		ignorability += "; --gamma1 and --gamma0 show how much it matters."
	}
	return [][]string{
		{"No unmeasured confounding", fmt.Sprintf("Given the covariates, %s is as good as randomly assigned. Randomisation ensures this.", spec.Treatment)},
		{"Principal ignorability", ignorability},
		{"The copula", fmt.Sprintf("Nobody shows %s both with treatment (s1) and without (s0). Their dependence given the covariates is assumed: "+
			"a %s copula, with each value of rho in turn.", spec.Post, spec.Copula)},
		{"The models", fmt.Sprintf("The %s density of %s is about right, and so is the treatment model or the outcome model. "+
			"The working model need not be: its coefficients are those of the best approximation.", spec.Density, spec.Post)},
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
