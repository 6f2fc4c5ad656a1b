package analysis

import (
	"math"
	"slices"

	core "github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/analysis/screen"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Result is a finished analysis. Its lists are those of the command line's JSON.
type Result struct {
	// Estimates has the working models' coefficients, and Effects the averages and those models' values at strata.
	Estimates, Effects, Bins, Curves []Estimate
	// Warnings say why some estimates may be wrong. Notes hold for every analysis of this kind.
	Warnings, Notes []string
	// Density is that of S, and Learned what the nuisance models gained.
	Density nuisance.Density
	Learned []nuisance.Lesson
	// Failed counts the replicates that could not be fitted, and are left out.
	Failed int
}

// Estimate is one number, with what is known of its error. What cannot be had is NaN.
type Estimate struct {
	// Estimator is "eif", "tp+pd" or "pd+om". Target is "tau" for the effect, "eta1" or "eta0" for an
	// arm's mean outcome, or another of those in docs/output.md.
	Estimator, Target, Term string
	// These are its scenario, and are 0 for an average that none affects.
	Rho, Rho2, Gamma1, Gamma0 float64
	// At is the place of a curve's point.
	At float64

	Value, StdError, Low, High, PValue float64
	// AnalyticError is that of eif's influence function. It is StdError if there are no replicates.
	AnalyticError float64
	// Weak says that the data do not determine it under this ρ. It then has no PValue, and its interval means little.
	Weak bool
}

// Coefficient returns eif's estimates of one coefficient of the effect, such as "s1": one for each scenario.
func (r *Result) Coefficient(term string) []Estimate {
	return slices.DeleteFunc(slices.Clone(r.Estimates), func(e Estimate) bool {
		return e.Estimator != estimate.EIF.String() || e.Target != estimate.Effect.String() || e.Term != term
	})
}

// finished has what the steps of an analysis gave.
type finished struct {
	*core.Slice
	baseline   *core.Baseline
	report     *diagnosis.Report
	replicates core.Replicates
	requested  int
	freedom    float64       // of a survey
	data       nuisance.Data // as it was given
	found      screen.Findings
}

func (f finished) result() *Result {
	b := f.baseline
	r := &Result{Density: b.Densities[0], Learned: b.Lessons, Failed: f.replicates.Failed}
	lists := [...]*[]Estimate{core.CoefficientKind: &r.Estimates, core.EffectKind: &r.Effects, core.BinKind: &r.Bins, core.CurveKind: &r.Curves}
	for place, p := range b.Head {
		r.Effects = append(r.Effects, f.estimate(p, place))
	}
	for k, scenario := range f.Scenarios() {
		for i, p := range b.Body {
			e := f.estimate(p, len(b.Head)+k*len(b.Body)+i)
			e.Rho, e.Rho2, e.Gamma1, e.Gamma0 = scenario[core.Rho], scenario[core.Rho2], scenario[core.Gamma1], scenario[core.Gamma0]
			if p.Kind == core.CurveKind {
				e.At = b.CurvePoints[k*estimate.CurvePoints+p.Index]
			}
			if diagnosis.Undetermined(f.report.Weak, p, scenario) {
				e.Weak, e.PValue = true, math.NaN()
			}
			*lists[p.Kind] = append(*lists[p.Kind], e)
		}
	}
	r.Notes = spellAll(f.notes(r))
	r.Warnings = spellAll(slices.Concat(f.found.Warnings, b.Warnings, f.report.Warnings, f.replicateWarnings(r), f.rowWarnings(r)))
	return r
}

func (f finished) estimate(p core.Parameter, place int) Estimate {
	in := core.Inference{Level: f.Settings.Level, Method: f.Settings.Interval, SurveyFreedom: f.freedom}
	v, interval := f.baseline.Value(place, f.replicates.Columns[place]), core.NoInterval
	switch {
	case math.IsNaN(v.Estimate):
	case f.requested == 0:
		interval = in.Analytic(v, in.Freedom(v))
	default:
		interval = in.Bootstrap(v, in.Freedom(v))
	}
	interval = interval.Bounded(p.Target)
	return Estimate{
		Estimator: p.Estimator, Target: p.Target, Term: p.Term, AnalyticError: v.AnalyticError,
		Value: v.Estimate, StdError: interval.StdError, Low: interval.Low, High: interval.High, PValue: interval.PValue,
	}
}
