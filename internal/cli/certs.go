package cli

import (
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/message"
)

func certsCommand(s Streams) *cobra.Command {
	var dir string
	var days uint16
	cmd := &cobra.Command{
		Use:   "certs",
		Short: "Make a cluster's authority, and a certificate for each role",
		Long: "Make an authority, and the folders coordinator, worker and client, each to be given as --tls-dir.\n" +
			"Nothing is overwritten: to renew a role, remove its folder and run this again.",
		Args: cobra.NoArgs,
		RunE: action(func(*cobra.Command, []string) error {
			if days == 0 {
				return invalidf("%s must be positive", message.Flag("days"))
			}
			made, err := security.Issue(dir, time.Duration(days)*24*time.Hour)
			for _, role := range made {
				s.notef("Made %s.", filepath.Join(dir, string(role)))
			}
			if err == nil && made == nil {
				s.notef("%s has every certificate already.", dir)
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&dir, "out", "certs", "the `folder`")
	cmd.Flags().Uint16Var(&days, "days", 730, "the `number` of days that the certificates last")
	return cmd
}
