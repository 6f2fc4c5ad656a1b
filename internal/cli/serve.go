package cli

import (
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/server"
	"github.com/strataboot/strataboot/internal/job"
)

// logFlags choose a server's log, which goes to standard error.
type logFlags struct {
	format string
	level  slog.Level
}

func (l *logFlags) bind(f *pflag.FlagSet) {
	l.format = "text"
	f.Var(choice{&l.format, []string{"text", "json"}}, "log-format", "the form of the log")
	f.TextVar(&l.level, "log-level", slog.LevelInfo, "the least `level` logged: debug, info, warn or error")
}

func (l *logFlags) logger(s Streams) *slog.Logger {
	options := &slog.HandlerOptions{Level: l.level}
	if l.format == "json" {
		return slog.New(slog.NewJSONHandler(s.Err, options))
	}
	return slog.New(slog.NewTextHandler(s.Err, options))
}

func serveCommand(s Streams) *cobra.Command {
	var (
		tls  tlsFlags
		logs logFlags
	)
	c := server.Defaults()
	var resultsMB uint32
	cmd := &cobra.Command{
		Use: "serve", Short: "Run a coordinator, alone or as one of 3 or 5", Args: cobra.NoArgs,
		RunE: action(func(cmd *cobra.Command, _ []string) (err error) {
			c.Insecure, c.Log, c.MaxResultBytes = tls.insecure, logs.logger(s), int64(resultsMB)<<20
			if c.Credentials, err = security.Load(tls.dir, security.Coordinator); err == nil {
				err = c.Check()
			}
			if err != nil {
				return job.Invalid(err)
			}
			ctx, stop := untilSignal(cmd.Context())
			defer stop()
			return server.Run(ctx, c)
		}),
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVar(&c.DataDir, "data-dir", "", "the `folder` for this node's jobs and data")
	f.StringVar(&c.Listen, "listen", c.Listen, "the `address` for clients and workers")
	f.StringVar(&c.RaftListen, "raft-listen", c.RaftListen, "the `address` for the other coordinators")
	f.StringVar(&c.HTTPListen, "http-listen", "", "the `address` for the status page, /healthz, /readyz and /metrics (default none)")
	f.StringSliceVar(&c.Peers, "peers", nil, "the raft `addresses` of the first voters, the same on each; without it the node stands alone")
	f.StringVar(&c.Advertise, "advertise", "", "the `address` at which clients reach --listen, if that differs")
	f.StringVar(&c.RaftAdvertise, "raft-advertise", "", "the `address` at which the peers reach --raft-listen, if that differs")
	f.StringVar(&c.AddrFile, "addr-file", "", "a `file` to write the address for clients to, as when --listen has the port 0")
	tls.bind(f)
	f.DurationVar(&c.Keep, "keep", c.Keep, "how long the cluster runs on after a job ends before it is deleted")
	f.DurationVar(&c.Lease, "lease", c.Lease, "how long a worker may be silent before its shards go to another")
	f.Uint32Var(&resultsMB, "max-results-mb", 0, "the `MiB` of disk for the results of all jobs that are kept (default half of the smallest disk's room)")
	f.Uint64Var(&c.SnapshotEntries, "snapshot-entries", c.SnapshotEntries, "the `number` of raft entries between snapshots")
	logs.bind(f)
	return cmd
}
