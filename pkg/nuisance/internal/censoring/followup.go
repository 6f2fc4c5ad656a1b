// Package censoring makes an outcome of a time to an event, and gives the inverse probability of
// censoring weights (IPCW) under which the rows that were followed stand for those that were lost.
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

// FollowUp is each row's time, which ended in an event or was censored. A time is NaN if it is missing.
type FollowUp struct {
	Time    []float64
	Event   []bool
	Horizon float64
}

// lost reports whether a row was censored before the horizon.
func (f FollowUp) lost(row int) bool { return !f.Event[row] && f.Time[row] < f.Horizon }

// compare orders two rows by time. It puts an event before a censoring at the same time, since it was seen.
func (f FollowUp) compare(a, b int32) int {
	order := cmp.Compare(f.Time[a], f.Time[b])
	switch {
	case order != 0 || f.Event[a] == f.Event[b]:
		return order
	case f.Event[a]:
		return -1
	}
	return 1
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
		if f.Event[row] && time <= f.Horizon {
			event[row] = 1
		} else if f.lost(row) {
			lost[row] = 1
		}
	}
	return event, followed, lost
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
		if !f.Event[row] {
			uncensored *= 1 - 1/float64(left)
		}
	}
	if uncensored == 1 {
		return math.Inf(1)
	}
	return last
}
