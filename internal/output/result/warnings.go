package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// tailReplicates is how many replicates should lie beyond each end of an interval.
const tailReplicates = 5

// addNotes says what holds for every analysis of this kind.
func (r *Analysis) addNotes() {
	r.Notes = append(r.Notes, r.Record.Baseline.Notes...)
	if r.Nuisance.Bandwidths != nil && len(r.Settings.Covariates) > 0 {
		r.Notes = append(r.Notes, "The kernel's smoothing biases pd+om, often by more than its standard error, so its intervals cover too seldom.")
	}
	if len(r.Nuisance.Learned) > 0 {
		r.Notes = append(r.Notes, "Only eif is protected against the errors of what was learned. The intervals of tp+pd and pd+om leave those out, and may cover too seldom.")
	}
}

func (r *Analysis) countReplicates() {
	spec, completed := r.Spec.Value, r.Replicates.Completed
	if need := int(math.Ceil(2*tailReplicates/(1-spec.Level)-1e-6)) - 1; spec.Reps > 0 && completed < need {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d replicate(s) are too few for %.4g%% bootstrap intervals, whose ends would be mostly noise. Use --reps %d or more.",
			completed, 100*spec.Level, need+1))
	}
}

// findStrays warns of intervals that do not hold their own estimates.
func (r *Analysis) findStrays() {
	strays := slices.DeleteFunc(slices.Concat(r.Estimates, r.Effects, r.Surface), func(e Estimate) bool {
		slack := 1e-9 * max(Number(math.Abs(float64(e.Estimate))), 1) // a coefficient that is 0 by design is mere rounding
		return !(e.Estimate < e.ConfLow-slack || e.Estimate > e.ConfHigh+slack)
	})
	if len(strays) == 0 {
		return
	}
	e := strays[max(slices.IndexFunc(strays, func(e Estimate) bool { return e.Estimator == "eif" }), 0)]
	where := ""
	if e.Rho.Exists() {
		where = fmt.Sprintf(" at rho = %g", e.Rho)
	}
	r.Warnings = append(r.Warnings, fmt.Sprintf("%d %s interval(s) do not hold their own estimates, such as %s's for %s in %s%s: the replicates drift too far to trust either. "+
		"Use --interval hull.", len(strays), r.Settings.Interval, e.Estimator, cmp.Or(e.Term, "a cell"), e.Target, where))
}

// compareErrors warns where the bootstrap's errors are far from the analytic
// ones, which a few wild replicates can cause. Fewer replicates say too little.
func (r *Analysis) compareErrors() {
	const ratio, least = 3, 50
	i := slices.IndexFunc(r.Estimates, func(e Estimate) bool { return e.Target == "tau" && !e.Weak && e.StdError > ratio*e.EIFStdError })
	if i >= 0 && r.Replicates.Completed >= least {
		e := r.Estimates[i]
		r.Warnings = append(r.Warnings, fmt.Sprintf("The bootstrap's error for %s in tau is %.0f times the analytic one: some replicates are wild, so neither can be trusted. "+
			"Use simpler models, or --resample bayesian.", e.Term, e.StdError/e.EIFStdError))
	}
}
