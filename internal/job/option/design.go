package option

import (
	"fmt"
	"math"
	"strings"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The columns among these are checked against the file, by package dataset.
func designFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	o := &s.Nuisance
	summary := text(&a.Summary, "summary", "", "the `outcome` to make of such a time: risk by the horizon; rmst for its restricted mean; or rmtl for the mean time lost to the event, "+
		"which takes the place of rmst where there are competing events (default risk)", func(name string) error {
		if a.Status == "" {
			return needs(name != "", message.Flag("status"))
		}
		return oneOf(&o.Summary, nuisance.Risk, nuisance.RestrictedMean, nuisance.TimeLost)(name)
	})
	summary.settle = func() {
		if a.Status != "" && a.Summary == "" {
			a.Summary = string(nuisance.Risk)
		}
		a.Summary = string(analysis.SummaryOf(nuisance.Summary(a.Summary), len(a.Competing) > 0))
	}
	return []flag{
		text(&a.SamplingWeights, "sampling-weights", "", "a `column` of survey or two-phase weights; --cluster-by and --stratify-by give the rest of a survey's design", nil),
		choice(&a.Missing, "missing", "the `rule` for incomplete rows: drop, or weight to keep them as missing at random", &o.KeepMissing, "drop", "weight"),
		text(&a.Imputation, "imputation", "", "the `column` that numbers a stack of imputations, such as .imp or _mi_m", func(column string) error {
			s.Stacked = column != ""
			return nil
		}),
		text(&a.Id, "id", "", "the `column` that numbers the people, in such a stack or in a file with a row for each visit", nil),
		text(&a.Status, "status", "", "the outcome is a time, and this `column` is 1 if it ended in an event and 0 if it was censored", func(column string) error {
			return needs(column != "" && a.Horizon == 0, message.New("%s: the time by which to count the events", message.Flag("horizon")))
		}),
		number(&a.Horizon, "horizon", 0, "the `time` by which to count them", func(horizon float64) error {
			o.Horizon, o.Augmented = horizon, true
			if !(horizon >= 0) || math.IsInf(horizon, 0) {
				return fmt.Errorf("it must be a positive number, not %g", horizon)
			}
			if horizon != 0 && a.Status == "" && strings.Contains(a.Outcome, "Surv(") {
				return message.Errorf("%s can only have the form Surv(time, status); late entry and intervals cannot be analysed", message.Flag("outcome"))
			}
			return needs(horizon != 0 && a.Status == "", message.New("%s: the column that tells an event from censoring", message.Flag("status")))
		}),
		summary,
		list(&a.Competing, "competing", "the `values` of --status that are competing events, after which the event cannot come; the risk is then a cumulative incidence", func(values []string) error {
			return needs(len(values) > 0 && a.Status == "", message.Flag("status"))
		}),
		number(&a.Landmark, "landmark", 0, "the `time` at which the post-treatment variable is measured; rows that are no longer at risk after it are left out", func(landmark float64) error {
			o.Landmark = landmark
			if landmark != 0 && a.Status == "" {
				return needs(true, message.Flag("status"))
			}
			return analysis.CheckLandmark(landmark, a.Horizon)
		}),
		newFlag(&a.Survivors, "survivors", false, "the post-treatment variable is binary, and the outcome exists only where it is 1: "+
			"give the effect among those who would have one either way", (*pflag.FlagSet).BoolVar, keep(&o.Survivors)),
	}
}

// settleSurv takes an outcome such as Surv(days, died) as a time and its status.
func settleSurv(a *pb.Analysis) {
	e, err := formula.ParseExpression(a.Outcome)
	if err != nil || a.Status != "" {
		return
	}
	if time, status, is := e.Surv(); is {
		a.Outcome, a.Status = time, status
	}
}

func needs(lacking bool, what message.Message) error {
	if lacking {
		return message.Errorf("it needs %s", what)
	}
	return nil
}

// SettleWithData fits an analysis to a study in which a post-treatment variable hardly varies in an arm: the default
// model leaves out that arm's value. If it is constant there, its copula has no bearing either.
func SettleWithData(a *pb.Analysis, data nuisance.Data) {
	variables := VariablesOf(a)
	family, grid := variables.SettleCopulas(data, copula.Family(a.Copula), GridOf(a))
	a.Copula, a.Rho, a.Rho2 = string(family), grid[analysis.Rho], grid[analysis.Rho2]
	if a.Model == variables.DefaultModel() {
		a.Model = variables.ModelOfVarying(data, nuisance.Density(a.Density))
	}
}
