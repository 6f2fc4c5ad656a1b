package worker

import (
	"context"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// offer answers one request for work.
type offer struct {
	leases []*pb.Lease
	err    error
	asked  chan *pb.AcquireRequest
}

// report is a call of Complete that waits for the test's answer.
type report struct {
	*pb.CompleteRequest
	ctx    context.Context
	answer chan error
}

// leader is a work service on loopback that does what a test tells it to.
type leader struct {
	pb.UnimplementedWorkServiceServer
	t        *testing.T
	client   *client.Client
	offers   chan offer
	reports  chan report
	renewals chan *pb.RenewRequest // dropped unless the test is waiting for one
	leaves   chan *pb.LeaveRequest

	mu      sync.Mutex
	revoked []*pb.Task
	work    map[string]*pb.GetWorkResponse
	data    []byte
	// breaks is the number of downloads still to be cut off halfway.
	breaks int
	// loads counts the calls of GetWork by job, and downloads those of GetData.
	loads     map[string]int
	downloads int
}

func newLeader(t *testing.T) *leader {
	listener := clustertest.Must(net.Listen("tcp", "127.0.0.1:0"))
	l := &leader{
		t: t, client: client.New([]string{listener.Addr().String()}, nil),
		offers: make(chan offer, 1), reports: make(chan report), renewals: make(chan *pb.RenewRequest), leaves: make(chan *pb.LeaveRequest, 1),
		work: map[string]*pb.GetWorkResponse{}, loads: map[string]int{},
	}
	server := grpc.NewServer(grpc.WaitForHandlers(true))
	pb.RegisterWorkServiceServer(server, l)
	go func() { _ = server.Serve(listener) }() // it returns when stopped
	t.Cleanup(server.Stop)
	t.Cleanup(l.client.Close)
	return l
}

// locked reads or changes what the leader's lock guards.
func (l *leader) locked(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
}

// answer gives the next request for work its answer, and returns that request.
func (l *leader) answer(err error, leases ...*pb.Lease) *pb.AcquireRequest {
	l.t.Helper()
	o := offer{leases, err, make(chan *pb.AcquireRequest, 1)}
	l.offers <- o
	return clustertest.Receive(l.t, "a request for work", o.asked)
}

func (l *leader) Acquire(_ context.Context, request *pb.AcquireRequest) (*pb.AcquireResponse, error) {
	select {
	case o := <-l.offers:
		o.asked <- request
		return &pb.AcquireResponse{Leases: o.leases}, o.err
	case <-time.After(20 * time.Millisecond):
		return new(pb.AcquireResponse), nil
	}
}

func (l *leader) Renew(_ context.Context, request *pb.RenewRequest) (*pb.RenewResponse, error) {
	select {
	case l.renewals <- request:
	default:
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return &pb.RenewResponse{Revoked: l.revoked}, nil
}

// awaitRenewal returns once the worker renews exactly these leases.
func (l *leader) awaitRenewal(leases ...*pb.Lease) {
	l.t.Helper()
	clustertest.Eventually(l.t, "the leases to be renewed", func() bool {
		tasks := clustertest.Receive(l.t, "a renewal", l.renewals).Tasks
		return len(tasks) == len(leases) && !slices.ContainsFunc(leases, func(lease *pb.Lease) bool {
			return !slices.ContainsFunc(tasks, func(task *pb.Task) bool { return isFor(task, lease) })
		})
	})
}

func (l *leader) Complete(ctx context.Context, request *pb.CompleteRequest) (*pb.CompleteResponse, error) {
	r := report{request, ctx, make(chan error, 1)}
	select {
	case l.reports <- r:
	case <-ctx.Done():
	}
	select {
	case err := <-r.answer:
		return new(pb.CompleteResponse), err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// awaitReport returns the next report, which must be of the given lease.
func (l *leader) awaitReport(lease *pb.Lease) report {
	l.t.Helper()
	r := clustertest.Receive(l.t, "a report", l.reports)
	if !isFor(r.Task, lease) {
		l.t.Fatalf("the report is of %v, not %v", r.Task, lease.Task)
	}
	return r
}

func (l *leader) Leave(_ context.Context, request *pb.LeaveRequest) (*pb.LeaveResponse, error) {
	select {
	case l.leaves <- request:
	default:
	}
	return new(pb.LeaveResponse), nil
}

// hold makes a submission the job of an id.
func (l *leader) hold(id string, s *pb.Submission, data []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.work[id], l.data = &pb.GetWorkResponse{Spec: s.Spec, DataSha256: s.Data.GetSha256(), DataBytes: s.DataBytes, MemoryBytes: jobBytes}, data
}

func (l *leader) GetWork(_ context.Context, request *pb.GetWorkRequest) (*pb.GetWorkResponse, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.loads[request.Job]++
	if l.work[request.Job] == nil {
		return nil, status.Error(codes.NotFound, "there is no such job")
	}
	return l.work[request.Job], nil
}

func (l *leader) GetData(_ *pb.GetDataRequest, stream grpc.ServerStreamingServer[pb.GetDataResponse]) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.downloads++
	half := len(l.data) / 2
	if err := stream.Send(&pb.GetDataResponse{Chunk: l.data[:half]}); err != nil {
		return err
	}
	if l.breaks > 0 {
		l.breaks--
		return status.Error(codes.Unavailable, "the leader has changed")
	}
	return stream.Send(&pb.GetDataResponse{Chunk: l.data[half:]})
}
