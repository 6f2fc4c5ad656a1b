//go:build linux

package cluster

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
)

// Each fault strikes in the middle of a job that an attached submit follows.
func TestFaultsInTheMiddleOfAJob(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(c *cluster, leader *node, followers []*node){
		"leader killed":   func(_ *cluster, leader *node, _ []*node) { leader.kill() },
		"leader frozen":   func(_ *cluster, leader *node, _ []*node) { leader.signal(syscall.SIGSTOP) },
		"follower killed": func(_ *cluster, _ *node, followers []*node) { followers[0].kill() },
		"worker killed":   func(c *cluster, _ *node, _ []*node) { c.workers[0].kill() },
		"leader stopped": func(_ *cluster, leader *node, _ []*node) {
			leader.signal(syscall.SIGTERM)
			leader.result()
		},
		"worker stopped": func(c *cluster, _ *node, _ []*node) {
			c.workers[0].signal(syscall.SIGTERM)
			c.workers[0].result()
			c.workers[0].says("handed_back=true")
		},
		"all workers killed": func(c *cluster, _ *node, _ []*node) {
			c.workers[0].kill()
			c.workers[1].kill()
			c.addWorkers(1)
		},
		"all coordinators killed": func(c *cluster, _ *node, _ []*node) {
			for _, n := range c.nodes {
				n.kill()
			}
			c.heal()
		},
		"workers frozen past their leases": func(c *cluster, leader *node, _ []*node) {
			c.workers[0].signal(syscall.SIGSTOP)
			c.workers[1].signal(syscall.SIGSTOP)
			leader.says("leases ran out")
			before := c.midway()
			c.addWorkers(1)
			eventually(c.t, "their shards to be run again", func() bool { return c.status(before.Id).Completed > before.Completed+100 })
			c.workers[0].signal(syscall.SIGCONT)
			c.workers[1].signal(syscall.SIGCONT)
		},
		"leader's disk refuses writes": func(_ *cluster, leader *node, _ []*node) { leader.refuseWrites() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, 3)
			leader, followers := c.roles()
			c.addWorkers(2)
			check := c.follow(long(t))
			c.midway()
			fault(c, leader, followers)
			check()
		})
	}
}

func TestFiveVotersSurviveTwoLostDisks(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 5, withTLS)
	leader, followers := c.roles()
	id := c.detach(short(t))
	leader.wipe()
	followers[0].wipe()
	c.addWorkers(1)
	c.finish(short(t), id)
}

func TestTheNodeThatTookTheUploadDies(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	leader, _ := c.roles()
	id := c.detach(short(t), "--addr", leader.addr)
	leader.wipe()
	c.addWorkers(1)
	c.finish(short(t), id)
}

// In the end no node has the disk that took the job.
func TestCoordinatorsReturnWithEmptyDisks(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	id, first := c.detach(short(t)), c.members()
	for _, n := range c.nodes {
		n.wipe()
		c.heal()
		if len(n.dataSets()) != 1 {
			t.Fatal("a node votes without the data")
		}
	}
	for i, m := range c.members() {
		if i > 2 || !m.Voter || m.Id == first[i].Id {
			t.Fatalf("member %d is %v", i, m)
		}
	}
	c.addWorkers(1)
	c.finish(short(t), id)
}

// A node that was down when the job came, and one that has lost its disk, are a
// majority that knows nothing of the job.
func TestAWipedNodeDoesNotVoteAsItsOldSelf(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	leader, followers := c.roles()
	followers[0].kill()
	id := c.detach(short(t))
	leader.kill()
	followers[1].wipe()
	c.launch(followers[0])
	c.launch(followers[1])
	c.command("list", "--timeout", "4s").refuses(1, "quorum")
	c.heal()
	c.addWorkers(1)
	c.finish(short(t), id)
}

func TestAFollowerRestoredFromASnapshotRecoversTheCluster(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3, withFlags("--snapshot-entries", "4"))
	leader, followers := c.roles()
	followers[0].kill()
	c.addWorkers(1)
	done := c.detach(long(t))
	c.finish(long(t), done)
	c.workers[0].kill()
	queued := c.detach(short(t))
	leader.says("compacting logs")
	c.heal()
	followers[0].says("Installed remote snapshot")
	eventually(t, "the follower to catch up", func() bool {
		_, metrics := get(followers[0].http + "/metrics")
		return strings.Contains(metrics, `strataboot_jobs{state="queued"} 1`) && len(followers[0].dataSets()) == 1
	})

	leader.wipe()
	followers[1].wipe()
	c.command("submit", append(short(t), "--detach", "--timeout", "3s")...).refuses(1, "quorum")
	start(t, "coordinator", "recover", "--data-dir", followers[0].dir).refuses(1, "in use")
	followers[0].kill()
	start(t, "coordinator", "recover", "--data-dir", followers[0].dir).refuses(0, "2 job(s)")
	c.heal()
	c.addWorkers(1)
	c.finish(long(t), done)
	c.finish(short(t), queued)
}

