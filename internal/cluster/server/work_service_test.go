package server

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func workerNamed(id string) *pb.WorkerInfo {
	return &pb.WorkerInfo{Id: id, Threads: 1, Numerics: job.Numerics}
}

// slow is a time for a unit, in seconds, that makes each unit a shard.
const slow = 100

// baseline has one parameter, so it is well formed only with one estimate.
func baseline(estimates int, seconds float64) *pb.CompleteRequest {
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Baseline{Baseline: &pb.Baseline{
		Body: []*pb.Parameter{{}}, Estimates: make([]float64, estimates), StdErrors: make([]float64, estimates), UnitSeconds: seconds,
	}}}
}

func batch(shard uint32, values ...float64) *pb.CompleteRequest {
	return &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Batch{Batch: &pb.Batch{Shard: shard, Values: values}}}
}

func (c *cluster) report(w *pb.WorkerInfo, task *pb.Task, outcome *pb.CompleteRequest) error {
	outcome.Worker, outcome.Task = w, task
	_, err := work(c, pb.WorkServiceClient.Complete, outcome)
	return err
}

// acquire returns the one task that a worker of one thread gets, however many it asks for.
func (c *cluster) acquire(w *pb.WorkerInfo) *pb.Task {
	c.t.Helper()
	response, err := work(c, pb.WorkServiceClient.Acquire, &pb.AcquireRequest{Worker: w, Count: 2})
	if len(response.GetLeases()) != 1 {
		c.t.Fatalf("the leases are %v: %v", response, err)
	}
	return response.Leases[0].Task
}

func (c *cluster) revoked(w *pb.WorkerInfo, task *pb.Task) bool {
	c.t.Helper()
	response, err := work(c, pb.WorkServiceClient.Renew, &pb.RenewRequest{Worker: w, Tasks: []*pb.Task{task}})
	c.check(err)
	return slices.ContainsFunc(response.Revoked, func(other *pb.Task) bool { return proto.Equal(other, task) })
}

func TestWorkersAreNotTrusted(t *testing.T) {
	t.Parallel()
	c := alone(t)
	id, w := c.submit(clustertest.Analysis("lies")), workerNamed("w")
	report := func(shard int32, outcome *pb.CompleteRequest) codes.Code {
		return status.Code(c.report(w, &pb.Task{Job: id, Shard: shard, Number: 1}, outcome))
	}
	for step, want := range []struct {
		code, got codes.Code
	}{
		{codes.InvalidArgument, report(-1, new(pb.CompleteRequest))},
		{codes.InvalidArgument, report(-1, baseline(2, 1))},
		{codes.InvalidArgument, report(-1, baseline(1, math.NaN()))},
		{codes.InvalidArgument, report(-1, batch(0, 1))},
		{codes.OK, report(-1, baseline(1, slow))},
		{codes.InvalidArgument, report(0, batch(0, 1, 2))},
		{codes.InvalidArgument, report(0, batch(0, math.Inf(1)))},
		{codes.InvalidArgument, report(0, batch(1, 1))},
		{codes.InvalidArgument, report(2, baseline(1, slow))},
		{codes.OK, report(99, batch(99, 1))}, // as for any task that is not needed
		{codes.OK, report(1, batch(1, 1))},
		{codes.OK, report(1, batch(1, 2))},
	} {
		if want.got != want.code {
			t.Errorf("step %d gave %s", step, want.got)
		}
	}
	clustertest.Eventually(t, "the seal", func() bool { return c.status(id).Completed > 0 })
	if got := c.status(id); got.Completed != 1 || client.Ended(got) {
		t.Errorf("the job is %v", got)
	}
	for range 2 {
		report(0, &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Error{Error: "out of memory"}})
	}
	if got := c.watch(id); got.State != pb.JobState_JOB_STATE_FAILED || got.Invalid ||
		!strings.Contains(got.Error, "failed 5 times on the same part of this job: out of memory") {
		t.Errorf("the job ended as %v", got)
	}

	for _, wrong := range []*pb.WorkerInfo{nil, {Threads: 1}, {Id: "w"}, {Id: "w", Threads: MaxThreads + 1}, workerNamed(strings.Repeat("w", 300))} {
		_, err := work(c, pb.WorkServiceClient.Acquire, &pb.AcquireRequest{Worker: wrong, Count: 1})
		c.refuses(err, codes.InvalidArgument, "a worker needs")
	}
	_, err := work(c, pb.WorkServiceClient.Renew, &pb.RenewRequest{Worker: w, Tasks: slices.Repeat([]*pb.Task{{}}, maxHeld+1)})
	c.refuses(err, codes.InvalidArgument, "may hold at most")
}

func TestAWorkerWithOtherNumericsNeitherTakesNorReports(t *testing.T) {
	t.Parallel()
	c := alone(t)
	id, suited, other := c.submit(clustertest.Simulation("job"), nil), workerNamed("suited"), workerNamed("other")
	other.Numerics++
	_, err := work(c, pb.WorkServiceClient.Acquire, &pb.AcquireRequest{Worker: other, Count: 1})
	c.refuses(err, codes.FailedPrecondition, "numerical code differs")
	c.refuses(c.report(other, c.acquire(suited), baseline(1, slow)), codes.FailedPrecondition, "numerical code differs")
	if got := c.status(id); !got.FirstFit || got.Workers != 1 || got.Threads != 1 || got.RefusedWorkers != 1 {
		t.Errorf("the job is %v", got)
	}
}

func TestATaskPassesOnWhenItsWorkerLeavesOrFallsSilent(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, "", func(config *Config) { config.Lease = 2 * time.Second })
	id, leaving, silent := c.submit(clustertest.Simulation("job"), nil), workerNamed("leaving"), workerNamed("silent")
	task := c.acquire(leaving)
	if task.Job != id || task.Shard != ledger.BaselineShard {
		t.Fatalf("the first task is %v", task)
	}
	_, err := work(c, pb.WorkServiceClient.Leave, &pb.LeaveRequest{Worker: leaving})
	c.check(err)
	if got := c.acquire(silent); !proto.Equal(got, task) {
		t.Fatalf("after a hand-back the task is %v", got)
	}
	c.nodes[0].log.Await(t, "leases ran out")
	if got := c.acquire(workerNamed("third")); !proto.Equal(got, task) {
		t.Fatalf("after a silence the task is %v", got)
	}
	// The first report counts, whether or not its lease still runs.
	c.check(c.report(silent, task, baseline(1, slow)))
	if got := c.status(id); got.State != pb.JobState_JOB_STATE_RUNNING || !c.revoked(workerNamed("third"), task) {
		t.Errorf("the job is %v, or the repeat goes on", got)
	}
}
