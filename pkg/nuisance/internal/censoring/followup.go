package censoring

import (
	"cmp"
	"math"
	"slices"
)

// A horizon needs leastFollowed rows of each arm to be followed to it, and a chance of
// leastUncensored that a row would be. Both are heuristic.
const (
	leastFollowed   = 10
	leastUncensored = 0.05
)

// Summary is an outcome that is made of a time T, given a landmark l and a horizon h.
type Summary uint8

// The summaries.
const (
	Risk           Summary = iota // 1(the event came by h)
	RestrictedMean                // min(T, h) − l
	TimeLost                      // h − T if the event came by h, and else 0
)

// Exit is a way in which follow-up ends. Of rows with the same time, the lesser exit comes first: an event
// at the time of a censoring was seen.
type Exit uint8

// The exits.
const (
	Event Exit = iota
	Competing
	Lost
	// Followed is that of a row that is still at risk at the horizon.
	Followed
)

// FollowUp is each row's time, which ended in the event, in a competing one, or in censoring. A time is NaN
// if it is missing. Competing may be nil.
type FollowUp struct {
	Time              []float64
	Event, Competing  []bool
	Landmark, Horizon float64
	Summary           Summary
}

// Status returns how a row's whole follow-up ended, whatever the horizon. It is never [Followed].
func (f FollowUp) Status(row int32) Exit {
	switch {
	case f.Event[row]:
		return Event
	case f.Competing != nil && f.Competing[row]:
		return Competing
	}
	return Lost
}

// Exit returns what is known at the horizon of a row that has a time.
func (f FollowUp) Exit(row int32) Exit {
	status := f.Status(row)
	if f.Time[row] > f.Horizon || (f.Time[row] == f.Horizon && status == Lost) {
		return Followed
	}
	return status
}

func (f FollowUp) compare(a, b int32) int {
	if order := cmp.Compare(f.Time[a], f.Time[b]); order != 0 {
		return order
	}
	return cmp.Compare(f.Status(a), f.Status(b))
}

// AtHorizon returns what is known of each row at the horizon: whether it had the event,
// how long it was followed, and whether it was lost. A missing time gives zeros.
func (f FollowUp) AtHorizon() (event, followed, lost []float64) {
	event, followed, lost = make([]float64, len(f.Time)), make([]float64, len(f.Time)), make([]float64, len(f.Time))
	for row, time := range f.Time {
		if math.IsNaN(time) {
			continue
		}
		followed[row] = min(time, f.Horizon)
		if exit := f.Exit(int32(row)); exit == Event {
			event[row] = 1
		} else if exit == Lost {
			lost[row] = 1
		}
	}
	return event, followed, lost
}

// Outcomes returns each row's summary. That of a row that was lost, or has no time, means nothing.
func (f FollowUp) Outcomes() []float64 {
	event, followed, _ := f.AtHorizon()
	for row, time := range followed {
		if f.Summary == RestrictedMean {
			event[row] = max(time-f.Landmark, 0)
		} else {
			event[row] *= f.loss(time)
		}
	}
	return event
}

// loss returns what the event costs if it comes at some time up to the horizon. Without it the loss is 0.
func (f FollowUp) loss(time float64) float64 {
	if f.Summary == Risk {
		return 1
	}
	return f.Horizon - time
}

// LatestHorizon returns the latest at which enough of some rows are still followed, by their number
// and by Kaplan and Meier's chance of being uncensored. It is +Inf if none is censored.
func (f FollowUp) LatestHorizon(rows []int32) float64 {
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, f.compare)
	uncensored, last := 1.0, 0.0
	for i, row := range rows {
		left := len(rows) - i
		if f.Time[row] > last && uncensored < 1 && (left < leastFollowed || uncensored < leastUncensored) {
			return last
		}
		last = f.Time[row]
		if f.Status(row) == Lost {
			uncensored *= 1 - 1/float64(left)
		}
	}
	if uncensored == 1 {
		return math.Inf(1)
	}
	return last
}
