package cli

import (
	"context"

	"github.com/spf13/cobra"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func cancelCommand(s Streams) *cobra.Command {
	return newQuery(s, &cobra.Command{Use: "cancel JOB", Short: "Stop a job, which keeps what it has done; one that has ended stays as it is", Args: cobra.ExactArgs(1)},
		func(ctx context.Context, q *query, args []string) error {
			response, err := ask(ctx, q, pb.JobServiceClient.CancelJob, &pb.CancelJobRequest{Id: args[0]})
			if err != nil {
				return err
			}
			return answerJob(q, response.Status)
		})
}
