package server

import (
	"bytes"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// computedElsewhere returns a job of some replicates in shards of three, whose values are all the same mark. No worker would give those.
func computedElsewhere(t *testing.T, reps uint32) (*pb.Submission, []byte, []*pb.Record) {
	s, data := clustertest.Analysis("elsewhere")
	s.Spec.GetAnalysis().Reps = reps
	set := clustertest.Must(dataset.Decode(bytes.NewReader(data), s.DataBytes))
	local := clustertest.Must(job.RunLocal(t.Context(), s.Spec, set, 1, func(job.Progress) {}))
	local.Layout.ShardUnits = 3
	parts := []*pb.Record{{Baseline: local.Baseline, Layout: local.Layout}}
	for index := range job.Shards(local.Layout) {
		values := slices.Repeat([]float64{mark}, job.ShardAt(local.Layout, index).Units.Len()*job.Width(local.Layout))
		parts = append(parts, &pb.Record{Batches: []*pb.Batch{{Shard: uint32(index), Values: values}}})
	}
	return s, data, parts
}

const mark = 12345

// marked waits for a job, and counts its replicates and those that have the mark.
func (c *cluster) marked(id string) (all, kept int) {
	c.t.Helper()
	c.watch(id)
	values := clustertest.Must(job.Gather(clustertest.Must(c.client.Record(c.t.Context(), patience, id)))).Columns[0]
	return len(values), len(values) - len(slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v == mark }))
}

func TestOnlyWhatAJobLacksIsComputed(t *testing.T) {
	t.Parallel()
	c := alone(t)
	s, data, parts := computedElsewhere(t, 11)
	id, err := c.client.Submit(t.Context(), patience, s, upload(data), parts[0], parts[1], parts[3], parts[4])
	c.check(err)
	clustertest.Eventually(t, "the shards to be sealed", func() bool { return c.status(id).Completed == 8 })
	c.refuses(errorOf(c.client.Resume(t.Context(), patience, id, 20, nil)), codes.FailedPrecondition, "has not ended")
	c.cancel(id)
	c.nodes[0].stop()
	c.nodes[0].start(t)
	if response := clustertest.Must(c.client.Resume(t.Context(), patience, id, 0, nil)); !response.NeedsData || response.Status.Ended == nil {
		t.Fatalf("without its data it gives %v", response)
	}
	other := bytes.Clone(data)
	other[len(other)-8] ^= 1
	c.refuses(errorOf(c.client.Resume(t.Context(), patience, id, 0, upload(other))), codes.InvalidArgument, "do not match")
	c.addWorker(c.nodes...)
	// The last shard has two replicates, so it goes once there is to be a twelfth.
	for _, step := range []struct{ reps, kept int }{{11, 8}, {11, 8}, {20, 6}} {
		c.check(errorOf(c.client.Resume(t.Context(), patience, id, uint32(step.reps), upload(data))))
		if all, kept := c.marked(id); all != step.reps || kept != step.kept {
			t.Errorf("of %d replicates it has %d, and kept %d", step.reps, all, kept)
		}
	}
	// An extension that is cancelled can be taken back, but no further.
	c.check(errorOf(c.client.Resume(t.Context(), patience, id, 500_000, upload(data))))
	c.cancel(id)
	c.refuses(errorOf(c.client.Resume(t.Context(), patience, id, 19, nil)), codes.InvalidArgument, "20 replicates already")
	c.check(errorOf(c.client.Resume(t.Context(), patience, id, 20, upload(data))))
	if all, kept := c.marked(id); all != 20 || kept != 6 {
		t.Errorf("taken back it has %d replicates, and kept %d", all, kept)
	}
}

func TestWhatComesWithAJobIsChecked(t *testing.T) {
	t.Parallel()
	c := alone(t)
	s, data, parts := computedElsewhere(t, 6)
	wrong := proto.CloneOf(parts[0])
	wrong.Layout.Units++
	c.refuses(errorOf(c.client.Submit(t.Context(), patience, s, upload(data), wrong)), codes.InvalidArgument, "layout")
	parts[2].Batches[0].Values = nil
	id := clustertest.Must(c.client.Submit(t.Context(), patience, s, upload(data), parts...))
	c.addWorker(c.nodes...)
	if all, kept := c.marked(id); all != 6 || kept != 3 {
		t.Errorf("it has %d replicates, and kept %d", all, kept)
	}
}
