// Package server is the coordinator. Each node runs raft over the ledger and
// keeps the data sets of unfinished jobs, and the segments of results. The leader also schedules,
// seals and answers the calls, which the others pass on to it. No numerical work runs here.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/ops"
	"github.com/strataboot/strataboot/internal/cluster/page"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Config is a coordinator's flags.
type Config struct {
	DataDir                        string
	Listen, RaftListen, HTTPListen string
	// Advertise and RaftAdvertise are how others reach this node; by default,
	// where it listens.
	Advertise, RaftAdvertise string
	// AddrFile, if set, is given the address for clients once its port is open.
	AddrFile string
	// Peers are the raft addresses of the first voters.
	Peers       []string
	Credentials *security.Credentials
	Insecure    bool
	// Keep is how long a job stays after it ends, and Lease how long a worker may
	// be silent.
	Keep, Lease     time.Duration
	SnapshotEntries uint64
	// MaxResultBytes bounds the results of all the jobs that are kept; 0 leaves that to the disks.
	MaxResultBytes int64
	Log            *slog.Logger
}

// Defaults returns the configuration of a node that stands alone on loopback.
func Defaults() Config {
	return Config{
		Listen: "127.0.0.1:7400", RaftListen: "127.0.0.1:7401",
		Keep: 7 * 24 * time.Hour, Lease: 5 * time.Second, SnapshotEntries: 1024,
	}
}

// Check finds the faults of a configuration.
func (c Config) Check() error {
	addresses := append([]string{c.Listen, c.RaftListen, cmp.Or(c.HTTPListen, c.Listen), cmp.Or(c.RaftAdvertise, c.RaftListen)}, c.Peers...)
	if err := security.CheckAddresses(c.Credentials != nil || c.Insecure, addresses...); err != nil {
		return err
	}
	host, _, _ := net.SplitHostPort(cmp.Or(c.RaftAdvertise, c.RaftListen))
	ip, _ := netip.ParseAddr(host)
	switch {
	case c.DataDir == "":
		return message.Errorf("%s is needed: a folder for the jobs and their data", message.Flag("data-dir"))
	case len(c.Peers) > 0 && (host == "" || ip.IsUnspecified()):
		return message.Errorf("%s names no host that the peers could dial; give this node's entry in %s as %s",
			message.Flag("raft-listen"), message.Flag("peers"), message.Flag("raft-advertise"))
	case c.Lease < 2*time.Second || c.Keep < time.Second || c.SnapshotEntries == 0 || c.MaxResultBytes < 0:
		return message.Errorf("%s must be at least 2s, %s at least 1s, %s positive, and %s not negative",
			message.Flag("lease"), message.Flag("keep"), message.Flag("snapshot-entries"), message.Flag("max-results-mb"))
	}
	return nil
}

// Run serves until the context ends.
func Run(ctx context.Context, c Config) error { return run(ctx, c, net.Listen) }

// run opens the public port and the raft port with listen.
func run(ctx context.Context, c Config, listen func(network, address string) (net.Listener, error)) (err error) {
	if err := c.Check(); err != nil {
		return err
	}
	closing := func(end func() error) { err = errors.Join(err, end()) }
	dir, err := openDirectory(c.DataDir, c.Log)
	if err != nil {
		return err
	}
	defer closing(dir.storage.Close)
	local, err := openLocalStore(c.DataDir)
	if err = errors.Join(err, os.RemoveAll(learningDir(c))); err != nil {
		return err
	}
	public, err := listen("tcp", c.Listen)
	if err != nil {
		return err
	}
	defer func() { _ = public.Close() }() // gRPC has usually closed it
	private, err := listen("tcp", c.RaftListen)
	if err != nil {
		return err
	}
	self := consensus.Member{ID: dir.identity.Node, Addr: cmp.Or(c.RaftAdvertise, private.Addr().String())}
	port := consensus.NewPort(private, self, c.Credentials, c.Log)
	defer closing(port.Close)
	state := ledger.New()
	node, err := consensus.Start(dir.storage, port, state, c.SnapshotEntries, c.Log)
	if err != nil {
		return err
	}
	stopNode := sync.OnceValue(node.Stop)
	defer closing(stopNode)

	peers := newPeers(port, node, self.ID)
	defer peers.close()
	registry := ops.NewRegistry()
	c.Advertise = cmp.Or(c.Advertise, public.Addr().String())
	files := &replicatedStore{localStore: local, peers: peers, log: c.Log, arriving: map[string]int{}}
	defer files.pushing.Wait()
	repairer := &repairer{store: files, ledger: state}
	monitor := &healthMonitor{config: c, dir: dir, node: node, repairer: repairer}
	lead := &leadership{config: c, node: node, ledger: state, store: files, monitor: monitor, counters: newCounters(registry)}
	members := &membership{config: c, dir: dir, self: self, lead: lead, peers: peers, repairer: repairer}
	registry.MustRegister(gauges{lead})
	if c.AddrFile != "" {
		if err := atomicfile.Write(c.AddrFile, 0o644, []byte(c.Advertise+"\n")); err != nil {
			return message.Errorf("%s: %w", message.Flag("addr-file"), err)
		}
	}
	stopHTTP, err := ops.Serve(c.HTTPListen, registry, monitor.ready, page.New(func(ctx context.Context) page.Cluster { return overview(ctx, peers, monitor) }))
	if err != nil {
		return err
	}
	defer stopHTTP()
	outer, inner, probe := newServers(c, lead, members)

	ctx, cancel := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		select {
		case damage := <-dir.storage.Damage():
			// Raft may panic at the same entry before this node has stopped.
			c.Log.Error("stopping for damage", "reason", withRemedy(damage))
			cancel(withRemedy(damage))
		case <-ctx.Done():
		}
	})
	running.Go(func() { cancel(outer.Serve(public)) })
	running.Go(func() { cancel(inner.Serve(port.Peers())) })
	for _, service := range []func(context.Context){lead.run, members.run, members.locate, members.watchStanding, repairer.run, repairer.scrub, monitor.run} {
		running.Go(func() { service(ctx) })
	}
	running.Go(func() { ops.WatchCertificate(ctx, c.Credentials.Expires(), registry, c.Log) })
	running.Go(func() { every(ctx, 200*time.Millisecond, func() { setHealth(probe, monitor.ready()) }) })
	c.Log.Info("serving", "node", self.ID, "addr", c.Advertise, "raft_addr", self.Addr, "tls", c.Credentials != nil)

	<-ctx.Done()
	c.Log.Info("stopping")
	_ = stopNode() // the deferred call reports its error
	// Every call can be made again elsewhere, so none is waited for.
	outer.Stop()
	inner.Stop()
	running.Wait()
	if cause := context.Cause(ctx); !errors.Is(cause, context.Canceled) {
		return fmt.Errorf("serving: %w", cause)
	}
	return nil
}

