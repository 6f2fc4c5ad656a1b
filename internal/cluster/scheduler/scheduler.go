// Package scheduler leases a cluster's unfinished shards to its workers. It
// lives in the leader's memory, and each new leader starts with an empty one:
// the ledger says what is left to do, and renewals say who is doing it.
//
// A lease only avoids repeated work. That each shard counts once is the
// ledger's doing.
package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// MaxAttempts is how often a task may be lost with its worker, or fail on
	// one, before its job does.
	MaxAttempts = 5
	// MaxWorkers bounds the workers known at once.
	MaxWorkers = 10_000
	// An idle worker repeats a shard that has taken stragglerFactor times as long
	// as expected, and stragglerSlack more.
	stragglerFactor = 3
	stragglerSlack  = 5 * time.Second
)

// The reasons for which a worker is refused.
var (
	ErrNumerics       = errors.New("this worker's numerical code differs from that of the waiting jobs")
	ErrTooManyWorkers = fmt.Errorf("the cluster has its limit of %d workers", MaxWorkers)
)

// Jobs is what the scheduler needs of the ledger.
type Jobs interface {
	Active() []ledger.Job
	Needs(id string, shard int) bool
}

type lease struct {
	worker         string
	since, renewed time.Time
}

type worker struct {
	info *pb.WorkerInfo
	seen time.Time
}

// Scheduler is safe for concurrent use.
type Scheduler struct {
	jobs Jobs
	now  func() time.Time
	life time.Duration

	mu      sync.Mutex
	queues  map[string]*queue
	workers map[string]worker
	wake    chan struct{}
}

// New returns a scheduler whose leases last for life unless renewed.
func New(jobs Jobs, life time.Duration, now func() time.Time) *Scheduler {
	return &Scheduler{jobs: jobs, now: now, life: life, queues: map[string]*queue{}, workers: map[string]worker{}, wake: make(chan struct{})}
}

// Waiting returns a channel that closes when there may be more to acquire.
func (s *Scheduler) Waiting() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.wake
}

// Wake says that the ledger has new work.
func (s *Scheduler) Wake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.signal()
}

func (s *Scheduler) signal() {
	close(s.wake)
	s.wake = make(chan struct{})
}

func (s *Scheduler) meet(info *pb.WorkerInfo) error {
	if _, known := s.workers[info.Id]; !known {
		if len(s.workers) >= MaxWorkers {
			return ErrTooManyWorkers
		}
		// If it was given up for dead, it was only slow or cut off, and no shard killed it.
		for _, q := range s.queues {
			for shard, lost := range q.attempts {
				q.attempts[shard] = slices.DeleteFunc(lost, func(worker string) bool { return worker == info.Id })
			}
		}
	}
	s.workers[info.Id] = worker{info, s.now()}
	return nil
}

// Acquire leases up to count tasks to a worker.
func (s *Scheduler) Acquire(info *pb.WorkerInfo, count int) ([]*pb.Lease, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.meet(info); err != nil {
		return nil, err
	}
	active := s.jobs.Active()
	suited := slices.DeleteFunc(slices.Clone(active), func(j ledger.Job) bool { return !job.Serves(info, j.Submission.Spec) })
	if len(active) > 0 && len(suited) == 0 {
		return nil, fmt.Errorf("%w: it has version %d and they need %d; run the same release as their clients",
			ErrNumerics, info.Numerics, active[0].Submission.Spec.Numerics)
	}
	suspects := 0
	suited = slices.DeleteFunc(suited, func(j ledger.Job) bool {
		if q := s.queue(j.Id); q.number != j.Number {
			if q.number != 0 {
				delete(s.queues, j.Id)
			}
			s.queue(j.Id).number = j.Number
		}
		// A job that kills a worker takes its neighbours' tasks along. Of the jobs
		// under suspicion only the oldest runs, so the innocent are not failed too.
		if !s.suspect(j.Id) {
			return false
		}
		suspects++
		return suspects > 1
	})
	var leases []*pb.Lease
	for _, find := range []func(ledger.Job, string) (int, bool){s.pending, s.straggler} {
		for jobs := slices.Clone(suited); len(jobs) > 0 && len(leases) < count; {
			j := slices.MinFunc(jobs, func(a, b ledger.Job) int { return cmp.Compare(s.queue(a.Id).served, s.queue(b.Id).served) })
			shard, ok := find(j, info.Id)
			if !ok {
				jobs = slices.DeleteFunc(jobs, func(other ledger.Job) bool { return other.Id == j.Id })
				continue
			}
			q := s.queue(j.Id)
			q.leases[shard] = append(q.leases[shard], lease{info.Id, s.now(), s.now()})
			q.served += expected(j, shard)
			leases = append(leases, &pb.Lease{Task: &pb.Task{Job: j.Id, Shard: int32(shard), Number: j.Number}, Layout: j.Start.GetLayout()})
		}
	}
	return leases, nil
}

