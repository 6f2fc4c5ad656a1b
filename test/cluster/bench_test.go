//go:build linux

package cluster

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	largeRows = flag.Int("rows", 1_000_000, "the rows of the large job")
	largeReps = flag.Int("reps", 40, "its replicates")
)

func seconds(f func()) float64 {
	begin := time.Now()
	f()
	return time.Since(begin).Seconds()
}

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

// Three coordinators and two one-thread workers, against two threads in one process.
func BenchmarkOverhead(b *testing.B) {
	c, a := newCluster(b, 3, withTLS), newAnalysis(b, 2000, 2000, "--rho", "0.1:0.9:0.1", "--density", "kernel")
	c.addWorkers(2)
	var local, remote []float64
	for b.Loop() {
		for range 5 {
			local = append(local, seconds(func() {
				start(b, "coordinator", append([]string{"submit", "--threads", "2", "--format", "json"}, a...)...).result()
			}))
			remote = append(remote, seconds(func() { c.command("submit", a...).result() }))
		}
	}
	b.ReportMetric(median(local), "local-s")
	b.ReportMetric(median(remote), "cluster-s")
	b.ReportMetric(100*(median(remote)/median(local)-1), "overhead-%")
}

// From a leader's kill -9 until its successor has committed a further shard.
func BenchmarkFailover(b *testing.B) {
	c := newCluster(b, 3, withTLS)
	c.addWorkers(1)
	id := c.detach(newAnalysis(b, 300, 20_000, "--density", "kernel", "--weight", "s1 > s0"))
	var times []float64
	for b.Loop() {
		for range 10 {
			c.heal()
			c.midway()
			leader, _ := c.roles()
			times = append(times, seconds(func() {
				leader.kill()
				inherited := c.status(id).Completed
				eventually(b, "more work", func() bool { return c.status(id).Completed > inherited })
			}))
		}
	}
	b.ReportMetric(median(times), "median-s")
	b.ReportMetric(slices.Max(times), "worst-s")
}

func BenchmarkLargeJob(b *testing.B) {
	c, a := newCluster(b, 3, withTLS, withFlags("--lease", "5s")), newAnalysis(b, *largeRows, *largeReps, "--rho", "0.1:0.9:0.1", "--density", "location-scale")
	c.addWorkers(2)
	for b.Loop() {
		if out := c.command("submit", a...).result(); !strings.Contains(out, fmt.Sprintf(`"completed": %d,`, *largeReps)) {
			b.Fatal("replicates are missing")
		}
	}
	b.ReportMetric(max(c.nodes[0].peakMB(), c.nodes[1].peakMB(), c.nodes[2].peakMB()), "coordinator-MB")
	b.ReportMetric(max(c.workers[0].peakMB(), c.workers[1].peakMB()), "worker-MB")
}

// Five hundred workers sleep for 20 ms in place of a shard, which would be 25,000 shards a second.
// A shard has one replicate of ten values of ρ, or fifty. The first release runs before today's;
// three of the larger jobs are about as many as it can keep.
func BenchmarkDispatch(b *testing.B) {
	for _, size := range []struct{ jobs, reps, units int }{{1, 10_000, 1}, {1, 100_000, 50}, {3, 100_000, 50}} {
		b.Run(fmt.Sprintf("%d-jobs-in-shards-of-%d", size.jobs, size.units), func(b *testing.B) {
			rate := func(options ...option) float64 {
				c := newCluster(b, 3, append(options, withFlags("--lease", "5s"))...)
				stop := c.addStandIns(500, size.units, 20*time.Millisecond)
				var id string
				took := seconds(func() {
					for range size.jobs {
						id = c.store(size.reps)
					}
				})
				stop()
				c.expectStored(id, uint64(size.jobs), size.reps)
				for _, n := range c.nodes {
					n.wipe()
				}
				return float64(size.jobs*size.reps) / took
			}
			var then, now []float64
			for b.Loop() {
				for range 3 {
					then, now = append(then, rate(withFirstRelease)), append(now, rate())
				}
			}
			b.ReportMetric(median(then), "released-replicates/s")
			b.ReportMetric(median(now), "replicates/s")
			b.ReportMetric(median(now)/median(then), "times")
		})
	}
}

// Three coordinators keep 5 GB of results; then all are killed and restarted, and the jobs deleted.
func BenchmarkKeeping(b *testing.B) {
	const jobs, reps = 50, 38_000
	c := newCluster(b, 3, withTLS, withFlags("--lease", "5s"))
	most := func(of func(*node) float64) float64 { return max(of(c.nodes[0]), of(c.nodes[1]), of(c.nodes[2])) }
	for b.Loop() {
		stop := c.addStandIns(16, 150, 0)
		first := c.store(reps)
		for range jobs - 1 {
			c.store(reps)
		}
		stop()
		c.agree()
		c.expectStored(first, 1, reps)
		b.ReportMetric(most((*node).megabytes), "kept-MB")
		b.ReportMetric(most((*node).peakMB), "coordinator-MB")
		for _, n := range c.nodes {
			n.kill()
		}
		b.ReportMetric(seconds(func() {
			c.revive()
			eventually(b, "all to be ready", func() bool { return c.nodes[0].ready() && c.nodes[1].ready() && c.nodes[2].ready() })
		}), "restart-s")
		c.expectStored(first, 1, reps)
		c.deleteAll()
		b.ReportMetric(seconds(c.shrink), "shrink-s")
		time.Sleep(time.Minute)
		b.ReportMetric(most((*node).megabytes), "left-MB")
	}
}

// BenchmarkMirroring compares a job whose shards are copied to its folder as it goes with one whose are not, until each has ended.
func BenchmarkMirroring(b *testing.B) {
	c, a := newCluster(b, 3), newAnalysis(b, 2000, 20_000, "--rho", "0:0.9:0.1")
	c.addWorkers(2)
	var ratios []float64
	for range 5 {
		var took [2]float64
		for k, flags := range [][]string{nil, {"--out", b.TempDir()}} {
			c.command("submit", slices.Concat(a, flags)...).result()
			s := must(c.client.Jobs(b.Context(), patience))[0]
			took[k] = s.Ended.AsTime().Sub(s.Submitted.AsTime()).Seconds()
			c.deleteAll()
		}
		ratios = append(ratios, took[1]/took[0])
	}
	slices.Sort(ratios)
	b.Log(ratios)
	b.ReportMetric(ratios[len(ratios)/2], "with/without")
}

// BenchmarkOvertaking times a small job of high priority on one worker, alone and beside another's first fit.
func BenchmarkOvertaking(b *testing.B) {
	c, urgent := newCluster(b, 1), newAnalysis(b, 2000, 1000)
	c.addWorkers(1, "--threads", "2")
	seconds := func() float64 {
		id := c.detach(urgent, "--priority", "100")
		c.command("watch", id).result()
		s := c.status(id)
		return s.Ended.AsTime().Sub(s.Submitted.AsTime()).Seconds()
	}
	seconds()
	b.ReportMetric(seconds(), "alone-s")
	large := c.detach(strings.Fields("--data " + generated(b, "--n 500000 --regime confounded") + " --treatment z --post s --outcome y --covariates x1,x2,x3,x4,g"))
	eventually(b, "the learning", func() bool { return c.status(large).Usage.GetCoreSeconds() > 2 })
	b.ReportMetric(metric(c.nodes[0].http, "backlog_seconds"), "backlog-s")
	b.ReportMetric(seconds(), "beside-s")
	if !c.status(large).FirstFit {
		b.Fatal("the first fit has ended")
	}
}
