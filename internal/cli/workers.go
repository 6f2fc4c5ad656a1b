package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type workerJSON struct {
	ID       string `json:"id"`
	Threads  uint32 `json:"threads"`
	Leases   uint32 `json:"leases"`
	Numerics uint32 `json:"numerics"`
	CPU      string `json:"cpu"`
	// It holds so many jobs, which are reckoned to take HeldBytes of its MemoryBytes.
	Jobs        uint32 `json:"jobs"`
	HeldBytes   uint64 `json:"held_bytes"`
	MemoryBytes uint64 `json:"memory_bytes"`
}

func workersCommand(s Streams) *cobra.Command {
	return newQuery(s, &cobra.Command{Use: "workers", Short: "List the workers", Args: cobra.NoArgs},
		func(ctx context.Context, q *query, _ []string) error {
			response, err := ask(ctx, q, pb.JobServiceClient.ListWorkers, new(pb.ListWorkersRequest))
			if err != nil {
				return err
			}
			list, table := []workerJSON{}, report.Table{Labels: 2, Header: []string{"id", "cpu", "threads", "leases", "numerics", "jobs", "held", "memory"}}
			for _, w := range response.Workers {
				info := w.Info
				list = append(list, workerJSON{info.Id, info.Threads, w.Leases, info.Numerics, info.Cpu, w.Jobs, w.HeldBytes, info.MemoryBytes})
				table.Rows = append(table.Rows, []string{
					info.Id, info.Cpu, report.Count(info.Threads), report.Count(w.Leases), report.Count(info.Numerics), report.Count(w.Jobs), spelling.Bytes(w.HeldBytes),
					knownBytes(info.MemoryBytes),
				})
			}
			return answer(q, list, table)
		})
}
