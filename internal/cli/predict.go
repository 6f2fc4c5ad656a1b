package cli

import (
	"cmp"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
)

func predictCommand(s Streams) *cobra.Command {
	var (
		source            finished
		at                []string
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
			record, err := source.fetch(cmd, args[0])
			if err != nil {
				return err
			}
			r, err := result.NewAnalysis(record)
			if err != nil {
				return err
			}
			strata, err := readStrata(r, at, file, s.In)
			if err != nil {
				return job.Invalid(err)
			}
			rows, warnings, err := r.Predict(strata, estimator, estimate.Target(slices.Index(targets, target)))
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
			return report.Predictions(s.Out, r, rows)
		}),
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringArrayVar(&at, "at", nil, "a `stratum`, such as s1=2,s0=1, with the working model's covariates; may be repeated")
	f.StringVar(&file, "data", "", "a `file` with a row for each stratum, and the columns s1, s0, any t1 and t0, and those covariates")
	f.Var(choice{&estimator, []string{estimate.EIF.String(), estimate.TPPD.String(), estimate.PDOM.String()}}, "estimator", "the estimator")
	f.Var(choice{&target, targets}, "target", "the effect, or one arm's mean outcome")
	formatFlag(f, &format, "csv")
	source.bind(f, s)
	return cmd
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
