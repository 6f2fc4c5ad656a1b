package scheduler

import (
	"slices"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// overtakes reports whether a job should not wait for another's first fit: it has a higher priority or, at the
// same, is another user's or far smaller.
func (q *queue) overtakes(fitting *queue) bool {
	if own, other := q.job.Submission.Priority, fitting.job.Submission.Priority; own != other {
		return own > other
	}
	return q.owner() != fitting.owner() || smallShare*q.remaining() < fitting.cost.Load
}

// Overtake leases tasks to a worker whose threads wait on first fits, to be run beside those. A job must overtake them all.
func (s *Scheduler) Overtake(request *pb.AcquireRequest) ([]*pb.Lease, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w, err := s.register(request.Worker, request.Jobs)
	if err != nil {
		return nil, err
	}
	open, err := s.open(w)
	open = slices.DeleteFunc(open, func(q *queue) bool {
		behind := func(number uint64) bool {
			fitting := s.queues[number]
			return fitting == q || (fitting != nil && !q.overtakes(fitting))
		}
		return slices.ContainsFunc(request.Fitting, behind) || s.awaited(q)
	})
	return s.lease(w, open, int(min(request.Overtaking, request.Worker.Threads))), err
}

// awaited reports whether some worker has a free thread for a job.
func (s *Scheduler) awaited(q *queue) bool {
	for _, w := range s.workers {
		// One that has died would otherwise be counted on until its leases ran out.
		if s.leases(w) < w.info.Threads && s.now().Sub(w.lastSeen) < s.life/2 && s.suits(w, q) && s.fits(w, q) {
			return true
		}
	}
	return false
}
