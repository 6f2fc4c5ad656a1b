package scheduler

import (
	"cmp"
	"math"
	"time"

	"github.com/strataboot/strataboot/internal/job"
)

// returnTime is how long a worker may take to be restarted.
const returnTime = time.Minute

func (w *worker) memory() uint64 { return cmp.Or(w.info.MemoryBytes, math.MaxUint64) }

func (q *queue) needs(w *worker) uint64 { return q.cost.Memory(int(w.info.Threads)) }

// holds reports whether a worker has a job in memory, or is about to.
func (s *Scheduler) holds(w *worker, q *queue) bool {
	return w.held[q.job.Number] || s.running[w.info.Id][q] > 0
}

// fits reports whether a worker can run a job beside those that it is running. Any job fits alone.
func (s *Scheduler) fits(w *worker, q *queue) bool {
	var others uint64
	for other := range s.running[w.info.Id] {
		if other != q && (q.solitary || other.solitary) {
			return false
		} else if other != q {
			others += other.needs(w)
		}
	}
	return others == 0 || others+q.needs(w) <= w.memory()
}

// heldBytes returns the number of the unfinished jobs that a worker holds, and what they take.
func (s *Scheduler) heldBytes(w *worker) (jobs uint32, total uint64) {
	for number := range w.held {
		if q := s.queues[number]; q != nil && s.running[w.info.Id][q] == 0 {
			jobs, total = jobs+1, total+q.needs(w)
		}
	}
	for q := range s.running[w.info.Id] {
		jobs, total = jobs+1, total+q.needs(w)
	}
	return jobs, total
}

// displaces reports whether a worker would have to forget a job to load this one.
func (s *Scheduler) displaces(w *worker, q *queue) bool {
	_, held := s.heldBytes(w)
	return !s.holds(w, q) && held+q.needs(w) > min(w.memory(), cmp.Or(w.info.CacheBytes, w.memory()))
}

// share returns how much of a job's need a worker has.
func (w *worker) share(q *queue) float64 { return float64(w.memory()) / float64(q.needs(w)) }

// mayRun reports whether a worker has a job's numerical code, and is not known to be too small for it.
func (w *worker) mayRun(q *queue) bool {
	return job.Serves(w.info, q.job.Submission.Spec) && q.mayHold(w.memory())
}

// roomiest returns the worker with the largest share among those that could run a job.
func (s *Scheduler) roomiest(q *queue) (best *worker) {
	for _, w := range s.workers {
		if w.mayRun(q) && (best == nil || w.share(q) > best.share(q)) {
			best = w
		}
	}
	return best
}

// suits reports whether a worker has a job's numerical code and the memory for it, or has loaded it. The need is only
// reckoned, so a job that is too large for every worker is tried on about the roomiest. That waits
// until the workers have found a new leader, and one that had room has had the time to come back.
func (s *Scheduler) suits(w *worker, q *queue) bool {
	if !w.mayRun(q) {
		return false
	} else if w.share(q) >= 1 || w.held[q.job.Number] {
		return true
	}
	best := s.roomiest(q).share(q)
	awaited := q.fittedMemory >= q.needs(w) && s.now().Sub(q.fitted) <= returnTime
	return best < 1 && w.share(q) >= 0.9*best && s.now().Sub(s.began) > s.life && !awaited
}
