package ledger

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func at(seconds int64) *timestamppb.Timestamp { return timestamppb.New(time.Unix(seconds, 0)) }

func submit(id, key string) *pb.Command {
	spec := &pb.Spec{Kind: &pb.Spec_Analysis{Analysis: &pb.Analysis{Reps: 2}}}
	return &pb.Command{Job: id, Change: &pb.Command_Submit{Submit: &pb.Submission{Key: key, Spec: spec}}}
}

func start(id string) *pb.Command {
	return &pb.Command{Job: id, Change: &pb.Command_Start{Start: &pb.Start{Layout: &pb.Layout{Units: 2, Scenarios: 1, BodyWidth: 1, ShardUnits: 1, ShardScenarios: 1}}}}
}

func batch(id string, shard uint32, values ...float64) *pb.Command {
	b := &pb.Batch{Shard: shard, Values: values}
	if values == nil {
		b.Failures = []*pb.Failure{{Unit: shard, Reason: "singular"}}
	}
	return &pb.Command{Job: id, Time: at(10), Change: &pb.Command_Batch{Batch: b}}
}

func file(name string) *pb.DataSet { return &pb.DataSet{Sha256: name, Bytes: 1, Segment: true} }

func sealedStart(id string) *pb.Command {
	c := start(id)
	c.GetStart().Segment = file(id)
	return c
}

func seal(id, name string, shards ...uint32) *pb.Command {
	return &pb.Command{Job: id, Time: at(10), Change: &pb.Command_Seal{Seal: &pb.Seal{Segment: file(name), Shards: &pb.Shards{Done: shards}}}}
}

func move(id string, batches uint32) *pb.Command {
	return &pb.Command{Job: id, Change: &pb.Command_Move{Move: &pb.Move{Start: sealedStart(id).GetStart(), Segments: []*pb.DataSet{file("moved")}, Batches: batches}}}
}

// upgraded goes on from history in format 2.
func upgraded() []*pb.Command {
	failing := seal("failing", "f", 1)
	failing.GetSeal().Shards.FailedUnits, failing.GetSeal().Shards.Reasons = []uint32{1}, []*pb.Count{{Name: "singular", Count: 1}}
	return append(history(),
		&pb.Command{Change: &pb.Command_Format{Format: 2}}, submit("half", "6"), submit("failing", "7"), sealedStart("half"), sealedStart("failing"),
		seal("half", "h", 0), failing, move("done", 2), seal("running", "r", 0), move("running", 1),
	)
}

func files(j Job) (names []string) {
	for _, f := range j.Files() {
		names = append(names, f.Sha256)
	}
	return names
}

func TestSealsAndMoves(t *testing.T) {
	l := New()
	mustApply(t, l, history()...)
	mustApply(t, l, move("done", 1))
	if j, _ := l.Job("done"); !j.InLog || l.Format() != 1 {
		t.Errorf("a move that lacks a batch leaves %v", j)
	}
	mustApply(t, l, upgraded()[len(history()):]...)
	mustApply(t, l, seal("half", "again", 0))
	for id, want := range map[string][]string{"done": {"done", "moved"}, "running": {"running", "moved", "r"}, "half": {"half", "h"}, "failing": nil} {
		if j, batches, _ := l.Batches(id); j.InLog || len(batches) > 0 || !slices.Equal(files(j), want) || (j.Ending == nil) != (id == "half") {
			t.Errorf("%s is %v", id, j)
		}
	}
	if j, _ := l.Job("failing"); !strings.Contains(j.Ending.Error, "singular") || l.Needs("half", 0) || !l.Needs("half", 1) {
		t.Errorf("the job failed with %q, or another needs the wrong shards", j.Ending.Error)
	}
	stale := seal("half", "stale", 1)
	stale.Number = 99
	if err, beyond := apply(l, stale), apply(l, seal("half", "beyond", 1, 2)); !errors.Is(err, ErrNoJob) || !errors.Is(beyond, ErrInvalid) || !l.Needs("half", 1) {
		t.Errorf("another job's seal gives %v, and one out of range %v", err, beyond)
	}
}

func TestARecoveryWithoutSomeSegments(t *testing.T) {
	l := New()
	mustApply(t, l, upgraded()...)
	lost := l.ForgetCluster(func(f *pb.DataSet) bool { return f.Sha256 != "h" && f.Sha256 != "r" }, at(30))
	for id, want := range map[string]pb.JobState{"half": pb.JobState_JOB_STATE_QUEUED, "running": pb.JobState_JOB_STATE_FAILED, "done": pb.JobState_JOB_STATE_DONE} {
		if j, _ := l.Job(id); j.State() != want || !slices.Equal(lost, []string{"running"}) {
			t.Errorf("%s is %s, and %q are lost", id, j.State(), lost)
		}
	}
}

func cancel(id string) *pb.Command {
	return &pb.Command{Job: id, Time: at(20), Change: &pb.Command_End{End: &pb.Ending{State: pb.JobState_JOB_STATE_CANCELLED}}}
}

func apply(l *Ledger, c *pb.Command) error {
	encoded, _ := proto.Marshal(c)
	return l.Apply(1, encoded)
}

func mustApply(t *testing.T, l *Ledger, commands ...*pb.Command) {
	t.Helper()
	for _, c := range commands {
		if err := apply(l, c); err != nil {
			t.Fatal(c, err)
		}
	}
}

