//go:build linux

package cluster

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/security"
)

func TestAFollowerThatCannotWriteIsNotReady(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	_, followers := c.roles()
	full := followers[0]
	full.refuseWrites()
	c.detach(short(t))
	eventually(t, "it to say so", func() bool { return !full.ready() && c.member(full).Lag > 0 })
	if m := c.member(full); m.Ready || m.StorageError != "file too large" || m.FailuresTolerated != 0 {
		t.Errorf("the member is %v", m)
	}
	members := c.command("members", "--format", "table")
	members.refuses(0, "no further failure")
	if !strings.Contains(members.result(), "its disk refuses writes") {
		t.Errorf("the members are\n%s", members.result())
	}
	c.command("members remove", c.member(followers[1]).Id).refuses(1, "would leave no quorum")
	full.allowWrites()
	eventually(t, "it to recover", func() bool { return full.ready() && c.member(full).FailuresTolerated == 1 })
}

func TestASubmissionThatCannotCommitSaysWhy(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	_, followers := c.roles()
	followers[0].kill()
	followers[1].refuseWrites()
	c.command("simulate", "--detach", "--timeout", "2s").refuses(1, followers[1].raft+": its disk refuses writes")
}

// behind returns a cluster that has 56 MB of results, on links of 64 Mbit/s, and a follower that is down and has none.
func behind(t *testing.T) (c *cluster, lagging, other *node) {
	c = newCluster(t, 3, withLinks, withFlags("--lease", "1m"))
	_, followers := c.roles()
	followers[0].kill()
	stop := c.addStandIns(1, 190, 0)
	c.store(56_000_000 / replicateBytes)
	stop()
	c.slowLinks(8e6)
	_, others := c.roles()
	if other = others[0]; other == followers[0] {
		other = others[1]
	}
	return c, followers[0], other
}

func TestARestartedNodeIsReadyOnlyOnceItHasCaughtUp(t *testing.T) {
	t.Parallel()
	c, lagging, _ := behind(t)
	c.launch(lagging)
	eventually(t, "it to be ready", lagging.ready)
	if done := metric(lagging.http, `jobs{state="done"}`); done != 1 || lagging.megabytes() < 56 {
		t.Errorf("it is ready with %v finished jobs, and %.0f MB", done, lagging.megabytes())
	}
}

func TestAFollowerCatchesUpOnASlowLink(t *testing.T) {
	t.Parallel()
	c, lagging, other := behind(t)
	c.launch(lagging)
	other.kill()
	c.detach(short(t))
	eventually(t, "it to be ready", lagging.ready)
}

func TestALoneNodeWithAFullDiskReadsAndDeletes(t *testing.T) {
	t.Parallel()
	c := planCluster(t, 1)
	if !c.mountDisks() {
		t.Skip("only root can make a disk to fill")
	}
	c.heal()
	c.addWorkers(1)
	n, kept, deleted := c.nodes[0], c.detach(short(t)), c.detach(short(t))
	c.finish(short(t), deleted)
	c.finish(short(t), kept)
	waiting := c.detach(long(t))
	c.midway()
	empty := n.fillDisk(t)
	c.command("submit", append(short(t), "--timeout", "2s")...).refuses(1, "no space left on device")
	eventually(t, "the job to say why it waits", func() bool { return strings.Contains(c.status(waiting).Trouble, "no space left on device") })
	n.kill()
	c.heal()
	c.finish(short(t), kept)
	c.command("delete", deleted).result()
	if n.ready() {
		t.Error("it is ready")
	}
	empty()
	c.finish(long(t), waiting)
}

func TestALoneNodeThatCannotWriteEvenItsLogStillReads(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.addWorkers(1)
	n, id, other := c.nodes[0], c.detach(short(t)), c.detach(short(t))
	c.finish(short(t), id)
	n.refuseWrites()
	c.command("delete", other, "--timeout", "5s").refuses(1, "file too large")
	c.finish(short(t), id)
	n.allowWrites()
	eventually(t, "it to recover", n.ready)
	c.follow(short(t))()
}

func TestEveryNodeMayChangeItsAddress(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	id, moved := c.detach(short(t)), planCluster(t, 3)
	for i, n := range c.nodes {
		n.kill()
		moved.nodes[i].dir = n.dir
	}
	moved.heal()
	moved.addWorkers(1)
	moved.finish(short(t), id)
	for _, n := range moved.nodes {
		if m := moved.member(n); m.Addr != n.addr || !m.Reachable {
			t.Errorf("a member is %v", m)
		}
	}
}

func TestAWrongAddressOrCertificateIsExplained(t *testing.T) {
	t.Parallel()
	plain, secure := newCluster(t, 1), newCluster(t, 1, withTLS)
	for _, c := range []struct {
		addr  string
		flags []string
		says  string
	}{
		{plain.nodes[0].raft, nil, "raft port"},
		{secure.nodes[0].raft, secure.tls(security.Client), "raft port"},
		{plain.nodes[0].http, nil, "an HTTP port"},
		{secure.nodes[0].addr, nil, "give --tls-dir"},
		{plain.nodes[0].addr, secure.tls(security.Client), "leave out --tls-dir"},
		{plain.host + ":17399", nil, "nothing listens there"},
	} {
		start(t, "coordinator", append([]string{"list", "--timeout", "1s", "--addr", c.addr}, c.flags...)...).refuses(1, c.says)
	}
	start(t, "worker", "--addr", secure.nodes[0].addr).says("give --tls-dir")
}

func TestACertificatesEndIsAnnounced(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, func(c *cluster) {
		c.certs = filepath.Join(t.TempDir(), "certs")
		start(t, "coordinator", "certs", "--out", c.certs, "--days", "9").result()
	})
	members := c.command("members", "--format", "table")
	members.refuses(0, "expires on")
	if !strings.Contains(members.result(), "its certificate expires on") {
		t.Errorf("the members are\n%s", members.result())
	}
	c.addWorkers(1)
	c.workers[0].says("expires on")
	c.nodes[0].says("expires on")
	if days := metric(c.nodes[0].http, "certificate_seconds_left") / 86400; days < 8.9 || days > 9 {
		t.Errorf("the metric gives %v days", days)
	}
}

func TestAFollowerWhoseLogIsStuckFreesWhatWasDeleted(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	c.addWorkers(1)
	kept, deleted := c.detach(short(t)), c.detach(newAnalysis(t, 400, 100))
	c.finish(short(t), kept)
	c.command("watch", deleted).result()
	c.agree()
	leader, followers := c.roles()
	before := len(leader.segments())
	followers[0].refuseWrites()
	c.command("delete", deleted).result()
	eventually(t, "it to keep just what the leader does", func() bool {
		now := leader.segments()
		return len(now) < before && slices.Equal(followers[0].segments(), now)
	})
}

func TestAMemberIsNotRemovedWhileAnotherLacksItsFiles(t *testing.T) {
	t.Parallel()
	c, lagging, other := behind(t)
	c.slowLinks(1e6)
	c.launch(lagging)
	eventually(t, "it to start fetching", func() bool { return c.member(lagging).MissingBytes > 0 })
	c.command("members remove", c.member(other).Id).refuses(1, "have every file")
}
