package client

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/test/bufconn"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type (
	submitStream = grpc.ClientStreamingServer[pb.SubmitRequest, pb.SubmitResponse]
	watchStream  = grpc.ServerStreamingServer[pb.WatchJobResponse]
	resultStream = grpc.ServerStreamingServer[pb.GetResultResponse]
)

// coordinator answers as a test tells it to.
type coordinator struct {
	pb.UnimplementedJobServiceServer
	get    func(context.Context) (*pb.JobStatus, error)
	list   func(token string) (*pb.ListJobsResponse, error)
	submit func(submitStream) error
	watch  func(watchStream) error
	result func(resultStream) error
}

func (c *coordinator) GetJob(ctx context.Context, _ *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	state, err := c.get(ctx)
	return &pb.GetJobResponse{Status: state}, err
}

func (c *coordinator) ListJobs(_ context.Context, request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	return c.list(request.PageToken)
}

func (c *coordinator) Submit(stream submitStream) error { return c.submit(stream) }

func (c *coordinator) WatchJob(_ *pb.WatchJobRequest, stream watchStream) error {
	return c.watch(stream)
}

func (c *coordinator) GetResult(_ *pb.GetResultRequest, stream resultStream) error {
	return c.result(stream)
}

// network joins a client to coordinators in memory, so that a test can run on
// the clock of testing/synctest, where a wait takes no time and is exact.
type network struct {
	*Client
	mu      sync.Mutex
	dialled []string
}

var errNobody = errors.New("nobody listens")

// newNetwork gives the coordinators the addresses "a", "b" and so on. A nil one is down.
func newNetwork(t *testing.T, coordinators ...*coordinator) *network {
	var addresses []string
	listeners := map[string]*bufconn.Listener{}
	for i, c := range coordinators {
		address := string(rune('a' + i))
		addresses = append(addresses, address)
		if c == nil {
			continue
		}
		server, listener := grpc.NewServer(grpc.WaitForHandlers(true)), bufconn.Listen(1<<20)
		pb.RegisterJobServiceServer(server, c)
		listeners[address] = listener
		go func() { _ = server.Serve(listener) }() // it returns when stopped
		t.Cleanup(server.Stop)
	}
	n := &network{Client: New(addresses, nil)}
	n.options = append(n.options, grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
		n.mu.Lock()
		n.dialled = append(n.dialled, address)
		n.mu.Unlock()
		if listeners[address] == nil {
			return nil, errNobody
		}
		return listeners[address].DialContext(ctx)
	}))
	t.Cleanup(n.Close)
	return n
}

// connections returns the addresses that the client has dialled, in order.
func (n *network) connections() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.dialled)
}