func written(t *testing.T, l *Ledger) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := l.Snapshot()(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// history leaves a job in each state.
func history() []*pb.Command {
	return []*pb.Command{
		{Change: &pb.Command_Found{Found: "c"}},
		{Change: &pb.Command_Address{Address: &pb.Address{Node: "n", Addr: "a:1"}}},
		submit("queued", "1"), submit("running", "2"), submit("done", "3"), submit("failed", "4"), submit("cancelled", "5"),
		start("running"), start("done"), start("failed"), start("cancelled"),
		batch("running", 1, 7), batch("done", 1, 2), batch("done", 0, 1), batch("failed", 0), batch("cancelled", 0, 1), cancel("cancelled"),
	}
}

func TestStatesAndFirstResultWins(t *testing.T) {
	l := New()
	mustApply(t, l, history()...)
	mustApply(t, l, batch("running", 1, 8), batch("done", 0, 9), cancel("done"), batch("cancelled", 1, 1))
	for i, j := range l.All() {
		if want := []int{0, 1, 2, 0, 1}[i]; j.State() != pb.JobState(i+1) || j.Completed != want {
			t.Errorf("%s is %s with %d completed", j.Id, j.State(), j.Completed)
		}
	}
	if _, batches, _ := l.Batches("done"); len(batches) != 2 || batches[1].Values[0] != 1 {
		t.Errorf("a second result replaced the first: %v", batches)
	}
	if !l.Needs("queued", BaselineShard) || !l.Needs("running", 0) || l.Needs("running", 1) || l.Needs("running", 2) || l.Needs("cancelled", 1) || len(l.Active()) != 2 {
		t.Error("the ledger needs the wrong shards")
	}
	mustApply(t, l, &pb.Command{Change: &pb.Command_Expire{Expire: at(15)}}, &pb.Command{Job: "queued", Change: &pb.Command_Delete{Delete: true}})
	if jobs := l.All(); len(jobs) != 2 || jobs[0].Id != "running" || jobs[1].Id != "cancelled" {
		t.Errorf("left: %v", jobs)
	}
}

func TestRefusedCommandsChangeNothing(t *testing.T) {
	l := New()
	mustApply(t, l, history()...)
	before := written(t, l)
	for c, want := range map[*pb.Command]error{
		submit("queued", "other"): ErrKeyUsed, batch("nobody", 0, 1): ErrNoJob, batch("queued", 0, 1): ErrInvalid, batch("running", 0, 1, 2): ErrInvalid,
	} {
		if err := apply(l, c); !errors.Is(err, want) || !bytes.Equal(written(t, l), before) {
			t.Errorf("%v gave %v", c, err)
		}
	}
}

// A snapshot taken at any point, written later, restored over other state and
// followed by the rest of the log with every command twice, gives the same state.
func TestSnapshotsAndRepeats(t *testing.T) {
	whole := New()
	mustApply(t, whole, upgraded()...)
	for cut := range upgraded() {
		source, copied := New(), New()
		mustApply(t, source, upgraded()[:cut]...)
		write := source.Snapshot()
		mustApply(t, source, upgraded()[cut:]...)
		mustApply(t, copied, submit("stale", "9"))
		var out bytes.Buffer
		if err := errors.Join(write(&out), copied.Restore(&out)); err != nil {
			t.Fatal(err)
		}
		for _, c := range upgraded()[cut:] {
			mustApply(t, copied, c, c)
		}
		if !bytes.Equal(written(t, copied), written(t, whole)) {
			t.Errorf("a snapshot after %d commands leads elsewhere", cut)
		}
	}
	if snapshot := written(t, whole); New().Restore(bytes.NewReader(snapshot[:len(snapshot)-3])) == nil {
		t.Error("a snapshot that is cut short was restored")
	}
}

func TestAStoppedJobKeepsItsShardsAndIsResumedOnce(t *testing.T) {
	l := New()
	mustApply(t, l, upgraded()...)
	revoke := &pb.Command{Change: &pb.Command_Revoke{Revoke: &pb.Revocation{User: "u", Before: at(50)}}}
	mustApply(t, l, &pb.Command{Change: &pb.Command_Format{Format: SharedFormat}}, cancel("half"), revoke)
	restored := New()
	if err := restored.Restore(bytes.NewReader(written(t, l))); err != nil {
		t.Fatal(err)
	}
	l = restored
	if !l.Revoked("u", at(50).AsTime()) || l.Revoked("u", at(51).AsTime()) || l.Revoked("v", at(1).AsTime()) {
		t.Error("a snapshot does not keep a revocation as it was")
	}
	stopped, _ := l.Job("half")
	resume := &pb.Command{Job: "half", Number: stopped.Number, Change: &pb.Command_Resume{Resume: &pb.Resume{
		Spec: stopped.Submission.Spec, Start: stopped.Start, Segments: stopped.Segments, Shards: &pb.Shards{Done: []uint32{0}},
	}}}
	mustApply(t, l, resume)
	if j := l.Active()[1]; j.Id != "half" || j.Number <= stopped.Number || j.Completed != 1 || !slices.Equal(files(j), []string{"half", "h"}) {
		t.Fatalf("the job is %v", j)
	}
	mustApply(t, l, cancel("half"))
	if err := apply(l, resume); !errors.Is(err, ErrNoJob) || l.Needs("half", 1) {
		t.Errorf("the same command again gives %v", err)
	}
}
