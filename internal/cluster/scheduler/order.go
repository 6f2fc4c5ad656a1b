package scheduler

import (
	"cmp"
	"slices"
)

const (
	// A job goes ahead of an older one that has smallShare times its work left, for turns of
	// so many seconds of work, which the older one is then given too.
	smallShare  = 4
	turnSeconds = 2
	// A worker that has loaded a job does not give it up for another until it has run for
	// pinnedLoads times as long as the loading takes.
	pinnedLoads = 10
)

// offer is a task that a worker could be given.
type offer struct {
	*queue
	shard int
}

func (q *queue) precedes(other *queue) bool {
	return cmp.Or(cmp.Compare(other.job.Submission.Priority, q.job.Submission.Priority), cmp.Compare(q.job.Number, other.job.Number)) < 0
}

// choose picks from offers that are in order of age. The highest priority goes first, and then
// the oldest job, but that it yields up to half of the time to far smaller ones. It picks none
// if the worker should wait for a job that it has.
func (s *Scheduler) choose(offers []offer, w *worker) (chosen, oldest offer, ok bool) {
	priority := func(o offer) int32 { return o.job.Submission.Priority }
	top := priority(slices.MaxFunc(offers, func(a, b offer) int { return cmp.Compare(priority(a), priority(b)) }))
	offers = slices.DeleteFunc(offers, func(o offer) bool { return priority(o) < top })
	kept := s.now().Before(w.pinnedUntil) && slices.ContainsFunc(offers, func(o offer) bool { return s.holds(w, o.queue) })
	offers = slices.DeleteFunc(offers, func(o offer) bool {
		// The shards of a job whose baseline it is running are about to come.
		waits := kept
		for q := range s.running[w.info.Id] {
			waits = waits || (q.job.Start == nil && q.precedes(o.queue))
		}
		return waits && s.displaces(w, o.queue)
	})
	if len(offers) == 0 {
		return chosen, oldest, false
	}
	oldest = offers[0]
	offers = slices.DeleteFunc(offers, func(o offer) bool {
		// A guess can be far below a timing, and is not worth a load on that evidence alone.
		if o.job.Start == nil && s.displaces(w, o.queue) && smallShare*o.guess() >= oldest.guess() {
			return true
		}
		return smallShare*o.remaining() >= oldest.remaining()
	})
	if oldest.yielded < turnSeconds && len(offers) > 0 {
		smallest := slices.MinFunc(offers, func(a, b offer) int { return cmp.Compare(a.remaining(), b.remaining()) })
		return smallest, oldest, true
	}
	return oldest, oldest, true
}

// charge notes that a task was given while another job may have been older.
func charge(chosen, oldest offer) {
	seconds := chosen.expected(chosen.shard)
	if chosen == oldest {
		oldest.yielded = max(oldest.yielded-seconds, 0)
	} else {
		oldest.yielded += seconds
	}
}
