package option

import (
	"errors"
	"fmt"
	"math"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The columns among these are checked against the file, by package dataset.
func designFlags(a *pb.Analysis, s *Settings) []flag {
	o := &s.Nuisance
	summary := text(&a.Summary, "summary", "", "the `outcome` to make of such a time: risk by the horizon, or rmst for its restricted mean (default risk)", func(name string) error {
		if a.Status == "" {
			return needs(name != "", "--status")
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
			if column != "" && o.KeepMissing {
				return errors.New("it cannot be combined with --missing weight; impute every column that the analysis uses")
			}
			return nil
		}),
		text(&a.Id, "id", "", "the `column` that numbers the people, in such a stack or in a file with a row for each visit", nil),
		text(&a.Status, "status", "", "the outcome is a time, and this `column` is 1 if it ended in an event and 0 if it was censored", func(column string) error {
			return needs(column != "" && a.Horizon == 0, "--horizon: the time by which to count the events")
		}),
		number(&a.Horizon, "horizon", 0, "the `time` by which to count them", func(horizon float64) error {
			o.Horizon = horizon
			if !(horizon >= 0) || math.IsInf(horizon, 0) {
				return fmt.Errorf("it must be a positive number, not %g", horizon)
			}
			return needs(horizon != 0 && a.Status == "", "--status: the column that tells an event from censoring")
		}),
		summary,
	}
}

func needs(lacking bool, what string) error {
	if lacking {
		return errors.New("it needs " + what)
	}
	return nil
}

// SettleOneSided fits an analysis to a study whose S is constant in an arm. No copula then
// has any bearing, and the default model is in the other arm's value alone.
func SettleOneSided(a *pb.Analysis, constantArm int) {
	a.Copula, a.Rho = string(copula.Independent), []float64{0}
	if a.Model == defaultModel {
		a.Model = fmt.Sprintf("s%d", 1-constantArm)
	}
}
