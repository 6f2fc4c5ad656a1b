package server

import (
	"context"
	"crypto/tls"
	"io"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// dial returns a connection that, unlike a client, tries nothing again.
func dial(t *testing.T, address string, config *tls.Config) *grpc.ClientConn {
	var options []grpc.DialOption
	if config != nil {
		options = append(options, grpc.WithTransportCredentials(credentials.NewTLS(config)))
	}
	conn := clustertest.Must(client.Dial(address, options...))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// try calls a method of any kind with an empty request.
func try(ctx context.Context, conn *grpc.ClientConn, method string, options ...grpc.CallOption) codes.Code {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method, options...)
	if err == nil {
		_ = stream.SendMsg(new(emptypb.Empty)) // receiving gives the status
		_ = stream.CloseSend()
		err = stream.RecvMsg(new(emptypb.Empty))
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

// checkPublicPort makes every call of every service.
func checkPublicPort(t *testing.T, n *node, caller clustertest.Caller) {
	conn := dial(t, n.config.Listen, caller.TLS)
	for _, service := range []struct {
		grpc.ServiceDesc
		role    security.Role
		refusal codes.Code
	}{
		{pb.JobService_ServiceDesc, security.Client, codes.PermissionDenied},
		{pb.WorkService_ServiceDesc, security.Worker, codes.PermissionDenied},
		{pb.BackupService_ServiceDesc, security.Coordinator, codes.PermissionDenied},
		{pb.PeerService_ServiceDesc, "", codes.Unimplemented},
	} {
		genuine := caller.Role != ""
		if !genuine {
			service.refusal = codes.Unavailable
		}
		for _, method := range methods(service.ServiceDesc) {
			got := try(t.Context(), conn, method, grpc.WaitForReady(genuine))
			forUsers := service.role == security.Client && !strings.HasSuffix(method, "/RemoveMember") && !strings.HasSuffix(method, "/RevokeUser")
			if allowed := genuine && (caller.Role == service.role || (caller.Role == security.User && forUsers)); (got == service.refusal) == allowed {
				t.Errorf("%s calling %s gets %s", caller.Name, method, got)
			}
		}
	}
}

// greetRaftPort opens a peer's connection, which is answered with HTTP/2's settings.
func greetRaftPort(n *node, config *tls.Config) error {
	conn, err := tls.Dial("tcp", n.config.RaftListen, config)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = conn.Write([]byte("P\x00")) // reading gives the refusal
	_, err = io.ReadFull(conn, make([]byte, 1))
	return err
}

func TestEveryCallNeedsItsRole(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, clustertest.NewAuthority(t), unadjusted)
	leader, followers := c.roles()
	c.awaitUsers(followers[0])
	for _, caller := range append(c.authority.Callers(t), clustertest.Caller{Name: "plaintext"}) {
		checkPublicPort(t, leader, caller)
		checkPublicPort(t, followers[0], caller)
		if caller.TLS == nil {
			continue
		}
		if err := greetRaftPort(leader, caller.TLS); (err == nil) != (caller.Role == security.Coordinator) {
			t.Errorf("%s on the raft port gets %v", caller.Name, err)
		}
	}

	for _, role := range []security.Role{security.Client, security.Worker} {
		conn := dial(t, followers[0].config.Listen, c.authority.Credentials(role).Dialing())
		clustertest.Eventually(t, "health", func() bool {
			health, _ := healthpb.NewHealthClient(conn).Check(t.Context(), new(healthpb.HealthCheckRequest))
			return health.GetStatus() == healthpb.HealthCheckResponse_SERVING
		})
		reflection, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
		c.check(err)
		c.check(reflection.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: new(reflectionpb.ServerReflectionRequest_ListServices)}))
		if services, err := reflection.Recv(); !strings.Contains(services.String(), "strataboot.v1.JobService") {
			t.Errorf("reflection lists %v: %v", services, err)
		}
	}
}

func TestAFollowerPassesCallsOnWhileThereIsAQuorum(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, "", unadjusted)
	var leader *node
	var followers []*node
	clustertest.Eventually(t, "a follower to name the leader", func() bool {
		leader, followers = c.roles()
		var header metadata.MD
		_, err := pb.NewJobServiceClient(dial(t, followers[0].config.Listen, nil)).ListJobs(t.Context(), new(pb.ListJobsRequest), grpc.Header(&header))
		return err == nil && strings.Join(header.Get(client.LeaderHeader), ",") == leader.config.Listen
	})
	c.client = c.connect(security.Client, followers[0])
	s, data := clustertest.Analysis("job")
	c.submit(s, data)
	if len(followers[0].dataSets())+len(followers[1].dataSets()) == 0 {
		t.Error("the job was acknowledged before a follower had its data")
	}
	_, err := ask(c, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: "unknown"})
	c.refuses(err, codes.NotFound, "no such job")

	leader.stop()
	stopWorker := c.addWorker(followers...)
	c.finish(s, data)
	stopWorker()

	followers[1].stop()
	if _, err := c.client.Submit(t.Context(), 0, clustertest.Simulation("unheard"), nil); !says(err, "quorum") {
		t.Errorf("one node of three answers a submission with %v", err)
	}
}
