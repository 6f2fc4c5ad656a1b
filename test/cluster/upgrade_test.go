//go:build linux

package cluster

import (
	"encoding/csv"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// oldClient runs the released client.
func (c *cluster) oldClient(verb string, args ...string) *process {
	return start(c.t, c.release+"coordinator", slices.Concat([]string{verb, "--addr", c.addresses(), "--timeout", patience.String(), "--format", "json"}, c.tls(security.Client), args)...)
}

func (c *cluster) oldDetach(a analysis) (id string) {
	return strings.TrimSpace(c.oldClient("submit", append(slices.Clone(a), "--detach")...).result())
}

// advance lets a worker run until a job has more replicates, and then freezes it.
func (c *cluster) advance(id string, worker *process) {
	worker.signal(syscall.SIGCONT)
	before := c.status(id).Completed
	eventually(c.t, "more replicates", func() bool { return c.status(id).Completed > before })
	worker.signal(syscall.SIGSTOP)
}

// oldAndLocal returns what the released client shows of a job, and of its own run in one process.
func (c *cluster) oldAndLocal(a analysis, id string) (got, want [2]string) {
	c.t.Helper()
	local := shown(c.t, func(args ...string) *process {
		return start(c.t, c.release+"coordinator", slices.Concat([]string{"submit", "--format", "json"}, a, args)...)
	})
	return shown(c.t, func(args ...string) *process { return c.oldClient("watch", append(args, id)...) })(), local()
}

// expectOld is for a job that only the first release's workers ran.
func (c *cluster) expectOld(a analysis, id string) {
	c.t.Helper()
	if got, want := c.oldAndLocal(a, id); got != want {
		c.t.Fatalf("job %s differs from its local run", id)
	}
}

// expectNearOld is for one that today's may have run, which round differently. As on
// another kind of processor, that can end one replicate's search for bandwidths a step sooner; so the
// promise of 1% of a standard error is held in root mean square, and each replicate must be its own.
func (c *cluster) expectNearOld(a analysis, id string) {
	c.t.Helper()
	got, want := c.oldAndLocal(a, id)
	columns := func(text string) (list [][]float64) {
		rows := must(csv.NewReader(strings.NewReader(text)).ReadAll())
		list = make([][]float64, len(rows[0]))
		for _, row := range rows[1:] {
			for k, cell := range row {
				list[k] = append(list[k], must(strconv.ParseFloat(cell, 64)))
			}
		}
		return list
	}
	own, released := columns(got[1]), columns(want[1])
	if len(own) != len(released) || !slices.Equal(own[0], released[0]) {
		c.t.Fatalf("job %s has other replicates than its local run", id)
	}
	for k := range own {
		stdError := stat.StdDev(released[k], nil)
		typical, worst := floats.Distance(own[k], released[k], 2)/math.Sqrt(float64(len(own[k])))/stdError, floats.Distance(own[k], released[k], math.Inf(1))/stdError
		if typical > 0.01 || worst > 0.1 {
			c.t.Fatalf("in column %d job %s differs from its local run by %.2g standard errors, and at worst by %.2g", k, id, typical, worst)
		}
	}
}

// lead makes a node the leader, by stopping whichever other has the place. Two nodes may hand it back and forth, so every
// second one is killed instead.
func (c *cluster) lead(n *node) {
	c.t.Helper()
	gently := false
	eventually(c.t, "a node to lead", func() bool {
		leader, _ := c.roles()
		if leader != n {
			gently = !gently
			if gently {
				leader.signal(syscall.SIGTERM)
				leader.result()
			}
			leader.kill()
			c.heal()
		}
		return leader == n
	})
}

// Snapshots are frequent, so that each release installs the other's.
func TestTheFirstReleaseIsUpgradedOneNodeAtATime(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, withFirstRelease, withFlags("--snapshot-entries", "4"))
	oldWorker := start(t, c.release+"worker", "--addr", c.addresses(), "--threads", "1")
	finished, jobs := c.oldDetach(short(t)), map[string]analysis{}
	c.expectOld(short(t), finished)
	slow := newAnalysis(t, 1000, 4000)
	running := c.oldDetach(slow)
	advance := func() { c.advance(running, oldWorker) }
	advance()
	for i, n := range c.nodes {
		n.signal(syscall.SIGTERM)
		n.result()
		n.release = ""
		c.heal()
		eventually(t, "the upgraded node to be ready", n.ready)
		if last := c.nodes[2]; n != last {
			c.lead(n)
			// The old node misses enough to be sent a snapshot, and then leads with what it got.
			last.kill()
			for range 10 {
				ask(c, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: c.oldDetach(short(t))})
			}
			advance()
			c.heal()
			eventually(t, "the old node to answer", func() bool { return c.member(last).Format == 1 })
			if len(n.segments()) > 0 {
				t.Fatal("the cluster writes format 2 beside an old node")
			}
			c.lead(last)
		}
		a := newAnalysis(t, 300, 50+i)
		jobs[c.oldDetach(a)] = a
		advance()
		for _, n := range c.nodes {
			if !n.alive() {
				t.Fatalf("%s has crashed", n.addr)
			}
		}
	}
	if c.status(running).Ended != nil {
		t.Fatal("the job ended before the upgrade did")
	}
	oldWorker.kill()
	c.addWorkers(2)
	jobs[running], jobs[c.oldDetach(long(t))] = slow, long(t)
	c.expectOld(short(t), finished)
	for id, a := range jobs {
		c.expectNearOld(a, id)
	}
	c.agree()

	// An old release can neither open the directory nor join with an empty one.
	n := c.nodes[0]
	n.kill()
	n.release = c.release
	c.launch(n)
	n.refuses(1, "has format 3")
	n.wipe()
	c.launch(n)
	n.says("upgrade it")
}

