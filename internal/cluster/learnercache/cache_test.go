package learnercache

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestPartsAreDividedKeptAndPassedOn(t *testing.T) {
	dir, step := t.TempDir(), &pb.LearningStep{Job: 1, Name: "step"}
	c, workers := New(dir), []string{"a", "b"}
	expect := func(worker string, lacking, yours, done []uint32) {
		t.Helper()
		got, _ := c.Claim(&pb.ClaimRequest{Worker: &pb.WorkerInfo{Id: worker, Threads: 8}, Step: step, Parts: lacking}, workers)
		if !slices.Equal(got.Yours, yours) || !slices.Equal(got.Done, done) {
			t.Fatalf("%s gets %v", worker, got)
		}
	}
	put := func(part uint32, promised, sent string) error {
		return c.Put(&pb.LearningPart{Step: step, Part: part, Sha256: blob.Digest([]byte(promised)), Bytes: uint64(len(promised))}, strings.NewReader(sent))
	}
	all := []uint32{0, 1, 2, 3}
	expect("a", all, all[:2], nil)
	expect("b", all, all[2:], nil)
	clustertest.Must(0, put(0, "found", "found"))
	if put(1, "found", "fount") == nil {
		t.Error("a damaged part was kept")
	}
	expect("a", all[2:], nil, nil)
	workers = workers[:1] // b has died
	expect("a", all, all[1:], all[:1])

	var got bytes.Buffer
	describe := func(*pb.LearningPart) error { return nil }
	if err := c.Get(&pb.GetLearningRequest{Step: step}, describe, &got); err != nil || got.String() != "found" {
		t.Errorf("the part is %q: %v", got.String(), err)
	}
	clustertest.Must(0, c.KeepOnly(2))
	if left := clustertest.Must(os.ReadDir(dir)); len(left) > 0 || c.Get(&pb.GetLearningRequest{Step: step}, describe, &got) == nil {
		t.Errorf("an ended job leaves %v", left)
	}
}
