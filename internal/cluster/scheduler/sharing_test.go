package scheduler

import (
	"math"
	"strings"
	"testing"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestUsersOfEqualPriorityShareTheTime(t *testing.T) {
	w := newWorld(t)
	seconds := map[string]float64{"alice-1": 2, "alice-2": 2, "alice-3": 2, "bob": 0.25, "carol": 1, "idler": 1}
	add := func(owner, id string, priority int32) {
		w.submitAs(owner, id, 0, priority)
		w.start(id, 5000, seconds[id])
	}
	run := func(total float64) map[string]float64 {
		given := map[string]float64{}
		for spent := 0.0; spent < total; {
			task := w.take("w")
			w.finish(task)
			spent, given[task.Job] = spent+seconds[task.Job], given[task.Job]+seconds[task.Job]
		}
		return given
	}
	for _, id := range []string{"alice-1", "alice-2", "alice-3"} {
		add("alice", id, 0)
	}
	add("idler", "idler", -1)
	run(500) // which neither counts against her nor for those who come later
	add("bob", "bob", 0)
	add("carol", "carol", 0)
	given := run(300)
	for _, id := range []string{"alice-1", "bob", "carol"} {
		if len(given) != 3 || math.Abs(given[id]-100) > 2 {
			t.Fatalf("the jobs were given %v", given)
		}
	}
}

func TestWhichJobsRunBesideAFirstFit(t *testing.T) {
	for _, c := range []struct {
		owner    string
		rows     uint64
		priority int32
		beside   bool
	}{{"a", million, 1, true}, {"b", million, 0, true}, {"a", 1000, 0, true}, {"a", million, 0, false}, {"b", 1000, -1, false}} {
		w := newWorld(t)
		w.submitAs("a", "fitting", million, 0)
		request := &pb.AcquireRequest{Worker: info("w"), Fitting: []uint64{w.take("w").Number}, Overtaking: 1}
		w.renew("idle")
		w.submitAs(c.owner, "later", c.rows, c.priority)
		if leases, _ := w.Overtake(request); len(leases) > 0 {
			t.Errorf("%+v shares a core while another is idle", c)
		}
		w.Leave("idle")
		if leases, err := w.Overtake(request); err != nil || (len(leases) == 1) != c.beside {
			t.Errorf("%+v is given %v: %v", c, leases, err)
		}
	}
}

func TestAMeasuredPeakRaisesWhatAJobNeeds(t *testing.T) {
	w, small, large := newWorld(t), withMemory("small", 500), withMemory("large", 900)
	w.addLargeJob("j", 10)
	w.takeAs(large)
	if w.takeAs(small) == nil {
		t.Fatal("it is not reckoned to fit")
	}
	w.Measured(large, 1, &pb.Usage{PeakBytes: 600e6, CoreSeconds: 2})
	w.Measured(small, 1, &pb.Usage{PeakBytes: 100e6, CoreSeconds: 3})
	w.Measured(small, 1, &pb.Usage{CoreSeconds: math.NaN()})
	if u := w.Usage(1); w.takeAs(small) != nil || w.takeAs(large) == nil || u.PeakBytes != 600e6 || u.CoreSeconds != 5 {
		t.Errorf("it still goes to the small worker, or its usage is %v", u)
	}
	w.Measured(large, 1, &pb.Usage{PeakBytes: 850e6})
	if w.takeAs(large, 1) == nil {
		t.Error("it leaves the worker in which it has just fitted")
	}
}

func TestOnlyAWholeFirstFitLowersWhatAJobNeeds(t *testing.T) {
	w, small, large := newWorld(t), withMemory("small", 200), withMemory("large", 900)
	w.addLargeJob("j", 10)
	w.takeAs(large)
	for _, whole := range []bool{false, true} {
		w.Measured(large, 1, &pb.Usage{PeakBytes: 150e6, FirstFit: whole})
		if got := w.takeAs(small); (got != nil) != whole {
			t.Errorf("after a whole fit, %t, the small worker is given %v", whole, got)
		}
	}
}

func TestAJobThatIsGivenBack(t *testing.T) {
	w, worker := newWorld(t), withMemory("w", 1000)
	w.addLargeJob("neighbour", 1)
	w.addLargeJob("j", 10)
	neighbour := w.takeAs(worker)
	w.GiveBack(worker, w.takeAs(worker), false)
	if got := w.takeAs(worker); got != nil {
		t.Fatalf("beside its neighbour the worker is given %v", got)
	}
	w.finish(neighbour)
	w.GiveBack(worker, w.takeAs(worker), true)
	larger := withMemory("larger", 2000)
	if w.takeAs(worker) != nil || w.takeAs(withMemory("alike", 1020)) != nil || !strings.Contains(w.Trouble(2), "only to larger") {
		t.Fatalf("it goes to a worker that is as small, or its trouble is %q", w.Trouble(2))
	}
	w.finish(w.takeAs(larger))
	w.Leave("larger")
	if _, failed := w.wait(2 * life); len(failed) > 0 {
		t.Fatal("it does not wait for the larger worker to come back")
	}
	if _, failed := w.wait(returnTime); len(failed) != 1 || !strings.Contains(failed[0].Reason, "more memory than a worker with 1.0 GB") {
		t.Errorf("the failures are %v", failed)
	}
}
