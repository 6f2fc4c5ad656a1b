package cli

import (
	"context"
	"os"
	"runtime"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/worker"
)

// Worker runs the worker program, and returns its exit status.
func Worker(ctx context.Context, args []string, s Streams) int {
	var (
		cluster           remote
		threads           threadCount
		logs              logFlags
		httpListen        string
		cacheMB, memoryMB uint32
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
			if os.Getenv("GOGC") == "" {
				go worker.Process{}.Pace(ctx)
			}
			limits := worker.Limits{Threads: threads.get(), Memory: claimMemory(uint64(memoryMB) << 20)}
			if cmd.Flags().Changed("cache-mb") {
				limits.Idle = max(uint64(cacheMB)<<20, 1)
			}
			// With every core at work, the watch on the memory would wait its turn.
			runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
			cache := worker.NewCache(c, limits)
			return worker.Run(ctx, worker.Config{
				Client: c, Threads: limits.Threads, HTTPListen: httpListen, Execute: cache.Execute, Cache: cache, Gauge: worker.Process{}, Restarter: worker.Process{}, Log: logs.logger(s),
			})
		}),
	}
	f := cmd.Flags()
	f.SortFlags = false
	cluster.bindAddress(f)
	threads.bind(f)
	f.StringVar(&httpListen, "http-listen", "", "the `address` for /healthz, /readyz and /metrics (default none)")
	f.Uint32Var(&memoryMB, "memory-mb", 0, "the `MiB` of memory that it may use (default its container's limit, or else the machine's)")
	f.Uint32Var(&cacheMB, "cache-mb", 0, "the `MiB` of memory beyond which jobs that are not running are forgotten (default --memory-mb)")
	logs.bind(f)
	return execute(ctx, cmd, args, s)
}

// claimMemory returns the bytes that a worker may use, or 0 if that is unknown, and holds the
// collector within them unless GOMEMLIMIT says otherwise.
func claimMemory(given uint64) uint64 {
	if given == 0 {
		given, _ = memlimit.FromSystem()
		if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 && (given == 0 || limit < given) {
			given = limit
		}
	}
	if given > 0 && os.Getenv("GOMEMLIMIT") == "" {
		worker.Process{}.Confine(given)
	}
	return given
}
