package cli

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
)

func predictCommand(s Streams) *cobra.Command {
	var (
		source            finished
		at                []string
		shares            []float64
		file, format      string
		estimator, target = estimate.EIF.String(), estimate.Effect.String()
		targets           = []string{estimate.Treated: estimate.Treated.String(), estimate.Control: estimate.Control.String(), estimate.Effect: target}
	)
	cmd := &cobra.Command{
		Use:     "predict JOB|FOLDER",
		Short:   "Give a finished job's effect at further strata",
		Long:    "Give the working model's value at some strata, with intervals, from a finished job. Nothing is refitted.",
		Example: "  " + programName + " predict results --at s1=2,s0=1 --at s1=1,s0=1",
		Args:    cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) error {
			if (file == "") == (len(at) == 0) {
				return invalidf("give the strata with either %s or %s", message.Flag("at"), message.Flag("data"))
			}
			ofEffect := estimator == estimate.EIF.String() && target == estimate.Effect.String()
			if shares != nil && !ofEffect {
				return invalidf("%s is given only for eif's estimate of tau", message.Flag("trait"))
			}
			if err := analysis.CheckTraits(shares); err != nil {
				return job.Invalid(analysis.Blame(message.Flag("trait"), err))
			}
			r, err := source.analysis(cmd, args[0])
			if err != nil {
				return err
			}
			strata, err := readStrata(r, at, file, s.In)
			if err != nil {
				return job.Invalid(err)
			}
			var rows []result.Estimate
			var warnings []message.Message
			if shares == nil {
				rows, warnings, err = r.Predict(strata, estimator, estimate.Target(slices.Index(targets, target)))
			} else {
				rows, warnings, err = r.PredictTrait(strata, shares)
			}
			if err != nil {
				return job.Invalid(err)
			}
			defer s.warn(warnings...)
			switch format {
			case "json":
				return report.JSON(s.Out, rows)
			case "csv":
				return report.CSV(s.Out, rows)
			}
			var headline []string
			if ofEffect {
				headline, err = predictedHeadline(r, strata, s.dialect())
			}
			return errors.Join(err, report.Predictions(s.Out, r, rows, headline))
		}),
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringArrayVar(&at, "at", nil, "a `stratum`, such as s1=2,s0=1, with the working model's covariates; may be repeated")
	f.StringVar(&file, "data", "", "a `file` with a row for each stratum, and the columns s1, s0, any t1 and t0, and those covariates")
	f.Var(choice{&estimator, []string{estimate.EIF.String(), estimate.TPPD.String(), estimate.PDOM.String()}}, "estimator", "the estimator")
	f.Var(choice{&target, targets}, "target", "the effect, or one arm's mean outcome")
	f.Var(&option.Grid{Values: &shares, MayBeNone: true}, "trait", "give the effect at these trait shares instead, from 0 (principal ignorability) to 1")
	formatFlag(f, &format, "csv")
	source.bind(f, s)
	return cmd
}

func predictedHeadline(r *result.Analysis, strata result.Strata, dialect message.Dialect) (sentences []string, err error) {
	messages, err := r.PredictedHeadline(strata)
	for _, m := range messages {
		sentences = append(sentences, dialect.Spell(m))
	}
	return sentences, err
}

func readStrata(r *result.Analysis, at []string, file string, stdin io.Reader) (strata result.Strata, err error) {
	potential := r.Settings.PotentialValues()
	strata.X, strata.Values = r.Covariates(), make([][]float64, len(potential))
	if file != "" {
		err = withFile(file, stdin, func(source io.Reader) (err error) {
			strata.Names, strata.Values, err = selection.ReadStrata(source, potential, strata.X)
			return err
		})
		return strata, err
	}
	for _, text := range at {
		stratum, err := r.Settings.ParseStratum(text)
		values, errValues := stratum.Covariates(strata.X)
		if err = cmp.Or(err, errValues); err != nil {
			return strata, stratum.Blame(err)
		}
		strata.Names = append(strata.Names, text)
		for k, v := range stratum.Values {
			strata.Values[k] = append(strata.Values[k], v)
		}
		for k, v := range values {
			strata.X[k].Values = append(strata.X[k].Values, v)
		}
	}
	return strata, nil
}
