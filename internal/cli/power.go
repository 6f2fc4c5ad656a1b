package cli

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/internal/spelling"
)

// mostSizes bounds the sizes that may be asked for (heuristic).
const mostSizes = 200

func powerCommand(s Streams) *cobra.Command {
	var (
		source   finished
		question result.PowerQuestion
		values   []string
		format   string
	)
	cmd := &cobra.Command{
		Use:   "power FOLDER|JOB",
		Short: "Give the rows that a further study needs, from a finished pilot",
		Long: "Give the power of a further study over a range of sizes, and the rows that it needs, for each coefficient\n" +
			"of the effect at each rho and trait share. The pilot's standard errors are scaled; nothing is refitted.",
		Example: "  " + programName + " power results\n  " + programName + " power results --value s1=0.3 --n 500:3000:500",
		Args:    cobra.ExactArgs(1),
		RunE: action(func(cmd *cobra.Command, args []string) (err error) {
			if question.Values, err = parseValues(values); err != nil {
				return err
			}
			r, err := source.analysis(cmd, args[0])
			if err != nil {
				return err
			}
			if err := checkQuestion(question, r.Settings.Level); err != nil {
				return err
			}
			p, err := r.Power(question)
			if err != nil {
				return job.Invalid(err)
			}
			defer s.warn(r.Warnings...)
			switch format {
			case "json":
				return report.JSON(s.Out, p)
			case "csv":
				return report.PowerCSV(s.Out, p)
			}
			return report.PowerTable(s.Out, r, p, s.dialect())
		}),
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringArrayVar(&values, "value", nil, "a coefficient to detect, as `TERM=NUMBER` in the data's units; may be repeated (default the pilot's estimates)")
	f.Var(&option.Grid{Values: &question.Sizes}, "n", "the numbers of rows at which to give the power: a list, or from:to:step (default five, from the pilot's upwards)")
	f.Float64Var(&question.Power, "power", 0.8, "the `probability` of a finding for which the rows are counted")
	f.Var(&option.Grid{Values: &question.Traits}, "trait", "the trait shares to plan for besides 0 (default the pilot's)")
	formatFlag(f, &format, "csv")
	source.bind(f, s)
	return cmd
}

// parseValues splits each at its last "=", since a term may hold one.
func parseValues(texts []string) (values []result.TermValue, err error) {
	for _, text := range texts {
		at := strings.LastIndex(text, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(text[at+1:]), 64)
		if at < 0 || err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil, invalidf("%s: %s is not of the form TERM=NUMBER, such as s1=0.3", message.Flag("value"), spelling.Quote(text))
		}
		values = append(values, result.TermValue{Term: strings.TrimSpace(text[:at]), Value: value})
	}
	return values, nil
}

func checkQuestion(q result.PowerQuestion, level float64) error {
	odd := slices.IndexFunc(q.Sizes, func(n float64) bool { return !(n >= 1 && n <= 1e12) || n != math.Floor(n) })
	switch {
	case !(q.Power > 1-level && q.Power < 1):
		return invalidf("%s: it must lie between %.4g, which chance alone gives, and 1, as 0.8 does; not at %g", message.Flag("power"), 1-level, q.Power)
	case odd >= 0:
		return invalidf("%s: %g is no number of rows", message.Flag("n"), q.Sizes[odd])
	case len(q.Sizes) > mostSizes:
		return invalidf("%s: %d sizes are over the limit of %d", message.Flag("n"), len(q.Sizes), mostSizes)
	}
	return job.Invalid(analysis.Blame(message.Flag("trait"), analysis.CheckTraits(q.Traits)))
}
