package server

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	maxStepName  = 200
	maxStepParts = 64
)

func checkStep(step *pb.LearningStep, parts int) error {
	if step.GetName() == "" || len(step.Name) > maxStepName || parts == 0 || parts > maxStepParts {
		return status.Errorf(codes.InvalidArgument, "a step of the learning needs a short name, and from 1 to %d parts", maxStepParts)
	}
	return nil
}

func (s *workService) Claim(ctx context.Context, request *pb.ClaimRequest) (*pb.ClaimResponse, error) {
	t, err := s.admit(request.Worker)
	if err == nil {
		err = checkStep(request.Step, len(request.Parts))
	}
	for timeout := time.After(acquireWait); err == nil; {
		response, changed := t.learnerCache.Claim(request, t.scheduler.Running(request.Step.Job))
		if len(response.Yours)+len(response.Done) > 0 {
			return response, nil
		}
		select {
		case <-changed:
		case <-timeout:
			return response, nil
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return nil, err
}

func (s *workService) PutLearning(stream grpc.ClientStreamingServer[pb.PutLearningRequest, pb.PutLearningResponse]) error {
	t, err := s.lead.current()
	if err != nil {
		return err
	}
	first, err := stream.Recv()
	if err == nil {
		err = checkStep(first.GetPart().GetStep(), 1)
	}
	if err != nil {
		return err
	}
	if err := dataset.CheckSize(0, 0, first.GetPart().Bytes); err != nil {
		return job.LimitError(err.Error())
	}
	if err := t.learnerCache.Put(first.GetPart(), blob.Receiver(stream.Recv)); err != nil {
		return err
	}
	return stream.SendAndClose(new(pb.PutLearningResponse))
}

func (s *workService) GetLearning(request *pb.GetLearningRequest, stream grpc.ServerStreamingServer[pb.GetLearningResponse]) error {
	t, err := s.lead.current()
	if err != nil {
		return err
	}
	return t.learnerCache.Get(request, func(part *pb.LearningPart) error {
		return stream.Send(&pb.GetLearningResponse{Content: &pb.GetLearningResponse_Part{Part: part}})
	}, blob.Sender(func(chunk []byte) error {
		return stream.Send(&pb.GetLearningResponse{Content: &pb.GetLearningResponse_Chunk{Chunk: chunk}})
	}))
}
