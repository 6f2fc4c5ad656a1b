package cli

import (
	"os"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// locate returns where an analysis's data are now, as that spells it if it can.
func (r *resumer) locate(a *pb.Analysis) (string, error) {
	if r.data != "" {
		return r.data, nil
	}
	if a.Data == "-" {
		return "", invalidf("the job's data came from no file, so give them again as %s", message.Flag("data"))
	}
	for _, path := range append(r.hints, a.Data) {
		if sameFile(path, a.Data) {
			return a.Data, nil
		} else if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", invalidf("the job's data are needed, and %s is no longer there; give the file as %s", a.Data, message.Flag("data"))
}

// sameData reads a job's data again, and refuses any that differ in a value that is used. It also returns their path.
func (r *resumer) sameData(record *pb.Record) (*jobData, string, error) {
	if record.Spec.GetAnalysis() == nil {
		if r.data != "" {
			return nil, "", invalidf("a simulation takes no %s", message.Flag("data"))
		}
		return newJobData(nil, nil), "", nil
	}
	a := proto.CloneOf(record.Spec.GetAnalysis())
	path, err := r.locate(a)
	if err != nil {
		return nil, "", err
	}
	a.Data = path
	set, summary, err := r.read(a)
	if err != nil {
		return nil, "", err
	}
	data := newJobData(set, summary)
	if err := data.wait(); err != nil || summary.Sha256 == record.Data.Sha256 {
		return data, path, err
	}
	how := "a value or the order of the rows differs"
	if summary.RowsUsed != record.Data.RowsUsed {
		how = "they give " + report.Count(summary.RowsUsed) + " rows, and it had " + report.Count(record.Data.RowsUsed)
	}
	if record.Spec.Numerics < job.Numerics {
		how += ", or the older release that ran it read them in another way"
	}
	return nil, "", invalidf("%s not the same as the job's: %s. Give the original as %s, or run the analysis anew",
		message.Source("the data in "+path+" are", "the data are"), how, message.Flag("data"))
}
