package cli

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/server"
	"github.com/strataboot/strataboot/internal/message"
)

func recoverCommand(s Streams) *cobra.Command {
	var dir string
	var salvage bool
	cmd := &cobra.Command{
		Use:   "recover",
		Short: "Make a backup or a stopped coordinator the only member, after a quorum is lost for good",
		Long: "Stop every coordinator, and run this on the survivor or on a copy of a backup. Then start it, and start the\n" +
			"others with empty data directories. Jobs that had not reached this node are lost.",
		Args: cobra.NoArgs,
		RunE: action(func(*cobra.Command, []string) error {
			if dir == "" {
				return invalidf("%s is needed", message.Flag("data-dir"))
			}
			jobs, err := server.Recover(dir, salvage, slog.New(slog.NewTextHandler(s.Err, &slog.HandlerOptions{Level: slog.LevelWarn})))
			if err == nil {
				s.notef("This node is now the only member, with %d job(s). Start it; start any others with empty data directories.", jobs)
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&dir, "data-dir", "", "the coordinator's `folder`")
	cmd.Flags().BoolVar(&salvage, "salvage", false, "go on though some of a backup's data or results are damaged; their jobs fail, and can be resumed")
	return cmd
}