func TestDamagedDataSets(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	leader, followers := c.roles()
	damage := func(nodes ...*node) {
		for _, n := range c.nodes {
			eventually(t, "every copy", func() bool { return len(n.dataSets()) == 1 })
		}
		for _, n := range nodes {
			n.signal(syscall.SIGSTOP) // or it might mend its copy from one not yet damaged
			defer n.signal(syscall.SIGCONT)
		}
		for _, n := range nodes {
			data := must(os.ReadFile(n.dataSets()[0]))
			data[len(data)/2] ^= 1
			must(0, os.WriteFile(n.dataSets()[0], data, 0o600))
		}
	}
	id := c.detach(short(t))
	damage(leader, followers[0])
	c.addWorkers(1)
	c.finish(short(t), id)

	c.workers[0].kill()
	for _, n := range c.nodes {
		eventually(t, "unused data to be removed", func() bool { return len(n.dataSets()) == 0 })
	}
	id = c.detach(short(t))
	damage(c.nodes...)
	c.addWorkers(1)
	c.command("watch", id).refuses(1, "whole copy of the job's data")
}

func TestDisksThatRefuseAnUpload(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	leader, _ := c.roles()
	leader.refuseWrites()
	id := c.detach(short(t))
	leader.kill()
	c.heal()

	_, followers := c.roles()
	followers[0].refuseWrites()
	followers[1].refuseWrites()
	c.command("submit", append(long(t), "--detach", "--timeout", "2s")...).refuses(1, "not acknowledged")
	followers[0].kill()
	followers[1].kill()
	c.heal()
	c.addWorkers(1)
	c.finish(short(t), id)
}

// loseReply passes connections on to an address. Once the first has carried an
// upload it lets nothing back, and it closes when cut does.
func loseReply(t *testing.T, to string, cut <-chan struct{}) (address string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for first := true; ; first = false {
			in, err := listener.Accept()
			if err != nil {
				return
			}
			out, sent := must(net.Dial("tcp", to)), new(atomic.Int64)
			relay := func(dst, src net.Conn, pass func(n int) bool) {
				defer func() { _ = dst.Close() }()
				for buffer := make([]byte, 1<<16); ; {
					n, err := src.Read(buffer)
					if err != nil || !pass(n) {
						return
					}
					if _, err := dst.Write(buffer[:n]); err != nil {
						return
					}
				}
			}
			lose := first
			go relay(out, in, func(n int) bool { sent.Add(int64(n)); return true })
			go relay(in, out, func(int) bool {
				if lose && sent.Load() > 300 {
					<-cut
					return false
				}
				return true
			})
		}
	}()
	return listener.Addr().String()
}

func TestASubmissionWhoseReplyIsLostMakesOneJob(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	_, followers := c.roles()
	cut := make(chan struct{})
	check := c.follow(short(t), "--addr", loseReply(t, followers[0].addr, cut))
	jobs := func() int { return len(must(c.client.Jobs(t.Context(), patience))) }
	eventually(t, "the job", func() bool { return jobs() == 1 })
	close(cut)
	c.addWorkers(1)
	check()
	if jobs() != 1 {
		t.Errorf("there are %d jobs", jobs())
	}
}

func TestOldMembersCannotUndoARecovery(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	for _, n := range c.nodes {
		n.kill()
	}
	survivor := c.nodes[0]
	start(t, "coordinator", "recover", "--data-dir", survivor.dir).result()
	c.launch(survivor)
	id := c.detach(short(t), "--addr", survivor.addr)
	c.heal()
	for range 3 { // the old cluster's log grows past the new one's
		c.detach(short(t), "--addr", c.nodes[1].addr)
	}
	c.command("status", id, "--addr", survivor.addr).result()
}

func TestAStandaloneNodeGrowsOnlyOnceItKnowsItsPeers(t *testing.T) {
	t.Parallel()
	c := planCluster(t, 3)
	first := c.nodes[0]
	first.process = start(t, "coordinator", "serve", "--data-dir", first.dir, "--listen", first.addr, "--raft-listen", first.raft)
	id := c.detach(short(t))
	c.launch(c.nodes[1])
	c.nodes[1].says("restart it with --peers")
	first.kill()
	c.heal()
	first.wipe()
	c.addWorkers(1)
	c.finish(short(t), id)
}

// Its log can be written, but the data set cannot.
func TestALeaderThatCannotFetchTheDataResigns(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	leader, _ := c.roles()
	id, data := c.detach(short(t)), filepath.Join(leader.dir, "data")
	must(0, errors.Join(os.Rename(data, data+".lost"), os.WriteFile(data, nil, 0o600)))
	c.addWorkers(1)
	c.finish(short(t), id)
}

func TestCancellingASimulationFreesItsWorker(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.addWorkers(1)
	id := strings.TrimSpace(c.command("simulate", "--n", "100000", "--reps", "100000", "--samples", "2", "--detach").result())
	eventually(t, "the lease", func() bool { return strings.Contains(c.command("workers").result(), `"leases": 1`) })
	c.command("cancel", id).result()
	c.follow(short(t))()
}
