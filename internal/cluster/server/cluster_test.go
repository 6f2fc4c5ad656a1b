package server

import (
	"bytes"
	"context"
	"io"
	"net"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/worker"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const patience = clustertest.Patience

// node is a coordinator in this process.
type node struct {
	config          Config
	public, private *socket
	log             *clustertest.Log
	stop            func()
}

// background runs a service until stop is called, or the test ends.
func background(t *testing.T, service func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error, 1)
	go func() { stopped <- service(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := clustertest.Receive(t, "a service to stop", stopped); err != nil {
			t.Errorf("a service ended with %v", err)
		}
	})
	t.Cleanup(stop)
	return stop
}

func (n *node) start(t *testing.T) {
	n.log = clustertest.NewLog(t)
	config := n.config
	config.Log = n.log.Logger()
	sockets := map[string]*socket{config.Listen: n.public, config.RaftListen: n.private}
	n.stop = background(t, func(ctx context.Context) error {
		return run(ctx, config, func(_, address string) (net.Listener, error) { return sockets[address].lend(), nil })
	})
}

func (n *node) dataSets() []string {
	return clustertest.Must(filepath.Glob(filepath.Join(n.config.DataDir, "data", "*")))
}

type cluster struct {
	t         *testing.T
	authority clustertest.Authority
	nodes     []*node
	// client has a client's certificate, and worker a worker's.
	client, worker *client.Client
}

// newCluster returns once every node votes. Unless adjusted, no lease runs out.
func newCluster(t *testing.T, size int, authority clustertest.Authority, adjust func(*Config)) *cluster {
	t.Helper()
	c := &cluster{t: t, authority: authority}
	var peers []string
	for range size {
		n := &node{config: Defaults(), public: newSocket(t), private: newSocket(t)}
		n.config.DataDir, n.config.Listen, n.config.RaftListen = t.TempDir(), n.public.address(), n.private.address()
		n.config.Credentials, n.config.Lease = authority.Credentials(security.Coordinator), 2*patience
		adjust(&n.config)
		c.nodes, peers = append(c.nodes, n), append(peers, n.config.RaftListen)
	}
	for _, n := range c.nodes {
		if size > 1 {
			n.config.Peers = peers
		}
		n.start(t)
	}
	for _, n := range c.nodes {
		n.log.Await(t, "this node is a voter")
	}
	c.client, c.worker = c.connect(security.Client, c.nodes...), c.connect(security.Worker, c.nodes...)
	return c
}

func unadjusted(*Config) {}

// alone returns a cluster of one node, without TLS.
func alone(t *testing.T) *cluster {
	t.Helper()
	return newCluster(t, 1, "", unadjusted)
}

func (c *cluster) connect(role security.Role, nodes ...*node) *client.Client {
	var addresses []string
	for _, n := range nodes {
		addresses = append(addresses, n.config.Listen)
	}
	caller := client.New(addresses, c.authority.Credentials(role))
	c.t.Cleanup(caller.Close)
	return caller
}

// ask makes a client's call.
func ask[Request, Response any](c *cluster,
	method func(pb.JobServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) (Response, error) {
	return client.Call(c.t.Context(), c.client, patience, pb.NewJobServiceClient, method, request)
}

// work makes a worker's call.
func work[Request, Response any](c *cluster,
	method func(pb.WorkServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) (Response, error) {
	return client.Call(c.t.Context(), c.worker, patience, pb.NewWorkServiceClient, method, request)
}

func (c *cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) refuses(err error, code codes.Code, phrase string) {
	c.t.Helper()
	if status.Code(err) != code || !says(err, phrase) {
		c.t.Errorf("got %v, want %s and %q", err, code, phrase)
	}
}

func says(err error, phrase string) bool { return err != nil && strings.Contains(err.Error(), phrase) }

// upload writes its bytes afresh for each attempt at a submission.
type upload []byte

func (u upload) WriteTo(w io.Writer) (int64, error) { return bytes.NewReader(u).WriteTo(w) }

func (c *cluster) trySubmit(s *pb.Submission, data []byte) (id string, err error) {
	return c.client.Submit(c.t.Context(), patience, s, upload(data))
}

func (c *cluster) submit(s *pb.Submission, data []byte) (id string) {
	c.t.Helper()
	id, err := c.trySubmit(s, data)
	c.check(err)
	return id
}

func (c *cluster) status(id string) *pb.JobStatus {
	c.t.Helper()
	response, err := ask(c, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: id})
	c.check(err)
	return response.Status
}

func (c *cluster) cancel(id string) *pb.JobStatus {
	c.t.Helper()
	response, err := ask(c, pb.JobServiceClient.CancelJob, &pb.CancelJobRequest{Id: id})
	c.check(err)
	return response.Status
}

func (c *cluster) delete(id string) {
	c.t.Helper()
	_, err := ask(c, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: id})
	c.check(err)
}

// ids lists the jobs.
func (c *cluster) ids() (ids []string) {
	c.t.Helper()
	jobs, err := c.client.Jobs(c.t.Context(), patience)
	c.check(err)
	for _, j := range jobs {
		ids = append(ids, j.Id)
	}
	return ids
}

// watch returns a job's last state.
func (c *cluster) watch(id string) *pb.JobStatus {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	defer cancel()
	last, err := c.client.Watch(ctx, patience, id, func(*pb.JobStatus) {})
	c.check(err)
	return last
}

// roles returns the leader and the other nodes.
func (c *cluster) roles() (leader *node, followers []*node) {
	c.t.Helper()
	response, err := ask(c, pb.JobServiceClient.ListMembers, new(pb.ListMembersRequest))
	c.check(err)
	for _, n := range c.nodes {
		if slices.ContainsFunc(response.Members, func(m *pb.Member) bool { return m.Leader && m.Addr == n.config.Listen }) {
			leader = n
		} else {
			followers = append(followers, n)
		}
	}
	return leader, followers
}

// addWorker starts a real worker that knows the given nodes.
func (c *cluster) addWorker(nodes ...*node) (stop func()) {
	caller, log := c.connect(security.Worker, nodes...), clustertest.NewLog(c.t).Logger()
	return background(c.t, func(ctx context.Context) error {
		cache := worker.NewCache(caller, worker.Limits{Threads: 1})
		return worker.Run(ctx, worker.Config{Client: caller, Threads: 1, Execute: cache.Execute, Cache: cache, Log: log})
	})
}

// finish waits for an analysis, and checks its replicates against a run in one process.
func (c *cluster) finish(s *pb.Submission, data []byte) {
	c.t.Helper()
	id := client.JobID(s.Key)
	if last := c.watch(id); last.State != pb.JobState_JOB_STATE_DONE || last.Completed != clustertest.Units {
		c.t.Fatalf("the job ended as %v", last)
	}
	record, err := c.client.Record(c.t.Context(), patience, id)
	c.check(err)
	got, err := job.Gather(record)
	c.check(err)
	set := clustertest.Must(dataset.Decode(bytes.NewReader(data), s.DataBytes))
	local := clustertest.Must(job.RunLocal(c.t.Context(), s.Spec, set, 1, func(job.Progress) {}))
	if want := clustertest.Must(job.Gather(local)); !reflect.DeepEqual(got, want) {
		c.t.Errorf("the replicates are %v, not %v", got, want)
	}
}
