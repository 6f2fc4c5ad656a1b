package segment

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestBatchesComeBackOnceAndInOrder(t *testing.T) {
	var segments [][]byte
	index := make(Index, 5)
	for number, shards := range [][]uint32{{3, 0}, {}, {4, 3, 1}, {2}} {
		var data []byte
		for _, shard := range shards {
			data = clustertest.Must(Append(data, &pb.Batch{Shard: shard, Values: []float64{float64(number)}}))
		}
		if number == 3 && index.Parts(1, func(n int) (io.ReaderAt, error) { return bytes.NewReader(segments[n]), nil }, func([]byte) error { return nil }) == nil {
			t.Error("a result that lacks a shard was read")
		}
		segments = append(segments, data)
		clustertest.Must(0, index.Add(number, data))
	}
	record := new(pb.Record)
	clustertest.Must(0, index.Parts(20, func(n int) (io.ReaderAt, error) { return bytes.NewReader(segments[n]), nil }, func(part []byte) error {
		return proto.UnmarshalOptions{Merge: true}.Unmarshal(part, record)
	}))
	for shard, from := range []float64{0, 2, 3, 0, 2} {
		if b := record.Batches[shard]; len(record.Batches) != 5 || int(b.Shard) != shard || b.Values[0] != from {
			t.Errorf("batch %d is %v", shard, b)
		}
	}
	if cut, beyond := index.Add(0, segments[0][:5]), index[:2].Add(0, segments[0]); cut == nil || beyond == nil {
		t.Errorf("a segment cut short gives %v, and a shard out of range %v", cut, beyond)
	}
}

// spoolFixture is a spool over one running job, whose sealer can be made to fail.
type spoolFixture struct {
	*Spool
	job     ledger.Job
	failing atomic.Bool
}

var errFull = errors.New("full")

func newShop(t *testing.T, shards uint32) *spoolFixture {
	state, s := ledger.New(), new(spoolFixture)
	apply := func(c *pb.Command) error {
		c.Job = "j"
		return state.Apply(1, clustertest.Must(proto.Marshal(c)))
	}
	clustertest.Must(0, apply(&pb.Command{Change: &pb.Command_Submit{Submit: new(pb.Submission)}}))
	clustertest.Must(0, apply(&pb.Command{Change: &pb.Command_Start{Start: &pb.Start{Layout: &pb.Layout{Units: shards, Scenarios: 1, ShardUnits: 1, ShardScenarios: 1}}}}))
	s.job = clustertest.Must(state.Job("j"))
	idle := make(chan bool)
	close(idle)
	s.Spool = NewSpool(t.Context(), state, func(_ context.Context, _ ledger.Job, data []byte, shards *pb.Shards) (<-chan bool, error) {
		if s.failing.Load() {
			return idle, errFull
		}
		return idle, apply(&pb.Command{Change: &pb.Command_Seal{Seal: &pb.Seal{Segment: &pb.DataSet{Bytes: uint64(len(data))}, Shards: shards}}})
	})
	go s.Run()
	return s
}

func (s *spoolFixture) now() ledger.Job {
	synctest.Wait()
	return clustertest.Must(s.ledger.Job("j"))
}

func TestShardsWaitForOthersButTheLastDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 3)
		for _, shard := range []uint32{0, 0, 1} {
			clustertest.Must(0, s.Add(t.Context(), s.job, &pb.Batch{Shard: shard}))
		}
		if s.now().Completed != 0 || s.Needs("j", 0) || !s.Needs("j", 2) {
			t.Error("shards were sealed at once, or one in the spool is still needed")
		}
		time.Sleep(2 * leastWait)
		clustertest.Must(0, s.Add(t.Context(), s.job, &pb.Batch{Shard: 2}))
		if j := s.now(); j.State() != pb.JobState_JOB_STATE_DONE || len(j.Segments) != 2 {
			t.Errorf("the job is %v", j)
		}
	})
}

func TestALongJobMakesFewSegments(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 3600)
		for shard := range uint32(3600) {
			time.Sleep(time.Second)
			clustertest.Must(0, s.Add(t.Context(), s.job, &pb.Batch{Shard: shard}))
		}
		if j := s.now(); j.Completed != 3600 || len(j.Segments) < 100 || len(j.Segments) > 250 {
			t.Errorf("an hour makes %d segments", len(j.Segments))
		}
	})
}

func TestWorkersWaitWhileNothingCanBeSealed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const shards, values = 200, 60_000
		s, added := newShop(t, shards), new(atomic.Int64)
		s.failing.Store(true)
		go func() {
			for shard := range uint32(shards) {
				clustertest.Must(0, s.Add(t.Context(), s.job, &pb.Batch{Shard: shard, Values: make([]float64, values)}))
				added.Add(1)
			}
		}()
		time.Sleep(time.Second)
		if held := added.Load() * 8 * values; held > spoolBytes+Size || !errors.Is(s.Trouble(1), errFull) {
			t.Errorf("the spool took %d bytes, and its trouble is %v", held, s.Trouble(1))
		}
		s.failing.Store(false)
		time.Sleep(time.Minute)
		if j := s.now(); j.Completed != shards || slices.ContainsFunc(j.Segments, func(f *pb.DataSet) bool { return f.Bytes > Size+8*values+64 }) {
			t.Errorf("the job is %v", j)
		}
	})
}
