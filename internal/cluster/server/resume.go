package server

import (
	"context"
	"io"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// findSealed is find for a call that reads a job's segments.
func (s *jobService) findSealed(ctx context.Context, id string) (*term, *result, error) {
	t, j, err := s.find(ctx, id)
	if err == nil {
		err = s.lead.requireShared()
	}
	if err != nil {
		return nil, nil, err
	} else if j.InLog {
		return nil, nil, status.Error(codes.Unavailable, "the job's results are being moved out of the log")
	}
	return t, &result{ctx: t.ctx, store: s.lead.store, job: j}, nil
}

// batches returns those of a segment, or none if no coordinator has it whole.
func (r *result) batches(file *pb.DataSet) ([]*pb.Batch, error) {
	data, err := r.load(file)
	if status.Code(err) == codes.DataLoss {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	record := new(pb.Record)
	err = proto.Unmarshal(data, record)
	return record.Batches, err
}

// started returns the record without its batches; and without a baseline, if the job has none or that is lost.
func (r *result) started() (*pb.Record, error) {
	if r.job.Start != nil {
		if head, err := r.head(); status.Code(err) != codes.DataLoss {
			return head, err
		}
	}
	return &pb.Record{Spec: r.job.Submission.Spec, Data: r.job.Submission.Data}, nil
}

func (s *jobService) GetShards(request *pb.GetShardsRequest, stream grpc.ServerStreamingServer[pb.GetShardsResponse]) error {
	_, r, err := s.findSealed(stream.Context(), request.Id)
	if err != nil {
		return err
	}
	files := r.job.Segments
	if request.After.GetNumber() == r.job.Number {
		files = files[min(int(request.After.Segments), len(files)):]
	} else {
		head, err := r.started()
		if err == nil {
			err = stream.Send(&pb.GetShardsResponse{Part: head})
		}
		if err != nil || head.Baseline == nil || request.NoBatches {
			return err
		}
	}
	for _, file := range files {
		data, err := r.load(file)
		if err == nil {
			err = segment.Divide(data, partSize/2, func(encoded []byte) error { return stream.Send(&pb.GetShardsResponse{Part: asItIs(encoded)}) })
		}
		if err != nil && status.Code(err) != codes.DataLoss { // what is lost is computed again on resuming
			return err
		}
	}
	return stream.Send(&pb.GetShardsResponse{Cursor: &pb.ShardCursor{Number: r.job.Number, Segments: uint32(len(r.job.Segments))}})
}

func (s *jobService) ResumeJob(stream grpc.ClientStreamingServer[pb.ResumeJobRequest, pb.ResumeJobResponse]) error {
	ctx := stream.Context()
	first, err := stream.Recv()
	if err := ignoreEOF(err); err != nil {
		return err
	}
	asked := first.GetResumption()
	t, r, err := s.findSealed(ctx, asked.GetId())
	if err != nil {
		return err
	}
	j := r.job
	spec, err := job.WithReps(j.Submission.Spec, asked.Reps, j.Finished())
	if err != nil {
		return err
	}
	var data io.Reader
	if asked.WithData {
		data = blob.Receiver(stream.Recv)
	}
	response := new(pb.ResumeJobResponse)
	if j.Ending != nil {
		response.NeedsData, err = s.resume(ctx, t, r, spec, data)
	} else if !proto.Equal(spec, j.Submission.Spec) {
		err = status.Errorf(codes.FailedPrecondition, "the job has not ended, so its %d replicates cannot change; wait for it, or cancel it first", j.Units())
	}
	if err == nil {
		response.Status, err = s.status(ctx, j.Id)
	}
	if err != nil {
		return err
	}
	return stream.SendAndClose(response)
}

// resume makes a job that has ended run again, unless it is whole. The data may be nil.
func (s *jobService) resume(ctx context.Context, t *term, r *result, spec *pb.Spec, data io.Reader) (needsData bool, err error) {
	pending := s.uploads.Add(1)
	defer s.uploads.Add(-1)
	j, store := r.job, s.lead.store
	// Whatever the client does, every file must stay expected until the outcome is known.
	plan := &resumption{Resume: &pb.Resume{Spec: spec}, done: []func(){store.expect(j.Submission.Data.GetSha256())}}
	committing := false
	defer func() {
		if !committing {
			plan.release()
		}
	}()
	if err := plan.carry(r); err != nil {
		return false, s.lead.orResign(t.ctx, err, segment.Size)
	}
	whole := plan.tally != nil && plan.tally.Left() == 0
	if whole && j.State() == pb.JobState_JOB_STATE_DONE && proto.Equal(spec, j.Submission.Spec) {
		return false, nil
	}
	submission := proto.CloneOf(j.Submission)
	submission.Spec = spec
	if err := s.checkResumed(ctx, int(pending), j, &pb.StoredJob{Submission: submission, Start: plan.Start}); err != nil {
		return false, err
	}
	inUse := slices.ContainsFunc(usedData(s.lead.ledger.Active()), func(set *pb.DataSet) bool { return set.Sha256 == submission.Data.GetSha256() })
	if data != nil {
		err = s.receive(ctx, submission, data)
	} else if submission.Data != nil && !inUse && !whole {
		return true, nil
	}
	if err != nil {
		return false, err
	}
	committing = true
	return false, s.lead.awaitCommit(func() error {
		defer plan.release()
		// A leader in between would not have known to keep the files.
		if err := context.Cause(t.ctx); err != nil {
			return err
		}
		defer t.scheduler.Wake()
		return s.lead.change(t.ctx, j, &pb.Command{Change: &pb.Command_Resume{Resume: plan.Resume}}, byCaller(ctx))
	})
}

// checkResumed holds a job that is resumed to the limits of a new one.
func (s *jobService) checkResumed(ctx context.Context, pending int, j ledger.Job, resumed *pb.StoredJob) error {
	if err := job.CheckDeclared(resumed.Submission); err != nil {
		return err
	}
	if err := s.checkRoom(ctx, pending, resumed.Submission); err != nil {
		return err
	}
	return s.lead.checkRoom(ledger.Size{}, ledger.Size{Results: ledger.Measure(resumed).Results - j.Size.Results})
}

// resumption is the command that resumes a job, with the files that must be kept for it.
type resumption struct {
	*pb.Resume
	tally *job.Tally
	done  []func()
}

func (p *resumption) release() {
	for _, done := range p.done {
		done()
	}
}

// carry takes what holds of a job under the new spec. A segment that has any other batch is written again without it.
func (p *resumption) carry(r *result) error {
	head, err := r.started()
	if err != nil {
		return err
	}
	layout, err := job.CarryLayout(head, p.Spec)
	if err != nil || layout == nil {
		return err
	}
	p.Start, p.tally = proto.CloneOf(r.job.Start), job.NewTally(p.Spec, layout)
	p.Start.Layout = layout
	for _, file := range r.job.Segments {
		all, err := r.batches(file)
		if err != nil {
			return err
		}
		kept := slices.DeleteFunc(slices.Clone(all), func(b *pb.Batch) bool { return p.tally.Add(b) != nil })
		if len(kept) == 0 {
			continue
		} else if len(kept) < len(all) {
			if file, err = p.rewrite(r, kept); err != nil {
				return err
			}
		}
		p.Segments = append(p.Segments, file)
	}
	p.Shards = p.tally.Summary()
	return nil
}

func (p *resumption) rewrite(r *result, batches []*pb.Batch) (*pb.DataSet, error) {
	data, err := segment.Append(nil, batches...)
	if err != nil {
		return nil, err
	}
	pending, err := r.store.putSegment(r.ctx, data)
	p.done = append(p.done, pending.done)
	return pending.DataSet, err
}
