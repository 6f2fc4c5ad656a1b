package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/worker"
)

// Worker runs the worker program, and returns its exit status.
func Worker(ctx context.Context, args []string, s Streams) int {
	var (
		cluster    remote
		threads    threadCount
		logs       logFlags
		httpListen string
		cacheMB    uint32
	)
	cmd := &cobra.Command{
		Use: "worker", Short: "Run a strataboot cluster's shards", Args: cobra.NoArgs,
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			c, err := cluster.connect(security.Worker, strings.Fields(httpListen)...)
			if err != nil {
				return err
			}
			defer c.Close()
			ctx, stop := untilSignal(cmd.Context())
			defer stop()
			return worker.Run(ctx, worker.Config{
				Client: c, Threads: threads.get(), HTTPListen: httpListen, Execute: worker.NewExecutor(c, uint64(cacheMB)<<20, threads.get()), Log: logs.logger(s),
			})
		}),
	}
	f := cmd.Flags()
	f.SortFlags = false
	cluster.bindAddress(f)
	threads.bind(f)
	f.StringVar(&httpListen, "http-listen", "", "the `address` for /healthz, /readyz and /metrics (default none)")
	f.Uint32Var(&cacheMB, "cache-mb", 1024, "the `MiB` of memory beyond which jobs that are not running are forgotten")
	logs.bind(f)
	return execute(ctx, cmd, args, s)
}
