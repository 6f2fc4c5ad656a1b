package cli

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// remark says what about a member most needs attention, or returns "".
func remark(m *pb.Member) string {
	end, _ := time.Parse(time.RFC3339, m.CertificateExpires) // the zero time without TLS
	switch {
	case m.Problem != "":
		return m.Problem
	case m.Format == 1:
		return "it runs an older release, and results stay in memory until it is upgraded"
	case m.Format == 2:
		return "it runs an older release, and the cluster has no users or resuming until it is upgraded"
	case !security.Expiring(end).Empty():
		return "its certificate " + security.Expiring(end).String()
	}
	return ""
}

func membersCommand(s Streams) *cobra.Command {
	cmd := newQuery(s, &cobra.Command{Use: "members", Short: "List the coordinators, or remove one", Args: cobra.NoArgs},
		func(ctx context.Context, q *query, _ []string) error {
			response, err := ask(ctx, q, pb.JobServiceClient.ListMembers, new(pb.ListMembersRequest))
			if err != nil {
				return err
			}
			var list []result.Message[*pb.Member]
			standing := client.Standing(response.Members)
			table := report.Table{Labels: 10, Header: []string{"id", "addr", "raft_addr", "leader", "voter", "reachable", "ready", "lag", "disk_free", ""}}
			for _, m := range response.Members {
				list = append(list, result.Message[*pb.Member]{Value: m})
				row := []string{m.Id, m.Addr, m.RaftAddr, strconv.FormatBool(m.Leader), strconv.FormatBool(m.Voter), strconv.FormatBool(m.Reachable), "", "", "", remark(m)}
				if standing != "" { // an older leader does not say
					row[6] = strconv.FormatBool(m.Ready)
				}
				if m.Format > 1 {
					row[7], row[8] = report.Count(m.Lag), spelling.Bytes(m.FreeBytes)
				}
				table.Rows = append(table.Rows, row)
			}
			if response.ResultLimit > 0 {
				standing += fmt.Sprintf(" Results take %s of %s.", spelling.Bytes(response.ResultBytes), spelling.Bytes(response.ResultLimit))
			}
			err = answer(q, list, table)
			if standing != "" && q.format == "table" {
				q.notef("%s", standing)
			}
			return err
		})
	cmd.AddCommand(newQuery(s, &cobra.Command{Use: "remove ID", Short: "Remove a coordinator from the cluster", Args: cobra.ExactArgs(1)},
		func(ctx context.Context, q *query, args []string) error {
			if err := remove(q, func() error {
				_, err := ask(ctx, q, pb.JobServiceClient.RemoveMember, &pb.RemoveMemberRequest{Id: args[0]})
				return err
			}); err != nil {
				return err
			}
			return answerRemoval(q, args[0])
		}))
	return cmd
}
