//go:build linux

package cluster

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/worker"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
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

// Five hundred workers sleep for 20 ms in place of a shard, which would be 25,000
// shards a second. A shard has one replicate of ten values of ρ, or fifty.
func BenchmarkDispatch(b *testing.B) {
	for _, size := range []struct{ reps, units int }{{10_000, 1}, {100_000, 50}} {
		b.Run(fmt.Sprint(size.units, "-replicates"), func(b *testing.B) {
			const width = 330
			c := newCluster(b, 3, withFlags("--lease", "5s"))
			standIn := func(_ context.Context, lease *pb.Lease) *pb.CompleteRequest {
				if lease.Layout == nil { // the time decides the size of the shards
					return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Baseline{Baseline: &pb.Baseline{
						Body: slices.Repeat([]*pb.Parameter{{}}, width), Estimates: make([]float64, width), StdErrors: make([]float64, width),
						UnitSeconds: 0.0999 / float64(size.units),
					}}}
				}
				time.Sleep(20 * time.Millisecond)
				return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: &pb.Batch{Shard: uint32(lease.Task.Shard), Values: make([]float64, width*job.ShardAt(lease.Layout, int(lease.Task.Shard)).Units.Len())}}}
			}
			ctx, stop := context.WithCancel(b.Context())
			var working sync.WaitGroup
			defer working.Wait()
			defer stop()
			for range 500 {
				working.Go(func() {
					own := client.New(strings.Split(c.addresses(), ","), nil)
					defer own.Close()
					_ = worker.Run(ctx, worker.Config{Client: own, Threads: 1, Execute: standIn, Log: slog.New(slog.DiscardHandler)})
				})
			}
			eventually(b, "the workers", func() bool {
				return len(ask(c, pb.JobServiceClient.ListWorkers, new(pb.ListWorkersRequest)).Workers) == 500
			})
			for b.Loop() {
				s, data := clustertest.Analysis(time.Now().String())
				s.Spec.GetAnalysis().Reps = uint32(size.reps)
				id := must(c.client.Submit(ctx, patience, s, bytes.NewReader(data)))
				if last := must(c.client.Watch(ctx, patience, id, func(*pb.JobStatus) {})); int(last.Completed) != size.reps {
					b.Fatal(last)
				}
			}
			b.ReportMetric(float64(b.N*size.reps/size.units)/b.Elapsed().Seconds(), "shards/s")
		})
	}
}
