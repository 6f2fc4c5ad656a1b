package dataset

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// codeStatus sets which times ended in an event. A time whose status is missing is so too.
func (c *checker) codeStatus(s *Set, column *table.Column) error {
	a, list := c.analysis, categories(column)
	name, one := spelling.Quote(column.Name), clearOne(list)
	if len(list) == 1 && slices.ContainsFunc(clearCodings, func(coding [2]string) bool { return find(list, coding[1]) == 0 }) {
		one = 0
	}
	if a.Event != "" {
		one = find(list, a.Event)
	}
	switch {
	case len(list) > 2:
		return fmt.Errorf("the status %s takes the values %s, and must take two: an event, or censoring. Competing risks are not supported", name, listLabels(list))
	case one < 0 && (a.Event != "" || len(list) < 2):
		return fmt.Errorf("the status %s never marks an event; its values are %s", name, listLabels(list))
	case one < 0:
		return fmt.Errorf("the status %s takes the values %s; say which is the event with --event", name, listLabels(list))
	}
	a.Event, s.Event = list[one].label, make([]bool, len(s.Y))
	for row, v := range column.Values {
		if s.Event[row] = slices.Contains(list[one].values, v); math.IsNaN(v) {
			s.Y[row] = math.NaN()
		} else if s.Y[row] < 0 {
			return fmt.Errorf("the time %s is negative in some rows, such as %g; if that is a code for a missing value, add it to --na", spelling.Quote(a.Outcome), s.Y[row])
		}
	}
	c.summary.BinaryOutcome = a.Summary == string(nuisance.Risk)
	return nil
}

// checkTimes takes the complete rows, and returns 1 for each that had its event by the horizon.
func (c *checker) checkTimes(s *Set) ([]float64, error) {
	horizon, events := c.analysis.Horizon, make([]float64, len(s.Y))
	if err := s.CheckHorizon(horizon); err != nil {
		return nil, fmt.Errorf("--horizon: %w", err)
	}
	for row, time := range s.Y {
		if s.Event[row] && time <= horizon {
			events[row] = 1
			c.summary.RowsEvent++
		} else if time < horizon {
			c.summary.RowsCensored++
		}
	}
	switch count := c.summary.RowsEvent; {
	case count == 0:
		return nil, fmt.Errorf("--horizon: no row has its event by %g, and the times run from %g to %g", horizon, slices.Min(s.Y), slices.Max(s.Y))
	case count == uint64(len(s.Y)) && c.summary.BinaryOutcome:
		return nil, fmt.Errorf("--horizon: every row has its event by %g, so the risk is 1; choose an earlier one, or --summary rmst", horizon)
	}
	return events, nil
}
