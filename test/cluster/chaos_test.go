//go:build linux

package cluster

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/job"
)

var schedules = flag.Int("schedules", 3, "the number of seeded schedules of faults")

// A schedule submits a job before each of six faults, and heals only now and
// then. It never loses more than one disk between two healings.
func TestChaos(t *testing.T) {
	t.Parallel()
	for seed := range *schedules {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := &schedule{cluster: planCluster(t, 3, withLinks, withFlags("--snapshot-entries", "8")), random: rand.New(rand.NewPCG(uint64(seed), 0))}
			s.mounted = s.mountDisks()
			s.heal()
			s.addWorkers(2)
			var checks []func()
			for range 6 {
				checks = append(checks, s.submit(newAnalysis(t, 300+100*s.random.IntN(2), 250)))
				time.Sleep(time.Duration(s.random.IntN(400)) * time.Millisecond)
				t.Log(s.strike())
				time.Sleep(time.Duration(s.random.IntN(1200)) * time.Millisecond)
				if s.random.IntN(2) == 0 {
					s.mend()
				}
			}
			s.mend()
			for _, check := range checks {
				check()
			}
			jobs := must(s.client.Jobs(t.Context(), patience))
			if len(jobs) != len(checks) {
				t.Errorf("%d submissions made %d jobs", len(checks), len(jobs))
			}
			// Once all are ready, any one disk may go.
			s.agree()
			leader, _ := s.roles()
			leader.wipe()
			for _, j := range jobs {
				must(job.Gather(must(s.client.Record(t.Context(), patience, j.Id))))
			}
		})
	}
}

type schedule struct {
	*cluster
	random *rand.Rand
	// hurt lists the coordinators that have been struck since the last healing, and
	// wiped says that one has lost its disk.
	hurt           []*node
	wiped, mounted bool
	// damaged is the node whose file was, or nil.
	damaged *node
	// helpless says that all of them were once hurt together.
	helpless bool
	// emptyings undo the filling of disks.
	emptyings []func()
}

// submit is follow, but a leader whose disk refuses writes, and that has nobody to pass the lead to,
// rightly refuses a job. That must have made none, so it is submitted again.
func (s *schedule) submit(a analysis) (check func()) {
	var client *process
	result := shown(s.t, func(args ...string) *process {
		client = s.command("submit", slices.Concat(a, args)...)
		return client
	})
	return func() {
		if client.wait() != 0 && s.helpless && strings.Contains(client.err.String(), "disk refuses writes") {
			s.follow(a)()
			return
		}
		a.expect(s.t, result())
	}
}

func (s *schedule) strike() (what string) {
	n, worker, aimed := s.nodes[s.random.IntN(3)], s.workers[len(s.workers)-1-s.random.IntN(2)], s.random.IntN(2) == 0
	if aimed && s.hurt == nil {
		n, _ = s.roles()
	}
	fault := s.random.IntN(17)
	if fault == 5 {
		s.hurt = slices.Clone(s.nodes)
	} else if (fault < 11 || fault > 13) && !slices.Contains(s.hurt, n) {
		s.hurt = append(s.hurt, n)
	}
	s.helpless = s.helpless || len(s.hurt) == len(s.nodes)
	switch fault {
	case 0, 1:
		n.kill()
		return "killed " + n.addr
	case 2:
		n.signal(syscall.SIGSTOP)
		return "froze " + n.addr
	case 3:
		n.signal(syscall.SIGCONT)
		n.signal(syscall.SIGTERM)
		n.wait()
		return "stopped " + n.addr
	case 4:
		if s.wiped {
			return "nothing"
		}
		s.wiped = true
		n.wipe()
		s.launch(n)
		return "wiped " + n.addr
	case 5:
		for _, n := range s.nodes {
			n.kill()
		}
		return "killed every coordinator"
	case 6, 7:
		if s.mounted && fault == 7 {
			s.emptyings = append(s.emptyings, n.fillDisk(s.t))
			return "filled the disk of " + n.addr
		}
		n.refuseWrites()
		return "broke the disk of " + n.addr
	case 8:
		n.link.rate.Store(int64(20_000 << s.random.IntN(6)))
		return "slowed the link of " + n.addr
	case 9, 10:
		sealing := s.awaitSealing()
		n.kill()
		return fmt.Sprintf("killed %s; a segment was being sealed: %t", n.addr, sealing)
	case 11:
		worker.signal(syscall.SIGSTOP)
		return "froze a worker"
	case 14, 15, 16:
		return s.damage(n)
	case 12:
		worker.signal(syscall.SIGTERM)
	default:
		worker.kill()
	}
	s.addWorkers(1)
	return "replaced a worker"
}

