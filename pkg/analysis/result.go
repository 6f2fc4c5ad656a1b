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
	// Strata has each pair of levels, where S has few.
	Strata []Estimate
	Trait  Trait
	// Warnings say why some estimates may be wrong. Notes hold for every analysis of this kind.
	Warnings, Notes []string
	// Density is that of S, and Learned what the nuisance models gained.
	Density nuisance.Density
	Learned []nuisance.Lesson
	// Failed counts the replicates that could not be fitted, and are left out.
	Failed int
	// BeforeLandmark counts, for the control arm and then the treated, the rows that a landmark left out.
	BeforeLandmark [2]EarlyExits
}

// EarlyExits counts rows by how their follow-up ended.
type EarlyExits struct{ Events, Competing, Censored int }

// Estimate is one number, with what is known of its error. What cannot be had is NaN.
type Estimate struct {
	// Estimator is "eif", "tp+pd" or "pd+om". Target is "tau" for the effect, "eta1" or "eta0" for an
	// arm's mean outcome, or another of those in docs/output.md.
	Estimator, Target, Term string
	// These are its scenario, and are 0 for an average that none affects.
	Rho, Rho2, Gamma1, Gamma0 float64
	// Trait is its trait share, which is 0 in the usual results.
	Trait float64
	// At is the place of a curve's point.
	At float64
	// S1 and S0 are the levels of a row of Strata.
	S1, S0 float64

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
	data       nuisance.Data // as it was given, after any landmark
	found      screen.Findings
	early      [2]screen.EarlyExits
}

func (f finished) result() *Result {
	b := f.baseline
	r := &Result{Density: b.Densities[0], Learned: b.Lessons, Failed: f.replicates.Failed}
	for arm, early := range f.early {
		r.BeforeLandmark[arm] = EarlyExits{int(early.Events), int(early.Competing), int(early.Censored)}
	}
	lists := [...]*[]Estimate{core.CoefficientKind: &r.Estimates, core.EffectKind: &r.Effects, core.BinKind: &r.Bins, core.CurveKind: &r.Curves, core.StratumKind: &r.Strata}
	t := &r.Trait
	ofTrait := [...]*[]Estimate{core.CoefficientKind: &t.Estimates, core.EffectKind: &t.Effects, core.BinKind: &t.Bins, core.CurveKind: &t.Curves, core.StratumKind: &t.Strata}
	for place, p := range b.Head {
		if !p.Trait.Given {
			r.Effects = append(r.Effects, f.estimate(p, place))
		}
	}
	t.PValue = f.traitPValue()
	tippings := f.inference().Findings(core.NewTraitPaths(b, f.replicates.Columns), f.Settings.Grid.CopulaSize())
	for k := range f.Scenarios() {
		for i, p := range b.Body {
			place := len(b.Head) + k*len(b.Body) + i
			if !p.Trait.Given {
				e := f.scenarioEstimate(p, place, k)
				*lists[p.Kind] = append(*lists[p.Kind], e)
				if tipping, found := tippings[place]; found && !e.Weak {
					t.TippingPoints = append(t.TippingPoints, TippingPoint{e, tipping.Share})
				}
			} else if slices.Contains(f.Settings.Traits, p.Trait.Value) {
				*ofTrait[p.Kind] = append(*ofTrait[p.Kind], f.scenarioEstimate(p, place, k))
			}
		}
	}
	r.Notes = spellAll(f.notes(r))
	r.Warnings = spellAll(slices.Concat(f.found.Warnings, b.Warnings, f.report.Warnings, f.replicateWarnings(r), f.rowWarnings(r)))
	return r
}

func (f finished) scenarioEstimate(p core.Parameter, place, scenario int) Estimate {
	e, at := f.estimate(p, place), f.Scenarios()[scenario]
	e.Rho, e.Rho2, e.Gamma1, e.Gamma0, e.Trait = at[core.Rho], at[core.Rho2], at[core.Gamma1], at[core.Gamma0], p.Trait.Value
	e.S1, e.S0 = p.S1, p.S0
	if p.Kind == core.CurveKind {
		e.At = f.baseline.CurvePoints[scenario*estimate.CurvePoints+p.Index]
	}
	if diagnosis.Undetermined(f.report.Weak, p, at) {
		e.Weak, e.PValue = true, math.NaN()
	}
	return e
}

func (f finished) inference() core.Inference {
	return core.Inference{Level: f.Settings.Level, Method: f.Settings.Interval, DesignFreedom: f.freedom}
}

func (f finished) estimate(p core.Parameter, place int) Estimate {
	in := f.inference()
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
