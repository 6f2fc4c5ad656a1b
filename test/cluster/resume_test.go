//go:build linux

package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/checkpoint"
)

const moments = 20

// kept counts the replicates in a folder's checkpoint; -1 if it has no baseline.
func kept(dir string) int {
	if c, _ := checkpoint.Read(dir); c != nil && job.Kept(c.Record) != nil {
		return job.Kept(c.Record).Completed
	}
	return -1
}

func has(dir, pattern string) bool { return len(must(filepath.Glob(filepath.Join(dir, pattern)))) > 0 }

// inFolder returns what a process prints, and the replicates that it leaves in a folder. That must hold nothing unfinished.
func inFolder(t *testing.T, p *process, dir string) [2]string {
	t.Helper()
	printed := p.result()
	if has(dir, "unfinished*") {
		t.Errorf("the folder still has %q", must(filepath.Glob(dir+"/unfinished*")))
	}
	return [2]string{printed, string(must(os.ReadFile(filepath.Join(dir, "replicates.csv"))))}
}

// The moments run from just after the start, through the replicates, to the writing of the result.
func TestALocalJobThatIsKilledIsResumedToTheBit(t *testing.T) {
	t.Parallel()
	const reps = 600
	a := newAnalysis(t, 2000, reps)
	for moment := range moments {
		dir := t.TempDir()
		p := start(t, "coordinator", slices.Concat([]string{"submit", "--threads", "1", "--out", dir}, a)...)
		reached := func() bool { return kept(dir) >= (moment-2)*reps/(moments-4) }
		if moment < 2 {
			reached = func() bool { c, _ := checkpoint.Read(dir); return c != nil }
		} else if moment == moments-1 {
			reached = func() bool { return has(dir, ".*.partial") && has(dir, "unsaved-*") }
		}
		for p.alive() && !reached() {
			time.Sleep(time.Millisecond)
		}
		time.Sleep(time.Duration(moment%2) * 5 * time.Millisecond)
		p.signal([]syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT}[moment%3])
		p.wait()
		before := kept(dir)
		resumed := start(t, "coordinator", "resume", dir, "--format", "json")
		a.expect(t, inFolder(t, resumed, dir))
		if said := resumed.err.String(); before >= 0 && !strings.Contains(said, fmt.Sprintf("Carrying on, with %d of", before)) {
			t.Errorf("with %d replicates kept it says %q", before, said)
		}
	}
}

// One job is stopped at each moment in turn, and never loses a replicate that counted.
func TestAJobOnAClusterIsResumedAndExtendedToTheBit(t *testing.T) {
	t.Parallel()
	c, a := newCluster(t, 3), newAnalysis(t, 1000, 15_000)
	id := c.detach(newAnalysis(t, 1000, 14_999))
	c.command("cancel", id).result()
	for moment := range moments - 1 {
		before := c.status(id).Completed
		c.command("resume", id, "--detach").result()
		if after := c.status(id).Completed; after < before {
			t.Fatalf("of %d replicates %d were kept", before, after)
		}
		c.addWorkers(1)
		if moment%2 == 1 {
			eventually(t, "more replicates", func() bool { s := c.status(id); return s.Completed > before || s.Ended != nil })
		}
		time.Sleep(time.Duration(moment) * 3 * time.Millisecond)
		c.workers[moment].signal([]syscall.Signal{syscall.SIGKILL, syscall.SIGTERM}[moment%2])
		if moment%7 == 3 {
			leader, _ := c.roles()
			leader.kill()
			c.heal()
		}
		c.command("cancel", id).result()
	}
	c.addWorkers(2)
	c.command("resume", id).result()
	a.expect(t, shown(t, func(args ...string) *process { return c.command("resume", append(args, id, "--reps", "15000")...) })())
}

func TestAFoldersJobMovesBetweenClustersAndOneProcess(t *testing.T) {
	t.Parallel()
	a, dir := newAnalysis(t, 1000, 6000, "--density", "kernel"), t.TempDir()
	stopped := func(p *process, c *cluster) {
		before := kept(dir)
		if c != nil {
			c.addWorkers(1)
			eventually(t, "more replicates", func() bool {
				jobs := must(c.client.Jobs(t.Context(), patience))
				return len(jobs) > 0 && int(jobs[0].Completed) > max(before, 0)
			})
			c.workers[len(c.workers)-1].kill()
		}
		eventually(t, "more shards in the folder", func() bool { return kept(dir) > max(before, 0) })
		p.kill()
	}
	first, second := newCluster(t, 1), newCluster(t, 1)
	stopped(first.command("submit", append(slices.Clone(a), "--out", dir)...), first)
	// The cluster that has the job goes on with it.
	p := first.command("resume", dir)
	stopped(p, first)
	p.says("Resumed job")
	first.nodes[0].wipe()
	p = start(t, "coordinator", "resume", dir, "--threads", "1")
	stopped(p, nil)
	p.says("It goes on here")
	before := kept(dir)
	p = second.command("resume", dir)
	eventually(t, "the cluster to have the folder's shards, with no worker", func() bool {
		jobs := must(second.client.Jobs(t.Context(), patience))
		return len(jobs) == 1 && int(jobs[0].Completed) == before
	})
	second.addWorkers(2)
	a.expect(t, inFolder(t, p, dir))
}