// Renew extends a worker's leases, adopts those that it did not know of, and
// returns the tasks that are no longer needed.
func (s *Scheduler) Renew(info *pb.WorkerInfo, tasks []*pb.Task) (revoked []*pb.Task, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.meet(info); err != nil {
		return nil, err
	}
	for _, t := range tasks {
		shard := int(t.Shard)
		if !s.jobs.Needs(t.Job, shard) {
			revoked = append(revoked, t)
			continue
		}
		q := s.queue(t.Job)
		if i := slices.IndexFunc(q.leases[shard], func(l lease) bool { return l.worker == info.Id }); i >= 0 {
			q.leases[shard][i].renewed = s.now()
		} else {
			q.leases[shard] = append(q.leases[shard], lease{info.Id, s.now(), s.now()})
		}
	}
	return revoked, nil
}

// release ends the leases of a shard that match, and offers it again if that
// leaves none.
func (s *Scheduler) release(id string, shard int, match func(lease) bool) {
	q := s.queues[id]
	if q == nil || len(q.leases[shard]) == 0 {
		return
	}
	if q.leases[shard] = slices.DeleteFunc(q.leases[shard], match); len(q.leases[shard]) > 0 {
		return
	}
	delete(q.leases, shard)
	if s.jobs.Needs(id, shard) {
		q.returned = append(q.returned, shard)
		s.signal()
	}
}

// Finish forgets a task that the ledger now has.
func (s *Scheduler) Finish(t *pb.Task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release(t.Job, int(t.Shard), func(lease) bool { return true })
}

// Fail takes back a task that a worker could not run, and reports whether that
// was its last attempt.
func (s *Scheduler) Fail(worker string, t *pb.Task) (last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release(t.Job, int(t.Shard), func(l lease) bool { return l.worker == worker })
	q := s.queue(t.Job)
	q.attempts[int(t.Shard)] = append(q.attempts[int(t.Shard)], "")
	return len(q.attempts[int(t.Shard)]) >= MaxAttempts
}

// Leave takes back all of a worker's tasks, with no attempt counted.
func (s *Scheduler) Leave(worker string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.workers, worker)
	for id, q := range s.queues {
		for shard := range q.leases {
			s.release(id, shard, func(l lease) bool { return l.worker == worker })
		}
	}
}

// Expire ends the leases that were not renewed. It returns their number, and the
// tasks that have now been lost with too many workers.
func (s *Scheduler) Expire() (expired int, doomed []*pb.Task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	active := map[string]bool{}
	for _, j := range s.jobs.Active() {
		active[j.Id] = true
	}
	maps.DeleteFunc(s.queues, func(id string, _ *queue) bool { return !active[id] })
	deadline := s.now().Add(-s.life)
	var silent []string
	for id, q := range s.queues {
		for shard := range q.leases {
			s.release(id, shard, func(l lease) bool {
				if !l.renewed.Before(deadline) {
					return false
				}
				expired++
				// A worker that was heard from since merely never learnt of its lease.
				if s.workers[l.worker].seen.Sub(l.renewed) < s.life/2 {
					q.attempts[shard] = append(q.attempts[shard], l.worker)
					silent = append(silent, l.worker)
				}
				return true
			})
		}
		for shard, attempts := range q.attempts {
			if len(attempts) >= MaxAttempts && s.jobs.Needs(id, shard) {
				doomed = append(doomed, &pb.Task{Job: id, Shard: int32(shard)})
			}
		}
	}
	maps.DeleteFunc(s.workers, func(id string, w worker) bool { return w.seen.Before(deadline) || slices.Contains(silent, id) })
	return expired, doomed
}

// Workers lists the workers by id.
func (s *Scheduler) Workers() []*pb.WorkerStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	held := map[string]uint32{}
	for _, q := range s.queues {
		for _, holders := range q.leases {
			for _, l := range holders {
				held[l.worker]++
			}
		}
	}
	var list []*pb.WorkerStatus
	for _, id := range slices.Sorted(maps.Keys(s.workers)) {
		list = append(list, &pb.WorkerStatus{Info: s.workers[id].info, Leases: held[id]})
	}
	return list
}
