package scheduler

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job/option"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const life = 5 * time.Second

type world struct {
	*Scheduler
	t      *testing.T
	ledger *ledger.Ledger
	clock  time.Time
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, ledger: ledger.New(), clock: time.Unix(1e9, 0)}
	w.Scheduler = New(w.ledger, life, func() time.Time { return w.clock })
	return w
}

func (w *world) apply(c *pb.Command) {
	encoded, _ := proto.Marshal(c)
	if err := w.ledger.Apply(1, encoded); err != nil {
		w.t.Fatal(err)
	}
}

// submit adds a job that has so many rows, and so a need of memory.
func (w *world) submit(id string, rows uint64, priority int32) { w.submitAs("", id, rows, priority) }

func (w *world) submitAs(owner, id string, rows uint64, priority int32) {
	a := option.Defaults()
	a.Treatment, a.Post, a.Outcome, a.Covariates = "z", "s", "y", []string{"x"}
	option.Settle(a)
	w.apply(&pb.Command{Job: id, Change: &pb.Command_Submit{Submit: &pb.Submission{
		Spec: &pb.Spec{Numerics: 1, Kind: &pb.Spec_Analysis{Analysis: a}}, Data: &pb.DataSummary{RowsUsed: rows}, Priority: priority, Owner: owner,
		Cost: &pb.Cost{SharedBytes: 16<<20 + 320*rows, ThreadBytes: 25 * rows, LoadSeconds: 6e-6 * float64(rows), UnitSeconds: 1.8e-7 * float64(rows)},
	}}})
}

func (w *world) start(id string, shards uint32, seconds float64) {
	w.apply(&pb.Command{Job: id, Change: &pb.Command_Start{Start: &pb.Start{
		Baseline: &pb.Baseline{UnitSeconds: seconds}, Layout: &pb.Layout{Units: shards, Scenarios: 1, ShardUnits: 1, ShardScenarios: 1},
	}}})
}

func (w *world) addJob(id string, shards uint32, seconds float64) {
	w.submit(id, 0, 0)
	w.start(id, shards, seconds)
}

func info(id string) *pb.WorkerInfo { return &pb.WorkerInfo{Id: id, Threads: 1, Numerics: 1} }

// take returns nil if there is nothing to do.
func (w *world) take(worker string) *pb.Task { return w.takeAs(info(worker)) }

func (w *world) takeAs(worker *pb.WorkerInfo, held ...uint64) *pb.Task {
	leases, err := w.Acquire(worker, held, 1)
	if err != nil {
		w.t.Fatal(err)
	}
	if len(leases) == 0 {
		return nil
	}
	return leases[0].Task
}

func (w *world) renew(worker string, tasks ...*pb.Task) (revoked []*pb.Task) {
	response, err := w.Renew(&pb.RenewRequest{Worker: info(worker), Tasks: tasks})
	if err != nil {
		w.t.Fatal(err)
	}
	return response.Revoked
}

func (w *world) finish(task *pb.Task) {
	w.apply(&pb.Command{Job: task.Job, Change: &pb.Command_Batch{Batch: &pb.Batch{Shard: uint32(task.Shard)}}})
	w.Finish(task)
}

func (w *world) wait(d time.Duration) (expired int, failed []Failure) {
	w.clock = w.clock.Add(d)
	lost, failed := w.Expire()
	for _, l := range lost {
		expired += l.Leases
	}
	return expired, failed
}

func TestASmallJobSharesTimeWithAnOlderOne(t *testing.T) {
	w := newWorld(t)
	w.addJob("large", 1000, 2)
	for range 100 {
		w.finish(w.take("a"))
	}
	w.addJob("small", 50, 0.1)
	large := 0
	for len(w.ledger.Active()) == 2 {
		task := w.take("a")
		w.finish(task)
		if task.Job == "large" {
			large++
		}
	}
	if large < 2 || large > 4 {
		t.Errorf("the large job ran %d shards of 2 s while the small one ran its 5 s", large)
	}
}

