package screen

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
)

// status is how a row's follow-up ended. Of rows with the same time, the lesser status comes first.
type status int

const (
	event status = iota
	competing
	censored
)

func statusOf(s *analysis.Set, row int) status {
	switch {
	case s.Event[row]:
		return event
	case s.Competing != nil && s.Competing[row]:
		return competing
	}
	return censored
}

// checkTimes counts the exits of all the rows, and returns 1 for each complete one that had its event by the horizon.
func (c *checker) checkTimes(s, complete *analysis.Set) ([]float64, error) {
	horizon, flag := c.Horizon, message.Flag("horizon")
	if err := complete.CheckHorizon(horizon); err != nil {
		return nil, message.Errorf("%s: %w", flag, err)
	}
	for row, time := range s.Y {
		switch own := statusOf(s, row); {
		case own == event && time <= horizon:
			c.Events++
		case own == competing && time <= horizon:
			c.Competing++
		case time < horizon:
			c.Censored++
		}
	}
	events := make([]float64, len(complete.Y))
	for row, time := range complete.Y {
		if complete.Event[row] && time <= horizon {
			events[row] = 1
		}
	}
	switch {
	case slices.Max(events) == 0:
		return nil, message.Errorf("%s: no row has its event by %g, and the times run from %g to %g", flag, horizon, slices.Min(complete.Y), slices.Max(complete.Y))
	case slices.Min(events) == 1 && c.BinaryOutcome:
		return nil, message.Errorf("%s: every row has its event by %g, so the risk is 1; choose an earlier one, or %s", flag, horizon, message.Flag("summary", "rmst"))
	}
	return events, nil
}

// timedRows returns those of an arm that have a time and that keep accepts, in order of time.
func timedRows(s *analysis.Set, arm int, keep func(row int) bool) (rows []int) {
	for row, time := range s.Y {
		if analysis.Arm(s.Treated[row]) == arm && !math.IsNaN(time) && keep(row) {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b int) int {
		return cmp.Or(cmp.Compare(s.Y[a], s.Y[b]), cmp.Compare(statusOf(s, a), statusOf(s, b)), a-b)
	})
	return rows
}

// incidence returns Aalen and Johansen's cumulative incidence of one kind of event by some time, among rows that are in order
// of time. It is one less Kaplan and Meier's estimate if no event competes. weights may be nil. The variance takes the
// chance of being uncensored as known, and so is a little too large.
func incidence(s *analysis.Set, rows []int, weights []float64, of status, by float64) (estimate, variance float64) {
	weight := func(row int) float64 {
		if weights == nil {
			return 1
		}
		return weights[row]
	}
	var total float64
	for _, row := range rows {
		total += weight(row)
	}
	atRisk, uncensored, values := total, 1.0, make([]float64, len(rows))
	for k, row := range rows {
		if own := statusOf(s, row); own == of && s.Y[row] <= by {
			values[k] = 1 / uncensored
			estimate += weight(row) * values[k] / total
		} else if own == censored {
			uncensored *= 1 - weight(row)/atRisk
		}
		atRisk -= weight(row)
	}
	influences := make([]float64, s.Units())
	for k, row := range rows {
		influences[s.Unit(row)] += weight(row) * (values[k] - estimate) / total
	}
	for _, v := range influences {
		variance += v * v
	}
	return estimate, variance
}
