package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// tlsFlags are how a program proves itself.
type tlsFlags struct {
	dir      string
	insecure bool
}

func (t *tlsFlags) bind(f *pflag.FlagSet) {
	f.StringVar(&t.dir, "tls-dir", os.Getenv("STRATABOOT_TLS_DIR"), "this role's `folder` from 'coordinator certs' (or STRATABOOT_TLS_DIR)")
	f.BoolVar(&t.insecure, "insecure", false, "go beyond loopback without TLS")
}

// remote is the flags that name a cluster.
type remote struct {
	addr    string
	tls     tlsFlags
	timeout time.Duration
	streams Streams
}

func (r *remote) bindAddress(f *pflag.FlagSet) {
	f.StringVar(&r.addr, "addr", os.Getenv("STRATABOOT_ADDR"), "coordinators as `HOST:PORT`, separated by commas; any one will do (or STRATABOOT_ADDR)")
	r.tls.bind(f)
}

func (r *remote) bind(f *pflag.FlagSet, s Streams) {
	r.streams = s
	r.bindAddress(f)
	f.DurationVar(&r.timeout, "timeout", 15*time.Second, "how long to keep trying a cluster that does not answer")
}

func (r *remote) given() bool { return r.addr != "" }

// connect also checks where the caller itself listens.
func (r *remote) connect(role security.Role, listens ...string) (*client.Client, error) {
	addresses := strings.Fields(strings.ReplaceAll(r.addr, ",", " "))
	if len(addresses) == 0 {
		return nil, invalidf("%s is needed: a coordinator's HOST:PORT", message.Flag("addr"))
	}
	credentials, err := security.Load(r.tls.dir, role)
	if err == nil {
		err = security.CheckAddresses(credentials != nil || r.tls.insecure, append(listens, addresses...)...)
	}
	if err != nil {
		return nil, job.Invalid(err)
	}
	return client.New(addresses, credentials), nil
}

// with runs f with a client, under a context that Ctrl-C ends.
func (r *remote) with(ctx context.Context, f func(context.Context, *client.Client) error) error {
	return r.as(ctx, security.Client, f)
}

func (r *remote) as(ctx context.Context, role security.Role, f func(context.Context, *client.Client) error) error {
	c, err := r.connect(role)
	if err != nil {
		return err
	}
	defer c.Close()
	if warning := security.Expiring(c.Expires()); !warning.Empty() {
		r.streams.warn(message.New("the certificate in %s %s.", r.tls.dir, warning))
	}
	ctx, stop := untilSignal(ctx)
	defer stop()
	return f(ctx, c)
}

// flags spells what another command needs to reach the same cluster.
func (r *remote) flags() message.Message {
	flags := []message.Message{message.FlagAs("addr", r.addr, r.addr)}
	if r.tls.dir != "" {
		flags = append(flags, message.FlagAs("tls-dir", r.tls.dir, r.tls.dir))
	}
	if r.tls.insecure {
		flags = append(flags, message.Switch("insecure"))
	}
	return message.Join(flags, " ")
}

// query is a command that asks the cluster one thing.
type query struct {
	Streams
	remote remote
	format string
	client *client.Client
}

// newQuery completes a command with the flags that name a cluster.
func newQuery(s Streams, cmd *cobra.Command, run func(ctx context.Context, q *query, args []string) error) *cobra.Command {
	q := &query{Streams: s}
	q.remote.bind(cmd.Flags(), s)
	formatFlag(cmd.Flags(), &q.format)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		return q.remote.with(cmd.Context(), func(ctx context.Context, c *client.Client) error {
			q.client = c
			return run(ctx, q, args)
		})
	})
	return cmd
}

func ask[Request, Response any](ctx context.Context, q *query,
	method func(pb.JobServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) (Response, error) {
	return client.Call(ctx, q.client, q.remote.timeout, pb.NewJobServiceClient, method, request)
}

// answer prints a value as JSON, or its table.
func answer[T any](q *query, value T, table report.Table) error {
	if q.format == "json" {
		return report.JSON(q.Out, value)
	}
	_, err := io.WriteString(q.Out, table.String())
	return err
}

// needsUpgrade words the answer of a coordinator that lacks a method.
func needsUpgrade(err error) error {
	if status.Code(err) == codes.Unimplemented {
		return errors.New("the coordinators run an older release, which cannot do that; upgrade them first")
	}
	return err
}
