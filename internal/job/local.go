package job

import (
	"cmp"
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

// Local runs jobs in this process. It calls its functions from one goroutine at a time.
type Local struct {
	Threads int
	Report  func(Progress)
	// Keep, if not nil, is given each new part of the record: one with the baseline and the layout, and then each batch.
	Keep func(*pb.Record)
}

// RunLocal runs a whole job in this process.
func RunLocal(ctx context.Context, spec *pb.Spec, set *dataset.Set, threads int, report func(Progress)) (*pb.Record, error) {
	return Local{Threads: threads, Report: report}.Finish(ctx, &pb.Record{Spec: spec}, set)
}

// Finish computes what a record lacks. That has a spec, and anything that [Carry] gave it.
func (l Local) Finish(ctx context.Context, begun *pb.Record, set *dataset.Set) (*pb.Record, error) {
	if l.Keep == nil {
		l.Keep = func(*pb.Record) {}
	}
	runner, err := NewRunner(ctx, begun.Spec, set, Means{Threads: l.Threads, Stage: func(stage string) { l.Report(Progress{Stage: stage}) }})
	if err != nil {
		return nil, err
	}
	r := &pb.Record{Spec: begun.Spec, Data: begun.Data, Baseline: begun.Baseline, Layout: begun.Layout}
	if r.Baseline == nil {
		if err := l.start(ctx, runner, r); err != nil {
			return nil, err
		}
	}
	r.Format, r.Batches = FormatOf(r.Spec, r.Baseline), make([]*pb.Batch, Shards(r.Layout))
	run := &localRun{Local: l, runner: runner, record: r, tally: NewTally(r.Spec, r.Layout)}
	for _, b := range begun.Batches {
		if err := run.add(b); err != nil {
			return nil, err
		}
	}
	if err := run.rest(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

// start gives a record its baseline and its layout.
func (l Local) start(ctx context.Context, runner *Runner, r *pb.Record) (err error) {
	if r.Baseline, err = runner.Baseline(ctx); err != nil {
		return err
	}
	if r.Layout, err = Split(r.Spec, r.Baseline, l.Threads); err != nil {
		return err
	}
	// Here a shard costs nothing to hand out, so even a small job can use every thread.
	r.Layout.ShardUnits = max(1, min(r.Layout.ShardUnits, r.Layout.Units/uint32(8*l.Threads)))
	l.Keep(&pb.Record{Baseline: r.Baseline, Layout: r.Layout})
	return nil
}

// localRun fills in a record's batches.
type localRun struct {
	Local
	runner *Runner

	mu     sync.Mutex
	record *pb.Record
	tally  *Tally
	// steps counts the units that are done, once for each slice of the scenarios.
	steps int
}

func (r *localRun) add(b *pb.Batch) error {
	if err := r.tally.Add(b); err != nil {
		return err
	}
	r.record.Batches[b.Shard] = cmp.Or(r.record.Batches[b.Shard], b)
	return r.tally.Err()
}

func (r *localRun) advance(steps int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.steps += steps
	l := r.record.Layout
	r.Report(Progress{Done: r.steps / slicesOf(l), Total: int(l.Units), Threads: r.Threads, UnitSeconds: r.record.Baseline.UnitSeconds})
}

func (r *localRun) run(ctx context.Context, shard int) error {
	batch, err := r.runner.Run(ctx, ShardAt(r.record.Layout, shard), func() { r.advance(1) })
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Keep(&pb.Record{Batches: []*pb.Batch{batch}})
	return r.add(batch)
}

// rest runs the shards that the record lacks.
func (r *localRun) rest(ctx context.Context) error {
	var lacking []int
	kept := 0
	for shard, batch := range r.record.Batches {
		if batch == nil {
			lacking = append(lacking, shard)
		} else {
			kept += ShardAt(r.record.Layout, shard).Units.Len()
		}
	}
	r.advance(kept)
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range min(r.Threads, len(lacking)) {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < len(lacking); i = int(next.Add(1)) - 1 {
				if err := r.run(ctx, lacking[i]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