// damage flips a bit in one of a node's files, or cuts that short, and restarts the node. It counts as the loss of a disk.
func (s *schedule) damage(n *node) (what string) {
	if s.wiped {
		return "nothing"
	}
	s.wiped = true
	n.kill()
	kinds := []string{"raft.db", "raft.db", "node.json", "snapshots/*/state.bin", "snapshots/*/meta.*", "data/[0-9a-f]*", "results/[0-9a-f]*"}
	paths := must(filepath.Glob(filepath.Join(n.dir, kinds[s.random.IntN(len(kinds))])))
	if len(paths) == 0 {
		paths = []string{filepath.Join(n.dir, "raft.db")}
	}
	path := paths[s.random.IntN(len(paths))]
	whole := must(os.ReadFile(path))
	// Most of the log's file is empty.
	var used []int
	for at, b := range whole {
		if b != 0 {
			used = append(used, at)
		}
	}
	if len(used) == 0 {
		return "killed " + n.addr
	}
	at, f := used[s.random.IntN(len(used))], must(os.OpenFile(path, os.O_WRONLY, 0))
	defer func() { must(0, f.Close()) }()
	if s.random.IntN(4) == 0 {
		what = "cut "
		must(0, f.Truncate(int64(at)))
	} else {
		what = "flipped a bit of "
		must(f.WriteAt([]byte{whole[at] ^ 1<<s.random.IntN(8)}, int64(at)))
	}
	s.damaged = n
	s.launch(n)
	return fmt.Sprint(what, path, " at ", at)
}

// awaitSealing returns as a segment is being written or has just been, or false if none is for a while.
func (s *schedule) awaitSealing() bool {
	files := func() (count int) {
		for _, n := range s.nodes {
			entries, _ := os.ReadDir(filepath.Join(n.dir, "results")) // it may have been wiped
			count += len(entries)
		}
		return count
	}
	for before, deadline := files(), time.Now().Add(2*time.Second); time.Now().Before(deadline); time.Sleep(500 * time.Microsecond) {
		if files() > before {
			return true
		}
	}
	return false
}

var refusesItsFiles = regexp.MustCompile(`error: .*(is damaged|has format|is empty)`)

func (s *schedule) mend() {
	for _, empty := range s.emptyings {
		empty()
	}
	s.slowLinks(0)
	for _, n := range s.nodes {
		n.allowWrites()
		n.signal(syscall.SIGCONT)
	}
	for _, w := range s.workers {
		w.signal(syscall.SIGCONT)
	}
	// One that could not write a vote, or start on a full disk, may be ending only now.
	eventually(s.t, "every node to be ready", func() bool {
		// Only the node whose file was damaged may say so, and it is then replaced as its message advises.
		for _, n := range s.nodes {
			if n.alive() {
				continue
			} else if refusesItsFiles.MatchString(n.err.String()) {
				if n != s.damaged {
					s.t.Fatalf("%s finds damage that was not done", n.addr)
				}
				s.t.Log(n.addr, "found the damage")
				n.wipe()
			}
			s.launch(n)
		}
		return !slices.ContainsFunc(s.nodes, func(n *node) bool { return !n.ready() })
	})
	s.hurt, s.wiped, s.damaged, s.emptyings = nil, false, nil, nil
}
