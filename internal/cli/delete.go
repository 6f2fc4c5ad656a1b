package cli

import (
	"context"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// removal is what delete and members remove print.
type removal struct {
	ID      string `json:"id"`
	Removed bool   `json:"removed"`
}

// answerRemoval runs a call that removes something. If it finds nothing there
// after a failed attempt, that attempt may have done it, and it is gone either way.
func answerRemoval(q *query, id string, remove func() error) error {
	retried := false
	q.client.Trouble = func(error) { retried = true }
	if err := remove(); err != nil && (!retried || status.Code(err) != codes.NotFound) {
		return err
	}
	return answer(q, removal{id, true}, report.Table{Title: id + " is gone."})
}

func deleteCommand(s Streams) *cobra.Command {
	return newQuery(s, &cobra.Command{Use: "delete JOB", Short: "Remove a job, with its data and its result", Args: cobra.ExactArgs(1)},
		func(ctx context.Context, q *query, args []string) error {
			return answerRemoval(q, args[0], func() error {
				_, err := ask(ctx, q, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: args[0]})
				return err
			})
		})
}
