package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func (r *Analysis) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, message.New(format, args...))
}

func (r *Analysis) note(format string, args ...any) {
	r.Notes = append(r.Notes, message.New(format, args...))
}

// addNotes says what holds for every analysis of this kind.
func (r *Analysis) addNotes() {
	r.Notes = append(r.Notes, wire.DecodeAll(r.Record.Baseline.Notes, r.Record.Baseline.NoteMarkup)...)
	r.Notes = append(r.Notes, analysis.EstimatorNotes(r.Nuisance.Bandwidths != nil && len(r.Settings.Covariates) > 0, len(r.Nuisance.Learned) > 0)...)
	data := r.Data.Value
	if r.OneSided() {
		r.note("%s is %g in every row of the %s arm, so there is no copula, and %s has no bearing.",
			r.Spec.Value.Post, data.ConstantValue, data.ConstantArm, message.Flag("rho"))
	}
	if r.Spec.Value.Reps == 0 && data.GetRowsIncomplete()+data.GetRowsCensored() > 0 {
		r.note("The analytic errors take the weights for missing or censored values as known, and so tend to be too large; the bootstrap's do not.")
	}
	if slices.ContainsFunc(data.GetMissingKept(), func(c *pb.Count) bool { return slices.Contains(r.Settings.Covariates, c.Name) }) {
		r.note("Missing covariates are filled in and marked, so the assumptions, and rho, are given only what is seen of them. "+
			"If one that is often missing is a strong confounder, use %s.", message.Flag("imputation"))
	}
	if data.GetImputations() > 0 {
		r.note("Rubin's rules assume an imputation model that agrees with the analysis: impute each arm apart, with the outcome and every covariate. " +
			"The diagnostics, the surface's figure and what was learned are those of the first imputation.")
	}
}

func (r *Analysis) checkReplicateCount() {
	if r.Spec.Value.Reps > 0 {
		r.Warnings = message.AppendNew(r.Warnings, analysis.CountWarning(r.Replicates.Completed, r.Settings.Level))
	}
}

// checkIntervalsHoldEstimates warns of intervals that do not hold their own estimates.
func (r *Analysis) checkIntervalsHoldEstimates() {
	outside := slices.DeleteFunc(slices.Concat(r.Estimates, r.Effects, r.Surface, r.Bins, r.Curves), func(e Estimate) bool {
		slack := 1e-9 * max(Number(math.Abs(float64(e.Estimate))), 1) // a coefficient that is 0 by design is mere rounding (heuristic)
		return !(e.Estimate < e.ConfLow-slack || e.Estimate > e.ConfHigh+slack)
	})
	if len(outside) == 0 {
		return
	}
	e := outside[max(slices.IndexFunc(outside, func(e Estimate) bool { return e.Estimator == "eif" }), 0)]
	where := ""
	if e.Rho.Exists() {
		where = " at " + r.Where(e.scenario())
	}
	r.warn("%d %s interval(s) do not hold their own estimates, such as %s's for %s in %s%s: the replicates drift too far to trust either. "+
		"Use %s.", len(outside), r.Settings.Interval, e.Estimator, cmp.Or(e.Term, "a point"), e.Target, where, message.Flag("interval", "hull"))
}

// compareStdErrors warns where the bootstrap's errors are far from the analytic
// ones, which a few wild replicates can cause. Fewer replicates say too little.
func (r *Analysis) compareStdErrors() {
	for _, e := range r.Estimates {
		if e.Target != "tau" || e.Weak {
			continue
		}
		warning := analysis.WildWarning(e.Term, float64(e.StdError), float64(e.EIFStdError), r.Replicates.Completed, job.Steadier(r.Record.Spec))
		if !warning.Empty() {
			r.Warnings = append(r.Warnings, warning)
			return
		}
	}
}

// checkEmptyBins warns of bins for which no effect can be given.
func (r *Analysis) checkEmptyBins() {
	i := slices.IndexFunc(r.Bins, func(e Estimate) bool { return !e.Estimate.Exists() })
	if i < 0 {
		return
	}
	where := fmt.Sprintf(" at rho = %g", r.Bins[i].Rho)
	if r.OneSided() {
		where = ""
	}
	r.warn("The bin %s holds fewer than %d people%s, so no effect is given for it. Choose other %s.", r.Bins[i].Term, analysis.BinRows, where, message.Flag("change-bins"))
}
