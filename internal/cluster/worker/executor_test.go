package worker

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	ampleBudget = 1 << 40
	// jobBytes is what the leader reckons every job to take.
	jobBytes = 16 << 20
)

func baselineOf(id string) *pb.Lease {
	return &pb.Lease{Task: &pb.Task{Job: id, Shard: ledger.BaselineShard, Number: 1}}
}

// newCache returns a cache whose leader has the same analysis under each id.
func newCache(t *testing.T, budget uint64, ids ...string) (*Cache, *leader) {
	l := newLeader(t)
	for _, id := range ids {
		s, data := clustertest.Analysis(id)
		l.hold(id, s, data)
	}
	return NewCache(l.client, Limits{Idle: budget}), l
}

// fit runs the baselines of some jobs in turn.
func fit(t *testing.T, c *Cache, ids ...string) {
	t.Helper()
	for _, id := range ids {
		if report := c.Execute(t.Context(), baselineOf(id)); report.GetBaseline() == nil {
			t.Fatalf("%s gives %v", id, report)
		}
	}
}

func (l *leader) expectLoads(loads map[string]int, downloads int) {
	l.t.Helper()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !maps.Equal(l.loads, loads) || l.downloads != downloads {
		l.t.Errorf("the loads are %v with %d downloads, not %v with %d", l.loads, l.downloads, loads, downloads)
	}
}

func TestShardsRunAtOnceShareOneLoadAndEqualALocalRun(t *testing.T) {
	analysis, data := clustertest.Analysis("job")
	set := clustertest.Must(dataset.Decode(bytes.NewReader(data), analysis.DataBytes))
	for _, c := range []struct {
		submission *pb.Submission
		set        *dataset.Set
		downloads  int
	}{{analysis, set, 1}, {clustertest.Simulation("job"), nil, 0}} {
		local := clustertest.Must(job.RunLocal(t.Context(), c.submission.Spec, c.set, 1, func(job.Progress) {}))
		l := newLeader(t)
		l.hold("job", c.submission, data)
		execute := NewCache(l.client, Limits{}).Execute
		var running sync.WaitGroup
		for i, want := range local.Batches {
			running.Go(func() {
				if got := execute(t.Context(), &pb.Lease{Task: shard(int32(i)).Task, Layout: local.Layout}); !proto.Equal(got.GetBatch(), want) {
					t.Errorf("shard %d gives %v, not %v", i, got, want)
				}
			})
		}
		running.Wait()
		got := execute(t.Context(), baselineOf("job")).GetBaseline()
		local.Baseline.UnitSeconds = got.GetUnitSeconds()
		if !proto.Equal(got, local.Baseline) {
			t.Errorf("the baseline is %v, not %v", got, local.Baseline)
		}
		l.expectLoads(map[string]int{"job": 1}, c.downloads)
	}
}

func TestJobsOnTheSameDataShareADownload(t *testing.T) {
	c, l := newCache(t, ampleBudget, "a", "b")
	fit(t, c, "a", "b", "a", "b")
	l.expectLoads(map[string]int{"a": 1, "b": 1}, 1)
}

func TestAJobUnderAnOldIDIsLoadedAfresh(t *testing.T) {
	c, l := newCache(t, ampleBudget, "a")
	fit(t, c, "a")
	l.hold("a", clustertest.Simulation("a"), nil)
	lease := baselineOf("a")
	lease.Task.Number++
	if got := c.Execute(t.Context(), lease).GetBaseline(); got == nil || len(got.Body) > 0 {
		t.Errorf("the simulation's baseline is %v", got)
	}
}

func TestTheLeastRecentlyUsedJobMakesRoom(t *testing.T) {
	c, l := newCache(t, 5*jobBytes/2, "a", "b", "c")
	fit(t, c, "a", "b", "a", "c", "a", "b")
	l.expectLoads(map[string]int{"a": 1, "b": 2, "c": 1}, 1)
}

func TestOnlyRunningJobsAndTheNewestStayOverTheBudget(t *testing.T) {
	c, l := newCache(t, 1, "running", "idle", "newest")
	defer c.release(c.take(baselineOf("running").Task))
	fit(t, c, "running", "idle", "newest", "newest", "running", "idle")
	l.expectLoads(map[string]int{"running": 1, "idle": 2, "newest": 1}, 1)
}

