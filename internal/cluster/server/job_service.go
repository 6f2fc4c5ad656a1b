package server

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/security"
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
	members *membership
	uploads atomic.Int64
}

// jobStatus describes a job, given the term's workers.
func (t *term) jobStatus(j ledger.Job, workers []*pb.WorkerStatus) *pb.JobStatus {
	s := &pb.JobStatus{
		Id: j.Id, State: j.State(), Requested: uint32(j.Units()), Completed: uint32(j.Completed), Failed: uint32(j.Failed),
		Error: j.Ending.GetError(), ErrorMarkup: j.Ending.GetErrorMarkup(), Invalid: j.Ending.GetInvalid(), Submitted: j.Submitted, Ended: j.Ended,
		UnitSeconds: j.Start.GetBaseline().GetUnitSeconds(), Kind: "analysis", Rows: j.Submission.Data.GetRowsUsed(),
		Name: j.Submission.Name, Priority: j.Submission.Priority, ResultBytes: uint64(j.Size.Results),
		Owner: j.Submission.Owner, Usage: cmp.Or(t.scheduler.Usage(j.Number), j.Usage),
	}
	s.ReckonedBytes = job.Reckon(j.Submission).Memory(int(max(s.Usage.GetThreads(), 1)))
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
	if j.Ending != nil {
		return s
	}
	s.DataBytes, s.Trouble = j.Submission.DataBytes, t.scheduler.Trouble(j.Number)
	if err := t.spool.Trouble(j.Number); err != nil {
		s.Trouble = "its replicates cannot be stored: " + status.Convert(err).Message()
	}
	if j.Start == nil && t.scheduler.Fitting(j.Number) {
		s.State, s.FirstFit = pb.JobState_JOB_STATE_RUNNING, true
	}
	return s
}

// errNotOwner reads as if there were no such job.
var errNotOwner = fmt.Errorf("%w", ledger.ErrNoJob)

// admit returns the term, unless the caller's certificate has been revoked.
func (s *jobService) admit(ctx context.Context) (*term, error) {
	t, err := s.lead.verified(ctx)
	if err != nil {
		return nil, err
	}
	return t, s.checkRevoked(callerOf(ctx))
}

func (s *jobService) checkRevoked(c caller) error {
	if c.User != "" && s.lead.ledger.Revoked(c.User, c.Issued) {
		return status.Errorf(codes.PermissionDenied, "this certificate of the user %s has been revoked; ask the administrator for a new one", c.User)
	}
	return nil
}

// find returns the caller's job of an id, or else the only one of that name.
func (s *jobService) find(ctx context.Context, id string) (t *term, j ledger.Job, err error) {
	if t, err = s.admit(ctx); err != nil {
		return nil, j, err
	}
	c := callerOf(ctx)
	if j, err = s.lead.ledger.Job(id); err == nil && !c.sees(j) {
		j, err = ledger.Job{}, errNotOwner
	}
	if err == nil || id == "" {
		return t, j, err
	}
	switch named := slices.DeleteFunc(s.lead.ledger.All(), func(j ledger.Job) bool { return j.Submission.Name != id || !c.sees(j) }); len(named) {
	case 0:
		return nil, j, err
	case 1:
		return t, named[0], nil
	default:
		return nil, j, status.Errorf(codes.InvalidArgument, "%d jobs have that name; give an id, such as the newest one's, %s", len(named), named[len(named)-1].Id)
	}
}

func (s *jobService) status(ctx context.Context, id string) (*pb.JobStatus, error) {
	t, j, err := s.find(ctx, id)
	if err != nil {
		return nil, err
	}
	return t.jobStatus(j, t.scheduler.Workers()), nil
}

func (s *jobService) GetJob(ctx context.Context, request *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	state, err := s.status(ctx, request.Id)
	return &pb.GetJobResponse{Status: state}, err
}

func (s *jobService) WatchJob(request *pb.WatchJobRequest, stream grpc.ServerStreamingServer[pb.WatchJobResponse]) error {
	t, found, err := s.find(stream.Context(), request.Id)
	if err != nil {
		return err
	}
	for sent := (time.Time{}); t.ctx.Err() == nil; {
		c := callerOf(stream.Context())
		j, err := s.lead.ledger.Job(found.Id)
		if err = cmp.Or(s.checkRevoked(c), err); err != nil {
			return err
		} else if !c.sees(j) { // it was deleted, and another's has its id
			return errNotOwner
		}
		if j.Ending != nil || time.Since(sent) > progressInterval {
			sent = time.Now()
			if err := stream.Send(&pb.WatchJobResponse{Status: t.jobStatus(j, t.scheduler.Workers())}); err != nil || j.Ending != nil {
				return err
			}
		}
		if !sleep(stream.Context(), watchInterval) {
			return stream.Context().Err()
		}
	}
	return context.Cause(t.ctx)
}

