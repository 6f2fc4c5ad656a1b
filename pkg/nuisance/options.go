package nuisance

import (
	"errors"
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/feature"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Options chooses the models. The zero value is the paper's analysis: linear
// regressions, and a kernel density unless the study is large. For real studies,
// set a joint Learning and take the [Simplest] density, as the command line does.
type Options struct {
	// Propensity, if not 0, is the known probability of treatment.
	Propensity float64
	// Trim leaves out of [Fit.Blocks] the rows whose fitted probability of
	// treatment is below Trim or above 1 − Trim.
	Trim float64
	// SecondDensity is that of [Data.T]; if empty, it is Density.
	Density, SecondDensity Density
	Selector               Selector
	Bandwidths             Bandwidths
	// FindTies makes [Auto] and [Simplest] give [Ordinal] where S has ties, unless there is a T: where one value
	// has 2% of an arm and ten rows, or 10% and five; or two rows of an arm have the same value 1% of the time.
	FindTies bool
	// Survivors says that S is 0 or 1, and that the outcome exists only where it is 1; elsewhere Y may be any number.
	// The outcome model is then fitted to those rows, and only their strata's means have a meaning.
	Survivors bool
	// ShrinkClusterLevel is for a [Data.SmallClusterTrial]. It shrinks the coefficients of the covariates that belong to
	// the cluster, which a few clusters can hardly determine, and which could otherwise separate the arms.
	ShrinkClusterLevel bool
	// These replace the default designs, in which every covariate (and S, for
	// the outcome) enters linearly.
	TreatmentModel, OutcomeModel, DensityModel *Design

	// KeepMissing lets S, T and Y be NaN. They are taken as missing at random, and the other
	// rows are weighted to stand for them. [FillCovariates] deals with covariates.
	KeepMissing bool
	// Horizon and Summary make an outcome of a censored time. Censoring is taken as
	// unrelated to the time, given the arm, S and the covariates.
	Horizon float64
	Summary Summary
	// Landmark, if not 0, is the time at which S was measured. Every time must be later, and [RestrictedMean] counts from it.
	Landmark float64
	// Augmented is for a censored outcome, and should be set, as the command line does. The hazard of censoring then need not be
	// proportional; a model of the event's hazard is added, so that either may be wrong; and the model of who lacks S
	// sees the whole time and status. Without it there is one Cox model of censoring, which must be right.
	Augmented bool

	// Lean spares time and memory beyond [LeanRows], and should be set, as the command line does. The regressions' columns are then
	// stored in single precision, and a resample's fits keep the full sample's Hessian while that converges quickly. Those two move an
	// estimate by under a hundredth of its error, if a [Model.Fit] has a resample's weights or a fold's. The learners also choose their terms on a subsample that grows, and go on to the
	// other folds only if the first one's prediction holds on its own rows.
	Lean bool

	// Learning, if not nil, adds to the designs what the data show that they miss.
	Learning *Learning
	// Seed fixes the folds of Learning and of [Simplest], unless the learning is [Learning.Joint].
	Seed uint64
	// Threads is the number of goroutines that [New] may keep busy; 0 means 1. No result
	// depends on it.
	Threads int
	// Stop, once it is closed, makes [New] and [Model.Fit] return [ErrStopped] as soon as they
	// can, and [Fit.Blocks] end early. What was being computed from the model is then worthless.
	Stop <-chan struct{}
}

// ErrStopped means that [Options.Stop] was closed.
var ErrStopped = sample.ErrStopped

func (o Options) check(d Data) error {
	_, named := o.Density.kind()
	switch {
	case !(o.Propensity >= 0 && o.Propensity < 1):
		return fmt.Errorf("the known propensity must lie between 0 and 1, not %g", o.Propensity)
	case o.Propensity != 0 && d.Propensity != nil:
		return errors.New("the known propensity is given both as one number and for each row")
	case !(o.Trim >= 0 && o.Trim < 0.5):
		return fmt.Errorf("trim must lie between 0 and 0.5, not %g", o.Trim)
	case !named && !slices.Contains([]Density{"", Auto, Simplest}, o.Density):
		return fmt.Errorf("unknown density %q: choose auto, kernel, normal, location-scale or ordinal", string(o.Density))
	case d.T != nil && !slices.Contains([]Density{"", Simplest, Normal, LocationScale}, o.SecondDensity):
		return fmt.Errorf("a second post-treatment variable cannot have the density %q", string(o.SecondDensity))
	case o.Survivors && slices.ContainsFunc(d.S, func(s float64) bool { return s != 0 && s != 1 }):
		return errors.New("for an effect among survivors, S must be 0 or 1 in every row")
	case !slices.Contains([]Selector{"", CV, CVOnce, Rule, Fixed}, o.Selector):
		return fmt.Errorf("unknown way to choose bandwidths %q", string(o.Selector))
	}
	return errors.Join(o.TreatmentModel.checkInCovariates(d), o.DensityModel.checkInCovariates(d), o.OutcomeModel.checkOfOutcome(d))
}

// features takes a study whose columns have been checked.
func (o Options) features(d Data) feature.Used {
	used := feature.Used{}
	used.Add(feature.SecondVariable, d.T != nil)
	used.Add(feature.KernelDensity, o.Density == Kernel)
	used.Add(feature.OrdinalDensity, o.Density == Ordinal)
	used.Add(feature.Survivors, o.Survivors)
	used.Add(feature.CensoredOutcome, d.Event != nil)
	return used
}

// LeanRows is the most rows on which [Options.Lean] has no effect.
const LeanRows = sample.LeanRows
