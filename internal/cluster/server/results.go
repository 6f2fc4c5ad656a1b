package server

import (
	"bytes"
	"context"
	"io"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const partSize = 1 << 20

// result reads a finished job's record.
type result struct {
	ctx   context.Context
	store *replicatedStore
	job   ledger.Job
	// inLog is a segment of the batches that are in no other.
	inLog  []byte
	buffer bytes.Buffer
	file   *os.File
}

// load returns a segment, checked, which is valid until the next call.
func (r *result) load(file *pb.DataSet) ([]byte, error) {
	restart := func() error {
		r.buffer.Reset()
		return nil
	}
	r.buffer.Reset()
	err := r.store.read(r.ctx, file, &r.buffer, restart)
	return r.buffer.Bytes(), err
}

// head returns the record without its batches.
func (r *result) head() (*pb.Record, error) {
	j := r.job
	record := &pb.Record{Baseline: j.Start.Baseline}
	if j.Start.Segment != nil {
		data, err := r.load(j.Start.Segment)
		if err == nil {
			err = proto.Unmarshal(data, record)
		}
		if err != nil {
			return nil, err
		}
	}
	record.Format, record.Spec, record.Data, record.Layout = job.FormatOf(j.Submission.Spec, record.Baseline), j.Submission.Spec, j.Submission.Data, j.Start.Layout
	return record, nil
}

// index checks every segment. The one from the log has the number 0.
func (r *result) index() (segment.Index, error) {
	index := make(segment.Index, job.Shards(r.job.Start.Layout))
	err := index.Add(0, r.inLog)
	for i := 0; i < len(r.job.Segments) && err == nil; i++ {
		var data []byte
		if data, err = r.load(r.job.Segments[i]); err == nil {
			err = index.Add(1+i, data)
		}
	}
	return index, err
}

func (r *result) open(number int) (_ io.ReaderAt, err error) {
	r.close()
	if number == 0 {
		return bytes.NewReader(r.inLog), nil
	}
	if r.file, err = r.store.segments.Open(r.job.Segments[number-1].Sha256); err != nil {
		return nil, status.Error(codes.Unavailable, "a segment went while it was being read") // the next call finds out why
	}
	return r.file, nil
}

func (r *result) close() {
	if r.file != nil {
		_ = r.file.Close() // it was only read
	}
}

func (s *jobService) GetResult(request *pb.GetResultRequest, stream grpc.ServerStreamingServer[pb.GetResultResponse]) error {
	t, j, err := s.find(stream.Context(), request.Id)
	if err != nil {
		return err
	}
	r := &result{ctx: t.ctx, store: s.lead.store}
	defer r.close()
	var batches []*pb.Batch
	if r.job, batches, err = s.lead.ledger.Batches(j.Id); err == nil && r.job.State() != pb.JobState_JOB_STATE_DONE {
		return status.Errorf(codes.FailedPrecondition, "the job has no result: its state is %s", r.job.State())
	}
	if err == nil {
		r.inLog, err = segment.Append(nil, batches...)
	}
	var head *pb.Record
	var index segment.Index
	if err == nil {
		if head, err = r.head(); err == nil {
			index, err = r.index()
		}
	}
	if now, deleted := s.lead.ledger.Job(j.Id); deleted != nil {
		return deleted
	} else if now.Number != j.Number {
		return status.Error(codes.Unavailable, "the job changed while it was being read")
	} else if err != nil {
		return s.lead.orResign(t.ctx, err, segment.Size)
	}
	if err := stream.Send(&pb.GetResultResponse{Part: head}); err != nil {
		return err
	}
	return index.Parts(partSize, r.open, func(encoded []byte) error { return stream.Send(&pb.GetResultResponse{Part: asItIs(encoded)}) })
}

// asItIs returns a record that is sent as some encoded bytes, without their being decoded.
func asItIs(encoded []byte) *pb.Record {
	part := new(pb.Record)
	part.ProtoReflect().SetUnknown(encoded)
	return part
}
