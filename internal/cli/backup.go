package cli

import (
	"cmp"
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
	var dir, checked string
	cmd := &cobra.Command{
		Use:   "backup",
		Short: "Copy a running cluster's jobs, data and results to a folder",
		Long: "Copy the cluster as it stands at one moment; nothing is stopped. The copy holds the data sets, so\n" +
			"--tls-dir must be a coordinator's. `" + programName + " recover` makes a data directory of it.",
		Args: cobra.NoArgs,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			if checked != "" && dir != "" {
				return invalidf("give either %s or %s", message.Flag("out"), message.Flag("check"))
			} else if checked != "" {
				return checkBackup(s, checked)
			}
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
	cmd.Flags().StringVar(&checked, "check", "", "take no backup, but check every file of the one in this `folder`; it needs no cluster")
	cluster.bind(cmd.Flags(), s)
	return cmd
}

func checkBackup(s Streams, dir string) error {
	checked, err := server.CheckBackup(dir)
	if err = cmp.Or(err, checked.Err()); err != nil {
		return err
	}
	s.notef("No damage was found in %s: %d job(s), %s.", dir, checked.Jobs, spelling.Bytes(checked.Bytes))
	if checked.Lost > 0 {
		s.warn(message.New("%d of their files are not in it, so some of the jobs cannot be restored.", checked.Lost))
	}
	if checked.Unlisted {
		s.warn(message.Text("an older release made it, with no manifest, so a change in its list of jobs could have passed."))
	}
	return nil
}
