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
	var users []string
	cmd := &cobra.Command{
		Use:   "certs",
		Short: "Make a cluster's authority, and a certificate for each role or for a user",
		Long: "Make an authority, and the folders coordinator, worker and client, each to be given as --tls-dir.\n" +
			"The client's is the administrator's. A user's, in users/NAME, sees and changes only that user's jobs.\n" +
			"Nothing is overwritten: to renew a role, remove its folder and run this again.",
		Args: cobra.NoArgs,
		RunE: action(func(*cobra.Command, []string) error {
			if days == 0 {
				return invalidf("%s must be positive", message.Flag("days"))
			}
			for _, name := range users {
				if err := security.CheckUser(name); err != nil {
					return invalidf("%s: %w", message.Flag("user"), err)
				}
			}
			life := time.Duration(days) * 24 * time.Hour
			made, err := security.Issue(dir, life)
			for _, role := range made {
				s.notef("Made %s.", filepath.Join(dir, string(role)))
			}
			if err == nil && len(users) > 0 {
				return issueUsers(s, dir, users, life)
			} else if err == nil && made == nil {
				s.notef("%s has every certificate already.", dir)
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&dir, "out", "certs", "the `folder`")
	cmd.Flags().Uint16Var(&days, "days", 730, "the `number` of days that the certificates last")
	cmd.Flags().StringArrayVar(&users, "user", nil, "also make a certificate for the researcher of this `name`; may be repeated")
	return cmd
}

func issueUsers(s Streams, dir string, users []string, life time.Duration) error {
	for _, name := range users {
		folder, made, err := security.IssueUser(dir, name, life)
		switch {
		case err != nil:
			return err
		case made:
			s.notef("Made %s.", folder)
		default:
			s.notef("%s is there already. To replace it, remove it and run this again.", folder)
		}
	}
	return nil
}
