//go:build linux

package cluster

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/server"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	spec "github.com/strataboot/strataboot/internal/job/analysis"
	"github.com/strataboot/strataboot/internal/job/study"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func simulation(key string) *pb.Submission {
	d := spec.Defaults()
	return &pb.Submission{Key: key + " and padding", Spec: &pb.Spec{Numerics: job.Numerics, Kind: &pb.Spec_Simulation{Simulation: &pb.Simulation{
		Regime: []string{"1"}, N: []uint32{100}, Rho: []float64{0}, Samples: 4, Target: "tau", Term: "s1",
		Level: d.Level, Interval: d.Interval, Density: d.Density, Bandwidth: d.Bandwidth, Folds: d.Folds, Resample: d.Resample,
	}}}}
}

// submission returns a small analysis and its encoded data.
func submission(key string) (*pb.Submission, []byte) {
	a, set := spec.Defaults(), &dataset.Set{Data: must(study.Find("1", 0)).Generate(100, 0, study.Source(1, 0)), Redundant: make([]bool, 2)}
	a.Covariates, a.Reps = []string{"x1", "x2"}, 4
	spec.SettleGrids(a)
	digest, size, _ := set.Digest()
	var data bytes.Buffer
	must(set.WriteTo(&data))
	return &pb.Submission{
		Key: key + " and padding to length", Spec: &pb.Spec{Numerics: job.Numerics, Kind: &pb.Spec_Analysis{Analysis: a}},
		Data: &pb.DataSummary{RowsUsed: 100, Sha256: digest}, DataBytes: size,
	}, data.Bytes()
}

func dial(t *testing.T, address string, config *tls.Config) *grpc.ClientConn {
	var options []grpc.DialOption
	if config != nil {
		options = append(options, grpc.WithTransportCredentials(credentials.NewTLS(config)))
	}
	conn := must(client.Dial(address, options...))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// try makes a call of a service's method with an empty request.
func try(ctx context.Context, conn *grpc.ClientConn, method string) codes.Code {
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
	if err == nil {
		_ = stream.SendMsg(new(pb.ListWorkersRequest)) // receiving gives the status
		_ = stream.CloseSend()
		err = stream.RecvMsg(new(pb.ListWorkersRequest))
	}
	return status.Code(err)
}

func methods(service grpc.ServiceDesc) (names []string) {
	for _, m := range service.Methods {
		names = append(names, "/"+service.ServiceName+"/"+m.MethodName)
	}
	for _, s := range service.Streams {
		names = append(names, "/"+service.ServiceName+"/"+s.StreamName)
	}
	return names
}

func TestEveryCallNeedsItsRole(t *testing.T) {
	t.Parallel()
	c, foreign := newCluster(t, 3, withTLS), planCluster(t, 1, withTLS)
	leader, followers := c.roles()
	anonymous, stranger := c.credentials(security.Client).Dialing(), c.credentials(security.Client).Dialing()
	anonymous.Certificates = nil
	stranger.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		return &foreign.credentials(security.Coordinator).Dialing().Certificates[0], nil
	}
	callers := map[security.Role]*tls.Config{"plaintext": nil, "no certificate": anonymous, "foreign authority": stranger}
	for _, role := range []security.Role{security.Client, security.Worker, security.Coordinator} {
		callers[role] = c.credentials(role).Dialing()
	}
	for caller, config := range callers {
		genuine := caller == security.Client || caller == security.Worker || caller == security.Coordinator
		for _, n := range []*node{leader, followers[0]} {
			conn := dial(t, n.addr, config)
			for role, service := range map[security.Role]grpc.ServiceDesc{security.Client: pb.JobService_ServiceDesc, security.Worker: pb.WorkService_ServiceDesc, "": pb.PeerService_ServiceDesc} {
				for _, method := range methods(service) {
					want := codes.PermissionDenied
					if !genuine {
						want = codes.Unavailable
					} else if role == "" {
						want = codes.Unimplemented
					}
					if got := try(t.Context(), conn, method); (got == want) != (caller != role) {
						t.Errorf("%s calling %s gets %s", caller, method, got)
					}
				}
			}
		}
		if config == nil {
			continue
		}
		// On the raft port, a peer connection opens with HTTP/2's settings.
		conn, err := tls.Dial("tcp", leader.raft, config)
		if err == nil {
			_ = conn.SetDeadline(time.Now().Add(patience))
			_, _ = conn.Write([]byte("P\x00"))
			_, err = io.ReadFull(conn, make([]byte, 1))
			_ = conn.Close()
		}
		if (err == nil) != (caller == security.Coordinator) {
			t.Errorf("%s on the raft port gets %v", caller, err)
		}
	}

	conn := dial(t, followers[0].addr, callers[security.Client])
	eventually(t, "health", func() bool {
		health, _ := healthpb.NewHealthClient(conn).Check(t.Context(), new(healthpb.HealthCheckRequest))
		return health.GetStatus() == healthpb.HealthCheckResponse_SERVING
	})
	reflection := must(reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context()))
	must(0, reflection.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: new(reflectionpb.ServerReflectionRequest_ListServices)}))
	if services := must(reflection.Recv()).String(); !strings.Contains(services, "strataboot.v1.JobService") {
		t.Errorf("reflection lists %s", services)
	}
	c.command("list", append(foreign.tls(security.Client), "--timeout", "0s")...).refuses(1, "unknown authority")
	c.command("list", c.tls(security.Worker)...).refuses(2, "is a worker's")
	c.addWorkers(1)
	c.follow(short(t), "--addr", followers[0].addr)()
}

