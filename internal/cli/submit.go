package cli

import (
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	largeRows       = 100_000
	largeKernelRows = 10_000
)

func submitCommand(s Streams) *cobra.Command {
	a, run, config := option.Defaults(), &launcher{output: output{Streams: s}}, ""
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
			return submit(cmd, a, run)
		}),
	}
	for title, bind := range option.Sections(a) {
		section(cmd, title, bind)
	}
	section(cmd, "Running", func(f *pflag.FlagSet) {
		f.StringVar(&config, "config", defaultConfig, "a YAML `file` of flags, which the command line overrides")
		run.bind(f)
	})
	return cmd
}

func submit(cmd *cobra.Command, a *pb.Analysis, run *launcher) error {
	option.Settle(a)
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
	for arm := range 2 {
		if summary.ConstantArm == dataset.ArmName(arm) {
			option.SettleOneSided(a, arm)
		}
	}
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
