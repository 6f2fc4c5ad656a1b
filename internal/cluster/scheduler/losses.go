package scheduler

import (
	"fmt"
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// MaxAttempts is how often a task may be lost with its worker, or fail on
	// one, before its job does.
	MaxAttempts = 5
	// rest is how long a worker that reports an error is kept from the job, if it is not alone.
	rest = 2 * time.Second
)

// loss is an attempt at a task that came to nothing.
type loss struct {
	worker *pb.WorkerInfo
	at     time.Time
	// silent says that the worker was not heard from again; otherwise it reported an error.
	silent bool
}

// trustRank ranks a worker for a task that has been lost: lowest if it failed on it, and next
// if it came only since the last loss, as one does that is restarted each time it dies.
func trustRank(w *worker, losses []loss) int {
	switch {
	case slices.ContainsFunc(losses, func(l loss) bool { return l.worker.GetId() == w.info.Id }):
		return 0
	case len(losses) >= 2 && !w.firstSeen.Before(losses[len(losses)-1].at):
		return 1
	}
	return 2
}

// trusts reports whether no other worker ranks higher for a task. One faulty worker then
// cannot use up its attempts.
func (s *Scheduler) trusts(q *queue, shard int, w *worker) bool {
	own := trustRank(w, q.losses[shard])
	if own == 2 {
		return true
	}
	for _, other := range s.workers {
		if trustRank(other, q.losses[shard]) > own && s.suits(other, q) {
			return false
		}
	}
	return true
}

// worst returns the losses of the awaited task that has the most.
func (s *Scheduler) worst(q *queue) (worst []loss) {
	for shard, losses := range q.losses {
		if !s.jobs.Needs(q.job.Id, shard) {
			delete(q.losses, shard)
		} else if len(losses) > len(worst) {
			worst = losses
		}
	}
	return worst
}

// forgive is for a worker that was given up for dead. It was only slow or cut off, and no task killed it.
func (s *Scheduler) forgive(worker string) {
	for _, q := range s.queues {
		for shard, losses := range q.losses {
			q.losses[shard] = slices.DeleteFunc(losses, func(l loss) bool { return l.silent && l.worker.GetId() == worker })
		}
	}
}

// Fail takes back a task that a worker could not run, and reports whether that
// was its last attempt.
func (s *Scheduler) Fail(w *pb.WorkerInfo, t *pb.Task) (last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refresh()
	q, shard := s.queues[t.Number], int(t.Shard)
	if q == nil {
		return false
	}
	s.release(q, shard, func(l lease) bool { return l.worker == w.Id })
	q.resting[w.Id] = s.now().Add(rest)
	if shard < ledger.BaselineShard {
		return false
	}
	q.losses[shard] = append(q.losses[shard], loss{worker: w, at: s.now()})
	return len(q.losses[shard]) >= MaxAttempts
}

// deaths says how many workers died on one task of a job, and what memory had to do with it; or it returns "".
func (s *Scheduler) deaths(q *queue) string {
	dead := slices.DeleteFunc(slices.Clone(s.worst(q)), func(l loss) bool { return !l.silent })
	if len(dead) == 0 {
		return ""
	}
	text, last := "a worker died or fell silent while it ran this job", dead[len(dead)-1].worker
	if len(dead) > 1 {
		text = fmt.Sprintf("%d workers died or fell silent on the same part of this job", len(dead))
	}
	text += ", perhaps for lack of memory: the job is reckoned to need " + spelling.Bytes(q.cost.Memory(int(last.GetThreads())))
	if last.GetMemoryBytes() > 0 {
		text += ", and the worker had " + spelling.Bytes(last.MemoryBytes)
	}
	return text
}

// Trouble says what is known to hold a job up, or returns "".
func (s *Scheduler) Trouble(number uint64) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := s.queues[number]
	if q == nil {
		return ""
	} else if text := s.deaths(q); text != "" {
		return text
	} else if q.tooSmall > 0 {
		return q.shortage() + "; it goes only to larger ones"
	} else if best := s.roomiest(q); best != nil && best.share(q) < 1 {
		return fmt.Sprintf("the job is reckoned to need %s of memory, and the worker that comes nearest has %s; it is tried all the same",
			spelling.Bytes(q.needs(best)), spelling.Bytes(best.memory()))
	}
	return ""
}
