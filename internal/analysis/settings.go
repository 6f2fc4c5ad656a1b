package analysis

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/feature"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The defaults of the intervals. Their kind is chosen by the study in docs/coverage.md.
const (
	DefaultLevel    = 0.95
	DefaultInterval = bootstrap.Hull
)

// MaxFolds bounds the folds of cross-fitting, each of which is a whole fit.
const MaxFolds = 20

// Settings are an analysis's options, checked and typed. Messages name each by its flag.
type Settings struct {
	Posts      Variables
	Covariates []string
	// Stacked says that the data are several imputations.
	Stacked bool
	// PropensityColumn says that they have each row's known probability of treatment.
	PropensityColumn bool

	Copula copula.Family
	Grid   Grid
	// Scenarios are those of the grid; [Settings.Complete] sets them.
	Scenarios []Scenario
	// Additive says that the gammas are added to the mean outcome.
	Additive bool
	// Traits are the trait shares that were asked for.
	Traits []float64

	// Models and Weights are indexed by [estimate.Target].
	Models, Weights [3]Formula
	Link            estimate.Link
	// At has the strata as they were given, and Strata as [Settings.Complete] reads them.
	At     []string
	Strata []Stratum
	// Surface is the number of cells along each axis, or 0 for no surfaces.
	Surface int
	// Cuts are those of the bins of s1 − s0, in order. Curve is empty for none.
	Cuts  []float64
	Curve estimate.Axis

	// Nuisance lacks what needs the data: the designs, and fixed bandwidths.
	Nuisance                                   nuisance.Options
	TreatmentModel, OutcomeModel, DensityModel Formula
	Folds                                      int
	// Relearn says that each replicate learns the models anew.
	Relearn    bool
	bandwidths []assignment

	// Replicated says that there are enough replicates for an error.
	Replicated bool
	Seed       uint64
	Scheme     bootstrap.Scheme
	Level      float64
	Interval   bootstrap.Method

	// FirstVersion marks a spec of numerical version 1, whose vector must stay as it was.
	FirstVersion bool
	// [Settings.AsOf] sets these, for a job from before small cluster trials had their own analysis, and before curves chose their knots.
	plainClusters, fixedCurves bool
}

// Complete refuses options that do not go together, and sets what follows from several.
func (s *Settings) Complete() error {
	if err := s.Grid.CheckSize(); err != nil {
		return err
	}
	if err := s.features().Check(); err != nil {
		return err
	}
	s.Scenarios = s.Grid.Scenarios()
	if s.Nuisance.Survivors { // S does not vary among those who have an outcome
		s.Traits = nil
	}
	for _, text := range s.At {
		stratum, err := s.ParseStratum(text)
		if err != nil {
			return message.Errorf("%s: %s: %w", message.Flag("at"), text, err)
		}
		s.Strata = append(s.Strata, stratum)
	}
	return nil
}

// features has those that need no data.
func (s *Settings) features() feature.Used {
	used, o := feature.Used{}, &s.Nuisance
	used.AddAs(feature.SecondVariable, len(s.Posts) > 1, message.Flag("post2"))
	used.AddAs(feature.Imputation, s.Stacked, message.Flag("imputation"))
	used.AddAs(feature.MissingValues, o.KeepMissing, message.Flag("missing", "weight"))
	used.AddAs(feature.CensoredOutcome, o.Horizon != 0, message.Flag("status"))
	used.AddAs(feature.KnownPropensity, s.KnownPropensity(), message.Flag("propensity"))
	used.AddAs(feature.TreatmentFormula, s.TreatmentModel.Given(), message.Flag("treatment-model"))
	used.AddAs(feature.Trimming, o.Trim != 0, message.Flag("trim"))
	used.AddAs(feature.KernelDensity, o.Density == nuisance.Kernel && o.Selector != nuisance.Fixed, message.Flag("density", "kernel"))
	used.AddAs(feature.OrdinalDensity, o.Density == nuisance.Ordinal, message.Flag("density", "ordinal"))
	used.AddAs(feature.Survivors, o.Survivors, message.Flag("survivors"))
	used.AddAs(feature.Monotonicity, s.Copula == copula.Monotone, message.Flag("copula", "monotone"))
	used.AddAs(feature.BandwidthRule, o.Selector != nuisance.CV, message.Flag("bandwidth"))
	used.AddAs(feature.Link, s.Link != estimate.Identity, message.Flag("link", string(s.Link)))
	used.AddAs(feature.Bins, len(s.Cuts) > 0, message.Flag("change-bins"))
	used.AddAs(feature.Curves, s.Curve != "", message.Flag("curve"))
	used.AddAs(feature.Surfaces, s.Surface > 0, message.Flag("surface"))
	for _, axis := range []Axis{Gamma1, Gamma0} {
		used.AddAs(feature.Gamma, slices.ContainsFunc(s.Grid[axis], func(gamma float64) bool { return gamma != 0 }), message.Flag(axis.String()))
	}
	return used
}

