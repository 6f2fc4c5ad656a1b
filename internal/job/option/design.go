package option

import (
	"fmt"
	"math"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The columns among these are checked against the file, by package dataset.
func designFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	o := &s.Nuisance
	summary := text(&a.Summary, "summary", "", "the `outcome` to make of such a time: risk by the horizon, or rmst for its restricted mean (default risk)", func(name string) error {
		if a.Status == "" {
			return needs(name != "", message.Flag("status"))
		}
		return oneOf(&o.Summary, nuisance.Risk, nuisance.RestrictedMean)(name)
	})
	summary.settle = func() {
		if a.Status != "" && a.Summary == "" {
			a.Summary = string(nuisance.Risk)
		}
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
			o.Horizon = horizon
			if !(horizon >= 0) || math.IsInf(horizon, 0) {
				return fmt.Errorf("it must be a positive number, not %g", horizon)
			}
			return needs(horizon != 0 && a.Status == "", message.New("%s: the column that tells an event from censoring", message.Flag("status")))
		}),
		summary,
		newFlag(&a.Survivors, "survivors", false, "the post-treatment variable is binary, and the outcome exists only where it is 1: "+
			"give the effect among those who would have one either way", (*pflag.FlagSet).BoolVar, keep(&o.Survivors)),
	}
}

func needs(lacking bool, what message.Message) error {
	if lacking {
		return message.Errorf("it needs %s", what)
	}
	return nil
}

// SettleWithData fits an analysis to a study whose S hardly varies in an arm: the default model leaves out that
// arm's value. If it is constant there, no copula has any bearing either.
func SettleWithData(a *pb.Analysis, data nuisance.Data) {
	for arm := range 2 {
		if _, constant := data.Constant(arm); constant {
			a.Copula, a.Rho = string(copula.Independent), []float64{0}
		}
	}
	if a.Model == defaultModel && a.Post2 == "" {
		a.Model = analysis.ModelOfVarying(data, nuisance.Density(a.Density))
	}
}
