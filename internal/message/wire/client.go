package wire

import (
	"context"

	"google.golang.org/grpc"

	"github.com/strataboot/strataboot/internal/message"
)

// markedError is a gRPC error in which [message.Of] finds the references, whatever wraps it.
type markedError struct {
	error
	statusError
	described error
}

func (e markedError) Unwrap() error { return e.described }

// withReferences leaves alone an error that is not of gRPC, or that has none.
func withReferences(err error) error {
	status, is := err.(statusError)
	if !is || len(OfStatus(err).Spans()) == 0 {
		return err
	}
	return markedError{err, status, message.Errorf("%s", OfStatus(err))}
}

// DialOptions make the errors of a connection's calls keep their references.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithChainUnaryInterceptor(call), grpc.WithChainStreamInterceptor(open)}
}

func call(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	return withReferences(invoke(ctx, method, request, reply, conn, options...))
}

func open(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, start grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	s, err := start(ctx, desc, conn, method, options...)
	if err != nil {
		return nil, err
	}
	return stream{s}, nil
}

type stream struct{ grpc.ClientStream }

func (s stream) RecvMsg(m any) error { return withReferences(s.ClientStream.RecvMsg(m)) }
