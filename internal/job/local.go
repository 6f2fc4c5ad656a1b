package job

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/strataboot/strataboot/internal/input/dataset"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Progress is how far a job has come.
type Progress struct {
	// Stage says what is being done before the job has its baseline. The rest is then zero.
	Stage       string
	Done, Total int // units
	// Threads is the number at work, and UnitSeconds what a unit takes on one.
	Threads     int
	UnitSeconds float64
}

// RunLocal runs a whole job in this process. It calls report from one goroutine
// at a time.
func RunLocal(ctx context.Context, spec *pb.Spec, set *dataset.Set, threads int, report func(Progress)) (*pb.Record, error) {
	runner, err := NewRunner(ctx, spec, set, Means{Threads: threads, Stage: func(stage string) { report(Progress{Stage: stage}) }})
	if err != nil {
		return nil, err
	}
	baseline, err := runner.Baseline(ctx)
	if err != nil {
		return nil, err
	}
	layout, err := Split(spec, baseline, threads)
	if err != nil {
		return nil, err
	}
	// Here a shard costs nothing to hand out, so even a small job can use every thread.
	layout.ShardUnits = max(1, min(layout.ShardUnits, layout.Units/uint32(8*threads)))
	var (
		mu      sync.Mutex
		tally   = NewTally(spec, layout)
		batches = make([]*pb.Batch, Shards(layout))
		steps   int
		next    atomic.Int64
	)
	progress := Progress{Total: int(layout.Units), Threads: threads, UnitSeconds: baseline.UnitSeconds}
	report(progress)
	step := func() {
		mu.Lock()
		defer mu.Unlock()
		steps++
		progress.Done = steps / slicesOf(layout)
		report(progress)
	}
	add := func(b *pb.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		if err := tally.Add(b); err != nil {
			return err
		}
		batches[b.Shard] = b
		return tally.Err()
	}
	group, ctx := errgroup.WithContext(ctx)
	for range min(threads, Shards(layout)) {
		group.Go(func() error {
			for index := int(next.Add(1)) - 1; index < Shards(layout); index = int(next.Add(1)) - 1 {
				batch, err := runner.Run(ctx, ShardAt(layout, index), step)
				if err == nil {
					err = add(batch)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return &pb.Record{Format: FormatOf(spec, baseline), Spec: spec, Baseline: baseline, Layout: layout, Batches: batches}, nil
}
