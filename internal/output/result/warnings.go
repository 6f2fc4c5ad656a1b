package result

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func (r *Analysis) note(format string, args ...any) {
	r.Notes = append(r.Notes, message.New(format, args...))
}

// addNotes says what holds for every analysis of this kind.
func (r *Analysis) addNotes() {
	r.Notes = append(r.Notes, wire.DecodeAll(r.Record.Baseline.Notes, r.Record.Baseline.NoteMarkup)...)
	r.Notes = append(r.Notes, analysis.EstimatorNotes(r.Nuisance.Bandwidths != nil && len(r.Settings.Covariates) > 0, len(r.Nuisance.Learned) > 0)...)
	data := r.Data.Value
	if r.OneSided() {
		labelled := slices.Clone(r.Settings.Posts)
		for k := range labelled {
			labelled[k].Column = r.Name(labelled[k].Column)
		}
		r.Notes = append(r.Notes, analysis.OneSidedNote(labelled, r.ConstantValues(), data.ConstantArm))
	}
	if r.Settings.Nuisance.Summary == nuisance.TimeLost {
		r.Notes = append(r.Notes, analysis.TimeLostNote)
	}
	if r.Spec.Value.Reps == 0 && data.GetRowsIncomplete()+data.GetRowsCensored() > 0 {
		r.Notes = append(r.Notes, analysis.KnownWeightsNote)
	}
	if slices.ContainsFunc(data.GetMissingKept(), func(c *pb.Count) bool { return slices.Contains(r.Settings.Covariates, c.Name) }) {
		r.Notes = append(r.Notes, analysis.FilledNote)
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
	outside := slices.DeleteFunc(slices.Concat(r.Estimates, r.Effects, r.Surface, r.Bins, r.Curves, r.Strata), func(e Estimate) bool {
		return !analysis.Outside(float64(e.Estimate), float64(e.ConfLow), float64(e.ConfHigh))
	})
	if len(outside) == 0 {
		return
	}
	e := outside[max(slices.IndexFunc(outside, func(e Estimate) bool { return e.Estimator == "eif" }), 0)]
	where := ""
	if e.Rho.Exists() && !r.Monotone() {
		where = " at " + r.Where(e.scenario())
	}
	example := analysis.Parameter{Estimator: e.Estimator, Target: e.Target, Term: e.Term}
	r.Warnings = append(r.Warnings, analysis.OutsideWarning(len(outside), r.Settings.Interval, example, where))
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

// noteInflatedErrors speaks for the rows that compareStdErrors does not see.
func (r *Analysis) noteInflatedErrors() {
	const inflated = 3 // times the error that the interval implies (heuristic)
	for _, e := range slices.Concat(r.Bins, r.Curves, r.Strata, r.Trait.Estimates, r.Trait.Bins, r.Trait.Curves, r.Trait.Strata) {
		steady, _ := r.SteadyError(e)
		if e.Estimator == "eif" && !e.Weak && e.StdError > inflated*steady {
			r.note("A few wild replicates have made some standard errors far larger than their intervals imply. The data say little about those numbers; report their intervals, and not their errors.")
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
	if !r.HasRho() {
		where = ""
	}
	r.Warnings = append(r.Warnings, analysis.EmptyBinWarning(r.Bins[i].Term, where))
}
