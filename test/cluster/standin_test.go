//go:build linux

package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/cluster/worker"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/scratch"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// A stand-in's replicate has the values of ten of ρ, which take replicateBytes.
const (
	width          = 330
	replicateBytes = 8 * width
)

// standInValue differs for every replicate of every job, so no two segments are the same file.
func standInValue(number uint64, unit int) float64 { return float64(number)*1e7 + float64(unit) }

// addStandIns starts workers in this process that sleep in place of a shard of so many replicates.
func (c *cluster) addStandIns(count, units int, sleep time.Duration) (stop func()) {
	// Real workers have machines of their own, so these spare this one what they can.
	zeros := sync.Pool{New: func() any { return new([]float64) }}
	execute := func(ctx context.Context, lease *pb.Lease) *pb.CompleteRequest {
		if lease.Layout == nil { // the time decides the size of the shards
			return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Baseline{Baseline: &pb.Baseline{
				Body: slices.Repeat([]*pb.Parameter{{}}, width), Estimates: make([]float64, width), StdErrors: make([]float64, width),
				UnitSeconds: 0.0999 / float64(units),
			}}}
		}
		time.Sleep(sleep)
		shard := job.ShardAt(lease.Layout, int(lease.Task.Shard))
		values := zeros.Get().(*[]float64)
		*values = scratch.Resize(*values, width*shard.Units.Len())
		if _, timed := c.t.(*testing.B); timed { // under faults a report can outlive its context
			context.AfterFunc(ctx, func() { zeros.Put(values) })
		}
		b := &pb.Batch{Shard: uint32(shard.Index), Values: *values}
		for i := range shard.Units.Len() {
			b.Values[i*width] = standInValue(lease.Task.Number, shard.Units.Low+i)
		}
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: b}}
	}
	ctx, cancel := context.WithCancel(c.t.Context())
	var working sync.WaitGroup
	for range count {
		working.Go(func() {
			own := client.New(strings.Split(c.addresses(), ","), c.credentials(security.Worker))
			defer own.Close()
			_ = worker.Run(ctx, worker.Config{Client: own, Threads: 1, Execute: execute, Log: slog.New(slog.DiscardHandler)})
		})
	}
	stop = func() {
		cancel()
		working.Wait()
	}
	c.t.Cleanup(stop)
	eventually(c.t, "the workers", func() bool {
		return len(ask(c, pb.JobServiceClient.ListWorkers, new(pb.ListWorkersRequest)).Workers) >= count
	})
	return stop
}

// store runs a job of so many replicates on the stand-ins, and returns its id.
func (c *cluster) store(reps int) (id string) {
	c.t.Helper()
	s, data := clustertest.Analysis(rand.Text())
	s.Spec.GetAnalysis().Reps, s.Spec.GetAnalysis().Interval = uint32(reps), "bc" // which every release knows
	id = must(c.client.Submit(c.t.Context(), patience, s, upload(data)))
	if last := must(c.client.Watch(c.t.Context(), patience, id, func(*pb.JobStatus) {})); int(last.Completed) != reps {
		c.t.Fatal(last)
	}
	return id
}

// upload writes its bytes afresh for each attempt at a submission.
type upload []byte

func (u upload) WriteTo(w io.Writer) (int64, error) { return bytes.NewReader(u).WriteTo(w) }

// expectStored reads a stand-in's job back, and checks that every replicate is there, in order.
func (c *cluster) expectStored(id string, number uint64, reps int) {
	c.t.Helper()
	unit := 0
	for _, b := range must(c.client.Record(c.t.Context(), patience, id)).Batches {
		for values := range slices.Chunk(b.Values, width) {
			if values[0] != standInValue(number, unit) {
				c.t.Fatalf("replicate %d is %v", unit, values[0])
			}
			unit++
		}
	}
	if unit != reps {
		c.t.Fatalf("the job has %d replicates", unit)
	}
}
