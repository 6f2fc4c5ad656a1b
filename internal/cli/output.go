package cli

import (
	"errors"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// output shows a finished job.
type output struct {
	Streams
	format, dir string
	all         bool
}

func (o *output) bind(f *pflag.FlagSet) {
	formatFlag(f, &o.format, "csv")
	f.BoolVar(&o.all, "all", false, "show every table of an analysis, not only the effect's")
	f.StringVar(&o.dir, "out", "", "a `folder` for the result, the replicates, the figures and the report")
}

// check takes the analysis, if that is known.
func (o *output) check(a *pb.Analysis) error {
	if o.dir == "" {
		return nil
	}
	if err := report.CheckFolder(o.dir, a); err != nil {
		return invalidf("%s: %w", message.Flag("out"), err)
	}
	return nil
}

// show writes to standard output and to the folder; a failure of one does not
// stop the other.
func (o *output) show(record *pb.Record) error {
	if record.Format > job.RecordFormat {
		_, err := job.Gather(record)
		return err
	}
	if record.GetSpec().GetSimulation() != nil {
		return o.showSimulation(record)
	}
	r, err := result.NewAnalysis(record)
	if err != nil {
		return err
	}
	// A package has its frame only while it fits, and must know a fit's warnings when they come again.
	if session := o.bridged(); session != nil && r.Spec.Value.Data == "-" {
		session.Dialect.Frame = true
	}
	var saving error
	if o.dir != "" {
		saving = report.AnalysisFolder(o.dir, r, o.dialect())
	}
	switch o.format {
	case "json":
		err = report.JSON(o.Out, report.WithAnswer(r))
	case "csv":
		err = report.CSV(o.Out, r.Estimates)
	default:
		err = report.Terminal(o.Out, r, o.all, o.dialect())
	}
	if session := o.bridged(); session != nil {
		o.warn(r.Warnings...)
		return errors.Join(err, saving, handOver(session, r))
	}
	if o.format != "table" {
		o.notef("%s Rows used: %s of %s.", r.Words.Coding, report.Count(r.Data.Value.GetRowsUsed()), report.Count(r.Data.Value.GetRowsRead()))
	}
	o.warn(r.Warnings...)
	if o.dir != "" && saving == nil {
		o.notef("The report is %s.", filepath.Join(o.dir, "report.html"))
	}
	return errors.Join(err, saving)
}

func (o *output) showSimulation(record *pb.Record) error {
	r, err := result.NewSimulation(record)
	if err != nil {
		return err
	}
	var saving error
	if o.dir != "" {
		saving = report.SimulationFolder(o.dir, r, record)
	}
	switch o.format {
	case "json":
		err = report.JSON(o.Out, r)
	case "csv":
		err = report.SimulationCSV(o.Out, r)
	default:
		err = report.SimulationTable(o.Out, r)
	}
	o.warn(r.Warnings...)
	return errors.Join(err, saving)
}
