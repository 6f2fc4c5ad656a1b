//go:build linux

package cluster

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func (c *cluster) deleteAll() {
	for _, j := range must(c.client.Jobs(c.t.Context(), patience)) {
		ask(c, pb.JobServiceClient.DeleteJob, &pb.DeleteJobRequest{Id: j.Id})
	}
}

func (c *cluster) shrink() {
	eventually(c.t, "the directories to shrink", func() bool {
		return !slices.ContainsFunc(c.nodes, func(n *node) bool { return n.megabytes() >= 50 })
	})
}

func TestResultsGoByTheDiskAndNotTheHeap(t *testing.T) {
	const jobs, reps = 11, 38_000 // over 1 GiB in all
	c := newCluster(t, 1, withFlags("--lease", "1m"))
	c.addStandIns(4, 150, 0)
	first := c.store(reps)
	for range jobs - 1 {
		c.store(reps)
	}
	c.expectStored(first, 1, reps)
	if c.nodes[0].peakMB() > 300 {
		t.Errorf("the coordinator held %.0f MB", c.nodes[0].peakMB())
	}
	c.deleteAll()
	c.shrink()
}

func TestAJobThatCouldNotBeKeptIsRefusedBeforeItsFirstFit(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withFlags("--max-results-mb", "1"))
	c.command("submit", append(newAnalysis(t, 300, 5000), "--detach")...).refuses(1, "limit of 1 MiB")
}

func TestASnapshotThatWasCutShortIsRemoved(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.nodes[0].kill()
	unfinished := filepath.Join(c.nodes[0].dir, "snapshots", "2-9-1700000000000.tmp")
	must(0, os.Mkdir(unfinished, 0o700))
	must(0, os.WriteFile(filepath.Join(unfinished, "state.bin"), []byte("half"), 0o600))
	c.heal()
	if _, err := os.Stat(unfinished); err == nil {
		t.Error("it is still there")
	}
}

// To the cluster, the directory's jobs ended a moment ago, and the date has since jumped.
func TestAClockThatJumpsAheadExpiresNothing(t *testing.T) {
	t.Parallel()
	c := planCluster(t, 1, withFlags("--keep", "10m"))
	unpack(t, "testdata/data-v1.tar.gz", c.nodes[0].dir)
	c.heal()
	c.addWorkers(1)
	c.follow(short(t))()
	if jobs := must(c.client.Jobs(t.Context(), patience)); len(jobs) != 4 {
		t.Errorf("the jobs are %v", jobs)
	}
}

func TestDamagedSegments(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	c.addWorkers(1)
	id := c.detach(short(t))
	c.finish(short(t), id)
	leader, followers := c.roles()
	damage := func(nodes ...*node) {
		c.agree()
		for _, n := range nodes {
			for _, name := range n.segments() {
				must(0, os.WriteFile(filepath.Join(n.dir, "results", name), []byte("damaged"), 0o600))
			}
		}
	}
	damage(leader, followers[0])
	c.finish(short(t), id)
	damage(c.nodes...)
	c.command("result", id).refuses(1, "whole copy of the job's result")
}

// agree waits until every node has the same segments, and is ready.
func (c *cluster) agree() {
	c.t.Helper()
	eventually(c.t, "every node to have the same segments", func() bool {
		return !slices.ContainsFunc(c.nodes, func(n *node) bool { return !n.ready() || !slices.Equal(n.segments(), c.nodes[0].segments()) })
	})
}

func TestResultsOutliveEveryDiskThatFirstHadThem(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	c.addWorkers(1)
	id := c.detach(short(t))
	c.finish(short(t), id)
	c.workers[0].kill()
	for _, n := range c.nodes {
		n.wipe()
		c.heal()
	}
	c.finish(short(t), id)
}