// newServers returns the gRPC servers of the public port and of the raft port.
func newServers(c Config, lead *leadership, members *membership) (outer, inner *grpc.Server, probe *health.Server) {
	shared := []grpc.ServerOption{
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: client.KeepaliveInterval / 2, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 2 * client.KeepaliveInterval, Timeout: client.KeepaliveInterval}),
		grpc.StaticStreamWindowSize(client.Window), grpc.StaticConnWindowSize(2 * client.Window), grpc.WriteBufferSize(client.BufferSize), grpc.ReadBufferSize(client.BufferSize),
		grpc.MaxRecvMsgSize(1 << 20), grpc.ConnectionTimeout(10 * time.Second), grpc.WaitForHandlers(true), grpc.ForceServerCodecV2(newCodec()),
	}
	refusals := &refusalLog{log: c.Log}
	inner = grpc.NewServer(append(shared,
		grpc.ChainUnaryInterceptor(unaryStatus, unaryForwarded, refusals.unary), grpc.ChainStreamInterceptor(streamStatus, streamForwarded, refusals.stream),
	)...)
	front := &gate{tls: c.Credentials != nil, peers: members.peers, ledger: lead.ledger, refusals: refusals}
	options := append([]grpc.ServerOption{
		grpc.ChainUnaryInterceptor(unaryStatus, front.unary, refusals.unary), grpc.ChainStreamInterceptor(streamStatus, front.stream, refusals.stream),
		grpc.MaxConcurrentStreams(4096),
	}, shared...)
	if c.Credentials != nil {
		accepting := c.Credentials.Accepting(security.Client, security.User, security.Worker, security.Coordinator)
		options = append(options, grpc.Creds(loggedTLS{credentials.NewTLS(accepting), refusals}))
	}
	outer = grpc.NewServer(options...)
	jobs, work := &jobService{lead: lead, members: members}, &workService{lead: lead}
	for _, s := range []*grpc.Server{outer, inner} {
		pb.RegisterJobServiceServer(s, jobs)
		pb.RegisterWorkServiceServer(s, work)
		pb.RegisterBackupServiceServer(s, &backupService{lead: lead, repairer: members.repairer})
	}
	pb.RegisterPeerServiceServer(inner, &peerService{lead: lead, members: members})
	probe = health.NewServer()
	healthpb.RegisterHealthServer(outer, probe)
	reflection.Register(outer)
	return outer, inner, probe
}

func setHealth(probe *health.Server, notReady error) {
	state := healthpb.HealthCheckResponse_SERVING
	if notReady != nil {
		state = healthpb.HealthCheckResponse_NOT_SERVING
	}
	for _, service := range []string{"", pb.JobService_ServiceDesc.ServiceName, pb.WorkService_ServiceDesc.ServiceName} {
		probe.SetServingStatus(service, state)
	}
}

// sleep reports false if the context ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// every calls f now, and then after each interval until the context ends.
func every(ctx context.Context, interval time.Duration, f func()) {
	for f(); sleep(ctx, interval); {
		f()
	}
}
