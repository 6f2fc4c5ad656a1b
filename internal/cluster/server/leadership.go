package server

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/scheduler"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// term is all that exists only while this node leads.
type term struct {
	ctx       context.Context
	scheduler *scheduler.Scheduler
}

// leadership switches a term on and off.
type leadership struct {
	config   Config
	node     *consensus.Node
	ledger   *ledger.Ledger
	counters counters
	term     atomic.Pointer[term]
}

func (l *leadership) run(ctx context.Context) {
	stop := func() {}
	defer func() { stop() }()
	for {
		select {
		case <-ctx.Done():
			return
		case leading := <-l.node.Leadership():
			stop()
			if leading {
				stop = l.start(ctx)
			}
		}
	}
}

func (l *leadership) start(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for l.catchUp(ctx) != nil {
			if !sleep(ctx, 100*time.Millisecond) {
				return
			}
		}
		t := &term{ctx, scheduler.New(l.ledger, l.config.Lease, time.Now)}
		l.term.Store(t)
		defer l.term.Store(nil)
		l.config.Log.Info("leading", "active_jobs", len(l.ledger.Active()))
		every(ctx, 250*time.Millisecond, func() { l.tend(t) })
	}()
	return func() {
		cancel(consensus.ErrNotLeader)
		<-done
	}
}

// catchUp applies all that earlier leaders committed, and names a new cluster.
func (l *leadership) catchUp(ctx context.Context) error {
	if err := l.node.Barrier(ctx); err != nil || l.ledger.Cluster() != "" {
		return err
	}
	return l.apply(ctx, &pb.Command{Change: &pb.Command_Found{Found: rand.Text()}})
}

// tend ends silent workers' leases, hopeless jobs, and the keeping of old ones.
// What fails here is tried again at the next call.
func (l *leadership) tend(t *term) {
	expired, doomed := t.scheduler.Expire()
	if expired > 0 {
		l.counters.expired.Add(float64(expired))
		l.config.Log.Warn("leases ran out; their shards will be run again", "leases", expired)
	}
	for _, task := range doomed {
		_ = l.fail(t.ctx, task.Job, false, fmt.Sprintf("%d workers died or fell silent on the same part of this job; "+
			"it may need more memory than they have", scheduler.MaxAttempts))
	}
	cutoff := time.Now().Add(-l.config.Keep)
	if slices.ContainsFunc(l.ledger.All(), func(j ledger.Job) bool { return j.Ended != nil && j.Ended.AsTime().Before(cutoff) }) {
		_ = l.apply(t.ctx, &pb.Command{Change: &pb.Command_Expire{Expire: timestamppb.New(cutoff)}})
	}
}

// current returns the term, if this node believes that it leads.
func (l *leadership) current() (*term, error) {
	if t := l.term.Load(); t != nil && t.ctx.Err() == nil {
		return t, nil
	}
	return nil, consensus.ErrNotLeader
}

// verified returns the term once a quorum confirms it, so that what is then read
// from the ledger is not stale.
func (l *leadership) verified(ctx context.Context) (*term, error) {
	t, err := l.current()
	if err != nil {
		return nil, err
	}
	if err := l.node.Verify(ctx); err != nil {
		return nil, err
	}
	return t, context.Cause(t.ctx)
}

func (l *leadership) apply(ctx context.Context, c *pb.Command) error {
	c.Time = timestamppb.Now()
	encoded, err := proto.Marshal(c)
	if err != nil {
		return err
	}
	return l.node.Apply(ctx, encoded)
}

func (l *leadership) fail(ctx context.Context, id string, invalid bool, reason string) error {
	l.config.Log.Warn("failing a job", "job", id, "invalid", invalid)
	return l.apply(ctx, &pb.Command{Job: id, Change: &pb.Command_End{End: &pb.Ending{State: pb.JobState_JOB_STATE_FAILED, Error: reason, Invalid: invalid}}})
}

// resign is for a leader whose disk refuses a data set: another may do better.
func (l *leadership) resign(ctx context.Context, cause error) error {
	l.config.Log.Error("cannot store a data set; passing on the leadership", "error", cause)
	_ = l.node.StepDown(ctx) // a node that stands alone has nobody to pass it to
	return status.Errorf(codes.Unavailable, "the leader's disk refuses the data: %v", cmp.Or(errors.Unwrap(cause), cause))
}

// checkMemory refuses what would take the ledger over its limit.
func (l *leadership) checkMemory(more int64) error {
	if limit := l.config.MaxResultBytes; l.ledger.Bytes()+more > limit {
		return job.LimitError(fmt.Sprintf("the job would take the cluster over its limit of %d MiB of results; delete finished jobs, or raise --max-results-mb", limit>>20))
	}
	return nil
}
