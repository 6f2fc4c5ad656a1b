package scheduler

import (
	"cmp"
	"maps"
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
	// longestCharge is the most seconds of work that one task counts for in a user's share (heuristic).
	longestCharge = 30
)

// offer is a task that a worker could be given.
type offer struct {
	*queue
	shard int
}

func (q *queue) precedes(other *queue) bool {
	return cmp.Or(cmp.Compare(other.job.Submission.Priority, q.job.Submission.Priority), cmp.Compare(q.job.Number, other.job.Number)) < 0
}

// choose picks from offers that are in order of age. The highest priority goes first, then the user whose turn it is, and then
// that user's oldest job, but that it yields up to half of the time to far smaller ones. It picks none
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
	oldest = slices.MinFunc(offers, func(a, b offer) int { return cmp.Compare(s.shares.turn(a.owner()), s.shares.turn(b.owner())) })
	offers = slices.DeleteFunc(offers, func(o offer) bool {
		if o.owner() != oldest.owner() {
			return true
		}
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

// shares divides the workers' time equally among the users who have work, by start-time fair queueing (Goyal, Vin
// and Cheng 1996). A user saves nothing up by staying away.
type shares struct {
	// now is the turn of the last task that was given, and next that of each user's next, in seconds of work.
	now  float64
	next map[string]float64
}

func (s *shares) turn(user string) float64 { return max(s.now, s.next[user]) }

func (s *shares) charge(user string, seconds float64) {
	s.now = s.turn(user)
	// A first fit's time is only reckoned, and a wrong guess must not keep its user waiting for long.
	s.next[user] = s.now + min(seconds, longestCharge)
	maps.DeleteFunc(s.next, func(_ string, turn float64) bool { return turn <= s.now })
}
