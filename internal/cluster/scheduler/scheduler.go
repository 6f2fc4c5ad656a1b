// Package scheduler leases a cluster's unfinished shards to its workers. It
// lives in the leader's memory, and each new leader starts with an empty one:
// the ledger says what is left to do, and renewals say who is doing it.
//
// A lease only avoids repeated work. That each shard counts once is the
// ledger's doing.
package scheduler

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// MaxWorkers bounds the workers known at once.
	MaxWorkers = 10_000
	// renewalRate is the most renewals a second that the leader asks for, as far as the leases allow.
	renewalRate = 200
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
	info                *pb.WorkerInfo
	firstSeen, lastSeen time.Time
	// held has the numbers of the jobs in its memory, to which it keeps before pinnedUntil.
	held        map[uint64]bool
	pinnedUntil time.Time
}

// Scheduler is safe for concurrent use.
type Scheduler struct {
	jobs  Jobs
	now   func() time.Time
	life  time.Duration
	began time.Time

	mu      sync.Mutex
	queues  map[uint64]*queue // by the job's number
	workers map[string]*worker
	// running counts each worker's leases by job.
	running map[string]map[*queue]int
	shares  shares
	wake    chan struct{}
}

// New returns a scheduler whose leases last for life unless renewed.
func New(jobs Jobs, life time.Duration, now func() time.Time) *Scheduler {
	return &Scheduler{
		jobs: jobs, now: now, life: life, began: now(),
		queues: map[uint64]*queue{}, workers: map[string]*worker{}, running: map[string]map[*queue]int{}, wake: make(chan struct{}),
		shares: shares{next: map[string]float64{}},
	}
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

func (s *Scheduler) register(info *pb.WorkerInfo, jobs []uint64) (*worker, error) {
	w := s.workers[info.Id]
	if w == nil {
		if len(s.workers) >= MaxWorkers {
			return nil, ErrTooManyWorkers
		}
		s.forgive(info.Id)
		w = &worker{firstSeen: s.now(), held: map[uint64]bool{}}
		s.workers[info.Id] = w
	}
	w.info, w.lastSeen = info, s.now()
	clear(w.held)
	for _, number := range jobs {
		w.held[number] = true
	}
	return w, nil
}

// open returns the jobs that a worker may be given.
func (s *Scheduler) open(w *worker) ([]*queue, error) {
	active := s.refresh()
	if len(active) > 0 && !slices.ContainsFunc(active, func(q *queue) bool { return job.Serves(w.info, q.job.Submission.Spec) }) {
		return nil, fmt.Errorf("%w: it has version %d and they need %d; run the same release as their clients",
			ErrNumerics, w.info.Numerics, active[0].job.Submission.Spec.Numerics)
	}
	active = slices.DeleteFunc(active, func(q *queue) bool {
		return !s.suits(w, q) || (len(s.workers) > 1 && s.now().Before(q.resting[w.info.Id]))
	})
	// A job that kills a worker takes its neighbours' tasks along. Of the jobs
	// under suspicion only the first in order runs, so the innocent are not failed too.
	var first *queue
	for _, q := range active {
		if len(s.worst(q)) >= 2 && (first == nil || q.precedes(first)) {
			first = q
		}
	}
	return slices.DeleteFunc(active, func(q *queue) bool { return first != nil && q != first && len(s.worst(q)) >= 2 }), nil
}

// Acquire leases up to count tasks to a worker, which has some jobs in memory.
func (s *Scheduler) Acquire(info *pb.WorkerInfo, jobs []uint64, count int) ([]*pb.Lease, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w, err := s.register(info, jobs)
	if err != nil {
		return nil, err
	}
	open, err := s.open(w)
	return s.lease(w, open, count), err
}

// lease gives a worker up to count tasks of some jobs.
func (s *Scheduler) lease(w *worker, open []*queue, count int) (leases []*pb.Lease) {
	for len(leases) < count {
		offers := s.offers(open, w, s.pending)
		if offers == nil {
			offers = s.offers(open, w, s.straggler)
		}
		if offers == nil {
			break
		}
		// If the job does not fit yet, the worker's other tasks must drain: more of them would starve it.
		o, oldest, ok := s.choose(offers, w)
		if !ok || !s.fits(w, o.queue) {
			break
		}
		if until := s.now().Add(time.Duration(pinnedLoads * o.cost.Load * float64(time.Second))); !s.holds(w, o.queue) && until.After(w.pinnedUntil) {
			w.pinnedUntil = until
		}
		charge(o, oldest)
		s.shares.charge(o.owner(), o.expected(o.shard))
		s.grant(o.queue, o.shard, w.info.Id)
		leases = append(leases, &pb.Lease{Task: &pb.Task{Job: o.job.Id, Shard: int32(o.shard), Number: o.job.Number}, Layout: o.job.Start.GetLayout()})
	}
	return leases
}

func (s *Scheduler) offers(open []*queue, w *worker, find func(*queue, *worker) (int, bool)) (offers []offer) {
	for _, q := range open {
		if shard, ok := find(q, w); ok {
			offers = append(offers, offer{q, shard})
		}
	}
	return offers
}

func (s *Scheduler) grant(q *queue, shard int, worker string) {
	q.leases[shard], q.helpers = append(q.leases[shard], lease{worker, s.now(), s.now()}), max(q.helpers, ledger.BaselineShard-shard)
	if s.workers[worker].share(q) >= 1 {
		q.fitted, q.fittedMemory = s.now(), max(q.fittedMemory, s.workers[worker].memory())
	}
	if shard == q.next {
		q.next++
	}
	if s.running[worker] == nil {
		s.running[worker] = map[*queue]int{}
	}
	s.running[worker][q]++
	if len(q.helped) < maxNamed && !slices.Contains(q.helped, worker) {
		q.helped = append(q.helped, worker)
	}
	if shard == ledger.BaselineShard && q.cost.Divisible {
		s.signal() // for its helpers
	}
}

// Renew extends a worker's leases, and adopts those that it did not know of. It returns the
// tasks that are no longer needed, and those of the worker's jobs that have ended.
func (s *Scheduler) Renew(request *pb.RenewRequest) (*pb.RenewResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, err := s.register(request.Worker, request.Jobs); err != nil {
		return nil, err
	}
	s.refresh()
	for _, u := range request.Usage {
		s.queues[u.Job].measured(request.Worker, u.Usage)
	}
	response := &pb.RenewResponse{Ended: slices.DeleteFunc(slices.Clone(request.Jobs), func(number uint64) bool { return s.queues[number] != nil })}
	response.Interval = durationpb.New(min(time.Duration(len(s.workers))*time.Second/renewalRate, s.life/3))
	for _, t := range request.Tasks {
		q, shard := s.queues[t.Number], int(t.Shard)
		if q == nil || q.job.Id != t.Job || !s.jobs.Needs(t.Job, shard) {
			response.Revoked = append(response.Revoked, t)
		} else if i := slices.IndexFunc(q.leases[shard], func(l lease) bool { return l.worker == request.Worker.Id }); i >= 0 {
			q.leases[shard][i].renewed = s.now()
		} else {
			s.grant(q, shard, request.Worker.Id)
		}
	}
	return response, nil
}

// release ends the leases of a task that match, and offers it again if that leaves none.
func (s *Scheduler) release(q *queue, shard int, match func(lease) bool) {
	if len(q.leases[shard]) == 0 {
		return
	}
	q.leases[shard] = slices.DeleteFunc(q.leases[shard], func(l lease) bool {
		if !match(l) {
			return false
		}
		running := s.running[l.worker]
		if running[q]--; running[q] == 0 {
			delete(running, q)
		}
		if len(running) == 0 {
			delete(s.running, l.worker)
		}
		return true
	})
	if len(q.leases[shard]) > 0 {
		return
	}
	delete(q.leases, shard)
	if shard >= ledger.BaselineShard && s.jobs.Needs(q.job.Id, shard) {
		q.returned = append(q.returned, shard)
		s.signal()
	}
}

// Finish forgets a task whose outcome has been taken.
func (s *Scheduler) Finish(t *pb.Task) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q := s.queues[t.Number]; q != nil {
		s.release(q, int(t.Shard), func(lease) bool { return true })
	}
}

// Leave takes back all of a worker's tasks, with no attempt counted.
func (s *Scheduler) Leave(worker string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.workers, worker)
	for q := range maps.Clone(s.running[worker]) {
		for shard := range q.leases {
			s.release(q, shard, func(l lease) bool { return l.worker == worker })
		}
	}
}
