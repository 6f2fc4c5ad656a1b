package scheduler

import (
	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
)

// queue is a job's state.
type queue struct {
	number   uint64          // the job's
	leases   map[int][]lease // by shard
	next     int             // the first shard never offered
	returned []int
	// attempts has, for each attempt that a shard has lost, the worker that fell
	// silent on it, or "" for one that reported an error.
	attempts map[int][]string
	// served is the work, in seconds, that the job has been given. The job with
	// the least goes next, so jobs share time and not merely turns.
	served float64
}

// queue returns a job's queue. A new one starts level with the least served of
// those that have shards, so that it neither waits for nor starves them.
func (s *Scheduler) queue(id string) *queue {
	if s.queues[id] == nil {
		q, found := &queue{leases: map[int][]lease{}, attempts: map[int][]string{}}, false
		for _, other := range s.queues {
			if other.next > 0 && (!found || other.served < q.served) {
				q.served, found = other.served, true
			}
		}
		s.queues[id] = q
	}
	return s.queues[id]
}

// expected returns what a shard should take, in seconds.
func expected(j ledger.Job, shard int) float64 {
	if shard == ledger.BaselineShard {
		return 0
	}
	s := job.ShardAt(j.Start.Layout, shard)
	return max(j.Start.Baseline.UnitSeconds*float64(s.Units.Len()*s.Scenarios.Len())/float64(j.Start.Layout.Scenarios), 0.01)
}

// pending takes a shard that is needed and that nobody holds.
func (s *Scheduler) pending(j ledger.Job, _ string) (shard int, ok bool) {
	q := s.queue(j.Id)
	free := func(shard int) bool { return len(q.leases[shard]) == 0 && s.jobs.Needs(j.Id, shard) }
	if j.Start == nil {
		return ledger.BaselineShard, free(ledger.BaselineShard)
	}
	for len(q.returned) > 0 {
		if shard, q.returned = q.returned[0], q.returned[1:]; free(shard) {
			return shard, true
		}
	}
	for q.next < job.Shards(j.Start.Layout) {
		if q.next++; free(q.next - 1) {
			return q.next - 1, true
		}
	}
	return 0, false
}

// suspect reports whether a job awaits a task that has been lost twice.
func (s *Scheduler) suspect(id string) bool {
	for shard, attempts := range s.queue(id).attempts {
		if len(attempts) >= 2 && s.jobs.Needs(id, shard) {
			return true
		}
	}
	return false
}

// straggler finds a shard that one other worker has held for too long.
func (s *Scheduler) straggler(j ledger.Job, worker string) (shard int, ok bool) {
	for shard, holders := range s.queue(j.Id).leases {
		if j.Start == nil || shard == ledger.BaselineShard || len(holders) != 1 || holders[0].worker == worker {
			continue
		}
		if late := s.now().Sub(holders[0].since) - stragglerSlack; late.Seconds() > stragglerFactor*expected(j, shard) && s.jobs.Needs(j.Id, shard) {
			return shard, true
		}
	}
	return 0, false
}
