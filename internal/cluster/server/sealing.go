package server

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// seal is the spool's [segment.Sealer].
func (l *leadership) seal(ctx context.Context, j ledger.Job, data []byte, shards *pb.Shards) (<-chan bool, error) {
	d, err := l.store.putSegment(ctx, data)
	defer d.done()
	if err == nil {
		err = l.change(ctx, j, &pb.Command{Change: &pb.Command_Seal{Seal: &pb.Seal{Segment: d.DataSet, Shards: shards}}}, cause{})
	}
	if err == nil {
		l.counters.shards.Add(float64(len(shards.Done)))
	}
	return d.rest, l.orResign(ctx, err, d.Bytes)
}

// addBatch checks a job's batch, and puts it on its way into the ledger.
func (l *leadership) addBatch(ctx context.Context, t *term, j ledger.Job, batch *pb.Batch) error {
	if j.Start == nil || proto.Size(batch) > job.MaxMessage {
		return fmt.Errorf("%w: the batch is too early or too large", ledger.ErrInvalid)
	}
	if err := job.CheckBatch(j.Start.Layout, batch); err != nil {
		return fmt.Errorf("%w: %w", ledger.ErrInvalid, err)
	}
	batch.ProtoReflect().SetUnknown(nil) // they would be kept, and are not counted
	for _, f := range batch.Failures {
		f.ProtoReflect().SetUnknown(nil)
	}
	if l.ledger.Format() > 1 {
		err := t.spool.Add(ctx, j, batch)
		if err == nil {
			recycle(batch)
		}
		return err
	}
	err := l.change(ctx, j, &pb.Command{Change: &pb.Command_Batch{Batch: batch}}, cause{})
	if err == nil {
		l.counters.shards.Inc()
	}
	return err
}

// startJob gives a job its baseline. It goes on whatever the caller does, since the segment must be kept until the outcome is known.
func (l *leadership) startJob(t *term, j ledger.Job, start *pb.Start, worker string) (err error) {
	if l.ledger.Format() > 1 {
		var done func()
		start, done, err = l.sealStart(t.ctx, start)
		defer done()
		if err != nil {
			return err
		}
	}
	l.reserving.Lock()
	defer l.reserving.Unlock()
	err = l.checkRoom(j.Size, ledger.Measure(&pb.StoredJob{Submission: j.Submission, Start: start}))
	if err != nil && l.ledger.Needs(j.Id, ledger.BaselineShard) {
		return l.fail(t.ctx, j, worker, false, message.Of(err))
	}
	defer t.scheduler.Wake()
	return l.change(t.ctx, j, &pb.Command{Change: &pb.Command_Start{Start: start}}, cause{worker: worker})
}

// sealStart returns a start whose baseline is in a segment, which is kept until done is called.
func (l *leadership) sealStart(ctx context.Context, start *pb.Start) (sealed *pb.Start, done func(), err error) {
	data, err := segment.Baseline(start.Baseline)
	if err != nil {
		return nil, func() {}, err
	}
	d, err := l.store.putSegment(ctx, data)
	sealed = &pb.Start{Baseline: &pb.Baseline{UnitSeconds: start.Baseline.GetUnitSeconds()}, Layout: start.Layout, Segment: d.DataSet}
	return sealed, d.done, l.orResign(ctx, err, d.Bytes)
}
