package scheduler

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// A job of so many rows is reckoned at 360 MB.
const million = 1_000_000

func withMemory(id string, megabytes uint64) *pb.WorkerInfo {
	w := info(id)
	w.MemoryBytes, w.Helps = megabytes*1e6, true
	return w
}

func (w *world) addLargeJob(id string, shards uint32) {
	w.submit(id, million, 0)
	w.start(id, shards, 2)
}

// drain runs every job on a worker that holds one at a time, and returns them in the order of their loads.
func (w *world) drain(worker *pb.WorkerInfo) (loads []string) {
	for task := w.takeAs(worker); task != nil; task = w.takeAs(worker, task.Number) {
		loads, w.clock = append(loads, task.Job), w.clock.Add(2*time.Second)
		w.finish(task)
	}
	return slices.Compact(loads)
}

func TestPriorityAndThenAgeDecide(t *testing.T) {
	w := newWorld(t)
	for i, priority := range []int32{0, -1, 0, 3, 0} {
		w.submit(fmt.Sprint(i), million, priority)
		w.start(fmt.Sprint(i), 100, 2)
	}
	if got := strings.Join(w.drain(withMemory("a", 500)), ""); got != "30241" {
		t.Errorf("the jobs were loaded in the order %s", got)
	}
}

func TestAStreamOfSmallJobsLeavesALargeOneHalfTheTime(t *testing.T) {
	w, large := newWorld(t), 0
	w.addJob("large", 1000, 1)
	for i := range 100 {
		w.addJob(fmt.Sprint(i), 1, 1)
		task := w.take("a")
		w.finish(task)
		if task.Job == "large" {
			large++
		}
	}
	if large < 48 || large > 52 {
		t.Errorf("it had %d of 100 shards", large)
	}
}

// The smaller job is owed every other turn, but each turn would cost a load of several seconds.
func TestAWorkerKeepsToAJobThatItHasLoaded(t *testing.T) {
	w := newWorld(t)
	w.addLargeJob("larger", 1000)
	w.addLargeJob("smaller", 100)
	if loads := w.drain(withMemory("a", 500)); len(loads) < 3 || len(loads) > 10 {
		t.Errorf("the loads are %v", loads)
	}
}

func TestJobsRunTogetherOnlyIfTheyFit(t *testing.T) {
	for megabytes, together := range map[uint64]bool{500: false, 800: true} {
		w, worker := newWorld(t), withMemory("a", megabytes)
		w.addLargeJob("first", 1)
		w.addLargeJob("second", 1)
		first := w.takeAs(worker)
		if got := w.takeAs(worker); (got != nil) != together {
			t.Errorf("with %d MB the second task is %v", megabytes, got)
		}
		w.finish(first)
		if !together && w.takeAs(worker) == nil {
			t.Error("the second job does not follow the first")
		}
	}
}

func TestAWorkerDrainsForAJobThatDoesNotFit(t *testing.T) {
	w, worker := newWorld(t), withMemory("a", 500)
	w.addLargeJob("first", 100)
	running := w.takeAs(worker)
	w.submit("urgent", million, 1)
	if got := w.takeAs(worker); got != nil {
		t.Fatalf("beside the first job it is given %v", got)
	}
	w.finish(running)
	if w.takeAs(worker).GetJob() != "urgent" {
		t.Error("the urgent job does not come next")
	}
}

func TestAJobGoesToTheWorkersThatHaveItsMemory(t *testing.T) {
	w := newWorld(t)
	w.addLargeJob("j", 10)
	if w.takeAs(withMemory("small", 200)) != nil {
		t.Error("a new leader does not wait to hear from the other workers")
	}
	w.clock = w.clock.Add(2 * life)
	if w.takeAs(withMemory("tiny", 100)) != nil || w.takeAs(withMemory("small", 200)) == nil || !strings.Contains(w.Trouble(1), "nearest has 200 MB") {
		t.Errorf("a job too large for all is not tried on just the largest, or its trouble is %q", w.Trouble(1))
	}
	if w.takeAs(withMemory("ample", 400)) == nil || w.takeAs(withMemory("small", 200)) != nil || w.Trouble(1) != "" {
		t.Error("it does not keep to a worker that has room")
	}
	threaded := withMemory("threaded", 500)
	threaded.Threads = 64
	if w.takeAs(threaded) != nil {
		t.Error("it goes to a worker whose threads need more than it has")
	}
	w.Leave("ample")
	if w.takeAs(withMemory("small", 200)) != nil {
		t.Error("it does not wait for that worker to come back")
	}
}

func TestOtherWorkersHelpWithTheLearning(t *testing.T) {
	w := newWorld(t)
	w.submit("j", million, 0)
	if task := w.takeAs(withMemory("a", 500)); task.Shard != ledger.BaselineShard || w.takeAs(withMemory("a", 500)) != nil || w.take("old") != nil {
		t.Fatal("a worker helps itself, or one that cannot helps")
	}
	var helping []*pb.Task
	for i := range 10 {
		if task := w.takeAs(withMemory(fmt.Sprint(i), 500)); task != nil {
			helping = append(helping, task)
		}
	}
	if len(helping) != maxHelpers || len(w.Running(1)) != 1+maxHelpers || w.renew("0", helping[0]) != nil {
		t.Errorf("the helpers' tasks are %v", helping)
	}
	w.start("j", 1, 1)
	if w.renew("0", helping[0]) == nil {
		t.Error("help goes on after the baseline")
	}
}

func TestOneFaultyWorkerCannotUseUpTheAttempts(t *testing.T) {
	for name, attempt := range map[string]func(w *world, i int) (last bool){
		"it reports errors": func(w *world, _ int) bool {
			task := w.take("faulty")
			return task != nil && w.Fail(info("faulty"), task)
		},
		"it dies and is restarted": func(w *world, i int) bool {
			w.take(fmt.Sprint("faulty", i))
			return false
		},
	} {
		w := newWorld(t)
		w.addJob("j", 1, 1)
		w.renew("busy")
		for i := range 3 * MaxAttempts {
			w.clock = w.clock.Add(time.Second)
			last := attempt(w, i)
			w.clock = w.clock.Add(2 * life)
			w.renew("busy")
			if _, failed := w.Expire(); last || failed != nil {
				t.Fatalf("%s, and the job fails at attempt %d", name, i)
			}
		}
		if w.take("busy") == nil {
			t.Errorf("%s, and the sound worker does not get the shard", name)
		}
	}
}
