package checkpoint

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func batch(shard uint32) *pb.Batch {
	return &pb.Batch{Shard: shard, Values: []float64{float64(shard), 0.5}}
}

// written returns a folder whose checkpoint was made as a job makes it, and what that holds.
func written(t *testing.T) (string, *pb.Checkpoint) {
	dir := t.TempDir()
	record := &pb.Record{Spec: &pb.Spec{Numerics: 5}, Data: &pb.DataSummary{Sha256: "abc"}, Baseline: &pb.Baseline{Estimates: []float64{1}}, Layout: &pb.Layout{Units: 3}}
	w := must(Create(dir, &pb.Checkpoint{Record: &pb.Record{Spec: &pb.Spec{Numerics: 4}}, DataPath: "/data"}))
	must(0, w.Add(&pb.Checkpoint{Job: "id"}))
	must(0, w.Add(&pb.Checkpoint{Record: record}))
	for _, shard := range []uint32{2, 0, 1} {
		must(0, w.Add(&pb.Checkpoint{Record: &pb.Record{Batches: []*pb.Batch{batch(shard)}}}))
		record.Batches = append(record.Batches, batch(shard))
	}
	must(0, w.Close())
	return dir, &pb.Checkpoint{Record: record, DataPath: "/data", Job: "id"}
}

func TestACheckpointIsReadAsItWasWrittenAndRewritten(t *testing.T) {
	dir, want := written(t)
	for range 2 {
		if got := must(Read(dir)); got.Damaged || !proto.Equal(got.Checkpoint, want) {
			t.Fatalf("it is read as %v", got)
		}
		must(0, must(Create(dir, want)).Close())
	}
}

// invents reports whether a checkpoint has any value that was not written.
func invents(got *Kept, want *pb.Checkpoint) bool {
	if got == nil || got.Record.Baseline == nil {
		return got != nil && len(got.Record.Batches) > 0
	}
	return !proto.Equal(got.Record.Baseline, want.Record.Baseline) ||
		slices.ContainsFunc(got.Record.Batches, func(b *pb.Batch) bool { return !proto.Equal(b, batch(b.Shard)) })
}

func TestACutIsNoDamageAndEveryFlippedBitIs(t *testing.T) {
	dir, want := written(t)
	path := filepath.Join(dir, File)
	whole := must(os.ReadFile(path))
	for at := range whole {
		must(0, os.WriteFile(path, whole[:at], 0o600))
		if got, err := Read(dir); err != nil || invents(got, want) || (got != nil && got.Damaged) {
			t.Fatalf("cut to %d it gives %v and %v", at, got, err)
		}
		for bit := range 8 {
			flipped := bytes.Clone(whole)
			flipped[at] ^= 1 << bit
			must(0, os.WriteFile(path, flipped, 0o600))
			if got, err := Read(dir); invents(got, want) || (err == nil && (got == nil || !got.Damaged)) {
				t.Fatalf("with bit %d of byte %d flipped it gives %v", bit, at, got)
			}
		}
	}
}

func TestAWriterDiscardsOnlyItsOwn(t *testing.T) {
	dir, c := written(t)
	first := must(Create(dir, c))
	second := must(Create(dir, c))
	must(0, first.Discard())
	if must(Read(dir)) == nil {
		t.Error("the other's checkpoint is gone")
	}
	must(0, second.Discard())
	if must(Read(dir)) != nil {
		t.Error("its own is still there")
	}
}
