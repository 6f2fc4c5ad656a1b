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
		return status.Error(codes.ResourceExhausted, err.Error())
	}
	if _, is := errors.AsType[job.InvalidError](err); is {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	for _, known := range errorCodes {
		if errors.Is(err, known.err) {
			return status.Error(known.code, err.Error())
		}
	}
	return status.Error(codes.Internal, err.Error())
}

func unaryStatus(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	response, err := handler(ctx, request)
	return response, withCode(err)
}

func streamStatus(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return withCode(handler(service, stream))
}
