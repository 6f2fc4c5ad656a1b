package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The limits on what a cluster holds.
const (
	MaxActiveJobs    = 1000
	MaxKeptJobs      = 10_000
	maxUploads       = 32        // at once; a further one is told to try again
	maxSubmission    = 256 << 10 // bytes, without the data
	maxDesignColumns = 1 << 20
)

func checkSubmission(s *pb.Submission) error {
	switch {
	case len(s.GetKey()) < 16 || len(s.Key) > 128:
		return status.Error(codes.InvalidArgument, "the first message must be a submission with a key of 16 to 128 bytes")
	case proto.Size(s) > maxSubmission:
		return job.LimitError(fmt.Sprintf("the job's description is over the limit of %d KiB", maxSubmission>>10))
	case s.LeastWidth > job.MaxWidth || s.DesignColumns > maxDesignColumns:
		return job.LimitError(fmt.Sprintf("the job has more than the limit of %d estimates, or of %d columns", job.MaxWidth, maxDesignColumns))
	case client.CheckName(s.Name) != nil:
		return job.Invalid(client.CheckName(s.Name))
	case (s.Spec.GetAnalysis() != nil) != (s.Data != nil) || (s.Data == nil) != (s.DataBytes == 0):
		return status.Error(codes.InvalidArgument, "an analysis needs a data set, and a simulation takes none")
	}
	if err := dataset.CheckSize(s.Data.GetRowsUsed(), len(s.Spec.GetAnalysis().GetCovariates()), s.DataBytes); err != nil {
		return job.LimitError(err.Error())
	}
	if err := job.Check(s.Spec); err != nil {
		return err
	}
	return job.CheckDeclared(s)
}

func (s *jobService) Submit(stream grpc.ClientStreamingServer[pb.SubmitRequest, pb.SubmitResponse]) error {
	ctx := stream.Context()
	first, err := stream.Recv()
	if errors.Is(err, io.EOF) {
		return checkSubmission(nil)
	} else if err != nil {
		return err
	}
	submission := first.GetSubmission()
	if err := checkSubmission(submission); err != nil {
		return err
	}
	t, err := s.admit(ctx)
	if err != nil {
		return err
	}
	id, rest := client.JobID(submission.Key), &submitted{stream: stream}
	submission.Owner = callerOf(ctx).User
	pending := s.uploads.Add(1)
	defer s.uploads.Add(-1)
	defer s.lead.store.expect(submission.Data.GetSha256())()
	// A job that is known has its data already; applying it again compares the two.
	if _, unknown := s.lead.ledger.Job(id); unknown != nil {
		if len(s.lead.ledger.All())+int(pending) > MaxKeptJobs {
			return job.LimitError(fmt.Sprintf("the cluster keeps its limit of %d jobs; delete some", MaxKeptJobs))
		}
		if err := s.checkRoom(ctx, int(pending), submission); err != nil {
			return err
		}
		if err := s.lead.checkRoom(ledger.Size{}, ledger.Measure(&pb.StoredJob{Submission: submission})); err != nil {
			return err
		}
		if err := s.receive(ctx, submission, blob.Receiver(rest.chunk)); err != nil {
			return err
		}
		if err := rest.readStart(submission.Spec); err != nil {
			return err
		}
	}
	// The data must stay expected until the outcome is known, whatever the client does.
	done := s.lead.store.expect(submission.Data.GetSha256())
	if err := s.lead.awaitCommit(func() error {
		defer done()
		// A leader in between would not have known to keep the data.
		if err := context.Cause(t.ctx); err != nil {
			return err
		}
		defer t.scheduler.Wake()
		return s.lead.apply(t.ctx, &pb.Command{Job: id, Change: &pb.Command_Submit{Submit: submission}})
	}); err != nil {
		return err
	}
	log := s.lead.jobLog(&pb.StoredJob{Id: id, Submission: submission})
	log.Info("accepted a job", "bytes", submission.DataBytes, "priority", submission.Priority)
	if err := s.takeComputed(t, id, rest); err != nil {
		log.Warn("not all that came with a job could be kept; the rest will be computed", "reason", err)
	}
	return stream.SendAndClose(&pb.SubmitResponse{Id: id})
}

// checkRoom refuses one more unfinished job, if the cluster cannot take it.
func (s *jobService) checkRoom(ctx context.Context, pending int, submission *pb.Submission) error {
	switch {
	case len(s.lead.ledger.Active())+pending > MaxActiveJobs:
		return job.LimitError(fmt.Sprintf("the cluster has its limit of %d queued and running jobs", MaxActiveJobs))
	case pending > maxUploads:
		return status.Errorf(codes.Unavailable, "the leader is taking its limit of %d submissions at once", maxUploads)
	}
	// What is left of a full disk is for deletions. The last probe may be from before room was made.
	s.lead.monitor.probe()
	if s.lead.monitor.storage() != nil {
		return s.lead.resign(ctx, s.lead.monitor.storage(), submission.DataBytes)
	}
	return nil
}

// receive stores a submission's data set on a quorum.
func (s *jobService) receive(ctx context.Context, submission *pb.Submission, r io.Reader) error {
	if submission.Data == nil {
		return nil
	}
	set := &pb.DataSet{Sha256: submission.Data.Sha256, Bytes: submission.DataBytes}
	var start bytes.Buffer
	header, err := dataset.ReadHeader(io.TeeReader(r, &start), set.Bytes)
	if _, isStatus := status.FromError(err); err != nil && isStatus {
		return err
	} else if err != nil {
		return job.Invalid(err)
	}
	rows, covariates := job.Rows(submission.Data), len(submission.Spec.GetAnalysis().Covariates)+len(submission.Data.Indicators)
	if header.Rows != rows || len(header.Covariates) != covariates {
		return status.Error(codes.InvalidArgument, "the data set does not have the rows and columns that the submission declares")
	}
	store := s.lead.store
	if err = store.put(set, io.MultiReader(&start, r)); errors.Is(err, blob.ErrMismatch) {
		return job.Invalid(err)
	} else if err != nil {
		return s.lead.orResign(ctx, err, set.Bytes)
	}
	rest, err := store.replicate(ctx, set, func(send blob.Sender) error { return store.data.Read(set.Sha256, send) })
	<-rest
	return err
}
