package cli

import (
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/analysis"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	largeRows       = 100_000
	largeKernelRows = 10_000
)

func submitCommand(s Streams) *cobra.Command {
	a, run, config := analysis.Defaults(), &launcher{output: output{Streams: s}}, ""
	cmd := &cobra.Command{
		Use:   "submit",
		Short: "Estimate the effects in a data file, with bootstrap intervals",
		Long: "Estimate how the effect on the outcome varies with s1 and s0: the values that the post-treatment\n" +
			"variable would take with and without treatment. It runs here on all cores, or on the cluster at --addr.",
		Example: "  coordinator submit --data trial.csv --treatment z --post s --outcome y --covariates x1,x2 \\\n" +
			"      --rho 0:0.9:0.1 --reps 2000 --out results",
		Args: onlyFlags,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			found, err := applyConfig(cmd.Flags(), config)
			if err != nil {
				return job.Invalid(err)
			}
			if found && !cmd.Flags().Changed("config") {
				s.notef("Using the flags in %s.", config)
			}
			if cmd.Flags().Changed("propensity") && a.Propensity == 0 {
				return invalidf("--propensity must lie between 0 and 1, not at 0")
			}
			return submit(cmd, a, run)
		}),
	}
	bindAnalysis(cmd, a)
	section(cmd, "Running", func(f *pflag.FlagSet) {
		f.StringVar(&config, "config", defaultConfig, "a YAML `file` of flags, which the command line overrides")
		run.bind(f)
	})
	return cmd
}

func bindAnalysis(cmd *cobra.Command, a *pb.Analysis) {
	section(cmd, "Data", func(f *pflag.FlagSet) {
		f.StringVar(&a.Data, "data", "", "a CSV or other text `file`, gzipped or not; xlsx; Parquet; or - for standard input")
		f.StringVar(&a.Treatment, "treatment", "", "the `column` of the treatment")
		f.StringVar(&a.Post, "post", "", "the `column` of the continuous post-treatment variable")
		f.StringVar(&a.Outcome, "outcome", "", "the `column` of the outcome")
		f.StringSliceVar(&a.Covariates, "covariates", nil, "`columns` measured before treatment")
		f.StringSliceVar(&a.Factors, "factors", nil, "numeric `columns` among them to treat as categories; text columns always are")
		f.StringVar(&a.Treated, "treated", "", "the treatment's `value` for the treated, unless it is 1, TRUE, yes or treat")
		f.StringVar(&a.Control, "control", "", "its `value` for the controls; rows with other values are left out")
		f.StringVar(&a.Event, "event", "", "the `value` of a binary outcome that counts as 1")
		f.StringSliceVar(&a.Na, "na", nil, "further `codes` for a missing value, such as -99")
		f.StringVar(&a.Sheet, "sheet", "", "the `name` of a workbook's sheet")
		f.StringVar(&a.Decimal, "decimal", "", "the decimal `mark`, . or , where the file leaves it open")
		f.StringVar(&a.Encoding, "encoding", "", "the code `page` of text that is not Unicode (default windows-1252)")
	})
	section(cmd, "Assumptions", func(f *pflag.FlagSet) {
		f.StringVar(&a.Copula, "copula", a.Copula, "the `family` that joins s1 and s0: gaussian, fgm, frank, clayton, gumbel or independent")
		f.Var(&grid{values: &a.Rho}, "rho", "its parameter: a list, or from:to:step (default independence)")
		f.Var(&grid{values: &a.Gamma1}, "gamma1", "departures from principal ignorability for the treated outcome (default 0)")
		f.Var(&grid{values: &a.Gamma0}, "gamma0", "the same for the control outcome")
	})
	section(cmd, "What to estimate", func(f *pflag.FlagSet) {
		f.StringVar(&a.Model, "model", a.Model, "the working model: an R `formula` in s1, s0 and covariates")
		f.StringVar(&a.Weight, "weight", a.Weight, "an `expression` in the same, such as 's1 > s0'")
		f.StringVar(&a.Link, "link", a.Link, "the `link` of the two means' models: identity, log or logit")
		f.StringVar(&a.Model1, "model1", "", "a `formula` for the treated mean alone")
		f.StringVar(&a.Model0, "model0", "", "a `formula` for the control mean alone")
		f.StringVar(&a.ModelTau, "model-tau", "", "a `formula` for the effect alone")
		f.StringVar(&a.Weight1, "weight1", "", "a weight `expression` for the treated mean alone")
		f.StringVar(&a.Weight0, "weight0", "", "a weight `expression` for the control mean alone")
		f.StringVar(&a.WeightTau, "weight-tau", "", "a weight `expression` for the effect alone")
		f.StringArrayVar(&a.At, "at", nil, "a `stratum` at which to give the effect, such as s1=2,s0=1; may be repeated")
		f.Uint32Var(&a.Surface, "surface", 0, "also give the surfaces with no working model, on a grid of this many `cells` a side")
	})
	section(cmd, "Nuisance models", func(f *pflag.FlagSet) {
		bindFitting(f, &a.Density, &a.Bandwidth, &a.Folds)
		f.Float64Var(&a.Propensity, "propensity", 0, "a known `probability` of treatment, in place of a logistic regression")
		f.Float64Var(&a.Trim, "trim", 0, "leave out rows whose `probability` of treatment is within this of 0 or 1")
		f.StringVar(&a.TreatmentModel, "treatment-model", "", "a `formula` in the covariates (default linear in each)")
		f.StringVar(&a.OutcomeModel, "outcome-model", "", "a `formula` in them and the post-treatment column (default linear in each)")
		f.StringVar(&a.DensityModel, "density-model", "", "a `formula` in the covariates")
	})
	section(cmd, "Intervals", func(f *pflag.FlagSet) {
		f.Uint32Var(&a.Reps, "reps", a.Reps, "the `number` of bootstrap replicates; 0 gives analytic errors for eif")
		bindResampling(f, &a.Seed, &a.Resample)
		bindIntervals(f, &a.Level, &a.Interval)
		f.StringVar(&a.ClusterBy, "cluster-by", "", "a `column` whose groups are resampled whole")
		f.StringVar(&a.StratifyBy, "stratify-by", "", "a `column` within whose groups to resample")
	})
}

