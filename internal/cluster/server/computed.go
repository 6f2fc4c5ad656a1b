package server

import (
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// submitted reads what follows a submission: its data set, and then anything that was computed elsewhere.
type submitted struct {
	stream grpc.ClientStreamingServer[pb.SubmitRequest, pb.SubmitResponse]
	// start has the baseline and the layout, once they have come.
	start *pb.Record
	ended bool
}

// chunk returns the next piece of the data set, or io.EOF.
func (s *submitted) chunk() (*pb.SubmitRequest, error) {
	if s.ended {
		return nil, io.EOF
	}
	request, err := s.stream.Recv()
	s.start = request.GetComputed()
	s.ended = err != nil || s.start != nil
	if s.start != nil {
		return nil, io.EOF
	}
	return request, err
}

// readStart comes after any data set has been read.
func (s *submitted) readStart(spec *pb.Spec) error {
	_, err := s.chunk()
	if s.start == nil {
		return ignoreEOF(err)
	}
	return job.Invalid(job.CheckStart(spec, s.start.Baseline, s.start.Layout))
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// takeComputed gives a new job what came with it, as if workers had reported that.
func (s *jobService) takeComputed(t *term, id string, rest *submitted) error {
	j, err := s.lead.ledger.Job(id)
	if err != nil || rest.start == nil {
		return err
	}
	if err := s.lead.startJob(t, j, &pb.Start{Baseline: rest.start.Baseline, Layout: rest.start.Layout}, ""); err != nil {
		return err
	}
	if j, err = s.lead.ledger.Job(id); err != nil {
		return err
	} else if !proto.Equal(j.Start.GetLayout(), rest.start.Layout) {
		return errors.New("a worker has divided the job in another way")
	}
	for {
		request, err := rest.stream.Recv()
		if err != nil {
			return ignoreEOF(err)
		}
		for _, batch := range request.GetComputed().GetBatches() {
			if err := s.lead.addBatch(rest.stream.Context(), t, j, batch); err != nil {
				return err
			}
		}
	}
}
