//go:build linux

package cluster

import (
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestUsersFromTheCommandLine(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withTLS)
	start(t, "coordinator", "certs", "--out", c.certs, "--user", "../bob").refuses(2, "cannot name a user")
	alice, bob := c.user("alice"), c.user("bob")
	id := c.detach(short(t), alice...)
	c.command("status", append(bob, id)...).refuses(1, "no such job")
	c.command("members remove", append(bob, c.members()[0].Id)...).refuses(1, "only the administrator")
	c.nodes[0].says(`msg="refused a call" call=RemoveMember user=bob`)
	c.command("delete", append(bob, "--all")...).result()
	if own, others := c.command("list", "--user", "alice").result(), c.command("list", "--user", "bob").result(); !strings.Contains(own, `"user": "alice"`) || strings.Contains(others, id) {
		t.Errorf("alice has %s, and bob %s", own, others)
	}
	c.command("revoke", "alice").result()
	c.command("list", alice...).refuses(1, "has been revoked")
	c.command("list", bob...).result()
	c.command("list", append(planCluster(t, 1, withTLS).tls(security.Client), "--timeout", "0s")...).wait()
	c.nodes[0].says("refused a connection")
}

func TestAnUrgentJobDoesNotWaitForAFirstFit(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1, withTLS, withFlags("--lease", "1m"))
	c.addWorkers(1)
	var ids []string
	for _, user := range []string{"alice", "bob"} {
		id := c.detach(newAnalysis(t, 200_000, 0, "--density", "kernel"), c.user(user)...) // which would take many minutes
		eventually(t, "the fit", func() bool { return c.status(id).Usage.GetCoreSeconds() > 0 })
		ids = append(ids, id)
	}
	if backlog := metric(c.nodes[0].http, "backlog_seconds"); backlog < 60 {
		t.Errorf("the backlog is %g s", backlog)
	}
	c.follow(short(t), "--priority", "100")()
	if first, second := c.status(ids[0]), c.status(ids[1]); !first.FirstFit || !second.FirstFit || first.Usage.PeakBytes < first.DataBytes {
		t.Errorf("the other jobs are %v and %v", first, second)
	}
}

func TestAJobThatOutgrowsItsWorkerIsGivenBackAndResumed(t *testing.T) {
	t.Parallel()
	c, a := newCluster(t, 1), newAnalysis(t, 50_000, 4, "--treatment-model", "ns(x1,6)*ns(x2,5)")
	c.addWorkers(1, "--memory-mb", "80")
	id := c.detach(a)
	c.command("watch", id).refuses(1, "needs more memory than a worker with 84 MB")
	c.nodes[0].says(`msg="a worker gave a job back" job=` + id)
	c.follow(short(t))()
	c.addWorkers(1)
	a.expect(t, shown(t, func(args ...string) *process { return c.command("resume", append(args, id)...) })())
}

func TestAJobWithTooManyEstimatesIsNotAcknowledged(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	for flags, limit := range map[string]string{
		"--surface 20 --rho 0:0.9:0.1":           "estimates are over the limit",
		"--curve s1 --rho 0:0.9:0.005":           "estimates are over the limit",
		"--surface 10 --rho 0.5 --reps 100000":   "over the limit of 72000000 values",
		"--surface 29 --rho 0:0.6:0.2 --reps 10": "full-sample result is over the limit",
	} {
		c.command("submit", slices.Concat(short(t)[:2], strings.Fields("--treatment z --post s --outcome y --detach "+flags))...).refuses(2, limit)
	}
	if jobs := must(c.client.Jobs(t.Context(), patience)); len(jobs) > 0 {
		t.Errorf("the jobs are %v", jobs)
	}
}

func TestTheLogNamesALostLeaseAndARemovedNodeSaysSo(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	c.addWorkers(1)
	id := c.detach(newAnalysis(t, 1000, 400_000))
	c.midway()
	worker := ask(c, pb.JobServiceClient.ListWorkers, new(pb.ListWorkersRequest)).Workers[0].Info.Id
	c.workers[0].kill()
	leader, followers := c.roles()
	leader.says(fmt.Sprintf(`job=%s user=(administrator) worker=%s leases=`, id, worker))
	c.agree()
	c.command("members remove", c.member(followers[0]).Id).result()
	followers[0].says("it was removed from the cluster")
	if _, why := get(followers[0].http + "/readyz"); !strings.Contains(why, "it was removed") {
		t.Errorf("it is not ready because %s", why)
	}
}

// Go never takes a loopback address through a proxy, so the coordinator is named by 0.0.0.0, which Linux takes for this machine.
func TestAProxyForTheWebIsNotUsed(t *testing.T) {
	t.Parallel()
	c := planCluster(t, 1)
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	c.nodes[0].addr = free.Addr().String()
	must(0, free.Close())
	c.heal()
	list := func(timeout string, env ...string) *process {
		cmd := exec.Command(filepath.Join(programs, "coordinator"), "list", "--insecure", "--timeout", timeout, "--addr", strings.Replace(c.nodes[0].addr, "127.0.0.1", "0.0.0.0", 1))
		cmd.Env = append(env, "https_proxy=http://"+c.host+":1", "HTTPS_PROXY=http://"+c.host+":1", "no_proxy=", "NO_PROXY=")
		return launch(t, cmd)
	}
	list(patience.String()).result()
	list("0s", "STRATABOOT_USE_PROXY=1").refuses(1, c.host+":1")
}
