package scheduler

import (
	"cmp"
	"math"

	"github.com/strataboot/strataboot/internal/job"
)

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
		if other != q {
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

// largest returns the worker with the most memory among those that have a job's numerical code.
func (s *Scheduler) largest(q *queue) (best *worker) {
	for _, w := range s.workers {
		if job.Serves(w.info, q.job.Submission.Spec) && (best == nil || w.memory() > best.memory()) {
			best = w
		}
	}
	return best
}

// suits reports whether a worker has a job's numerical code and the memory for it. The need is
// only reckoned, so a job that is too large for every worker is tried on about the largest.
func (s *Scheduler) suits(w *worker, q *queue) bool {
	if !job.Serves(w.info, q.job.Submission.Spec) {
		return false
	} else if q.needs(w) <= w.memory() {
		return true
	}
	best := s.largest(q)
	return q.needs(best) > best.memory() && w.memory() >= best.memory()/10*9
}