func bindFitting(f *pflag.FlagSet, density, bandwidth *string, folds *uint32) {
	f.StringVar(density, "density", *density, "the `model` of the post-treatment variable: auto, kernel, normal or location-scale")
	f.StringVar(bandwidth, "bandwidth", *bandwidth, "the kernel's `rule`: cv (in each replicate), cv-once, rule, or values as in s=0.4,x1=0.5")
	f.Uint32Var(folds, "folds", *folds, "cross-fit with this `number` of folds")
}

func bindResampling(f *pflag.FlagSet, seed *uint64, resample *string) {
	f.Uint64Var(seed, "seed", *seed, "the `number` that fixes the random draws")
	f.StringVar(resample, "resample", *resample, "the `scheme`: multinomial, or bayesian for exponential weights")
}

func bindIntervals(f *pflag.FlagSet, level *float64, interval *string) {
	f.Float64Var(level, "level", *level, "the confidence `level`")
	f.StringVar(interval, "interval", *interval, "the `kind`: bc (bias-corrected percentile), percentile, normal or basic")
}

func submit(cmd *cobra.Command, a *pb.Analysis, run *launcher) error {
	for _, names := range []*[]string{&a.Covariates, &a.Factors} {
		for i, name := range *names {
			(*names)[i] = strings.TrimSpace(name)
		}
		*names = slices.DeleteFunc(*names, func(name string) bool { return name == "" })
	}
	analysis.SettleGrids(a)
	spec := &pb.Spec{Kind: &pb.Spec_Analysis{Analysis: a}, Numerics: job.Numerics}
	if a.Data == "" {
		return invalidf("--data is needed: the file to analyse. See `coordinator submit --help`")
	}
	if err := run.check(spec); err != nil {
		return err
	}
	set, summary, err := load(a, run.In)
	if err != nil {
		return job.Invalid(err)
	}
	analysis.SettleDensity(a, set)
	if a.Density == "kernel" && len(set.S) > largeKernelRows {
		run.notef("The kernel's cost grows as the square of the %s rows; --density location-scale is far faster. Timing one replicate...", report.Count(len(set.S)))
	}
	return run.launch(cmd.Context(), spec, set, summary)
}

func load(a *pb.Analysis, stdin io.Reader) (*dataset.Set, *pb.DataSummary, error) {
	wants, err := dataset.Wants(a)
	if err != nil {
		return nil, nil, err
	}
	source, name := stdin, "standard input"
	if a.Data != "-" {
		f, err := os.Open(a.Data)
		if err != nil {
			return nil, nil, invalidf("--data: %w", err)
		}
		defer func() { _ = f.Close() }() // it was only read
		source, name = f, a.Data
	}
	t, err := table.Read(source, wants, table.Options{Sheet: a.Sheet, Decimal: a.Decimal, Encoding: a.Encoding, Missing: a.Na})
	if err != nil {
		return nil, nil, invalidf("%s: %w", name, err)
	}
	if t.Rows > largeRows {
		conserveMemory()
		debug.FreeOSMemory()
	}
	return dataset.Build(t, a)
}
