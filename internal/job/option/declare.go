package option

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The limits on an analysis.
const (
	maxSurface = 30
	maxStrata  = 50
	maxCuts    = 20
)

// Reading is the title of the flags that say how to read any file.
const Reading = "Reading the file"

var defaultModel = analysis.NewVariables("s", "").DefaultModel()

// declare lists every flag, in the order of the help. Each is tied to its field of
// a, and its check sets its part of s; a check may rely on those before it.
func declare(a *pb.Analysis, s *analysis.Settings) []section {
	return []section{
		{"Data", dataFlags(a, s)},
		{Reading, readingFlags(a)},
		{"Study design", designFlags(a, s)},
		{"Assumptions", assumptionFlags(a, s)},
		{"What to estimate", targetFlags(a, s)},
		{"A second post-treatment variable", secondFlags(a, s)},
		{"Nuisance models", nuisanceFlags(a, s)},
		{"Intervals", intervalFlags(a, s)},
	}
}

// Most of these are checked against the file, by package dataset.
func dataFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	outcome := text(&a.Outcome, "outcome", "", "the `column` of the outcome, or an expression such as 'log1p(cost)' or 'Surv(days, died)'", nil)
	outcome.settle = func() { settleSurv(a) }
	return []flag{
		oneFile(&a.Data, "data", "a `file`: CSV or other text, xlsx, Parquet or a folder of it, Stata, SPSS or SAS transport; or - for standard input"),
		text(&a.Treatment, "treatment", "", "the `column` of the treatment", nil),
		text(&a.Post, "post", "", "the `column` of the post-treatment variable, which may be continuous, tied or binary; or an expression such as 'week24 - baseline'", nil),
		outcome,
		columns(&a.Covariates, "covariates", "`columns` measured before treatment", keep(&s.Covariates)),
		columns(&a.Factors, "factors", "numeric `columns` among them to treat as categories; text columns always are", nil),
		text(&a.Treated, "treated", "", "the treatment's `value` for the treated, unless it is 1, TRUE, yes or treat", nil),
		text(&a.Control, "control", "", "its `value` for the controls; rows with other values are left out", nil),
		text(&a.Event, "event", "", "the `value` of the outcome, or of --status, that counts as 1", nil),
		text(&a.Where, "where", "", "a `condition` that picks the rows to use, such as 'visit == \"Week 24\"'", nil),
		repeated(&a.Label, "label", "a column's words in the report, tables and figures, as `COLUMN=TEXT`; may be repeated (default the file's own label)",
			func([]string) error { return checkLabels(a) }),
	}
}

func readingFlags(a *pb.Analysis) []flag {
	return []flag{
		list(&a.Na, "na", "further `codes` for a missing value: -99 in every column, or age=99 in one", nil),
		repeated(&a.Recode, "recode", "a `change` as COLUMN:FROM=TO, such as pain:None=0; flag:=N for blanks; region:NA=NA to keep NA; may be repeated", nil),
		list(&a.BeyondLimit, "beyond-limit", "a `rule` for cells such as <0.5: COLUMN=half (of a lower limit), COLUMN=limit or COLUMN=NUMBER", nil),
		list(&a.Dates, "dates", "the `order` of dates such as 01/02/2024: dmy or mdy; or COLUMN=ymd for 20240201", nil),
		text(&a.Sheet, "sheet", "", "the `name` of a workbook's sheet, or of a transport file's data set", nil),
		text(&a.Decimal, "decimal", "", "the decimal `mark`, . or , where the file leaves it open", nil),
		text(&a.Encoding, "encoding", "", "the code `page` of the file's text (default UTF-8, or else windows-1252)", nil),
	}
}

func assumptionFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	gamma := func(values []float64) error { return analysis.CheckGammas(values, s.Additive) }
	zero := func() float64 { return 0 }
	return []flag{
		text(&a.Copula, "copula", string(copula.Gaussian), "the `family` that joins s1 and s0: gaussian, fgm, frank, clayton, gumbel, plackett or independent; or monotone for a binary one that the treatment never lowers",
			func(name string) error {
				s.Copula = copula.Family(name)
				_, err := copula.New(s.Copula, s.Copula.Independence())
				return err
			}),
		grid(&a.Rho, "rho", func() float64 { return copula.Family(a.Copula).Independence() },
			"its parameter, for gaussian a correlation and for plackett an odds ratio: a list, or from:to:step (default independence)", func(values []float64) error {
				return analysis.CheckRhos(s.Copula, values)
			}),
		choice(&a.GammaScale, "gamma-scale", "how the gammas act on the mean outcome: the `scale` ratio, or additive in its own units", &s.Additive, "ratio", "additive"),
		grid(&a.Gamma1, "gamma1", zero, "departures from principal ignorability for the treated outcome (default 0)", gamma),
		grid(&a.Gamma0, "gamma0", zero, "the same for the control outcome", gamma),
		gridOrNone(&a.Trait, "trait", analysis.DefaultTraits(), "also give the effect at these trait shares, from 0 (principal ignorability) to 1 "+
			"(the post-treatment variable only marks who the person is); or none", func(shares []float64) error {
			s.Traits = shares
			return analysis.CheckTraits(shares)
		}),
	}
}

func targetFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	models, weights := &s.Models, &s.Weights
	model := formulaFor(&a.Model, "model", "", "the working model: an R `formula` in s1, s0 and covariates (default "+defaultModel+")", &models[0], &models[1], &models[2])
	model.settle = func() {
		if a.Survivors {
			a.Model = cmp.Or(a.Model, analysis.SurvivorsModel)
		}
		a.Model = cmp.Or(a.Model, VariablesOf(a).DefaultModel())
	}
	return []flag{
		model,
		formulaFor(&a.Weight, "weight", "1", "an `expression` in the same, such as 's1 > s0'", &weights[0], &weights[1], &weights[2]),
		text(&a.Link, "link", string(estimate.Identity), "the `link` of the two means' models: identity, log or logit",
			oneOf(&s.Link, estimate.Identity, estimate.Log, estimate.Logit)),
		formulaFor(&a.Model1, "model1", "", "a `formula` for the treated mean alone", &models[estimate.Treated]),
		formulaFor(&a.Model0, "model0", "", "a `formula` for the control mean alone", &models[estimate.Control]),
		formulaFor(&a.ModelTau, "model-tau", "", "a `formula` for the effect alone", &models[estimate.Effect]),
		formulaFor(&a.Weight1, "weight1", "", "a weight `expression` for the treated mean alone", &weights[estimate.Treated]),
		formulaFor(&a.Weight0, "weight0", "", "a weight `expression` for the control mean alone", &weights[estimate.Control]),
		formulaFor(&a.WeightTau, "weight-tau", "", "a weight `expression` for the effect alone", &weights[estimate.Effect]),
		repeated(&a.At, "at", "a `stratum` at which to give the effect, such as s1=2,s0=1; may be repeated", settings{s}.setStrata),
		numbers(&a.ChangeBins, "change-bins", "cuts of s1 - s0, as in -0.5,0.5: give the effect in each bin, and its share of the people", func(cuts []float64) error {
			if len(cuts) > maxCuts {
				return fmt.Errorf("%d cuts are over the limit of %d", len(cuts), maxCuts)
			}
			s.Cuts = slices.Sorted(slices.Values(cuts))
			return nil
		}),
		text(&a.Curve, "curve", "", "give the effect as a curve along an `axis`: s1, s0 or change", func(axis string) error {
			if axis == "" {
				return nil
			}
			return oneOf(&s.Curve, estimate.AlongS1, estimate.AlongS0, estimate.AlongChange)(axis)
		}),
		count(&a.Surface, "surface", 0, "also give the surfaces with no working model, on a grid of this many `cells` a side", func(cells uint32) error {
			if cells == 0 {
				return nil
			}
			return between(&s.Surface, 2, maxSurface)(cells)
		}),
	}
}

func nuisanceFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	o := &s.Nuisance
	learn := text(&a.Learn, "learn", "", "`when` to learn the models' shapes from the data: on (once), each (in each replicate) or off "+
		"(default on, but off if --density or --bandwidth is named)", settings{s}.setLearn)
	learn.settle = func() {
		a.Learn = cmp.Or(a.Learn, string(analysis.DefaultLearning(nuisance.Density(a.Density), nuisance.Selector(a.Bandwidth))))
	}
	return []flag{
		text(&a.Density, "density", string(nuisance.Auto), "the `model` of the post-treatment variable: auto (ordinal if it has ties, else by held-out loss), normal, location-scale, kernel or ordinal",
			oneOf(&o.Density, nuisance.Auto, nuisance.Kernel, nuisance.Normal, nuisance.LocationScale, nuisance.Ordinal)),
		text(&a.Bandwidth, "bandwidth", string(nuisance.CV), "the kernel's `rule`: cv (in each replicate), cv-once, rule, or values as in s=0.4,x1=0.5", settings{s}.setBandwidth),
		learn,
		count(&a.Folds, "folds", 1, "cross-fit with this `number` of folds", between(&s.Folds, 1, analysis.MaxFolds)),
		probabilityOrColumn(&a.Propensity, &a.PropensityColumn, "propensity", "a known `probability` of treatment, or a column of them, in place of a logistic regression",
			func(p float64) error {
				o.Propensity, s.PropensityColumn = p, a.PropensityColumn != ""
				return nil
			}),
		number(&a.Trim, "trim", 0, "leave out rows whose `probability` of treatment is within this of 0 or 1", func(trim float64) error {
			o.Trim = trim
			if !(trim >= 0 && trim < 0.5) {
				return fmt.Errorf("it must lie between 0 and 0.5, not %g", trim)
			}
			return nil
		}),
		formulaFor(&a.TreatmentModel, "treatment-model", "", "a `formula` in the covariates (default learned)", &s.TreatmentModel),
		formulaFor(&a.OutcomeModel, "outcome-model", "", "a `formula` in them and the post-treatment column (default learned)", &s.OutcomeModel),
		formulaFor(&a.DensityModel, "density-model", "", "a `formula` in the covariates", &s.DensityModel),
	}
}

func intervalFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	return []flag{
		count(&a.Reps, "reps", 1000, "the `number` of bootstrap replicates; 0 gives analytic errors for eif", func(reps uint32) error {
			s.Replicated = reps >= 2
			return nil
		}),
		newFlag(&a.Seed, "seed", 1, "the `number` that fixes the random draws", (*pflag.FlagSet).Uint64Var, func(seed uint64) error {
			s.Seed, s.Nuisance.Seed = seed, seed
			return nil
		}),
		text(&a.Resample, "resample", string(bootstrap.Multinomial), "the `scheme`: multinomial, or bayesian for exponential weights",
			oneOf(&s.Scheme, bootstrap.Multinomial, bootstrap.Bayesian)),
		number(&a.Level, "level", analysis.DefaultLevel, "the confidence `level`", func(level float64) error {
			s.Level = level
			return analysis.CheckLevel(level)
		}),
		text(&a.Interval, "interval", string(analysis.DefaultInterval), "the `kind`: hull (spanning percentile and bc), percentile, bc (bias-corrected), bca, normal or basic", func(name string) error {
			s.Interval = bootstrap.Method(name)
			return s.Interval.Check()
		}),
		text(&a.ClusterBy, "cluster-by", "", "a `column` whose groups are resampled whole", nil),
		text(&a.StratifyBy, "stratify-by", "", "a `column` within whose groups to resample", nil),
	}
}

func (s settings) setLearn(value string) error {
	s.FirstVersion = value == ""
	if s.FirstVersion {
		return nil
	}
	var when analysis.Learning
	err := oneOf(&when, analysis.LearnOn, analysis.LearnEach, analysis.LearnOff)(value)
	s.SetLearning(when)
	return err
}

func (s settings) setBandwidth(value string) error {
	o := &s.Nuisance
	if !strings.Contains(value, "=") {
		return oneOf(&o.Selector, nuisance.CV, nuisance.CVOnce, nuisance.Rule, "s=0.4,x1=0.5")(value)
	}
	if o.Density != nuisance.Kernel && o.Density != nuisance.Auto {
		return fmt.Errorf("it is for the kernel density, not %s", o.Density)
	}
	return s.FixBandwidths(value)
}

func (s settings) setStrata(values []string) error {
	if len(values) > maxStrata {
		return fmt.Errorf("it is given %d times, over the limit of %d", len(values), maxStrata)
	}
	s.At = values
	return nil
}

// settings has the checks of some flags as methods.
type settings struct{ *analysis.Settings }
