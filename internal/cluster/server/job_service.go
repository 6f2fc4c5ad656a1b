package server

import (
	"context"
	"slices"
	"strconv"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	pageSize      = 200
	watchInterval = 50 * time.Millisecond
	// progressInterval spaces a watcher's reports, but for the last.
	progressInterval = 200 * time.Millisecond
)

type jobService struct {
	pb.UnimplementedJobServiceServer
	lead    *leadership
	data    *dataSets
	members *membership
}

func jobStatus(j ledger.Job, workers []*pb.WorkerStatus) *pb.JobStatus {
	s := &pb.JobStatus{
		Id: j.Id, State: j.State(), Requested: uint32(j.Units()), Completed: uint32(j.Completed), Failed: uint32(j.Failed),
		Error: j.Ending.GetError(), Invalid: j.Ending.GetInvalid(), Submitted: j.Submitted, Ended: j.Ended,
		UnitSeconds: j.Start.GetBaseline().GetUnitSeconds(), Kind: "analysis", Rows: j.Submission.Data.GetRowsUsed(),
	}
	if j.Submission.Spec.GetSimulation() != nil {
		s.Kind = "simulation"
	}
	for _, w := range workers {
		if job.Serves(w.Info, j.Submission.Spec) {
			s.Workers, s.Threads = s.Workers+1, s.Threads+w.Info.Threads
		} else {
			s.RefusedWorkers++
		}
	}
	return s
}

func (s *jobService) status(ctx context.Context, id string) (*pb.JobStatus, error) {
	t, err := s.lead.verified(ctx)
	if err != nil {
		return nil, err
	}
	j, err := s.lead.ledger.Job(id)
	if err != nil {
		return nil, err
	}
	return jobStatus(j, t.scheduler.Workers()), nil
}

func (s *jobService) GetJob(ctx context.Context, request *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	state, err := s.status(ctx, request.Id)
	return &pb.GetJobResponse{Status: state}, err
}

func (s *jobService) WatchJob(request *pb.WatchJobRequest, stream grpc.ServerStreamingServer[pb.WatchJobResponse]) error {
	t, err := s.lead.verified(stream.Context())
	if err != nil {
		return err
	}
	for sent := (time.Time{}); t.ctx.Err() == nil; {
		j, err := s.lead.ledger.Job(request.Id)
		if err != nil {
			return err
		}
		if j.Ending != nil || time.Since(sent) > progressInterval {
			sent = time.Now()
			if err := stream.Send(&pb.WatchJobResponse{Status: jobStatus(j, t.scheduler.Workers())}); err != nil || j.Ending != nil {
				return err
			}
		}
		if !sleep(stream.Context(), watchInterval) {
			return stream.Context().Err()
		}
	}
	return context.Cause(t.ctx)
}

func (s *jobService) GetResult(request *pb.GetResultRequest, stream grpc.ServerStreamingServer[pb.GetResultResponse]) error {
	if _, err := s.lead.verified(stream.Context()); err != nil {
		return err
	}
	j, record, err := s.lead.ledger.Record(request.Id)
	if err != nil {
		return err
	}
	if record == nil {
		return status.Errorf(codes.FailedPrecondition, "the job has no result: its state is %s", j.State())
	}
	batches := record.Batches
	record.Batches = nil
	for part, size := record, proto.Size(record); ; part, size = new(pb.Record), 0 {
		for ; len(batches) > 0 && size < 1<<20; batches = batches[1:] {
			part.Batches, size = append(part.Batches, batches[0]), size+proto.Size(batches[0])
		}
		if err := stream.Send(&pb.GetResultResponse{Part: part}); err != nil || len(batches) == 0 {
			return err
		}
	}
}

func (s *jobService) CancelJob(ctx context.Context, request *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	if _, err := s.status(ctx, request.Id); err != nil {
		return nil, err
	}
	if err := s.lead.apply(ctx, &pb.Command{Job: request.Id, Change: &pb.Command_End{End: &pb.Ending{State: pb.JobState_JOB_STATE_CANCELLED}}}); err != nil {
		return nil, err
	}
	state, err := s.status(ctx, request.Id)
	return &pb.CancelJobResponse{Status: state}, err
}

func (s *jobService) DeleteJob(ctx context.Context, request *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	if _, err := s.status(ctx, request.Id); err != nil {
		return nil, err
	}
	return new(pb.DeleteJobResponse), s.lead.apply(ctx, &pb.Command{Job: request.Id, Change: &pb.Command_Delete{Delete: true}})
}

func (s *jobService) ListJobs(ctx context.Context, request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	after, err := strconv.ParseUint("0"+request.PageToken, 10, 64)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, "the page token is not one that ListJobs gave")
	}
	t, err := s.lead.verified(ctx)
	if err != nil {
		return nil, err
	}
	jobs := slices.DeleteFunc(s.lead.ledger.All(), func(j ledger.Job) bool { return j.Number <= after })
	page, workers := new(pb.ListJobsResponse), t.scheduler.Workers()
	if len(jobs) > pageSize {
		jobs, page.NextPageToken = jobs[:pageSize], strconv.FormatUint(jobs[pageSize-1].Number, 10)
	}
	for _, j := range jobs {
		page.Jobs = append(page.Jobs, jobStatus(j, workers))
	}
	return page, nil
}

func (s *jobService) ListWorkers(ctx context.Context, _ *pb.ListWorkersRequest) (*pb.ListWorkersResponse, error) {
	t, err := s.lead.verified(ctx)
	if err != nil {
		return nil, err
	}
	return &pb.ListWorkersResponse{Workers: t.scheduler.Workers()}, nil
}

func (s *jobService) ListMembers(ctx context.Context, _ *pb.ListMembersRequest) (*pb.ListMembersResponse, error) {
	members, err := s.members.list(ctx)
	return &pb.ListMembersResponse{Members: members}, err
}

func (s *jobService) RemoveMember(ctx context.Context, request *pb.RemoveMemberRequest) (*pb.RemoveMemberResponse, error) {
	return new(pb.RemoveMemberResponse), s.members.remove(ctx, request.Id)
}
