package server

import (
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestCancellingAndDeletingTakeAJobFromItsWorkers(t *testing.T) {
	t.Parallel()
	c, w := alone(t), workerNamed("w")
	id := c.submit(clustertest.Analysis("job"))
	if got := c.status(id); got.State != pb.JobState_JOB_STATE_QUEUED || got.Kind != "analysis" || got.Rows != clustertest.Rows || len(c.nodes[0].dataSets()) != 1 {
		t.Fatalf("the job is %v, with the data %q", got, c.nodes[0].dataSets())
	}
	first := c.acquire(w)
	c.check(c.report(w, first, baseline(1, slow)))
	task := c.acquire(w)
	if c.revoked(w, task) {
		t.Error("a needed task is revoked")
	}

	cancelled := c.cancel(id)
	if cancelled.State != pb.JobState_JOB_STATE_CANCELLED || !c.revoked(w, task) {
		t.Errorf("the job is %v, or its task goes on", cancelled)
	}
	c.check(c.report(w, task, batch(uint32(task.Shard), 1)))
	if got := c.cancel(id); !proto.Equal(got, cancelled) {
		t.Errorf("a late report and a second cancellation leave %v", got)
	}
	_, err := c.client.Record(t.Context(), patience, id)
	c.refuses(err, codes.FailedPrecondition, "CANCELLED")
	_, err = work(c, pb.WorkServiceClient.GetWork, &pb.GetWorkRequest{Job: id})
	c.refuses(err, codes.NotFound, "no such job")
	clustertest.Eventually(t, "the data to be removed", func() bool { return len(c.nodes[0].dataSets()) == 0 })

	c.delete(id)
	_, getting := ask(c, pb.JobServiceClient.GetJob, &pb.GetJobRequest{Id: id})
	_, cancelling := ask(c, pb.JobServiceClient.CancelJob, &pb.CancelJobRequest{Id: id})
	_, deleting := ask(c, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: id})
	_, fetching := c.client.Record(t.Context(), patience, id)
	for _, err := range []error{getting, cancelling, deleting, fetching} {
		c.refuses(err, codes.NotFound, "no such job")
	}

	// The key gives the same id again, but the old job's tasks are not the new one's.
	c.submit(clustertest.Simulation("job"), nil)
	if !c.revoked(w, first) {
		t.Error("a deleted job's task goes on as the new job's")
	}
	c.check(c.report(w, first, baseline(1, slow)))
	if got := c.status(id); got.State != pb.JobState_JOB_STATE_QUEUED || got.Kind != "simulation" {
		t.Errorf("the new job is %v", got)
	}
	c.check(c.report(w, c.acquire(w), &pb.CompleteRequest{Outcome: &pb.CompleteRequest_Invalid{Invalid: strings.Repeat("x", 2*maxError)}}))
	if got := c.status(id); got.State != pb.JobState_JOB_STATE_FAILED || !got.Invalid || len(got.Error) != maxError {
		t.Errorf("an invalid job is %s, marked %t, with %d bytes of reason", got.State, got.Invalid, len(got.Error))
	}
}

// The record is larger than the 4 MiB that gRPC lets a client receive at once.
func TestALargeResultArrivesWholeAndCountsAgainstTheLimit(t *testing.T) {
	t.Parallel()
	const reps, width = 1000, 600
	c, w := newCluster(t, 1, "", func(config *Config) { config.MaxResultBytes = 6 << 20 }), workerNamed("w")
	start := func(name string) (id string) {
		s, data := clustertest.Analysis(name)
		s.Spec.GetAnalysis().Reps = reps
		id, report := c.submit(s, data), baseline(width, 1e-6)
		report.GetBaseline().Body = slices.Repeat([]*pb.Parameter{{}}, width)
		c.check(c.report(w, c.acquire(w), report))
		return id
	}
	id := start("fits")
	for c.status(id).Ended == nil {
		response, err := work(c, pb.WorkServiceClient.Acquire, &pb.AcquireRequest{Worker: w, Count: 1})
		c.check(err)
		for _, lease := range response.Leases {
			shard := job.ShardAt(lease.Layout, int(lease.Task.Shard))
			var values []float64
			for unit := shard.Units.Low; unit < shard.Units.High; unit++ {
				values = append(values, slices.Repeat([]float64{float64(unit)}, width)...)
			}
			c.check(c.report(w, lease.Task, batch(uint32(shard.Index), values...)))
		}
	}
	record, err := c.client.Record(t.Context(), patience, id)
	c.check(err)
	values, err := job.Gather(record)
	c.check(err)
	if !slices.EqualFunc(values.Columns[width-1], values.Units, func(v float64, unit int) bool { return v == float64(unit) }) || len(values.Units) != reps {
		t.Errorf("the last column is %v", values.Columns[width-1])
	}
	if got := c.cancel(id); got.State != pb.JobState_JOB_STATE_DONE {
		t.Errorf("cancelling a finished job leaves it %s", got.State)
	}

	if got := c.status(start("too much")); got.State != pb.JobState_JOB_STATE_FAILED || !strings.Contains(got.Error, "limit of 6 MiB") {
		t.Errorf("a job over the limit is %v", got)
	}
	c.delete(id)
	if got := c.status(start("fits now")); got.State != pb.JobState_JOB_STATE_RUNNING {
		t.Errorf("after a deletion the job is %v", got)
	}
}

func TestOnlyEndedJobsExpire(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, "", func(config *Config) { config.Keep = time.Second })
	queued, ended := c.submit(clustertest.Simulation("queued"), nil), c.submit(clustertest.Simulation("ended"), nil)
	c.cancel(ended)
	clustertest.Eventually(t, "the job to expire", func() bool { return !slices.Contains(c.ids(), ended) })
	if ids := c.ids(); !slices.Equal(ids, []string{queued}) {
		t.Errorf("the jobs are %q", ids)
	}
}