func TestABackupOfARunningClusterRestoresIt(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, withTLS)
	c.addWorkers(1)
	done := c.detach(short(t))
	c.finish(short(t), done)
	running := c.detach(long(t))
	c.midway()
	c.workers[0].signal(syscall.SIGSTOP)
	_, followers := c.roles()
	restored := planCluster(t, 1)
	backup := func(role security.Role) *process {
		return start(t, "coordinator", append([]string{"backup", "--addr", followers[0].addr, "--out", restored.nodes[0].dir}, c.tls(role)...)...)
	}
	backup(security.Client).refuses(2, "needs a coordinator's")
	backup(security.Coordinator).refuses(0, "Copied 2 job(s)")
	backup(security.Coordinator).refuses(1, "is there already")
	for _, n := range c.nodes {
		n.wipe()
	}

	restored.launch(restored.nodes[0])
	restored.nodes[0].refuses(1, "is a backup")
	start(t, "coordinator", "recover", "--data-dir", restored.nodes[0].dir).refuses(0, "2 job(s)")
	restored.heal()
	if s := restored.status(running); s.Completed == 0 || s.Ended != nil {
		t.Errorf("the running job is %v", s)
	}
	restored.addWorkers(1)
	restored.finish(short(t), done)
	restored.finish(long(t), running)
}

func TestNamingListingAndDeletingMany(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	var ids []string
	for _, name := range []string{"pilot-1", "pilot-2", "twice", "twice", "main"} {
		ids = append(ids, c.detach(short(t), "--name", name, "--priority", "-2"))
	}
	c.command("submit", append(short(t), "--name", "a\nb")...).refuses(2, "--name")
	c.command("status", "twice").refuses(2, "2 jobs have that name")
	c.command("cancel", "pilot-2").result()
	if s := c.status("main"); s.Id != ids[4] || s.Priority != -2 || s.DataBytes < 300*5*8 || s.ResultBytes == 0 {
		t.Errorf("the job is %v", s)
	}
	if list := c.command("list", "--name", "pilot-*", "--format", "table").result(); strings.Count(list, "pilot-") != 2 || strings.Contains(list, "main") || !strings.Contains(list, " kB") {
		t.Errorf("the list is\n%s", list)
	}
	c.command("delete").refuses(2, "either name the jobs")
	c.command("delete", "--state", "finished").refuses(2, "none of queued")
	c.command("delete", ids[0], "nobody").refuses(1, "nothing was deleted")
	for _, step := range []struct {
		flags []string
		left  int
	}{{[]string{"--older-than", "1h"}, 5}, {[]string{"--name", "pilot-*", "--state", "cancelled,done"}, 4}, {ids[2:4], 2}} {
		c.command("delete", step.flags...).result()
		if len(must(c.client.Jobs(t.Context(), patience))) != step.left {
			t.Fatalf("%q does not leave %d jobs", step.flags, step.left)
		}
	}
	c.addWorkers(1)
	c.finish(short(t), "main")
	if gone := c.command("delete", "--all").result(); strings.Count(gone, `"removed": true`) != 2 {
		t.Errorf("deleting all gives %s", gone)
	}
}

// A flipped bit in a follower's log once made it report one value of rho as another.
func TestANodeWithADamagedLogSaysSoAndIsReplaced(t *testing.T) {
	t.Parallel()
	c, a := newCluster(t, 3), newAnalysis(t, 300, 50, "--rho", "0.37")
	c.addWorkers(1)
	id := c.detach(a)
	c.finish(a, id)
	c.agree()
	_, followers := c.roles()
	n := followers[0]
	n.kill()
	encoded := func(rho float64) []byte { return binary.LittleEndian.AppendUint64(nil, math.Float64bits(rho)) }
	path := filepath.Join(n.dir, "raft.db")
	must(0, os.WriteFile(path, bytes.ReplaceAll(must(os.ReadFile(path)), encoded(0.37), encoded(0.495)), 0o600))
	c.launch(n)
	n.refuses(1, "does not match its checksum. This node will not serve")
	start(t, "coordinator", "recover", "--data-dir", n.dir).refuses(1, "raft.db is damaged")
	n.wipe()
	c.heal()
	c.lead(n)
	c.finish(a, id)
}