func TestPlaintextStaysOnLoopback(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--listen", "--raft-listen", "--http-listen"} {
		start(t, "coordinator", "serve", "--data-dir", t.TempDir(), flag, "0.0.0.0:17400").refuses(2, "--insecure")
	}
	start(t, "worker", "--addr", "127.0.0.1:1", "--http-listen", ":17400").refuses(2, "--insecure")
}

func TestSubmissionsAreNotTrusted(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	for _, wrong := range []struct {
		code  codes.Code
		says  string
		spoil func(s *pb.Submission, a *pb.Analysis, data *[]byte)
	}{
		{codes.ResourceExhausted, "rows are over", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data.RowsUsed = dataset.MaxRows + 1 }},
		{codes.ResourceExhausted, "16 GiB", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.DataBytes = math.MaxUint64 }},
		{codes.ResourceExhausted, "500 columns", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Covariates = make([]string, 501) }},
		{codes.ResourceExhausted, "replicates", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Reps = math.MaxUint32 }},
		{codes.ResourceExhausted, "values of rho", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Rho = make([]float64, 1001) }},
		{codes.ResourceExhausted, "product", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Reps, a.Rho = 1e5, make([]float64, 11) }},
		{codes.InvalidArgument, "NaN", func(_ *pb.Submission, a *pb.Analysis, _ *[]byte) { a.Rho[0] = math.NaN() }},
		{codes.InvalidArgument, "key", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Key = "" }},
		{codes.InvalidArgument, "needs a data set", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data = nil }},
		{codes.InvalidArgument, "SHA-256", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data.Sha256 = "../node.json" }},
		{codes.InvalidArgument, "declares", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.Data.RowsUsed = 5 }},
		{codes.InvalidArgument, "header calls for", func(s *pb.Submission, _ *pb.Analysis, _ *[]byte) { s.DataBytes += 8 }},
		{codes.InvalidArgument, "hash", func(_ *pb.Submission, _ *pb.Analysis, data *[]byte) { (*data)[900] ^= 1 }},
		{codes.InvalidArgument, "hash", func(_ *pb.Submission, _ *pb.Analysis, data *[]byte) { *data = (*data)[:900] }},
		{codes.InvalidArgument, "hash", func(_ *pb.Submission, _ *pb.Analysis, data *[]byte) { *data = append(*data, 0) }},
	} {
		s, data := submission("wrong")
		wrong.spoil(s, s.Spec.GetAnalysis(), &data)
		if _, err := c.client.Submit(t.Context(), patience, s, bytes.NewReader(data)); status.Code(err) != wrong.code || !strings.Contains(err.Error(), wrong.says) {
			t.Errorf("got %v, want %s and %q", err, wrong.code, wrong.says)
		}
	}
	if len(c.nodes[0].dataSets()) > 0 {
		t.Error("a refused data set was kept")
	}
	for i := range server.MaxActiveJobs + 1 {
		if _, err := c.client.Submit(t.Context(), patience, simulation(time.Unix(int64(i), 0).String()), nil); (status.Code(err) == codes.ResourceExhausted) != (i == server.MaxActiveJobs) {
			t.Fatalf("job %d: %v", i, err)
		}
	}
	if jobs := must(c.client.Jobs(t.Context(), patience)); len(jobs) != server.MaxActiveJobs {
		t.Errorf("the pages hold %d jobs", len(jobs))
	}
}

func TestWorkersAreNotTrusted(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	s, data := submission("lies")
	id, work := must(c.client.Submit(t.Context(), patience, s, bytes.NewReader(data))), pb.NewWorkServiceClient(dial(t, c.nodes[0].addr, nil))
	report := func(shard int32, r *pb.CompleteRequest) codes.Code {
		r.Worker, r.Task = &pb.WorkerInfo{Id: "w", Threads: 1, Numerics: job.Numerics}, &pb.Task{Job: id, Shard: shard, Number: 1}
		_, err := work.Complete(t.Context(), r)
		return status.Code(err)
	}
	baseline := func(estimates int, seconds float64) *pb.CompleteRequest {
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Baseline{Baseline: &pb.Baseline{
			Body: []*pb.Parameter{{}}, Estimates: make([]float64, estimates), StdErrors: make([]float64, estimates), UnitSeconds: seconds,
		}}}
	}
	batch := func(shard uint32, values ...float64) *pb.CompleteRequest {
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: &pb.Batch{Shard: shard, Values: values}}}
	}
	for step, want := range []struct {
		code, got codes.Code
	}{
		{codes.InvalidArgument, report(-1, baseline(2, 1))},
		{codes.InvalidArgument, report(-1, baseline(1, math.NaN()))},
		{codes.InvalidArgument, report(-1, batch(0, 1))},
		{codes.OK, report(-1, baseline(1, 10))},
		{codes.InvalidArgument, report(0, batch(0, 1, 2))},
		{codes.InvalidArgument, report(0, batch(0, math.Inf(1)))},
		{codes.InvalidArgument, report(0, batch(1, 1))},
		{codes.OK, report(99, batch(99, 1))}, // as for any task that is not needed
		{codes.OK, report(1, batch(1, 1))},
		{codes.OK, report(1, batch(1, 2))},
	} {
		if want.got != want.code {
			t.Errorf("step %d gave %s", step, want.got)
		}
	}
	if got := c.status(id); got.Completed != 1 || client.Ended(got) {
		t.Errorf("the job is %v", got)
	}
	for range 2 {
		report(0, &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Error{Error: "out of memory"}})
	}
	c.command("watch", id).refuses(1, "failed 5 times on the same part of this job: out of memory")
}
