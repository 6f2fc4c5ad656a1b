package nuisance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Summary is an outcome that is made of a time to an event.
type Summary string

// The summaries at a horizon h. The zero value is Risk.
const (
	Risk           Summary = "risk" // 1(T ≤ h)
	RestrictedMean Summary = "rmst" // min(T, h)
)

// A horizon needs leastFollowed rows of each arm to be followed to it, and a chance of
// leastUncensored that a row would be.
const (
	leastFollowed   = 10
	leastUncensored = 0.05
)

// HorizonError says that too few rows are followed to the horizon.
type HorizonError struct {
	Horizon float64
	// Latest is the latest horizon that would do.
	Latest float64
	// Followed is the number of rows of the Arm that reach Horizon.
	Arm, Followed int
}

func (e *HorizonError) Error() string {
	return fmt.Sprintf("too few rows are followed to the horizon %g (%d in the %s arm) to stand for those that are censored; the latest horizon that would do is %g",
		e.Horizon, e.Followed, armNames[e.Arm], e.Latest)
}

// CheckHorizon returns a [HorizonError] if an arm has censoring before the horizon, and
// fewer than ten of its rows reach it, or Kaplan and Meier's chance of being uncensored
// there is under 5%.
func (d Data) CheckHorizon(horizon float64) error {
	var worst *HorizonError
	for arm := range 2 {
		var rows []int32
		followed := 0
		for row, time := range d.Y {
			if d.Treated[row] == (arm == 1) && patternOf(d, int32(row)) == complete {
				rows = append(rows, int32(row))
				if time >= horizon {
					followed++
				}
			}
		}
		d.sortByTime(rows)
		if latest := d.latestHorizon(rows); horizon > latest && (worst == nil || latest < worst.Latest) {
			worst = &HorizonError{Horizon: horizon, Latest: latest, Arm: arm, Followed: followed}
		}
	}
	if worst == nil {
		return nil
	}
	return worst
}

// sortByTime puts an event before a censoring at the same time, since it was seen.
func (d Data) sortByTime(rows []int32) {
	rank := map[bool]int{false: 1}
	slices.SortStableFunc(rows, func(a, b int32) int {
		if c := cmp.Compare(d.Y[a], d.Y[b]); c != 0 {
			return c
		}
		return rank[d.Event[a]] - rank[d.Event[b]]
	})
}

// latestHorizon takes an arm's rows in order of time.
func (d Data) latestHorizon(rows []int32) float64 {
	uncensored, last := 1.0, 0.0
	for i, row := range rows {
		left := len(rows) - i
		if d.Y[row] > last && uncensored < 1 && (left < leastFollowed || uncensored < leastUncensored) {
			return last
		}
		last = d.Y[row]
		if !d.Event[row] {
			uncensored *= 1 - 1/float64(left)
		}
	}
	if uncensored == 1 {
		return math.Inf(1)
	}
	return last
}

func (o Options) checkTimes(d Data) error {
	switch {
	case d.Event == nil:
		return nil
	case !(o.Horizon > 0) || math.IsInf(o.Horizon, 0):
		return fmt.Errorf("a censored outcome needs a positive horizon, not %g", o.Horizon)
	case !slices.Contains([]Summary{"", Risk, RestrictedMean}, o.Summary):
		return fmt.Errorf("unknown summary %q: choose risk or rmst", string(o.Summary))
	case slices.ContainsFunc(d.Y, func(time float64) bool { return time < 0 }):
		return errors.New("a time is negative")
	}
	return d.CheckHorizon(o.Horizon)
}

// lost reports whether a row was censored before the horizon.
func (o Options) lost(d Data, row int) bool { return !d.Event[row] && d.Y[row] < o.Horizon }

// followUp returns what is known of each row at the horizon: whether it had the event,
// how long it was followed, and whether it was lost. A missing time gives zeros.
func (o Options) followUp(d Data) (columns [3][]float64) {
	for k := range columns {
		columns[k] = make([]float64, len(d.Y))
	}
	for row, time := range d.Y {
		if math.IsNaN(time) {
			continue
		}
		columns[1][row] = min(time, o.Horizon)
		if d.Event[row] && time <= o.Horizon {
			columns[0][row] = 1
		} else if o.lost(d, row) {
			columns[2][row] = 1
		}
	}
	return columns
}

// summarise returns the outcome. That of a lost row means nothing.
func (o Options) summarise(d Data) []float64 {
	switch {
	case d.Event == nil:
		return d.Y
	case o.Summary == RestrictedMean:
		return o.followUp(d)[1]
	}
	return o.followUp(d)[0]
}
