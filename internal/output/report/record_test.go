package report

import (
	"bytes"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestNoDamageToARecordPasses(t *testing.T) {
	record := &pb.Record{
		Format: 1, Spec: &pb.Spec{Kind: &pb.Spec_Analysis{Analysis: &pb.Analysis{Reps: 1, Rho: []float64{0.37}, Gamma1: []float64{0}, Gamma0: []float64{0}}}},
		Baseline: &pb.Baseline{Head: []*pb.Parameter{{}}, Estimates: []float64{1}, StdErrors: []float64{2}},
		Layout:   &pb.Layout{Units: 1, Scenarios: 1, HeadWidth: 1, ShardUnits: 1, ShardScenarios: 1}, Batches: []*pb.Batch{{Values: []float64{3}}},
	}
	whole, err := encodeRecord(record)
	opens := func(encoded []byte) bool {
		got, err := decodeRecord(encoded)
		if err == nil {
			_, err = job.Gather(got)
		}
		return err == nil
	}
	// A reader that knows no checksum takes it as one more field.
	plain := new(pb.Record)
	if err != nil || !opens(whole) || !opens(whole[checksumSize:]) || proto.Unmarshal(whole, plain) != nil || plain.Checksum == 0 {
		t.Fatalf("the record does not open, with or without its checksum: %v", err)
	}
	for at := range whole {
		if opens(whole[:at]) {
			t.Errorf("cut to %d bytes it opens", at)
		}
		for bit := range 8 {
			flipped := bytes.Clone(whole)
			flipped[at] ^= 1 << bit
			if opens(flipped) {
				t.Errorf("with bit %d of byte %d flipped it opens", bit, at)
			}
		}
	}
}