func TestAnUpgradeGivesBackTheOldLogsSpace(t *testing.T) {
	t.Parallel()
	const reps = 30_000
	c := newCluster(t, 1, withFirstRelease, withFlags("--lease", "1m"))
	stop := c.addStandIns(2, 150, 0)
	id, n := c.store(reps), c.nodes[0]
	stop()
	n.kill()
	n.release = ""
	c.heal()
	eventually(t, "the results to be kept only once", func() bool { return len(n.segments()) > 0 && n.megabytes() < reps*replicateBytes/1e6+50 })
	n.kill()
	c.heal()
	c.expectStored(id, 1, reps)
	c.deleteAll()
	c.shrink()
}

func TestTheSecondReleaseIsUpgradedWhileAJobRuns(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, withSecondRelease, withTLS, withFlags("--snapshot-entries", "4"))
	oldWorker := start(t, c.release+"worker", append([]string{"--addr", c.addresses(), "--threads", "1"}, c.tls(security.Worker)...)...)
	finished, slow := c.oldDetach(short(t)), newAnalysis(t, 1000, 3000, "--density", "kernel")
	c.expectOld(short(t), finished)
	running := c.oldDetach(slow)
	advance := func() { c.advance(running, oldWorker) }
	advance()
	backup, user := filepath.Join(t.TempDir(), "backup"), c.user("alice")
	start(t, c.release+"coordinator", append([]string{"backup", "--addr", c.addresses(), "--out", backup}, c.tls(security.Coordinator)...)...).result()
	for i, n := range c.nodes {
		before := c.status(running).Completed
		n.signal(syscall.SIGTERM)
		n.result()
		n.release = ""
		c.heal()
		eventually(t, "the upgraded node to be ready", n.ready)
		if i == 0 {
			c.lead(n)
			c.command("resume", finished, "--reps", "400").refuses(1, "finish the upgrade")
			advance()
			// An old leader would take a user for the administrator.
			c.lead(c.nodes[2])
			c.command("list", append(user, "--addr", n.addr, "--timeout", "0s")...).refuses(1, "users are admitted once")
		}
		if after := c.status(running); after.Completed < before || after.Ended != nil {
			t.Fatalf("the job had %d replicates, and is now %v", before, after)
		}
		advance()
	}
	oldWorker.signal(syscall.SIGCONT)
	c.expectOld(slow, running)
	c.expectOld(short(t), finished)
	oldWorker.kill()
	c.addWorkers(1)
	if listed := c.command("list", user...).result(); strings.Contains(listed, finished) {
		t.Errorf("a user sees %s", listed)
	}
	c.command("resume", finished, "--reps", "400").refuses(0, "Resumed job")
	c.expectNearOld(newAnalysis(t, 300, 400), finished)

	start(t, "coordinator", "backup", "--check", backup).refuses(0, "with no manifest")
	restored := planCluster(t, 1)
	restored.release, restored.nodes[0].dir = c.release, backup
	start(t, "coordinator", "recover", "--data-dir", backup).refuses(0, "2 job(s)")
	restored.heal()
	restored.expectOld(short(t), finished)
}
