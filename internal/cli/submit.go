package cli

import (
	"io"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/bridge"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	largeRows       = 100_000
	largeKernelRows = 10_000
	// longestCall is the most bytes of a call that are recorded (heuristic).
	longestCall = 20_000
)

// commonFlags are those of submit's short help, each with a line's worth of its usage.
var commonFlags = []briefFlag{
	{"data", "the `file`: CSV, Excel, Parquet, Stata, SPSS or SAS transport"},
	{"treatment", "the `column` of the treatment"},
	{"post", "the `column` of the post-treatment variable"},
	{"outcome", "the `column` of the outcome"},
	{"covariates", "`columns` measured before treatment"},
	{"rho", "correlations of s1 and s0 to assume, as `from:to:step`; no data can tell it (default 0)"},
	{"status", "if the outcome is a time: the `column` that marks an event"},
	{"horizon", "the `time` by which to count those events"},
	{"curve", "also give the effect as a curve along an `axis`: s1, s0 or change"},
	{"label", "a column's words in the report, as `COLUMN=TEXT`; may be repeated"},
	{"reps", "the `number` of bootstrap replicates"},
	{"out", "a `folder` for the report, the figures and the tables"},
}

func submitCommand(s Streams) *cobra.Command {
	a, run, config := option.Defaults(), &launcher{output: output{Streams: s}}, ""
	cmd := &cobra.Command{
		Use:   "submit",
		Short: "Estimate the effects in a data file, with bootstrap intervals",
		Long: "Estimate how a treatment's effect varies with s1 and s0: the values that a post-treatment variable would\n" +
			"take with treatment and without. The result says which findings hold if that variable only marks the person.",
		Example: "  " + programName + " submit --data trial.csv --treatment z --post s --outcome y --covariates x1,x2 \\\n" +
			"      --rho 0:0.9:0.1 --out results",
		Args: onlyFlags,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			if asksForAllHelp(cmd) {
				return cmd.Help()
			}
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
	abridgeHelp(cmd, commonFlags)
	return cmd
}

func submit(cmd *cobra.Command, a *pb.Analysis, run *launcher) error {
	option.Settle(a)
	spec := &pb.Spec{Kind: &pb.Spec_Analysis{Analysis: a}, Numerics: job.Numerics, Origin: run.origin()}
	if a.Data == "" {
		return invalidf("%s is needed: the file to analyse. See %s", message.Flag("data"), message.Help("submit"))
	}
	if err := run.check(spec); err != nil {
		return err
	}
	return run.start(cmd.Context(), spec, newCheckpointer(run.Streams, run.dir, nil))
}

// origin says how a new analysis was asked for. A command line is not kept, since the folder's analysis.yaml says the same.
func (l *launcher) origin() *pb.Origin {
	o := &pb.Origin{Version: releaseName()}
	if session := l.bridged(); session != nil && len(session.Call) <= longestCall {
		o.Language, o.Call = string(session.Language), strings.ToValidUTF8(session.Call, "?")
	}
	return o
}

// noteUnusedLabels does not refuse them, since one list of labels may serve several analyses.
func (s Streams) noteUnusedLabels(a *pb.Analysis) {
	if note := option.UnusedLabels(a); !note.Empty() {
		s.tell(bridge.Note, note)
	}
}

// readAndSettle reads a new analysis's data, and gives it the defaults that depend on them. For a simulation, a is nil.
func (l *launcher) readAndSettle(a *pb.Analysis) (*dataset.Set, *pb.DataSummary, error) {
	if a == nil {
		return nil, nil, nil
	}
	set, summary, err := l.read(a)
	if err != nil {
		return nil, nil, err
	}
	option.SettleWithData(a, set.Imputation(0).Data)
	l.noteUnusedLabels(a)
	if a.Density == "kernel" && len(set.S) > largeKernelRows {
		l.notef("The kernel's cost grows as the square of the %s rows; %s is far faster. Timing one replicate...",
			report.Count(len(set.S)), message.Flag("density", "location-scale"))
	}
	return set, summary, nil
}

func (l *launcher) read(a *pb.Analysis) (*dataset.Set, *pb.DataSummary, error) {
	reading := newProgress(l.Streams)
	reading.begin("Reading the data")
	defer reading.close()
	set, summary, err := load(a, l.In, l.threads.get())
	if err == nil {
		err = dataset.Encoded{Set: set}.CheckSize()
	}
	return set, summary, job.Invalid(err)
}

// withFile gives read a data file, or standard input for "-", and names it in read's error.
func withFile(path string, stdin io.Reader, read func(io.Reader) error) error {
	source, where := stdin, message.Source("standard input: ", "")
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return invalidf("the data file: %w", err)
		}
		defer func() { _ = f.Close() }() // it was only read
		source, where = f, message.Text(path+": ")
	}
	if err := read(source); err != nil {
		return invalidf("%s%w", where, err)
	}
	return nil
}

func load(a *pb.Analysis, stdin io.Reader, threads int) (*dataset.Set, *pb.DataSummary, error) {
	if err := selection.Check(a); err != nil {
		return nil, nil, err
	}
	var t *table.Table
	if err := withFile(a.Data, stdin, func(source io.Reader) (err error) {
		t, err = selection.Read(source, a, threads)
		return err
	}); err != nil {
		return nil, nil, err
	}
	if t.Rows > largeRows {
		conserveMemory()
		runtime.GC() // so that the fit can have the memory of the cells
	}
	return dataset.Build(t, a)
}
