package server

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/security"
)

// caller is who makes a call. Without TLS it is the zero one, which has every right.
type caller security.Identity

type callerKey struct{}

func withCaller(ctx context.Context, c caller) context.Context {
	return context.WithValue(ctx, callerKey{}, c)
}

func callerOf(ctx context.Context) caller {
	c, _ := ctx.Value(callerKey{}).(caller)
	return c
}

// sees reports whether a job exists for the caller.
func (c caller) sees(j ledger.Job) bool { return c.User == "" || c.User == j.Submission.Owner }

// userInLog names a user, or the administrator by what no user's name can be.
func userInLog(user string) string { return cmp.Or(user, "(administrator)") }

// certified returns the caller of the public port.
func certified(ctx context.Context) caller {
	if p, ok := peer.FromContext(ctx); ok {
		if info, ok := p.AuthInfo.(credentials.TLSInfo); ok {
			return caller(security.Peer(info.State))
		}
	}
	return caller{}
}

// A follower names the user of a call that it passes on. Only the raft port reads these.
const (
	userHeader   = "strataboot-user"
	issuedHeader = "strataboot-issued"
)

func (c caller) forward(ctx context.Context) context.Context {
	if c.User == "" {
		return ctx
	}
	return metadata.AppendToOutgoingContext(ctx, userHeader, c.User, issuedHeader, strconv.FormatInt(c.Issued.UnixNano(), 10))
}

// forwarded gives the context of a call on the raft port the user for whom it is made.
func forwarded(ctx context.Context) context.Context {
	users, times := metadata.ValueFromIncomingContext(ctx, userHeader), metadata.ValueFromIncomingContext(ctx, issuedHeader)
	if len(users) == 0 {
		return ctx
	}
	issued, _ := strconv.ParseInt(cmp.Or(times...), 10, 64) // 0 is before any revocation
	return withCaller(ctx, caller{Role: security.User, User: users[0], Issued: time.Unix(0, issued)})
}

func unaryForwarded(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	return handler(forwarded(ctx), request)
}

func streamForwarded(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return handler(service, streamIn{stream, forwarded(stream.Context())})
}

// streamIn is a stream in another context.
type streamIn struct {
	grpc.ServerStream
	ctx context.Context
}

func (s streamIn) Context() context.Context { return s.ctx }