func TestAJobWaitsForTheMemoryOfOneThatRuns(t *testing.T) {
	c, _ := newCache(t, 0, "first", "second")
	c.limits.Memory = 3 * jobBytes / 2
	first := c.take(baselineOf("first").Task)
	fit(t, c, "first")
	impatient, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if report := c.Execute(impatient, baselineOf("second")); report != nil || len(c.held()) != 1 {
		t.Fatalf("the second job ran beside the first: %v", c.held())
	}
	time.AfterFunc(50*time.Millisecond, func() { c.release(first) })
	fit(t, c, "second")
	if len(c.held()) != 1 {
		t.Errorf("the worker holds %v", c.held())
	}
}

func TestAJobThatHasEndedLeavesOnlyItsData(t *testing.T) {
	c, l := newCache(t, ampleBudget, "a", "b")
	fit(t, c, "a")
	c.end(func(uint64) bool { return true })
	if len(c.held()) > 0 || c.jobs[0].runner != nil {
		t.Errorf("the worker holds %v", c.held())
	}
	fit(t, c, "b", "a") // as when a deposed leader was wrong about it
	l.expectLoads(map[string]int{"a": 2, "b": 1}, 1)
}

func TestAJobThatNobodyRunsIsDroppedInTime(t *testing.T) {
	c, l := newCache(t, ampleBudget, "stale", "fresh")
	fit(t, c, "fresh", "stale")
	c.jobs[slices.IndexFunc(c.jobs, func(p *prepared) bool { return p.id == "stale" })].used = time.Now().Add(-2 * idleLife)
	c.evict(ampleBudget)
	fit(t, c, "fresh", "stale")
	l.expectLoads(map[string]int{"fresh": 1, "stale": 2}, 1)
}

func TestADownloadThatIsCutOffStartsAgain(t *testing.T) {
	c, l := newCache(t, ampleBudget, "a")
	l.locked(func() { l.breaks = 1 })
	fit(t, c, "a")
	l.expectLoads(map[string]int{"a": 1}, 2)
}

// Invalid fails the job at once, whereas an error lets another worker try.
func TestAFailureIsLaidOnTheJobOnlyIfItIsTheJobs(t *testing.T) {
	for name, c := range map[string]struct {
		spoil   func(s *pb.Submission, data []byte)
		invalid bool
		says    string
	}{
		"a value damaged on the way":  {func(_ *pb.Submission, data []byte) { data[len(data)-8] ^= 1 }, false, "hash"},
		"a header damaged on the way": {func(_ *pb.Submission, data []byte) { data[0] ^= 1 }, false, "hash"},
		"a header submitted damaged": {func(s *pb.Submission, data []byte) {
			data[0] ^= 1
			sum := sha256.Sum256(data)
			s.Data.Sha256 = hex.EncodeToString(sum[:])
		}, true, "data set"},
		"a model without a value": {func(s *pb.Submission, _ []byte) { s.Spec.GetAnalysis().Model = "log(s1)" }, true, "not a finite number"},
	} {
		cache, l := newCache(t, ampleBudget)
		s, data := clustertest.Analysis("a")
		c.spoil(s, data)
		l.hold("a", s, data)
		report := cache.Execute(t.Context(), baselineOf("a"))
		if (report.GetInvalid() != "") != c.invalid || !strings.Contains(report.GetInvalid()+report.GetError(), c.says) {
			t.Errorf("%s gives %v", name, report)
		}
		if !c.invalid {
			s, data = clustertest.Analysis("a")
			l.hold("a", s, data)
			fit(t, cache, "a")
		}
	}
}

func TestAPanicIsReportedAndSparesTheWorker(t *testing.T) {
	c, _ := newCache(t, ampleBudget, "a")
	empty := &pb.Lease{Task: baselineOf("a").Task, Layout: new(pb.Layout)}
	if report := c.Execute(t.Context(), empty); !strings.HasPrefix(report.GetError(), "internal error") {
		t.Errorf("a layout of empty shards gives %v", report)
	}
	fit(t, c, "a")
}

func TestATaskThatIsNotNeededHasNoReport(t *testing.T) {
	c, _ := newCache(t, ampleBudget, "a")
	if report := c.Execute(t.Context(), baselineOf("deleted")); report != nil {
		t.Errorf("a deleted job gives %v", report)
	}
	revoked, revoke := context.WithCancel(t.Context())
	revoke()
	for _, when := range []string{"before", "after"} {
		if report := c.Execute(revoked, baselineOf("a")); report != nil {
			t.Errorf("a task revoked %s its job is loaded gives %v", when, report)
		}
		fit(t, c, "a")
	}
}
