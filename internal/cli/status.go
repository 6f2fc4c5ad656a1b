package cli

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// jobJSON is a job as status, list and cancel print it.
type jobJSON struct {
	ID         string            `json:"id"`
	Kind       string            `json:"kind"`
	State      string            `json:"state"`
	Rows       uint64            `json:"rows"`
	Replicates result.Replicates `json:"replicates"`
	Workers    uint32            `json:"workers"`
	// Message says why the job failed, or what it waits for.
	Message   string     `json:"message"`
	Submitted time.Time  `json:"submitted"`
	Ended     *time.Time `json:"ended"`
	Name      string     `json:"name"`
	Priority  int32      `json:"priority"`
	FirstFit  bool       `json:"first_fit"`
	// The job takes these on each coordinator's disk.
	DataBytes   uint64 `json:"data_bytes"`
	ResultBytes uint64 `json:"result_bytes"`
	// User is empty for the administrator.
	User string `json:"user"`
	// ReckonedBytes is what it was expected to need on a worker. The other two are measured, and 0 until they have been.
	ReckonedBytes uint64  `json:"reckoned_bytes"`
	PeakBytes     uint64  `json:"peak_bytes"`
	CoreSeconds   float64 `json:"core_seconds"`
}

func describeJobs(jobs ...*pb.JobStatus) ([]jobJSON, report.Table) {
	list, table := []jobJSON{}, report.Table{
		Labels: 16,
		Header: []string{"id", "kind", "state", "completed", "failed", "requested", "workers", "submitted", "size", "priority", "name", "user", "reckoned", "peak", "core_seconds", ""},
	}
	for _, s := range jobs {
		j := jobJSON{
			ID: s.Id, Kind: s.Kind, State: client.StateName(s), Rows: s.Rows, Workers: s.Workers, Message: cmp.Or(s.Error, waitingFor(s)), Submitted: s.Submitted.AsTime(),
			Replicates: result.Replicates{Requested: int(s.Requested), Completed: int(s.Completed), Failed: int(s.Failed)},
			Name:       s.Name, Priority: s.Priority, FirstFit: s.FirstFit, DataBytes: s.DataBytes, ResultBytes: s.ResultBytes,
			User: s.Owner, ReckonedBytes: s.ReckonedBytes, PeakBytes: s.Usage.GetPeakBytes(), CoreSeconds: s.Usage.GetCoreSeconds(),
		}
		var seconds string
		if s.Usage != nil {
			seconds = strconv.FormatFloat(j.CoreSeconds, 'f', 1, 64)
		}
		if s.FirstFit {
			j.Message = strings.TrimSpace("The full sample is being fitted. " + j.Message)
		}
		if s.Ended != nil {
			j.Ended = new(s.Ended.AsTime())
		}
		list = append(list, j)
		table.Rows = append(table.Rows, []string{
			j.ID, j.Kind, j.State, report.Count(s.Completed), report.Count(s.Failed), report.Count(s.Requested), report.Count(s.Workers),
			j.Submitted.Local().Format(time.DateTime), spelling.Bytes(j.DataBytes + j.ResultBytes), strconv.Itoa(int(j.Priority)), j.Name,
			j.User, knownBytes(j.ReckonedBytes), knownBytes(j.PeakBytes), seconds, j.Message,
		})
	}
	return list, table
}

// knownBytes leaves a cell empty for 0, which stands for a size that is not known.
func knownBytes(size uint64) string {
	if size == 0 {
		return ""
	}
	return spelling.Bytes(size)
}

func answerJob(q *query, s *pb.JobStatus) error {
	list, table := describeJobs(s)
	return answer(q, list[0], table)
}

func statusCommand(s Streams) *cobra.Command {
	return newQuery(s, &cobra.Command{Use: "status JOB", Short: "Show where a job stands", Args: cobra.ExactArgs(1)},
		func(ctx context.Context, q *query, args []string) error {
			response, err := ask(ctx, q, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: args[0]})
			if err != nil {
				return err
			}
			return answerJob(q, response.Status)
		})
}
