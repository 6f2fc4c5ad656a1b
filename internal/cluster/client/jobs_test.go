package client

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// writerTo lets a function stand for a data set, which can be written repeatedly.
type writerTo func(io.Writer) (int64, error)

func (f writerTo) WriteTo(w io.Writer) (int64, error) { return f(w) }

func repeatable(data []byte) writerTo {
	return func(w io.Writer) (int64, error) { return bytes.NewReader(data).WriteTo(w) }
}

// Kept jobs are stored under their ids, so the rule must never change.
func TestAJobsIDIsTheStartOfItsKeysHash(t *testing.T) {
	if id := JobID("abc"); id != "ba7816bf8f01cfea" {
		t.Errorf("the id is %s", id)
	}
}

func TestASubmissionIsSentWholeAgainUnderItsKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		submission, data := &pb.Submission{Key: "key"}, bytes.Repeat([]byte("seven b"), blob.ChunkSize/2)
		whole := make(chan bool, 2)
		taking := func(reply func(submitStream) error) *coordinator {
			return &coordinator{submit: func(stream submitStream) error {
				first, _ := stream.Recv()
				got, err := io.ReadAll(blob.Receiver(stream.Recv))
				whole <- err == nil && proto.Equal(first.GetSubmission(), submission) && bytes.Equal(got, data)
				return reply(stream)
			}}
		}
		n := newNetwork(t,
			taking(func(submitStream) error { return errNoQuorum }),
			taking(func(stream submitStream) error { return stream.SendAndClose(&pb.SubmitResponse{Id: "id"}) }))
		if id, err := n.Submit(t.Context(), patience, submission, repeatable(data)); id != "id" || err != nil {
			t.Fatalf("got %q and %v", id, err)
		}
		if first, second := <-whole, <-whole; !first || !second {
			t.Errorf("the attempts were whole: %t, %t", first, second)
		}
	})
}

func TestAnUploadEndsWithTheReasonOfEitherSide(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, &coordinator{submit: func(stream submitStream) error {
			if _, err := blob.Receiver(stream.Recv).Read(make([]byte, 1)); err != nil {
				return err
			}
			return status.Error(codes.ResourceExhausted, "too large")
		}})
		var stopped error
		large := writerTo(func(w io.Writer) (int64, error) {
			// This is far more than flow control lets a sender get ahead by.
			for i, chunk := 0, make([]byte, blob.ChunkSize); i < 256 && stopped == nil; i++ {
				_, stopped = w.Write(chunk)
			}
			return 0, stopped
		})
		if _, err := n.Submit(t.Context(), patience, new(pb.Submission), large); status.Code(err) != codes.ResourceExhausted || stopped == nil {
			t.Errorf("an early refusal gives %v, and stops the upload with %v", err, stopped)
		}
		unreadable := errors.New("unreadable")
		if _, err := n.Submit(t.Context(), patience, new(pb.Submission), writerTo(func(io.Writer) (int64, error) { return 0, unreadable })); !errors.Is(err, unreadable) {
			t.Errorf("unreadable data give %v", err)
		}
	})
}

func TestAWatchOutlastsSilenceAndAnOutageBeyondItsPatience(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		send := func(stream watchStream, completed uint32, ended *timestamppb.Timestamp) error {
			return stream.Send(&pb.WatchJobResponse{Status: &pb.JobStatus{Completed: completed, Ended: ended}})
		}
		start := time.Now()
		first := answering("a", "")
		first.watch = func(stream watchStream) error {
			if time.Since(start) > 0 {
				return errNoQuorum
			}
			err := send(stream, 1, nil)
			<-stream.Context().Done()
			return err
		}
		// Its reports span more than the limit on silence, but no gap does.
		second := &coordinator{watch: func(stream watchStream) error {
			if time.Since(start) < 20*time.Second {
				return errNoQuorum
			}
			for completed := uint32(2); completed < 5; completed++ {
				if err := send(stream, completed, nil); err != nil {
					return err
				}
				time.Sleep(CallTimeout / 2)
			}
			return send(stream, 5, timestamppb.Now())
		}}
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		var seen []uint32
		last, err := newNetwork(t, first, second).Watch(ctx, time.Second, "id", func(s *pb.JobStatus) { seen = append(seen, s.Completed) })
		if err != nil || !Ended(last) || !slices.Equal(seen, []uint32{1, 2, 3, 4, 5}) {
			t.Errorf("it saw %v, and ended with %v and %v", seen, last, err)
		}
	})
}

func TestAWatchWithNothingToFollowReturns(t *testing.T) {
	noJob := status.Error(codes.NotFound, "no such job")
	ended := &coordinator{get: func(context.Context) (*pb.JobStatus, error) { return &pb.JobStatus{Ended: timestamppb.Now()}, nil }}
	deleted := answering("a", "")
	deleted.watch = func(watchStream) error { return noJob }
	for name, c := range map[string]struct {
		coordinator *coordinator
		want        error
	}{
		"ended": {ended, nil}, "unknown": {refusing(noJob), noJob}, "deleted meanwhile": {deleted, noJob}, "no cluster": {nil, ErrUnavailable},
	} {
		synctest.Test(t, func(t *testing.T) {
			last, err := newNetwork(t, c.coordinator).Watch(t.Context(), time.Second, "id", func(s *pb.JobStatus) { t.Errorf("%s: it reports %v", name, s) })
			if !errors.Is(err, c.want) || Ended(last) != (c.want == nil) {
				t.Errorf("%s: got %v and %v", name, last, err)
			}
		})
	}
}

func TestARecordThatIsCutShortIsFetchedAfresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		batches := []*pb.Batch{{Shard: 0, Values: []float64{1}}, {Shard: 1, Values: []float64{2}}}
		parts := []*pb.Record{{Format: 1, Batches: batches[:1]}, {Batches: batches[1:]}}
		sending := func(parts []*pb.Record, end error) *coordinator {
			return &coordinator{result: func(stream resultStream) error {
				for _, part := range parts {
					if err := stream.Send(&pb.GetResultResponse{Part: part}); err != nil {
						return err
					}
				}
				return end
			}}
		}
		record, err := newNetwork(t, sending(parts[:1], errNoQuorum), sending(parts, nil)).Record(t.Context(), patience, "id")
		if err != nil || !proto.Equal(record, &pb.Record{Format: 1, Batches: batches}) {
			t.Errorf("got %v and %v", record, err)
		}
	})
}

func TestAListGoesOnFromItsPageAfterAFailover(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		holding := func(pages map[string]*pb.ListJobsResponse) *coordinator {
			return &coordinator{list: func(token string) (*pb.ListJobsResponse, error) {
				if pages[token] == nil {
					return nil, errNoQuorum
				}
				return pages[token], nil
			}}
		}
		first := holding(map[string]*pb.ListJobsResponse{"": {Jobs: []*pb.JobStatus{{Id: "1"}, {Id: "2"}}, NextPageToken: "2"}})
		second := holding(map[string]*pb.ListJobsResponse{"2": {Jobs: []*pb.JobStatus{{Id: "3"}}}})
		jobs, err := newNetwork(t, first, second).Jobs(t.Context(), patience)
		if err != nil || !slices.EqualFunc(jobs, []string{"1", "2", "3"}, func(j *pb.JobStatus, id string) bool { return j.Id == id }) {
			t.Errorf("got %v and %v", jobs, err)
		}
		if jobs, err := newNetwork(t, first).Jobs(t.Context(), time.Second); jobs != nil || !errors.Is(err, ErrUnavailable) {
			t.Errorf("half a list gives %v and %v", jobs, err)
		}
	})
}