func TestALeaseLastsWhileItIsRenewed(t *testing.T) {
	w := newWorld(t)
	w.addJob("j", 1, 100)
	task := w.take("a")
	for range 5 {
		w.renew("a", task)
		if expired, _ := w.wait(life - time.Second); expired != 0 || w.take("b") != nil {
			t.Fatal("a renewed lease was lost")
		}
	}
	if expired, _ := w.wait(life); expired != 1 || w.take("b") == nil || len(w.Workers()) != 1 {
		t.Fatal("a silent worker kept its lease")
	}
	w.finish(task)
	if revoked := w.renew("b", task); len(revoked) != 1 {
		t.Error("a finished task was not revoked")
	}
}

func TestANewLeaderAdoptsLeases(t *testing.T) {
	w := newWorld(t)
	w.addJob("j", 2, 1)
	if revoked := w.renew("a", &pb.Task{Job: "j", Number: 1}, &pb.Task{Job: "j", Shard: 9, Number: 1}, &pb.Task{Job: "gone"}); len(revoked) != 2 {
		t.Errorf("revoked %v", revoked)
	}
	if task := w.take("b"); task.Shard != 1 || w.take("b") != nil {
		t.Errorf("got %v", task)
	}
}

func TestStragglersAreRepeatedOnce(t *testing.T) {
	w := newWorld(t)
	w.addJob("j", 1, 1)
	w.take("a")
	w.clock = w.clock.Add(stragglerSlack + 4*time.Second)
	if w.take("a") != nil || w.take("b") == nil || w.take("c") != nil {
		t.Error("a straggler should go to one other worker")
	}
}

func TestOnlyDeathsCountAsAttempts(t *testing.T) {
	w := newWorld(t)
	w.addJob("j", 1, 1)
	for range 2 * MaxAttempts {
		w.take("leaves")
		w.Leave("leaves")
		w.take("lives") // and never hears of it
		w.clock = w.clock.Add(life)
		w.renew("lives")
		if expired, failed := w.wait(time.Second); expired != 1 || failed != nil {
			t.Fatal(expired, failed)
		}
	}
	for range 2 * MaxAttempts {
		w.take("slow")
		if expired, failed := w.wait(2 * life); expired != 1 || failed != nil {
			t.Fatal(expired, failed)
		}
	}
	w.renew("slow")
	for attempt := 1; attempt <= MaxAttempts; attempt++ {
		w.take(fmt.Sprint("dies", attempt))
		if _, failed := w.wait(2 * life); (failed != nil) != (attempt == MaxAttempts) {
			t.Errorf("attempt %d fails %v", attempt, failed)
		}
	}
}

func TestOtherNumericsAreRefused(t *testing.T) {
	w := newWorld(t)
	w.addJob("j", 1, 1)
	if leases, err := w.Acquire(&pb.WorkerInfo{Id: "old"}, nil, 1); leases != nil || !errors.Is(err, ErrNumerics) {
		t.Error(leases, err)
	}
}

func TestAJobThatKillsWorkersDoomsNoOther(t *testing.T) {
	w := newWorld(t)
	w.addJob("poison", 1, 1)
	w.addJob("innocent", 1, 1)
	var failed []Failure
	for attempt := 0; failed == nil; attempt++ {
		w.take(fmt.Sprint("dies", attempt))
		w.take(fmt.Sprint("dies", attempt))
		_, failed = w.wait(2 * life)
	}
	if len(failed) != 1 || failed[0].Job.Id != "poison" {
		t.Errorf("failed: %v", failed)
	}
}

func TestAJobUnderAnOldIDStartsAfresh(t *testing.T) {
	w := newWorld(t)
	w.addJob("j", 2, 1)
	old := w.take("a")
	w.finish(old)
	w.apply(&pb.Command{Job: "j", Change: &pb.Command_Delete{Delete: true}})
	w.addJob("j", 2, 1)
	if task := w.take("a"); task.Shard != 0 || task.Number == old.Number {
		t.Errorf("got %v after %v", task, old)
	}
}
