package worker

import (
	"context"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func shard(index int32) *pb.Lease {
	return &pb.Lease{Task: &pb.Task{Job: "job", Shard: index, Number: 1}}
}

func isFor(task *pb.Task, lease *pb.Lease) bool { return proto.Equal(task, lease.Task) }

// execution is a task that runs until the test finishes it, or its context ends.
type execution struct {
	lease    *pb.Lease
	ctx      context.Context
	finished chan struct{}
}

func (e execution) finish() { close(e.finished) }

// rig is a running worker, and its leader.
type rig struct {
	*leader
	log     *clustertest.Log
	started chan execution
	stop    context.CancelFunc
	// err is what Run returned, once stopped is closed.
	stopped chan struct{}
	err     error
}

func newRig(t *testing.T, threads int) *rig {
	ctx, stop := context.WithCancel(t.Context())
	r := &rig{leader: newLeader(t), log: clustertest.NewLog(t), started: make(chan execution, 16), stop: stop, stopped: make(chan struct{})}
	go func() {
		defer close(r.stopped)
		r.err = Run(ctx, Config{Client: r.client, Threads: threads, Execute: r.execute, Log: r.log.Logger()})
	}()
	t.Cleanup(func() { clustertest.Receive(t, "the worker to stop", r.stopped) })
	return r
}

func (r *rig) execute(ctx context.Context, lease *pb.Lease) *pb.CompleteRequest {
	e := execution{lease, ctx, make(chan struct{})}
	r.started <- e
	select {
	case <-e.finished:
		return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: &pb.Batch{Shard: uint32(lease.Task.Shard)}}}
	case <-ctx.Done():
		return nil
	}
}

// give leases one task, and returns once that runs.
func (r *rig) give(lease *pb.Lease) execution {
	r.t.Helper()
	r.answer(nil, lease)
	e := clustertest.Receive(r.t, "a task to start", r.started)
	if !isFor(e.lease.Task, lease) {
		r.t.Fatalf("it started %v, not %v", e.lease.Task, lease.Task)
	}
	return e
}

func (r *rig) wait() error {
	r.t.Helper()
	clustertest.Receive(r.t, "the worker to stop", r.stopped)
	return r.err
}

func TestALeaseIsRenewedUntilItsReportIsTaken(t *testing.T) {
	t.Parallel()
	r := newRig(t, 3)
	first := r.answer(nil)
	if w := first.Worker; first.Count != 3 || w.Threads != 3 || w.Numerics != job.Numerics || w.Id == "" || w.Cpu == "" {
		t.Errorf("it asks %v", first)
	}
	running := r.give(shard(7))
	if count := r.answer(nil).Count; count != 2 {
		t.Errorf("with one thread busy it asks for %d tasks", count)
	}
	running.finish()
	report := r.awaitReport(shard(7))
	if !proto.Equal(report.Worker, first.Worker) || report.GetBatch().GetShard() != 7 {
		t.Errorf("it reports %v", report.CompleteRequest)
	}
	r.awaitRenewal(shard(7))
	report.answer <- nil
	r.awaitRenewal()
}

func TestATaskThatIsHeldIsNotStartedAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, 3)
	r.give(shard(0))
	r.answer(nil, shard(0))
	if count := r.answer(nil).Count; count != 2 {
		t.Errorf("after a repeated lease it asks for %d tasks", count)
	}
	resubmitted := shard(0)
	resubmitted.Task.Number++
	r.give(resubmitted)
	r.awaitRenewal(shard(0), resubmitted)
}

func TestLeasesBeyondItsThreadsAreNotTaken(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	r.answer(nil, shard(0), shard(1), shard(2))
	r.awaitRenewal(shard(0), shard(1))
}

func TestARevokedTaskStopsAndFreesItsThread(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	revoked, kept := r.give(shard(0)), r.give(shard(1))
	r.locked(func() { r.revoked = []*pb.Task{shard(0).Task, shard(9).Task} })
	clustertest.Receive(t, "the task to be stopped", revoked.ctx.Done())
	r.give(shard(2))
	r.awaitRenewal(shard(1), shard(2))
	if kept.ctx.Err() != nil {
		t.Error("the other task was stopped too")
	}
}

func TestWorkGoesOnBesideAReportButNotWithoutBound(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1)
	var held []*pb.Lease
	var reports []report
	for i := range int32(heldPerThread) {
		r.give(shard(i)).finish()
		held, reports = append(held, shard(i)), append(reports, r.awaitReport(shard(i)))
	}
	r.offers <- offer{leases: []*pb.Lease{shard(9)}, asked: make(chan *pb.AcquireRequest, 1)}
	r.awaitRenewal(held...)
	if len(r.offers) == 0 {
		t.Fatal("it asks for more than it may hold")
	}
	for _, report := range reports {
		report.answer <- nil
	}
	clustertest.Receive(t, "the next task", r.started)
}

func TestAReportOutlastsAnOutageButNotARefusal(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	first, second := r.give(shard(0)), r.give(shard(1))
	first.finish()
	r.awaitReport(shard(0)).answer <- status.Error(codes.Unavailable, "no quorum")
	r.awaitReport(shard(0)).answer <- status.Error(codes.InvalidArgument, "not the task's batch")
	r.log.Await(t, "not the task's batch")
	second.finish()
	r.awaitReport(shard(1)).answer <- nil
	if r.log.Count("the cluster does not answer") == 0 {
		t.Error("the outage is not logged")
	}
}

func TestStoppingSeesAReportThroughAndThenHandsBack(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	running := r.give(shard(0))
	r.give(shard(1)).finish()
	report := r.awaitReport(shard(1))
	r.stop()
	clustertest.Receive(t, "the running task to be stopped", running.ctx.Done())
	if len(r.leaves) > 0 || report.ctx.Err() != nil {
		t.Error("it left before its report was taken")
	}
	report.answer <- nil
	if err := r.wait(); err != nil || r.log.Count("handed_back=true") != 1 || r.log.Count("a task failed") != 0 {
		t.Fatalf("it did not stop cleanly: %v", err)
	}
	if left := clustertest.Receive(t, "the hand-back", r.leaves).Worker; !proto.Equal(left, report.Worker) {
		t.Errorf("it left as %v", left)
	}
}

func TestStoppingGivesUpOnAReportThatIsNeverTaken(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1)
	r.give(shard(0)).finish()
	r.awaitReport(shard(0))
	r.stop()
	if err := r.wait(); err != nil || r.log.Count("context canceled") != 1 {
		t.Errorf("it did not give the report up: %v", err)
	}
}

func TestAWorkerRefusedForItsNumericsSaysSoOnceAndStays(t *testing.T) {
	t.Parallel()
	r := newRig(t, 1)
	const reason = "numerical code differs"
	for range 2 {
		r.answer(status.Error(codes.FailedPrecondition, reason))
	}
	r.give(shard(0))
	if count := r.log.Count(reason); count != 1 {
		t.Errorf("it said so %d times", count)
	}
}

func TestAWorkerThatCanNeverBeTakenEnds(t *testing.T) {
	t.Parallel()
	for _, code := range []codes.Code{codes.PermissionDenied, codes.InvalidArgument, codes.Unimplemented} {
		r := newRig(t, 2)
		running := r.give(shard(0))
		r.answer(status.Error(code, "never"))
		if err := r.wait(); status.Code(err) != code || running.ctx.Err() == nil {
			t.Errorf("%s gives %v, and its task has %v", code, err, running.ctx.Err())
		}
	}
}
