package cli

import (
	"context"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/server"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

func backupCommand(s Streams) *cobra.Command {
	var cluster remote
	var dir string
	cmd := &cobra.Command{
		Use:   "backup",
		Short: "Copy a running cluster's jobs, data and results to a folder",
		Long: "Copy the cluster as it stands at one moment; nothing is stopped. The copy holds the data sets, so\n" +
			"--tls-dir must be a coordinator's. `" + programName + " recover` makes a data directory of it.",
		Args: cobra.NoArgs,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			if dir == "" {
				return invalidf("%s is needed: a new folder", message.Flag("out"))
			}
			return cluster.as(cmd.Context(), security.Coordinator, func(ctx context.Context, c *client.Client) error {
				var taken server.Backup
				if err := c.Do(ctx, cluster.timeout, func(ctx context.Context, conn *grpc.ClientConn) (err error) {
					taken, err = server.TakeBackup(ctx, conn, dir)
					return err
				}); err != nil {
					return err
				}
				s.notef("Copied %d job(s) to %s: %s.", taken.Jobs, dir, spelling.Bytes(taken.Bytes))
				if taken.Lost > 0 {
					s.warn(message.New("no coordinator has %d of their files whole, so some of the jobs cannot be restored.", taken.Lost))
				}
				return nil
			})
		}),
	}
	cmd.Flags().StringVar(&dir, "out", "", "the new `folder`")
	cluster.bind(cmd.Flags(), s)
	return cmd
}
