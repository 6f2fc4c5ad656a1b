package analysis

import (
	"math"
	"slices"

	core "github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func (f finished) notes(r *Result) []message.Message {
	notes := slices.Concat(f.report.Notes, core.EstimatorNotes(r.Density == nuisance.Kernel && len(f.data.X) > 0, len(r.Learned) > 0))
	if arm, values := f.Set.OneSided(); values != nil {
		notes = append(notes, core.OneSidedNote(f.Settings.Posts, values, core.ArmName(arm)))
	}
	if f.Settings.Nuisance.Summary == nuisance.TimeLost {
		notes = append(notes, core.TimeLostNote)
	}
	if f.requested == 0 && (hasMissing(f.data) || f.found.Censored > 0) {
		notes = append(notes, core.KnownWeightsNote)
	}
	if hasMissingCovariate(f.data) {
		notes = append(notes, core.FilledNote)
	}
	return notes
}

// rowWarnings are of intervals that do not hold their estimates, and of empty bins.
func (f finished) rowWarnings(r *Result) (warnings []message.Message) {
	where := func(e Estimate) string {
		return " at " + f.Settings.Where(core.Scenario{core.Rho: e.Rho, core.Rho2: e.Rho2})
	}
	outside := slices.DeleteFunc(slices.Concat(r.Estimates, r.Effects, r.Bins, r.Curves, r.Strata), func(e Estimate) bool { return !core.Outside(e.Value, e.Low, e.High) })
	if len(outside) > 0 {
		e := outside[0]
		example := core.Parameter{Estimator: e.Estimator, Target: e.Target, Term: e.Term}
		warnings = append(warnings, core.OutsideWarning(len(outside), f.Settings.Interval, example, where(e)))
	}
	if k := slices.IndexFunc(r.Bins, func(e Estimate) bool { return math.IsNaN(e.Value) }); k >= 0 {
		warnings = append(warnings, core.EmptyBinWarning(r.Bins[k].Term, where(r.Bins[k])))
	}
	return warnings
}

func (f finished) replicateWarnings(r *Result) (warnings []message.Message) {
	if f.requested == 0 {
		return nil
	}
	completed := f.requested - r.Failed
	warnings = message.AppendNew(warnings, core.FailureWarning(r.Failed, f.requested, f.replicates.Reason))
	warnings = message.AppendNew(warnings, core.CountWarning(completed, f.Settings.Level))
	for _, e := range r.Estimates {
		if e.Target != estimate.Effect.String() || e.Weak {
			continue
		}
		if wild := core.WildWarning(e.Term, e.StdError, e.AnalyticError, completed, message.Text("Use simpler models, or fewer covariates")); !wild.Empty() {
			return append(warnings, wild)
		}
	}
	return warnings
}

func spellAll(messages []message.Message) (words []string) {
	for _, m := range messages {
		words = append(words, dialect.Spell(m))
	}
	return words
}
