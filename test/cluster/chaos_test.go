//go:build linux

package cluster

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"
)

var schedules = flag.Int("schedules", 3, "the number of seeded schedules of faults")

// A schedule submits a job before each of six faults, and heals only now and
// then. It never loses more than one disk between two healings.
func TestChaos(t *testing.T) {
	t.Parallel()
	for seed := range *schedules {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := &schedule{cluster: newCluster(t, 3, withFlags("--snapshot-entries", "8")), random: rand.New(rand.NewPCG(uint64(seed), 0))}
			s.addWorkers(2)
			var checks []func()
			for range 6 {
				checks = append(checks, s.follow(newAnalysis(t, 300+100*s.random.IntN(2), 250)))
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
			if jobs := must(s.client.Jobs(t.Context(), patience)); len(jobs) != len(checks) {
				t.Errorf("%d submissions made %d jobs", len(checks), len(jobs))
			}
		})
	}
}

type schedule struct {
	*cluster
	random *rand.Rand
	// hurt says that a coordinator has been struck since the last healing, and
	// wiped that one has lost its disk.
	hurt, wiped bool
	readOnly    []*node
}

func (s *schedule) strike() (what string) {
	n, worker, aimed := s.nodes[s.random.IntN(3)], s.workers[len(s.workers)-1-s.random.IntN(2)], s.random.IntN(2) == 0
	if aimed && !s.hurt {
		n, _ = s.roles()
	}
	fault := s.random.IntN(10)
	s.hurt = s.hurt || fault < 7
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
	case 6:
		if n.alive() {
			n.refuseWrites()
			s.readOnly = append(s.readOnly, n)
		}
		return "filled the disk of " + n.addr
	case 7:
		worker.signal(syscall.SIGSTOP)
		return "froze a worker"
	case 8:
		worker.signal(syscall.SIGTERM)
	default:
		worker.kill()
	}
	s.addWorkers(1)
	return "replaced a worker"
}

func (s *schedule) mend() {
	for _, n := range s.readOnly {
		n.kill()
	}
	for _, n := range s.nodes {
		n.signal(syscall.SIGCONT)
	}
	for _, w := range s.workers {
		w.signal(syscall.SIGCONT)
	}
	s.heal()
	s.hurt, s.wiped, s.readOnly = false, false, nil
}
