package cli

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func membersCommand(s Streams) *cobra.Command {
	cmd := newQuery(s, &cobra.Command{Use: "members", Short: "List the coordinators, or remove one", Args: cobra.NoArgs},
		func(ctx context.Context, q *query, _ []string) error {
			response, err := ask(ctx, q, pb.JobServiceClient.ListMembers, new(pb.ListMembersRequest))
			if err != nil {
				return err
			}
			var list []result.Message[*pb.Member]
			table := report.Table{Labels: 6, Header: []string{"id", "addr", "raft_addr", "leader", "voter", "reachable"}}
			for _, m := range response.Members {
				list = append(list, result.Message[*pb.Member]{Value: m})
				table.Rows = append(table.Rows, []string{m.Id, m.Addr, m.RaftAddr, strconv.FormatBool(m.Leader), strconv.FormatBool(m.Voter), strconv.FormatBool(m.Reachable)})
			}
			return answer(q, list, table)
		})
	cmd.AddCommand(newQuery(s, &cobra.Command{Use: "remove ID", Short: "Remove a coordinator from the cluster", Args: cobra.ExactArgs(1)},
		func(ctx context.Context, q *query, args []string) error {
			return answerRemoval(q, args[0], func() error {
				_, err := ask(ctx, q, pb.JobServiceClient.RemoveMember, &pb.RemoveMemberRequest{Id: args[0]})
				return err
			})
		}))
	return cmd
}
