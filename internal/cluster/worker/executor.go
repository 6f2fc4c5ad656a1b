package worker

import (
	"context"
	"errors"
	"fmt"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Execute is the [Executor] that does the real work.
func (c *Cache) Execute(ctx context.Context, lease *pb.Lease) *pb.CompleteRequest {
	p := c.take(lease.Task)
	defer c.release(p)
	report, err := c.run(ctx, p, lease)
	c.measure()
	c.mu.Lock()
	defer c.mu.Unlock()
	report = c.outcome(ctx, p, report, err)
	if report != nil && c.gauge != nil {
		report.Usage = p.takeUsage()
		report.Usage.FirstFit = report.GetBaseline() != nil && c.meter.sole == p && c.meter.undisturbed
	}
	return report
}

// outcome returns the report of a task that has been run, or nil if it needs none.
func (c *Cache) outcome(ctx context.Context, p *prepared, report *pb.CompleteRequest, err error) *pb.CompleteRequest {
	_, invalid := errors.AsType[job.InvalidError](err)
	switch {
	case err == nil:
		return report
	case p.shortage != nil:
		return c.givenBack(p.shortage)
	case ctx.Err() != nil || p.life.Err() != nil || status.Code(err) == codes.NotFound:
		return nil
	}
	why := wire.Clip(wire.OfStatus(err), 4096)
	if invalid {
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Invalid{Invalid: why.String()}, Markup: wire.Markup(why)}
	}
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Error{Error: why.String()}, Markup: wire.Markup(why)}
}

func (c *Cache) run(ctx context.Context, p *prepared, lease *pb.Lease) (report *pb.CompleteRequest, err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("internal error: %v", v)
		}
	}()
	endFirstFit := c.inFirstFit(p)
	defer endFirstFit()
	if err := c.load(ctx, p); err != nil {
		return nil, err
	}
	if lease.Task.Shard < ledger.BaselineShard {
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Loaded{Loaded: true}}, nil
	} else if lease.Layout == nil {
		baseline, err := p.runner.Baseline(ctx)
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Baseline{Baseline: baseline}}, err
	}
	endFirstFit()
	batch, err := p.runner.Run(ctx, job.ShardAt(lease.Layout, int(lease.Task.Shard)), nil)
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: batch}}, err
}

// load fetches and fits a job. Its first fit may use every thread, since its other tasks wait for it.
func (c *Cache) load(ctx context.Context, p *prepared) error {
	select {
	case p.loading <- struct{}{}:
		defer func() { <-p.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if p.runner != nil || p.life.Err() != nil {
		return p.life.Err()
	}
	work, err := call(ctx, c.client, pb.WorkServiceClient.GetWork, &pb.GetWorkRequest{Job: p.id})
	if err != nil {
		return err
	}
	set, err := c.admit(ctx, p, work)
	if err != nil {
		return err
	}
	// A helper's task is revoked once the baseline is in, and the shards that follow need the same load.
	if set == nil && work.DataSha256 != "" {
		if set, err = c.fetch(p.life, work); err != nil {
			return err
		}
	}
	c.mu.Lock()
	p.set = set
	c.mu.Unlock()
	means := job.Means{Threads: c.limits.Threads}
	if c.worker != nil {
		means.Sharing = &sharing{Cache: c, ctx: p.life, job: p.number}
	}
	runner, err := job.NewRunner(p.life, work.Spec, set, means)
	if err == nil {
		p.runner = runner
	}
	return err
}

func (c *Cache) fetch(ctx context.Context, work *pb.GetWorkResponse) (set *dataset.Set, err error) {
	err = c.client.Do(ctx, client.Forever, func(ctx context.Context, conn *grpc.ClientConn) error {
		stream, err := pb.NewWorkServiceClient(conn).GetData(ctx, &pb.GetDataRequest{Sha256: work.DataSha256})
		if err != nil {
			return err
		}
		r := blob.Verified(blob.Receiver(stream.Recv), work.DataSha256, work.DataBytes)
		var malformed error
		set, malformed = dataset.Decode(r, work.DataBytes)
		// The hash is known only at the end, and says whose fault malformed data are.
		if _, err := io.Copy(io.Discard, r); err != nil {
			return err
		}
		c.fetched.Add(work.DataBytes)
		return job.Invalid(malformed)
	})
	return set, err
}