// KnownPropensity reports whether the probability of treatment was given.
func (s *Settings) KnownPropensity() bool { return s.Nuisance.Propensity != 0 || s.PropensityColumn }

// SummaryOf returns the summary of a time that stands for one that was asked for. Where the event may never come it has
// no restricted mean, and the time lost to it is the counterpart.
func SummaryOf(asked nuisance.Summary, competing bool) nuisance.Summary {
	if competing && asked == nuisance.RestrictedMean {
		return nuisance.TimeLost
	}
	return asked
}

// CheckLandmark refuses one that is not before the horizon. It is 0 if there is none.
func CheckLandmark(landmark, horizon float64) error {
	if landmark != 0 && !(landmark > 0 && landmark < horizon) {
		return message.Errorf("it must lie between 0 and %s, which is %g and is on the same clock, not at %g", message.Flag("horizon"), horizon, landmark)
	}
	return nil
}

// CheckLevel refuses what is no confidence level.
func CheckLevel(level float64) error {
	if !(level > 0 && level < 1) {
		return fmt.Errorf("it must lie between 0 and 1, as 0.95 does, not %g", level)
	}
	return nil
}

// Learning says when the models' shapes are learned.
type Learning string

// They are learned once, in each replicate, or never.
const (
	LearnOn   Learning = "on"
	LearnEach Learning = "each"
	LearnOff  Learning = "off"
)

// DefaultLearning is on, unless the density or its bandwidths are named.
func DefaultLearning(density nuisance.Density, selector nuisance.Selector) Learning {
	if density != nuisance.Auto || selector != nuisance.CV {
		return LearnOff
	}
	return LearnOn
}

// SetLearning comes after the density and the selector are set.
func (s *Settings) SetLearning(when Learning) {
	o := &s.Nuisance
	s.Relearn, o.Lean = when == LearnEach, true
	if when != LearnOff {
		o.Learning = &nuisance.Learning{Joint: true}
	}
	// A rule for bandwidths asks for the kernel wherever the data are few enough for it.
	if o.Density == nuisance.Auto && o.Selector == nuisance.CV {
		o.Density, o.FindTies = nuisance.Simplest, true
	}
}

// Smoothing names what keeps the density from finding ties.
func (s *Settings) Smoothing() message.Message {
	if s.Nuisance.Selector != nuisance.CV {
		return message.New("%s and %s", message.Flag("density"), message.Flag("bandwidth"))
	}
	return message.Flag("density")
}

// Naming lists the flags that keep some nuisance model from being learned.
func (s *Settings) Naming() (flags []message.Message) {
	switch o := &s.Nuisance; {
	case o.Selector != nuisance.CV && o.Density != nuisance.Auto:
		flags = []message.Message{message.Flag("density"), message.Flag("bandwidth")}
	case o.Selector != nuisance.CV:
		flags = []message.Message{message.Flag("bandwidth")}
	case o.Density != nuisance.Simplest:
		flags = []message.Message{message.Flag("density")}
	}
	for _, f := range []Formula{s.TreatmentModel, s.OutcomeModel, s.DensityModel} {
		if f.Given() {
			flags = append(flags, f.Flag())
		}
	}
	if s.Nuisance.Learning == nil {
		flags = append(flags, message.Flag("learn", "off"))
	}
	return flags
}

// Formula is the source of one, or is empty.
type Formula struct {
	Source string
	// Option is the name of the flag that gave it.
	Option string
}

// Given reports whether there is a formula.
func (f Formula) Given() bool { return f.Source != "" }

// Flag returns the flag that gave it.
func (f Formula) Flag() message.Message { return message.Flag(f.Option) }

// Blame names the formula's flag in an error; nil stays nil.
func (f Formula) Blame(err error) error { return Blame(f.Flag(), err) }

// Blame names a flag in an error; nil stays nil.
func Blame(flag message.Message, err error) error {
	if err == nil {
		return nil
	}
	return message.Errorf("%s: %w", flag, err)
}
