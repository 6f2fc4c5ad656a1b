package scheduler

import (
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/ledger"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// maxHelpers is the most workers that can be of use beside the one with the baseline: the
// learning has up to five folds.
const maxHelpers = 4

// queue is a job's state.
type queue struct {
	job ledger.Job // as it was when last looked at
	// cost is what was reckoned, corrected by the usage.
	reckoned, cost job.Cost
	leases         map[int][]lease // by shard
	next           int             // no shard before this one is free, but those in returned
	returned       []int
	helpers        int
	losses         map[int][]loss // by shard
	// resting says until when a worker that reported an error leaves the job to others.
	resting map[string]time.Time
	// fitted is when a worker that has the memory for it last held a task of it, and fittedMemory the most that one such had.
	fitted       time.Time
	fittedMemory uint64
	// usage is replaced and never changed. helped names the first workers that had tasks of it.
	usage  *pb.Usage
	helped []string
	// solitary says that a worker ran short with this job among others, and tooSmall is the most memory that was too little for it alone.
	solitary bool
	tooSmall uint64
	// yielded is the work, in seconds, that smaller jobs have taken ahead of this one, less its own since.
	yielded float64
}

// refresh brings the queues up to date with the ledger, and returns them, oldest first.
func (s *Scheduler) refresh() []*queue {
	jobs := s.jobs.Active()
	active := make([]*queue, len(jobs))
	for i, j := range jobs {
		if active[i] = s.queues[j.Number]; active[i] == nil {
			reckoned := job.Reckon(j.Submission)
			active[i] = &queue{
				reckoned: reckoned, cost: reckoned.Corrected(j.Usage), usage: j.Usage,
				leases: map[int][]lease{}, losses: map[int][]loss{}, resting: map[string]time.Time{},
			}
			s.queues[j.Number] = active[i]
		}
		active[i].job = j
	}
	for number, q := range s.queues {
		if len(s.queues) > len(active) && !slices.Contains(active, q) {
			for shard := range q.leases {
				s.release(q, shard, func(lease) bool { return true })
			}
			delete(s.queues, number)
		}
	}
	return active
}

func (q *queue) owner() string { return q.job.Submission.Owner }

// expected returns what a task should take, in seconds.
func (q *queue) expected(shard int) float64 {
	if shard < 0 {
		return q.cost.Load
	}
	start := q.job.Start
	s := job.ShardAt(start.Layout, shard)
	return max(start.Baseline.GetUnitSeconds()*float64(s.Units.Len()*s.Scenarios.Len())/float64(start.Layout.Scenarios), 0.01)
}

// guess returns the work of the whole job, in seconds, as it is reckoned without any timing.
func (q *queue) guess() float64 { return q.cost.Load + q.cost.Unit*float64(q.job.Units()) }

// remaining returns the work that is left, in seconds. Before the baseline it is a guess.
func (q *queue) remaining() float64 {
	if q.job.Start == nil {
		return q.guess()
	}
	return float64(q.job.Left) * q.expected(0)
}

func (s *Scheduler) free(q *queue, shard int) bool {
	return len(q.leases[shard]) == 0 && s.jobs.Needs(q.job.Id, shard)
}

// pending finds a task that is needed, that nobody holds, and that a worker may have.
func (s *Scheduler) pending(q *queue, w *worker) (shard int, ok bool) {
	switch {
	case q.job.Start != nil:
	case s.free(q, ledger.BaselineShard):
		return ledger.BaselineShard, s.trusts(q, ledger.BaselineShard, w)
	default:
		return ledger.BaselineShard - 1 - q.helpers, q.cost.Divisible && w.info.Helps && q.helpers < maxHelpers && !s.holds(w, q)
	}
	for i := 0; i < len(q.returned); {
		if shard = q.returned[i]; !s.free(q, shard) {
			q.returned = slices.Delete(q.returned, i, i+1)
			continue
		}
		if s.trusts(q, shard, w) {
			return shard, true
		}
		i++
	}
	for ; q.next < job.Shards(q.job.Start.Layout); q.next++ {
		if s.free(q, q.next) {
			return q.next, true
		}
	}
	return 0, false
}

// straggler finds a shard that one other worker has held for too long.
func (s *Scheduler) straggler(q *queue, w *worker) (shard int, ok bool) {
	for shard, holders := range q.leases {
		if q.job.Start == nil || shard < 0 || len(holders) != 1 || holders[0].worker == w.info.Id {
			continue
		}
		late := s.now().Sub(holders[0].since) - stragglerSlack
		if late.Seconds() > stragglerFactor*q.expected(shard) && s.jobs.Needs(q.job.Id, shard) && s.trusts(q, shard, w) {
			return shard, true
		}
	}
	return 0, false
}
