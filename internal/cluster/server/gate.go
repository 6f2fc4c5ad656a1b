package server

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// gate stands before the public port's services. It checks the caller's role
// and, on a follower, passes the call to the leader over the raft port.
//
// Messages pass as [emptypb.Empty], which keeps every field as an unknown one.
type gate struct {
	tls      bool
	peers    *peers
	ledger   *ledger.Ledger
	refusals *refusalLog
}

// serviceRoles omits health and reflection, which any role may call, and which
// each node answers for itself.
var serviceRoles = map[string]security.Role{
	pb.JobService_ServiceDesc.ServiceName:    security.Client,
	pb.WorkService_ServiceDesc.ServiceName:   security.Worker,
	pb.BackupService_ServiceDesc.ServiceName: security.Coordinator,
}

// administrative lists the methods of the job service that no user may call.
var administrative = []string{pb.JobService_RemoveMember_FullMethodName, pb.JobService_RevokeUser_FullMethodName}

// authorise refuses a caller whose certificate is not for a method that needs some role.
func (g *gate) authorise(c caller, service, method string, role security.Role) error {
	switch {
	case g.tls && !c.Role.Serves(role):
		return status.Errorf(codes.PermissionDenied, "%s needs a %s's certificate, and this is a %s's", service, role, c.Role)
	case c.Role != security.User:
		return nil
	case slices.Contains(administrative, method):
		return status.Errorf(codes.PermissionDenied, "only the administrator may do that, with the folder %s; this certificate is the user %s's", security.Client, c.User)
	case g.ledger.Format() < ledger.SharedFormat: // an older leader would take a user for the administrator
		return status.Error(codes.Unavailable, "users are admitted once the cluster has formed, and every coordinator runs a release that knows them")
	}
	return nil
}

// route checks a call, and gives it to here or, with a connection, to there. The request is nil for a stream.
func (g *gate) route(ctx context.Context, method string, request any, here func(context.Context) error, there func(context.Context, *grpc.ClientConn) error) error {
	service, _, _ := strings.Cut(strings.TrimPrefix(method, "/"), "/")
	role, guarded := serviceRoles[service]
	if !guarded {
		return here(ctx)
	}
	c := certified(ctx)
	ctx = withCaller(ctx, c)
	if err := g.authorise(c, service, method, role); err != nil {
		g.refusals.note(ctx, method, subjectOf(request), err)
		return err
	}
	leader, err := g.peers.leader()
	if err != nil {
		return err
	}
	if leader.ID == g.peers.self {
		return here(ctx)
	}
	conn, err := g.peers.conn(leader.Addr)
	if err != nil {
		return err
	}
	_ = grpc.SetHeader(ctx, metadata.Pairs(client.LeaderHeader, g.ledger.Address(leader.ID))) // only a hint
	// A leader that is cut off never answers, so give up when it is replaced.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go every(ctx, 100*time.Millisecond, func() {
		if now, _ := g.peers.node.Leader(); now.ID != leader.ID {
			cancel(consensus.ErrNotLeader)
		}
	})
	switch err := there(c.forward(ctx), conn); {
	case err != nil && ctx.Err() != nil:
		return context.Cause(ctx)
	case status.Code(err) == codes.Unavailable:
		return status.Errorf(codes.Unavailable, "no answer from the leader, so perhaps no quorum: %s", status.Convert(err).Message())
	default:
		return err
	}
}

func (g *gate) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (response any, err error) {
	err = g.route(ctx, info.FullMethod, request, func(ctx context.Context) error {
		response, err = handler(ctx, request)
		return err
	}, func(ctx context.Context, conn *grpc.ClientConn) error {
		response = new(emptypb.Empty)
		return conn.Invoke(ctx, info.FullMethod, request, response)
	})
	return response, err
}

func (g *gate) stream(service any, in grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	here := func(ctx context.Context) error { return handler(service, streamIn{in, ctx}) }
	return g.route(in.Context(), info.FullMethod, nil, here, func(ctx context.Context, conn *grpc.ClientConn) error {
		out, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, info.FullMethod)
		if err != nil {
			return err
		}
		// No method streams both ways, so the two directions can take turns. Sending
		// ends with EOF, too, when the leader answers early.
		if err := pump(in.RecvMsg, out.SendMsg); err != nil {
			return err
		}
		if err := out.CloseSend(); err != nil {
			return err
		}
		return pump(out.RecvMsg, in.SendMsg)
	})
}

func pump(receive, send func(any) error) error {
	for {
		message := new(emptypb.Empty)
		err := receive(message)
		if err == nil {
			err = send(message)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
