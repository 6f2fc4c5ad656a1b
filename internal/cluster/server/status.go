package server

import (
	"context"
	"errors"
	"io/fs"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/scheduler"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
)

var errorCodes = []struct {
	err  error
	code codes.Code
}{
	{consensus.ErrNotLeader, codes.Unavailable},
	{context.Canceled, codes.Canceled},
	{context.DeadlineExceeded, codes.DeadlineExceeded},
	{ledger.ErrNoJob, codes.NotFound},
	{ledger.ErrKeyUsed, codes.AlreadyExists},
	{ledger.ErrInvalid, codes.InvalidArgument},
	{scheduler.ErrNumerics, codes.FailedPrecondition},
	{scheduler.ErrTooManyWorkers, codes.ResourceExhausted},
	{blob.ErrName, codes.InvalidArgument},
	{blob.ErrMismatch, codes.DataLoss},
	{fs.ErrNotExist, codes.NotFound},
}

// withCode gives a handler's error its status code.
func withCode(err error) error {
	if _, has := status.FromError(err); has {
		return err
	}
	if _, is := errors.AsType[job.LimitError](err); is {
		return wire.Status(codes.ResourceExhausted, message.Of(err))
	}
	if _, is := errors.AsType[job.InvalidError](err); is {
		return wire.Status(codes.InvalidArgument, message.Of(err))
	}
	for _, known := range errorCodes {
		if errors.Is(err, known.err) {
			return wire.Status(known.code, message.Of(err))
		}
	}
	return wire.Status(codes.Internal, message.Of(err))
}

func unaryStatus(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	response, err := handler(ctx, request)
	return response, withCode(err)
}

func streamStatus(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return withCode(handler(service, stream))
}
