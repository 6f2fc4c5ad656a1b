package server

import (
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/strataboot/strataboot/internal/cluster/consensus"
	"github.com/strataboot/strataboot/internal/cluster/learnercache"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/cluster/scheduler"
	"github.com/strataboot/strataboot/internal/cluster/segment"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	expiryInterval = 250 * time.Millisecond
	surveyInterval = time.Second
	// commitWait is how long a client waits for a commit before it is told why there is none.
	commitWait = 3 * time.Second
)

// term is all that exists only while this node leads.
type term struct {
	ctx          context.Context
	scheduler    *scheduler.Scheduler
	spool        *segment.Spool
	learnerCache *learnercache.Cache
	// epoch is when the cluster's uptime would have been 0, had it never stopped.
	epoch time.Time
}

// leadership switches a term on and off.
type leadership struct {
	config     Config
	node       *consensus.Node
	ledger     *ledger.Ledger
	store      *replicatedStore
	monitor    *healthMonitor
	counters   counters
	term       atomic.Pointer[term]
	lastSurvey atomic.Pointer[memberSurvey] // never nil in a term
	// changing lets the leader make one change of the members at a time.
	changing sync.Mutex
	// reserving makes jobs reserve the room for their results one at a time.
	reserving sync.Mutex
}

// learningDir has the learner cache's files.
func learningDir(c Config) string { return filepath.Join(c.DataDir, "learning") }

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
		l.serve(ctx)
	}()
	return func() {
		cancel(consensus.ErrNotLeader)
		<-done
	}
}

// serve runs a term until its context ends.
func (l *leadership) serve(ctx context.Context) {
	t := &term{ctx: ctx, spool: segment.NewSpool(ctx, l.ledger, l.seal), learnerCache: learnercache.New(learningDir(l.config)), epoch: time.Now().Add(-l.ledger.Uptime())}
	t.scheduler = scheduler.New(t.spool, l.config.Lease, time.Now)
	defer func() { _ = os.RemoveAll(learningDir(l.config)) }() // or at the next start
	// A member that is frozen must not hold up a failover.
	brief, cancel := context.WithTimeout(ctx, describeTimeout/5)
	l.survey(brief)
	cancel()
	l.raiseFormat(ctx)
	l.term.Store(t)
	defer l.term.Store(nil)
	l.config.Log.Info("leading", "active_jobs", len(l.ledger.Active()))
	var running sync.WaitGroup
	running.Go(t.spool.Run)
	running.Go(func() { every(ctx, surveyInterval, func() { l.checkHealth(ctx) }) })
	running.Go(func() { every(ctx, surveyInterval, func() { l.moveResults(ctx) }) })
	running.Go(func() { every(ctx, expiryInterval, func() { l.expireJobs(t) }) })
	every(ctx, expiryInterval, func() { l.expireLeases(t) })
	running.Wait()
}

// checkHealth looks at the members, and at this node's own disk.
func (l *leadership) checkHealth(ctx context.Context) {
	l.survey(ctx)
	l.raiseFormat(ctx)
	if err := l.monitor.storage(); err != nil {
		_ = l.resign(ctx, err, segment.Size) // the error is for a caller
	}
}

// catchUp applies all that earlier leaders committed, and names a new cluster.
func (l *leadership) catchUp(ctx context.Context) error {
	if err := l.node.Barrier(ctx); err != nil || l.ledger.Cluster() != "" {
		return err
	}
	return l.apply(ctx, &pb.Command{Change: &pb.Command_Found{Found: rand.Text()}})
}

// expireLeases ends silent workers' leases, fails the jobs that have lost too many, and drops ended jobs
// from the learner cache. What fails here is tried again at the next call.
func (l *leadership) expireLeases(t *term) {
	lost, failed := t.scheduler.Expire()
	for _, loss := range lost {
		l.counters.expired.Add(float64(loss.Leases))
		l.jobLog(loss.Job.StoredJob).Warn("leases ran out; their shards will be run again",
			"worker", loss.Worker, "leases", loss.Leases, "reason", "the worker did not renew them for "+l.config.Lease.String())
	}
	for _, f := range failed {
		_ = l.fail(t.ctx, f.Job, "", false, message.Text(f.Reason))
	}
	var active []uint64
	for _, j := range l.ledger.Active() {
		active = append(active, j.Number)
	}
	_ = t.learnerCache.KeepOnly(active...) // what stays goes with the term
}

// expireJobs deletes a job once the cluster has run for --keep since it ended, and the date agrees.
// A clock that jumps ahead thus costs nothing.
func (l *leadership) expireJobs(t *term) {
	uptime, waiting := time.Since(t.epoch), false
	why := cause{reason: "it has been kept for " + l.config.Keep.String()}
	for _, j := range l.ledger.All() {
		if j.Ended == nil {
			continue
		}
		if min(time.Since(j.Ended.AsTime()), uptime-j.EndedUptime.AsDuration()) < l.config.Keep {
			waiting = true
		} else if l.change(t.ctx, j, &pb.Command{Change: &pb.Command_Delete{Delete: true}}, why) != nil {
			return
		}
	}
	// A command that does nothing leaves the uptime in the log, for the next leader.
	if waiting && uptime-l.ledger.Uptime() > min(max(l.config.Keep/100, time.Second), 10*time.Minute) {
		_ = l.apply(t.ctx, &pb.Command{Change: &pb.Command_Found{Found: l.ledger.Cluster()}})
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
	if err := l.monitor.dir.storage.Fault(); err != nil && l.node.Alone() {
		return status.Errorf(codes.ResourceExhausted, "the coordinator's disk refuses even its log: %v. Results can still be read; make room on the disk, or mend it", l.monitor.storage())
	}
	c.Time = timestamppb.Now()
	if t := l.term.Load(); t != nil {
		c.Uptime = durationpb.New(time.Since(t.epoch))
	}
	encoded, err := proto.Marshal(c)
	if err != nil {
		return err
	}
	return l.node.Apply(ctx, encoded)
}

// change applies a command to a job, and not to a later one of the same id.
func (l *leadership) change(ctx context.Context, j ledger.Job, c *pb.Command, why cause) error {
	c.Job, c.Number = j.Id, j.Number
	var workers []string
	if t := l.term.Load(); t != nil {
		c.Usage, workers = t.scheduler.Usage(j.Number), t.scheduler.Helped(j.Number)
	}
	err := l.apply(ctx, c)
	if err == nil {
		l.logChange(j, c, why, workers)
	}
	return err
}

// awaitCommit waits a while for a client's commit, which then goes on without it.
func (l *leadership) awaitCommit(commit func() error) error {
	done := make(chan error, 1)
	go func() { done <- commit() }()
	select {
	case err := <-done:
		return err
	case <-time.After(commitWait):
		return status.Errorf(codes.Unavailable, "a quorum of the coordinators has not yet stored the change%s", l.lastSurvey.Load().problems())
	}
}

// fail ends a job, on the report of a worker unless that is "".
func (l *leadership) fail(ctx context.Context, j ledger.Job, worker string, invalid bool, reason message.Message) error {
	ending := &pb.Ending{State: pb.JobState_JOB_STATE_FAILED, Error: reason.String(), ErrorMarkup: wire.Markup(reason), Invalid: invalid}
	return l.change(ctx, j, &pb.Command{Change: &pb.Command_End{End: ending}}, cause{worker: worker})
}
