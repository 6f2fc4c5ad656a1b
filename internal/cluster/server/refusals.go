package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// A refusal is logged again only after repeatInterval, and in that time no more than maxRefusals different ones are.
	repeatInterval = 10 * time.Second
	maxRefusals    = 1000
	maxLogged      = 500 // bytes of a text that a caller can shape
)

// refusalCodes are the answers that trying again would not change.
var refusalCodes = []codes.Code{codes.PermissionDenied, codes.InvalidArgument, codes.ResourceExhausted, codes.FailedPrecondition, codes.AlreadyExists}

// refusalLog logs the calls and connections that this node refuses.
type refusalLog struct {
	log *slog.Logger

	mu     sync.Mutex
	since  time.Time
	recent map[string]bool
}

func (r *refusalLog) warn(text string, attrs ...slog.Attr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) > repeatInterval {
		r.since, r.recent = time.Now(), map[string]bool{}
	}
	key := fmt.Sprint(attrs)
	if !r.recent[key] && len(r.recent) < maxRefusals {
		r.recent[key] = true
		r.log.LogAttrs(context.Background(), slog.LevelWarn, text, attrs...)
	}
}

// subject is what a call concerns.
type subject struct{ job, worker, node string }

func subjectOf(request any) (s subject) {
	switch r := request.(type) {
	case *pb.SubmitRequest:
		s.job = client.JobID(r.GetSubmission().GetKey())
	case *pb.ResumeJobRequest:
		s.job = r.GetResumption().GetId()
	case *pb.CompleteRequest:
		s.job, s.worker = r.Task.GetJob(), r.Worker.GetId()
	case *pb.JoinRequest:
		s.node = r.Node.GetId()
	case *pb.RemoveMemberRequest:
		s.node = r.Id
	case interface{ GetWorker() *pb.WorkerInfo }:
		s.worker = r.GetWorker().GetId()
	case interface{ GetId() string }:
		s.job = r.GetId()
	}
	return s
}

// note logs the error of a call, if it is a refusal.
func (r *refusalLog) note(ctx context.Context, method string, s subject, err error) {
	answer := status.Convert(withCode(err))
	reason := answer.Message()
	if errors.Is(err, errNotOwner) {
		reason = "the job is another user's"
	} else if !slices.Contains(refusalCodes, answer.Code()) {
		return
	}
	c := callerOf(ctx)
	user := c.User
	if strings.Contains(method, pb.JobService_ServiceDesc.ServiceName) && (c.Role == "" || c.Role.Serves(security.Client)) {
		user = userInLog(c.User)
	}
	attrs := []slog.Attr{slog.String("call", path.Base(method))}
	for _, a := range [][2]string{{"user", user}, {"job", s.job}, {"worker", s.worker}, {"node", s.node}, {"reason", reason}} {
		if a[1] != "" {
			attrs = append(attrs, slog.String(a[0], job.Clip(a[1], maxLogged)))
		}
	}
	r.warn("refused a call", attrs...)
}

func (r *refusalLog) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	response, err := handler(ctx, request)
	if err != nil {
		r.note(ctx, info.FullMethod, subjectOf(request), err)
	}
	return response, err
}

// watchedStream remembers what its first message concerns.
type watchedStream struct {
	grpc.ServerStream
	begun   bool
	subject subject
}

func (s *watchedStream) RecvMsg(message any) error {
	err := s.ServerStream.RecvMsg(message)
	if !s.begun && err == nil {
		s.begun, s.subject = true, subjectOf(message)
	}
	return err
}

func (r *refusalLog) stream(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	watched := &watchedStream{ServerStream: stream}
	err := handler(service, watched)
	if err != nil {
		r.note(stream.Context(), info.FullMethod, watched.subject, err)
	}
	return err
}

// loggedTLS logs the handshakes that fail, but not a probe that only connects.
type loggedTLS struct {
	credentials.TransportCredentials
	refusals *refusalLog
}

func (l loggedTLS) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	secure, info, err := l.TransportCredentials.ServerHandshake(conn)
	if err != nil && !errors.Is(err, io.EOF) {
		host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
		l.refusals.warn("refused a connection", slog.String("from", host), slog.String("reason", job.Clip(err.Error(), maxLogged)))
	}
	return secure, info, err
}
