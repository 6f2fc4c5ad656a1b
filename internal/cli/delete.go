package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// removal is what delete and members remove print.
type removal struct {
	ID      string `json:"id"`
	Removed bool   `json:"removed"`
}

// remove runs a call that removes something. If it finds nothing there after a
// failed attempt, that attempt may have done it, and it is gone either way.
func remove(q *query, call func() error) error {
	retried := false
	q.client.Trouble = func(error) { retried = true }
	if err := call(); !retried || status.Code(err) != codes.NotFound {
		return err
	}
	return nil
}

func answerRemoval(q *query, id string) error {
	return answer(q, removal{id, true}, report.Table{Title: id + " is gone."})
}

func deleteJob(ctx context.Context, q *query, id string) error {
	return remove(q, func() error {
		_, err := ask(ctx, q, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: id})
		return err
	})
}

// deleteMany deletes nothing unless every job that is named is there.
func deleteMany(ctx context.Context, q *query, named []string, filter *jobFilter) (err error) {
	var jobs []*pb.JobStatus
	if len(named) == 0 {
		if jobs, err = filter.list(ctx, q); err != nil {
			return err
		}
	}
	for _, id := range named {
		response, err := ask(ctx, q, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: id})
		if err != nil {
			return wire.Status(status.Code(err), message.New("%s: %s; nothing was deleted", id, wire.OfStatus(err)))
		}
		jobs = append(jobs, response.Status)
	}
	gone, freed := []removal{}, uint64(0)
	for _, j := range jobs {
		if err := deleteJob(ctx, q, j.Id); err == nil {
			gone, freed = append(gone, removal{j.Id, true}), freed+j.DataBytes+j.ResultBytes
		} else if status.Code(err) != codes.NotFound { // it has expired meanwhile, or was named twice
			return message.Errorf("after %d of the %d jobs were deleted: %s", len(gone), len(jobs), wire.OfStatus(err))
		}
	}
	return answer(q, gone, report.Table{Title: fmt.Sprintf("Deleted %d job(s), which took %s.", len(gone), spelling.Bytes(freed))})
}

func deleteCommand(s Streams) *cobra.Command {
	var filter jobFilter
	var all bool
	cmd := newQuery(s, &cobra.Command{
		Use: "delete JOB...", Short: "Remove jobs, with their data and their results",
		Long:    "Remove the jobs that are named, or those that the flags pick. `" + programName + " list` with the same flags shows which those are.",
		Example: "  " + programName + " delete --state failed,cancelled\n  " + programName + " delete --name 'pilot-*' --older-than 48h",
		Args: func(cmd *cobra.Command, args []string) error {
			// A script's variable that is not set must not widen the choice.
			if f := cmd.Flags(); (f.Changed("name") && filter.name == "") || (f.Changed("user") && filter.user == "") || (f.Changed("state") && len(filter.states) == 0) {
				return message.Errorf("%s, %s and %s must not be empty", message.Flag("user"), message.Flag("name"), message.Flag("state"))
			}
			if (len(args) > 0) == (all || filter.given()) || (all && filter.given()) {
				return message.Errorf("either name the jobs, or pick them with %s, %s, %s and %s, or give %s",
					message.Flag("state"), message.Flag("name"), message.Flag("user"), message.Flag("older-than"), message.Switch("all"))
			}
			return nil
		},
	}, func(ctx context.Context, q *query, args []string) error {
		if len(args) != 1 {
			return deleteMany(ctx, q, args, &filter)
		} else if err := deleteJob(ctx, q, args[0]); err != nil {
			return err
		}
		return answerRemoval(q, args[0])
	})
	filter.bind(cmd.Flags())
	cmd.Flags().BoolVar(&all, "all", false, "every job, running ones too")
	return cmd
}
