package diagnosis

import (
	"math"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// An arm's weighted mean may differ from the whole cohort's by cohortErrors of the latter's standard errors, plus
// assayErrors of what the draw for the assay explains (heuristic).
const (
	cohortErrors = 1
	assayErrors  = 2.5
)

// assays checks a two-phase sample of times against the whole cohort, whose mean outcome needs no S.
func (d *diagnosis) assays(fit *nuisance.Fit) {
	post, outcome := message.Column(d.posts[0].Column), "mean outcome"
	if d.Nuisance.BinaryOutcome() {
		outcome = "risk"
	}
	for arm := range d.arms {
		a, err := fit.Assay(arm)
		name := analysis.ArmName(arm)
		if err != nil {
			d.warn("", "The rows that have %s could not be checked against the whole cohort: %v.", post, err)
		}
		if a == nil {
			continue
		}
		if a.LeftEarly > 0 {
			d.arms[arm].RowsLeftEarly = uint64(a.LeftEarly)
			d.report.Notes = append(d.report.Notes, message.New("In the %s arm, %d rows were censored before %g, and few or none of them have %s. "+
				"They are allowed for by a model of censoring in the covariates alone. It must be about right, and such censoring unrelated to %[4]s given those.", name, a.LeftEarly, a.From, post))
		}
		comparison := message.New("The %s arm's %s is %.3g among the weighted rows that have %s, and %.3g in the whole cohort (standard error %.2g).", name, outcome, a.Assayed, post, a.Whole, a.StdError)
		switch slack := cohortErrors*a.StdError + assayErrors*a.AssayError; {
		case math.Abs(a.Assayed-a.Whole) <= slack:
			d.report.Notes = append(d.report.Notes, comparison)
		case math.Abs(a.AssayedGivenX-a.Whole) <= slack/2:
			d.report.Notes = append(d.report.Notes, message.New("%s They differ because censoring depends on %s, which the cohort's figure cannot allow for.", comparison, post))
		default:
			d.warn(Missingness, "%s So those rows do not stand for the rest, and the result may be biased. See that the covariates hold all that decided who was assayed.", comparison)
		}
	}
}
