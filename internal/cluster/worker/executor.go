package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// A prepared job takes about memoryFactor times its data set, and memoryFloor.
	memoryFactor = 8
	memoryFloor  = 16 << 20
	// idleLife is how long a job that nobody runs is kept.
	idleLife = time.Minute
)

// prepared is a job in the cache.
type prepared struct {
	id     string
	number uint64
	// loading is held by the one task that fetches and fits; the others wait.
	loading chan struct{}
	runner  *job.Runner

	// The cache's lock guards these.
	digest string
	set    *dataset.Set
	bytes  uint64
	users  int
	used   time.Time
}

// cache keeps jobs' data and full-sample fits in memory, least recently used first.
type cache struct {
	client  *client.Client
	budget  uint64
	threads int
	mu      sync.Mutex
	jobs    []*prepared
}

// NewExecutor returns the executor that does the real work. It keeps jobs that
// are not running only within a budget of bytes. A job's first fit, which
// its other tasks wait for, may use so many threads.
func NewExecutor(c *client.Client, budget uint64, threads int) Executor {
	return (&cache{client: c, budget: budget, threads: threads}).execute
}

func (c *cache) execute(ctx context.Context, lease *pb.Lease) *pb.CompleteRequest {
	p := c.take(lease.Task)
	defer c.release(p)
	report, err := c.run(ctx, p, lease)
	_, invalid := errors.AsType[job.InvalidError](err)
	switch {
	case err == nil:
		return report
	case ctx.Err() != nil || status.Code(err) == codes.NotFound:
		return nil
	case invalid:
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Invalid{Invalid: job.Clip(err.Error(), 4096)}}
	}
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Error{Error: job.Clip(status.Convert(err).Message(), 4096)}}
}

func (c *cache) run(ctx context.Context, p *prepared, lease *pb.Lease) (report *pb.CompleteRequest, err error) {
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("internal error: %v", v)
		}
	}()
	if err := c.load(ctx, p); err != nil {
		return nil, err
	}
	if lease.Layout == nil {
		baseline, err := p.runner.Baseline(ctx)
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Baseline{Baseline: baseline}}, err
	}
	batch, err := p.runner.Run(ctx, job.ShardAt(lease.Layout, int(lease.Task.Shard)), nil)
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: batch}}, err
}

func (c *cache) take(task *pb.Task) *prepared {
	c.mu.Lock()
	defer c.mu.Unlock()
	p := &prepared{id: task.Job, number: task.Number, loading: make(chan struct{}, 1), bytes: memoryFloor}
	if i := slices.IndexFunc(c.jobs, func(p *prepared) bool { return p.id == task.Job && p.number == task.Number }); i >= 0 {
		p = c.jobs[i]
		c.jobs = slices.Delete(c.jobs, i, i+1)
	}
	p.users++
	c.jobs = append(c.jobs, p)
	return p
}

func (c *cache) release(p *prepared) {
	c.mu.Lock()
	defer c.mu.Unlock()
	p.users--
	if p.used = time.Now(); p.users == 0 {
		time.AfterFunc(idleLife+time.Second, c.evict)
	}
}

// evict drops the idle jobs that are stale or over the budget. The budget is
// enforced only as another job loads, so one large job is never loaded twice.
func (c *cache) evict() {
	c.mu.Lock()
	defer c.mu.Unlock()
	var total uint64
	for _, p := range c.jobs {
		total += p.bytes
	}
	newest := len(c.jobs) - 1
	var kept []*prepared
	for i, p := range c.jobs {
		if p.users == 0 && ((total > c.budget && i < newest) || time.Since(p.used) > idleLife) {
			total -= p.bytes
			continue
		}
		kept = append(kept, p)
	}
	c.jobs = kept
}

// reserve notes a job's size, and returns its data set if another job has it.
func (c *cache) reserve(p *prepared, work *pb.GetWorkResponse) (set *dataset.Set) {
	c.mu.Lock()
	defer c.mu.Unlock()
	p.digest, p.bytes = work.DataSha256, memoryFloor+memoryFactor*work.DataBytes
	for _, other := range c.jobs {
		if other.digest == p.digest && other.set != nil {
			set = other.set
		}
	}
	return set
}

func (c *cache) load(ctx context.Context, p *prepared) error {
	select {
	case p.loading <- struct{}{}:
		defer func() { <-p.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if p.runner != nil {
		return nil
	}
	work, err := call(ctx, c.client, pb.WorkServiceClient.GetWork, &pb.GetWorkRequest{Job: p.id})
	if err != nil {
		return err
	}
	set := c.reserve(p, work)
	c.evict()
	if set == nil && work.DataSha256 != "" {
		if set, err = c.fetch(ctx, work); err != nil {
			return err
		}
	}
	c.mu.Lock()
	p.set = set
	c.mu.Unlock()
	runner, err := job.NewRunner(work.Spec, set, c.threads)
	if err == nil {
		p.runner = runner
	}
	return err
}

func (c *cache) fetch(ctx context.Context, work *pb.GetWorkResponse) (set *dataset.Set, err error) {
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
		return job.Invalid(malformed)
	})
	return set, err
}
