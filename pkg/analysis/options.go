package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"

	core "github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Options are named as the flags of `coordinator submit` are, and mean the same. A zero field has
// the flag's default, but for Reps and Seed, which are taken as they are.
type Options struct {
	Copula copula.Family
	// Every combination of these is a scenario. Rho2 is for a study that has [nuisance.Data.T].
	Rho, Rho2, Gamma1, Gamma0 []float64
	GammaScale                GammaScale
	// Trait has the trait shares of [Result.Trait], by default 1. NoTrait asks for none.
	Trait   []float64
	NoTrait bool

	// Model is an R formula, and Weight an expression, in s1, s0, any t1 and t0, and the covariates.
	Model, Weight string
	Link          estimate.Link
	// At has strata at which to give the effect, such as "s1=2,s0=1".
	At []string
	// ChangeBins are cuts of s1 − s0.
	ChangeBins []float64
	Curve      estimate.Axis

	// Missing says what is done about a NaN in S, Y or a covariate.
	Missing Missing
	// Horizon, Landmark and Summary are for a study that has [nuisance.Data.Event]. Rows that are no longer
	// at risk after a landmark are left out, and may lack S.
	Horizon, Landmark float64
	Summary           nuisance.Summary
	// Survivors says that S is 0 or 1, and that the outcome exists only where it is 1. Elsewhere Y is not read, and may be NaN.
	Survivors bool

	// Density is Normal, LocationScale, Kernel or Ordinal. Empty or Auto takes the last where S has ties, and
	// else chooses by held-out loss, as [nuisance.Simplest] does.
	Density          nuisance.Density
	Learn            Learn
	Folds            int
	Propensity, Trim float64
	// These are formulas in the covariates. That of the outcome may also hold s, and any t.
	TreatmentModel, OutcomeModel, DensityModel string

	// Reps is the number of bootstrap replicates. With none, only eif has intervals, from its analytic errors.
	Reps     int
	Seed     uint64
	Resample bootstrap.Scheme
	Level    float64
	Interval bootstrap.Method
	// Threads is the number of goroutines to keep busy, by default one for each core. No result depends on it.
	Threads int
}

// GammaScale says how the gammas act on the mean outcome.
type GammaScale string

// They multiply it, which is the default, or are added to it.
const (
	Ratio    GammaScale = "ratio"
	Additive GammaScale = "additive"
)

// Missing is a rule for missing values. Without one they are an error.
type Missing string

// WeightMissing takes them as missing at random.
const WeightMissing Missing = "weight"

// Learn says when the shapes of the nuisance models are learned.
type Learn string

// They are learned once, which is the default unless a density is named; in each replicate; or never.
const (
	LearnOn   = Learn(core.LearnOn)
	LearnEach = Learn(core.LearnEach)
	LearnOff  = Learn(core.LearnOff)
)

// These stand for S and T in formulas and messages.
const (
	firstColumn  = "s"
	secondColumn = "t"
)

// maxThreads is more than any machine has cores.
const maxThreads = 1 << 14

// dialect spells, as fields, the flags that have one.
var dialect = message.Dialect{Language: message.Go, Arguments: []string{
	"copula", "rho", "rho2", "gamma1", "gamma0", "gamma-scale", "trait", "model", "weight", "link", "at", "change-bins", "curve",
	"missing", "horizon", "landmark", "summary", "survivors", "density", "learn", "folds", "propensity", "trim", "treatment-model", "outcome-model",
	"density-model", "reps", "seed", "resample", "level", "interval", "threads",
	"post2", "covariates", "status", "sampling-weights", "cluster-by", "stratify-by",
}}

// check finds the faults that the steps of an analysis would not.
func (o Options) check(data nuisance.Data) error {
	family := cmp.Or(o.Copula, copula.Gaussian)
	if err := core.CheckRhos(family, []float64{family.Independence()}); err != nil {
		return core.Blame(message.Flag("copula"), err)
	}
	return errors.Join(
		core.Blame(message.Flag("rho"), core.CheckRhos(family, o.Rho)),
		core.Blame(message.Flag("rho2"), core.CheckRhos(family, o.Rho2)),
		core.Blame(message.Flag("gamma1"), core.CheckGammas(o.Gamma1, o.GammaScale == Additive)),
		core.Blame(message.Flag("gamma0"), core.CheckGammas(o.Gamma0, o.GammaScale == Additive)),
		core.Blame(message.Flag("trait"), core.CheckTraits(o.Trait)),
		refuse("trait", o.NoTrait && len(o.Trait) > 0, "it cannot be given with NoTrait"),
		refuse("horizon", data.Event != nil && !(o.Horizon > 0), "a censored outcome needs a positive one"),
		oneOf("gamma-scale", o.GammaScale, Ratio, Additive),
		oneOf("missing", o.Missing, WeightMissing),
		oneOf("learn", o.Learn, LearnOn, LearnEach, LearnOff),
		oneOf("link", o.Link, estimate.Identity, estimate.Log, estimate.Logit),
		core.Blame(message.Flag("level"), core.CheckLevel(cmp.Or(o.Level, core.DefaultLevel))),
		core.Blame(message.Flag("interval"), cmp.Or(o.Interval, core.DefaultInterval).Check()),
		refuse("folds", o.Folds < 0 || o.Folds > core.MaxFolds, fmt.Sprintf("it must lie between 1 and %d", core.MaxFolds)),
		refuse("reps", o.Reps < 0 || o.Reps > core.MaxReplicates, fmt.Sprintf("it must lie between 0 and %d", core.MaxReplicates)),
		refuse("threads", o.Threads < 0 || o.Threads > maxThreads, fmt.Sprintf("it must lie between 0 and %d", maxThreads)),
		refuse("rho2", len(o.Rho2) > 0 && data.T == nil, "it needs a second post-treatment variable, Data.T"),
		refuse("horizon", o.Horizon != 0 && data.Event == nil, "it needs Data.Event, which tells an event from censoring"),
		refuse("landmark", o.Landmark != 0 && data.Event == nil, "it needs Data.Event, which tells an event from censoring"),
		core.Blame(message.Flag("landmark"), core.CheckLandmark(o.Landmark, o.Horizon)),
		refuse("summary", o.Summary != "" && data.Event == nil, "it needs Data.Event, which tells an event from censoring"),
	)
}

