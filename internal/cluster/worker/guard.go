package worker

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// These were set by running wide formulas in containers of 64 MB to 1 GB.
const (
	// A first fit, or a worker that is half full, is measured every closeInterval, in which a fit can take some megabytes.
	// Replicates take nothing more once they have begun.
	closeInterval = 3 * time.Millisecond
	meterInterval = 100 * time.Millisecond
	// From fullShare of its memory a worker frees some, and from lastShare it can wait no longer for that.
	fullShare = 0.88
	lastShare = 0.98
)

// watch measures the jobs while any runs, and keeps the worker within its memory, until the context ends.
// If nothing else will do that, it calls restart with the report that gives a job back.
func (c *Cache) watch(ctx context.Context, restart func(*pb.CompleteRequest)) {
	var relieving errgroup.Group
	relieving.SetLimit(1)
	defer func() { _ = relieving.Wait() }() // it has no errors
	for ctx.Err() == nil {
		memory := c.measure()
		if c.over(memory, lastShare) {
			if report := c.lastReport(); report != nil {
				restart(report)
			}
		}
		if c.over(memory, fullShare) {
			relieving.TryGo(func() error {
				c.relieve()
				return nil
			})
		}
		var again <-chan time.Time
		if len(c.fitting()) > 0 || c.over(memory, 0.5) {
			again = time.After(closeInterval)
		} else if memory > 0 {
			again = time.After(meterInterval)
		}
		select {
		case <-again:
		case <-c.taken:
		case <-ctx.Done():
		}
	}
}

func (c *Cache) over(memory uint64, share float64) bool {
	return c.limits.Memory > 0 && float64(memory) > share*float64(c.limits.Memory)
}

// relieve frees memory in the order of what that costs: the garbage, the idle jobs, and at last a running one, which is given back.
func (c *Cache) relieve() {
	c.gauge.Collect()
	if !c.over(c.gauge.Memory(), fullShare) {
		return
	}
	if c.evict(0) > 0 {
		c.gauge.Collect()
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// One that has been stopped is about to free its own.
	if p := c.culprit(); p != nil && !slices.ContainsFunc(c.running(), func(p *prepared) bool { return p.life.Err() != nil }) {
		p.shortage = c.shortage(p)
		p.end()
	}
}

// culprit returns the running job that was admitted last, or nil. That has least to lose, and is the likeliest to be growing.
func (c *Cache) culprit() *prepared {
	running := c.running()
	if len(running) == 0 {
		return nil
	}
	return slices.MaxFunc(running, func(a, b *prepared) int { return a.admitted.Compare(b.admitted) })
}

func (c *Cache) shortage(culprit *prepared) *pb.Shortage {
	return &pb.Shortage{Alone: !slices.ContainsFunc(c.jobs, func(p *prepared) bool { return p != culprit && p.bytes > 0 })}
}

func (c *Cache) givenBack(shortage *pb.Shortage) *pb.CompleteRequest {
	why := fmt.Sprintf("the worker's %s of memory were running out", spelling.Bytes(c.limits.Memory))
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Error{Error: why}, Shortage: shortage}
}

// lastReport gives back a job without waiting for its tasks, or returns nil if none runs.
func (c *Cache) lastReport() *pb.CompleteRequest {
	c.mu.Lock()
	defer c.mu.Unlock()
	p := c.culprit()
	if p == nil {
		return nil
	}
	report := c.givenBack(c.shortage(p))
	report.Task, report.Usage = &pb.Task{Job: p.id, Number: p.number, Shard: ledger.BaselineShard}, p.takeUsage()
	return report
}
