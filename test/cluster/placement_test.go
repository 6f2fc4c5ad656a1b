//go:build linux

package cluster

import (
	"fmt"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// sizeable is a job whose data take 4 MB, and that is reckoned to need 100 MB. No two have the same data.
func sizeable(t testing.TB, i, reps int) analysis {
	return newAnalysis(t, 100_000+i, reps, "--density", "normal")
}

func TestAWorkerIsLeasedOnlyWhatFitsInItsMemory(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.detach(sizeable(t, 0, 10))
	c.detach(sizeable(t, 1, 10))
	request := &pb.AcquireRequest{Worker: &pb.WorkerInfo{Id: "w", Threads: 2, Numerics: job.Numerics, OldestNumerics: 1, MemoryBytes: 150e6}, Count: 2}
	if *released {
		request.Worker.Numerics = 1
	}
	if leases := must(client.Call(t.Context(), c.client, patience, pb.NewWorkServiceClient, pb.WorkServiceClient.Acquire, request)).Leases; len(leases) != 1 {
		t.Errorf("the leases are %v", leases)
	}
}

func TestEqualJobsRunInTurnAndAreFetchedOnce(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withFlags("--lease", "1m"))
	var ids []string
	for i := range 3 {
		ids = append(ids, c.detach(sizeable(t, i, 100)))
	}
	meter := newLink(t, c.host+":17399", c.nodes[0].addr)
	c.addWorkers(1, "--addr", c.host+":17399", "--cache-mb", "1")
	c.command("watch", ids[2]).result()
	if c.status(ids[0]).Ended == nil || c.status(ids[1]).Ended == nil {
		t.Error("the last job finished before another")
	}
	if carried := meter.carried.Load(); carried > 16e6 {
		t.Errorf("%d bytes were carried for 12 MB of data", carried)
	}
}

func TestCancellingStopsAFirstFit(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withFlags("--lease", "1m"))
	c.addWorkers(1)
	id := c.detach(newAnalysis(t, 500_000, 1, "--density", "kernel")) // which would take many minutes
	eventually(t, "the lease", func() bool { return strings.Contains(c.command("workers").result(), `"leases": 1`) })
	if status := c.command("status", id).result(); !strings.Contains(status, `"state": "running"`) || !strings.Contains(status, "being fitted") {
		t.Errorf("the status is %s", status)
	}
	eventually(t, "the fit to begin", func() bool { return c.workers[0].peakMB() > 100 })
	c.command("cancel", id).result()
	c.follow(short(t))()
}

func TestAJobSaysThatItsWorkerDied(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.addWorkers(1)
	submit := c.command("submit", newAnalysis(t, 1000, 400_000)...)
	c.midway()
	c.workers[0].kill()
	submit.says("a worker died or fell silent while it ran this job, perhaps for lack of memory")
}

func TestWorkersDivideTheLearningAndShareIt(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withFlags("--lease", "1m"))
	a := analysis(strings.Fields("--data " + generated(t, "--n 20000 --regime confounded") + " --treatment z --post s --outcome y --covariates x1,x2,x3,x4,g --rho 0.5 --reps 600"))
	port := func(i int) string { return fmt.Sprintf("%s:%d", c.host, 17390+i) }
	parts := func(i int, where string) float64 {
		return metric(port(i), `worker_learning_parts_total{run="`+where+`"}`)
	}
	for i := range 2 {
		c.addWorkers(1, "--http-listen", port(i))
	}
	eventually(t, "the workers", func() bool { return strings.Count(c.command("workers").result(), `"id"`) == 2 })
	check := c.follow(a)
	c.midway()
	c.addWorkers(1, "--http-listen", port(2))
	check()
	all := parts(2, "elsewhere")
	if parts(0, "here") == 0 || parts(1, "here") == 0 || parts(0, "here")+parts(1, "here") != all || parts(2, "here") != 0 {
		t.Errorf("of %v parts the workers ran %v, %v and %v", all, parts(0, "here"), parts(1, "here"), parts(2, "here"))
	}
}
