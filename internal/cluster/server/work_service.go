package server

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/scheduler"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// acquireWait is how long a request for work waits for some.
	acquireWait = time.Second
	// MaxThreads bounds a worker; it may hold a few tasks for each.
	MaxThreads = 1024
	maxHeld    = 8 * MaxThreads
	maxError   = 4096 // bytes
)

type workService struct {
	pb.UnimplementedWorkServiceServer
	lead *leadership
}

// admit checks a worker's account of itself, and returns the term.
func (s *workService) admit(w *pb.WorkerInfo) (*term, error) {
	if w.GetId() == "" || w.Threads == 0 || w.Threads > MaxThreads || proto.Size(w) > 256 {
		return nil, status.Errorf(codes.InvalidArgument, "a worker needs a short id, and from 1 to %d threads", MaxThreads)
	}
	return s.lead.current()
}

func (s *workService) Acquire(ctx context.Context, request *pb.AcquireRequest) (*pb.AcquireResponse, error) {
	t, err := s.admit(request.Worker)
	if err != nil {
		return nil, err
	}
	for timeout := time.After(acquireWait); ; {
		more, count := t.scheduler.Waiting(), int(min(request.Count, request.Worker.Threads))
		// While sealing lags, further shards would only wait in the leader's memory.
		var again <-chan time.Time
		if t.spool.Full() {
			count, again = 0, time.After(rand.N(acquireWait/2))
		}
		leases, err := t.scheduler.Acquire(request.Worker, request.Jobs, count)
		if request.Overtaking > 0 && err == nil && len(leases) == 0 && again == nil {
			leases, err = t.scheduler.Overtake(request)
		}
		if err != nil || len(leases) > 0 {
			return &pb.AcquireResponse{Leases: leases}, err
		}
		select {
		case <-more:
		case <-again:
		case <-timeout:
			return new(pb.AcquireResponse), nil
		case <-t.ctx.Done():
			return nil, context.Cause(t.ctx)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (s *workService) Renew(_ context.Context, request *pb.RenewRequest) (*pb.RenewResponse, error) {
	t, err := s.admit(request.Worker)
	if err != nil {
		return nil, err
	}
	if len(request.Tasks) > maxHeld {
		return nil, status.Errorf(codes.InvalidArgument, "a worker may hold at most %d tasks", maxHeld)
	}
	return t.scheduler.Renew(request)
}

func (s *workService) Leave(_ context.Context, request *pb.LeaveRequest) (*pb.LeaveResponse, error) {
	t, err := s.admit(request.Worker)
	if err == nil {
		t.scheduler.Leave(request.Worker.Id)
	}
	return new(pb.LeaveResponse), err
}

func (s *workService) Complete(ctx context.Context, request *pb.CompleteRequest) (*pb.CompleteResponse, error) {
	t, err := s.admit(request.Worker)
	if err != nil {
		return nil, err
	}
	if request.Task == nil || request.Outcome == nil {
		return nil, status.Error(codes.InvalidArgument, "a report needs a task and an outcome")
	}
	j, err := s.lead.ledger.Job(request.Task.Job)
	if errors.Is(err, ledger.ErrNoJob) || j.Number != request.Task.Number {
		return new(pb.CompleteResponse), nil
	}
	t.scheduler.Measured(request.Worker, j.Number, request.Usage)
	if request.Shortage != nil {
		s.lead.jobLog(j.StoredJob).Warn("a worker gave a job back", "worker", request.Worker.Id, "reason", job.Clip(request.GetError(), maxLogged))
		t.scheduler.GiveBack(request.Worker, request.Task, request.Shortage.Alone)
		return new(pb.CompleteResponse), nil
	}
	if !t.spool.Needs(j.Id, int(request.Task.Shard)) || (request.GetLoaded() && request.Task.Shard < ledger.BaselineShard) {
		t.scheduler.Finish(request.Task)
		return new(pb.CompleteResponse), nil
	}
	need := j.Submission.Spec.Numerics
	if !job.Serves(request.Worker, j.Submission.Spec) {
		return nil, fmt.Errorf("%w: it has version %d and the job needs %d", scheduler.ErrNumerics, request.Worker.Numerics, need)
	}
	switch outcome := request.Outcome.(type) {
	case *pb.CompleteRequest_Baseline:
		err = s.start(t, j, request.Worker.Id, outcome.Baseline)
	case *pb.CompleteRequest_Batch:
		err = fmt.Errorf("%w: the batch is not the task's", ledger.ErrInvalid)
		if int64(outcome.Batch.GetShard()) == int64(request.Task.Shard) {
			err = s.lead.addBatch(ctx, t, j, outcome.Batch)
		}
	case *pb.CompleteRequest_Invalid:
		err = s.lead.fail(ctx, j, request.Worker.Id, true, wire.Clip(wire.Decode(outcome.Invalid, request.Markup), maxError))
	case *pb.CompleteRequest_Error:
		return new(pb.CompleteResponse), s.retry(ctx, t, j, request, wire.Decode(outcome.Error, request.Markup))
	default:
		err = fmt.Errorf("%w: the outcome is not the task's", ledger.ErrInvalid)
	}
	switch {
	case errors.Is(err, ledger.ErrInvalid):
		return nil, errors.Join(err, s.retry(ctx, t, j, request, message.Of(err)))
	case status.Code(err) == codes.ResourceExhausted: // the worker keeps the outcome until the disk has room
		sleep(ctx, acquireWait)
		return nil, status.Error(codes.Unavailable, status.Convert(err).Message())
	case err != nil && !errors.Is(err, ledger.ErrNoJob):
		return nil, err
	}
	t.scheduler.Finish(request.Task)
	return new(pb.CompleteResponse), nil
}

// retry offers a task again, or fails its job after too many attempts.
func (s *workService) retry(ctx context.Context, t *term, j ledger.Job, request *pb.CompleteRequest, reason message.Message) error {
	s.lead.jobLog(j.StoredJob).Warn("a worker failed on a task", "worker", request.Worker.Id, "shard", request.Task.Shard, "reason", job.Clip(reason.String(), maxLogged))
	if !t.scheduler.Fail(request.Worker, request.Task) {
		return nil
	}
	return s.lead.fail(ctx, j, request.Worker.Id, false, message.New("workers failed %d times on the same part of this job: %s", scheduler.MaxAttempts, wire.Clip(reason, maxError)))
}

func (s *workService) start(t *term, j ledger.Job, worker string, baseline *pb.Baseline) error {
	if j.Start != nil {
		return fmt.Errorf("%w: a shard's outcome must be a batch", ledger.ErrInvalid)
	}
	layout, err := job.Split(j.Submission.Spec, baseline, int(t.jobStatus(j, t.scheduler.Workers()).Threads))
	if _, tooLarge := errors.AsType[job.LimitError](err); tooLarge {
		return s.lead.fail(t.ctx, j, worker, true, message.Of(err))
	} else if err != nil {
		return fmt.Errorf("%w: %w", ledger.ErrInvalid, err)
	}
	return s.lead.startJob(t, j, &pb.Start{Baseline: baseline, Layout: layout}, worker)
}

func (s *workService) GetWork(ctx context.Context, request *pb.GetWorkRequest) (*pb.GetWorkResponse, error) {
	t, err := s.lead.verified(ctx)
	if err != nil {
		return nil, err
	}
	j, err := s.lead.ledger.Job(request.Job)
	if err != nil || j.Ending != nil {
		return nil, ledger.ErrNoJob
	}
	cost := t.scheduler.Cost(j)
	return &pb.GetWorkResponse{
		Spec: j.Submission.Spec, DataSha256: j.Submission.Data.GetSha256(), DataBytes: j.Submission.DataBytes,
		MemoryBytes: cost.Shared, ThreadBytes: cost.Thread, FitBytes: cost.Fit,
	}, nil
}

func (s *workService) GetData(request *pb.GetDataRequest, stream grpc.ServerStreamingServer[pb.GetDataResponse]) error {
	t, err := s.lead.verified(stream.Context())
	if err != nil {
		return err
	}
	used := usedData(s.lead.ledger.Active())
	i := slices.IndexFunc(used, func(set *pb.DataSet) bool { return set.Sha256 == request.Sha256 })
	if i < 0 {
		return status.Error(codes.NotFound, "no unfinished job uses this data set")
	}
	if err := s.lead.store.ensure(t.ctx, used[i]); err != nil {
		return s.lead.orResign(t.ctx, err, used[i].Bytes)
	}
	send := blob.Sender(func(chunk []byte) error { return stream.Send(&pb.GetDataResponse{Chunk: chunk}) })
	if err := s.lead.store.data.Read(request.Sha256, send); err != nil {
		return status.Errorf(codes.Unavailable, "reading the data set: %v", err) // the next call fetches it again
	}
	return nil
}
