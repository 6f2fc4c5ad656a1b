package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type revocationJSON struct {
	User    string `json:"user"`
	Revoked bool   `json:"revoked"`
	Jobs    uint32 `json:"jobs"`
}

func revokeCommand(s Streams) *cobra.Command {
	return newQuery(s, &cobra.Command{
		Use: "revoke USER", Short: "Refuse one user's certificates from now on", Args: cobra.ExactArgs(1),
		Long: "Make the cluster refuse every certificate that has been made for a user so far. Their jobs stay, and a\n" +
			"certificate that is made for the same name afterwards has them again.",
	}, func(ctx context.Context, q *query, args []string) error {
		response, err := ask(ctx, q, pb.JobServiceClient.RevokeUser, &pb.RevokeUserRequest{User: args[0], Time: timestamppb.Now()})
		if err != nil {
			return needsUpgrade(err)
		}
		title := fmt.Sprintf("The certificates of %s are revoked. Their %d job(s) stay as they are.", args[0], response.Jobs)
		if response.Jobs == 0 {
			title = fmt.Sprintf("The certificates of %s are revoked. The cluster has no job of that user, so check the spelling.", args[0])
		}
		return answer(q, revocationJSON{args[0], true, response.Jobs}, report.Table{Title: title})
	})
}
