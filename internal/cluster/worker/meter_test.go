package worker

import (
	"strings"
	"testing"
)

// dial is a gauge that a test sets.
type dial struct {
	live, garbage uint64
	seconds       float64
}

func (d *dial) Memory() uint64       { return d.live + d.garbage }
func (d *dial) Collect()             { d.garbage = 0 }
func (d *dial) CoreSeconds() float64 { return d.seconds }

// running starts a task of a job, and leaves it so until the test ends.
func running(t *testing.T, c *Cache, id string) *prepared {
	p := c.take(baselineOf(id).Task)
	t.Cleanup(func() { c.release(p) })
	if err := c.load(t.Context(), p); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestAJobIsMeasuredWithoutItsNeighbours(t *testing.T) {
	c, _ := newCache(t, ampleBudget, "idle", "first", "second")
	d := &dial{live: 1e6}
	c.gauge, c.meter.bare = d, d.live
	fit(t, c, "idle")
	d.live, d.garbage = 50e6, 30e6
	first := running(t, c, "first")
	d.live, d.seconds = 70e6, 4
	c.measure()
	second := running(t, c, "second")
	d.live, d.seconds = 200e6, 10
	c.measure()
	// It counts the bare worker, and the data set that it shares with the idle job.
	if u := first.takeUsage(); u.PeakBytes != 21e6+first.dataBytes || u.CoreSeconds != 7 || first.coreSeconds != 0 {
		t.Errorf("the first job used %v", u)
	}
	if u := second.takeUsage(); u.PeakBytes != 0 || u.CoreSeconds != 3 {
		t.Errorf("the second job used %v", u)
	}
}

func TestAFullWorkerFreesWhatCostsLeastFirst(t *testing.T) {
	c, _ := newCache(t, ampleBudget, "idle", "older", "newer")
	d := new(dial)
	c.gauge, c.limits.Memory = d, 100e6
	fit(t, c, "idle")
	older, newer := running(t, c, "older"), running(t, c, "newer")
	d.live, d.garbage = 60e6, 35e6
	for step, held := range []int{3, 2, 1, 1} {
		c.relieve()
		d.live = 95e6
		if len(c.held()) != held {
			t.Fatalf("after step %d it holds %d jobs", step, len(c.held()))
		}
	}
	report := c.outcome(t.Context(), newer, nil, newer.life.Err())
	if older.life.Err() != nil || report.GetShortage() == nil || report.Shortage.Alone || !strings.Contains(report.GetError(), "100 MB") {
		t.Errorf("the newer job is reported as %v", report)
	}
}
