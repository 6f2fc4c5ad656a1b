package cli

import (
	"context"

	"github.com/spf13/cobra"
)

func listCommand(s Streams) *cobra.Command {
	return newQuery(s, &cobra.Command{Use: "list", Short: "List the jobs", Args: cobra.NoArgs},
		func(ctx context.Context, q *query, _ []string) error {
			jobs, err := q.client.Jobs(ctx, q.remote.timeout)
			if err != nil {
				return err
			}
			list, table := describeJobs(jobs...)
			return answer(q, list, table)
		})
}