// change applies a client's command to a job, and returns the job's id.
func (s *jobService) change(ctx context.Context, id string, c *pb.Command) (string, error) {
	t, j, err := s.find(ctx, id)
	if err != nil {
		return "", err
	}
	return j.Id, s.lead.awaitCommit(func() error { return s.lead.change(t.ctx, j, c, byCaller(ctx)) })
}

func (s *jobService) CancelJob(ctx context.Context, request *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	id, err := s.change(ctx, request.Id, &pb.Command{Change: &pb.Command_End{End: &pb.Ending{State: pb.JobState_JOB_STATE_CANCELLED}}})
	if err != nil {
		return nil, err
	}
	state, err := s.status(ctx, id)
	return &pb.CancelJobResponse{Status: state}, err
}

func (s *jobService) DeleteJob(ctx context.Context, request *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	_, err := s.change(ctx, request.Id, &pb.Command{Change: &pb.Command_Delete{Delete: true}})
	return new(pb.DeleteJobResponse), err
}

func (s *jobService) ListJobs(ctx context.Context, request *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	after, err := strconv.ParseUint("0"+request.PageToken, 10, 64)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, "the page token is not one that ListJobs gave")
	}
	t, err := s.admit(ctx)
	if err != nil {
		return nil, err
	}
	jobs := slices.DeleteFunc(s.lead.ledger.All(), func(j ledger.Job) bool { return j.Number <= after || !callerOf(ctx).sees(j) })
	page, workers := new(pb.ListJobsResponse), t.scheduler.Workers()
	if len(jobs) > pageSize {
		jobs, page.NextPageToken = jobs[:pageSize], strconv.FormatUint(jobs[pageSize-1].Number, 10)
	}
	for _, j := range jobs {
		page.Jobs = append(page.Jobs, t.jobStatus(j, workers))
	}
	return page, nil
}

func (s *jobService) ListWorkers(ctx context.Context, _ *pb.ListWorkersRequest) (*pb.ListWorkersResponse, error) {
	t, err := s.admit(ctx)
	if err != nil {
		return nil, err
	}
	return &pb.ListWorkersResponse{Workers: t.scheduler.Workers()}, nil
}

func (s *jobService) ListMembers(ctx context.Context, _ *pb.ListMembersRequest) (*pb.ListMembersResponse, error) {
	if _, err := s.admit(ctx); err != nil {
		return nil, err
	}
	members, err := s.members.list(ctx)
	if err != nil {
		return nil, err
	}
	return &pb.ListMembersResponse{Members: members, ResultBytes: uint64(s.lead.ledger.Size().Results), ResultLimit: uint64(s.lead.resultLimit())}, nil
}

func (s *jobService) RemoveMember(ctx context.Context, request *pb.RemoveMemberRequest) (*pb.RemoveMemberResponse, error) {
	return new(pb.RemoveMemberResponse), s.members.remove(ctx, request.Id)
}

func (s *jobService) RevokeUser(ctx context.Context, request *pb.RevokeUserRequest) (*pb.RevokeUserResponse, error) {
	if err := security.CheckUser(request.User); err != nil {
		return nil, job.Invalid(err)
	}
	t, err := s.admit(ctx)
	if err == nil {
		err = s.lead.requireShared()
	}
	if err != nil {
		return nil, err
	}
	revocation := &pb.Revocation{User: request.User, Before: timestamppb.Now()}
	if request.Time.IsValid() && request.Time.AsTime().After(revocation.Before.AsTime()) {
		revocation.Before = request.Time
	}
	if err := s.lead.awaitCommit(func() error { return s.lead.apply(t.ctx, &pb.Command{Change: &pb.Command_Revoke{Revoke: revocation}}) }); err != nil {
		return nil, err
	}
	s.lead.config.Log.Info("revoked a user's certificates", "user", request.User)
	own := slices.DeleteFunc(s.lead.ledger.All(), func(j ledger.Job) bool { return j.Submission.Owner != request.User })
	return &pb.RevokeUserResponse{Jobs: uint32(len(own))}, nil
}