func refuse(flag string, wrong bool, why string) error {
	if !wrong {
		return nil
	}
	return core.Blame(message.Flag(flag), errors.New(why))
}

func oneOf[T ~string](flag string, value T, choices ...T) error {
	return refuse(flag, value != "" && !slices.Contains(choices, value), fmt.Sprintf("%q is not among %q", value, choices))
}

func (o Options) settings(data nuisance.Data) (*core.Settings, error) {
	s := &core.Settings{
		Link: cmp.Or(o.Link, estimate.Identity), At: o.At, Cuts: slices.Compact(slices.Sorted(slices.Values(o.ChangeBins))), Curve: o.Curve,
		Nuisance: nuisance.Options{
			Density: cmp.Or(o.Density, nuisance.Auto), Selector: nuisance.CV, Propensity: o.Propensity, Trim: o.Trim,
			KeepMissing: o.Missing == WeightMissing, Survivors: o.Survivors,
			Horizon: o.Horizon, Landmark: o.Landmark, Summary: core.SummaryOf(o.Summary, data.Competing != nil), Augmented: true,
			Seed: o.Seed, Threads: cmp.Or(o.Threads, runtime.GOMAXPROCS(0)),
		},
		TreatmentModel: core.Formula{Source: o.TreatmentModel, Option: "treatment-model"},
		OutcomeModel:   core.Formula{Source: o.OutcomeModel, Option: "outcome-model"},
		DensityModel:   core.Formula{Source: o.DensityModel, Option: "density-model"},
		Folds:          max(o.Folds, 1), Seed: o.Seed, Scheme: o.Resample,
		PropensityColumn: data.Propensity != nil, Traits: o.traits(), Replicated: o.Reps >= 2,
		Level: cmp.Or(o.Level, core.DefaultLevel), Interval: cmp.Or(o.Interval, core.DefaultInterval),
	}
	for _, x := range data.X {
		s.Covariates = append(s.Covariates, x.Name)
	}
	s.SetLearning(cmp.Or(core.Learning(o.Learn), core.DefaultLearning(s.Nuisance.Density, s.Nuisance.Selector)))
	o.setStrata(s, data)
	return s, s.Complete()
}

// setStrata sets the post-treatment variables, what is assumed of them, and the working model in them.
func (o Options) setStrata(s *core.Settings, data nuisance.Data) {
	s.Posts, s.Copula, s.Additive = core.NewVariables(firstColumn, ""), cmp.Or(o.Copula, copula.Gaussian), o.GammaScale == Additive
	s.Grid = core.Grid{core.Rho: axis(o.Rho, s.Copula.Independence()), core.Gamma1: axis(o.Gamma1, 0), core.Gamma0: axis(o.Gamma0, 0)}
	if data.T != nil {
		s.Posts, s.Grid[core.Rho2] = core.NewVariables(firstColumn, secondColumn), axis(o.Rho2, s.Copula.Independence())
	}
	s.Copula, s.Grid = s.Posts.SettleCopulas(data, s.Copula, s.Grid)
	model := s.Posts.ModelOfVarying(data, cmp.Or(o.Density, nuisance.Auto))
	if o.Survivors {
		model = core.SurvivorsModel
	}
	for t := range s.Models {
		s.Models[t] = core.Formula{Source: cmp.Or(o.Model, model), Option: "model"}
		s.Weights[t] = core.Formula{Source: cmp.Or(o.Weight, "1"), Option: "weight"}
	}
}

// axis returns each of some values once, or else the fallback.
func axis(values []float64, fallback float64) (distinct []float64) {
	if len(values) == 0 {
		return []float64{fallback}
	}
	for _, v := range values {
		if !slices.Contains(distinct, v) {
			distinct = append(distinct, v)
		}
	}
	return distinct
}
