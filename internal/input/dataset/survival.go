package dataset

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// codeStatus sets which times ended in an event. A time whose status is missing is so too.
func (c *checker) codeStatus(s *Set, column *table.Column) error {
	a, list := c.analysis, categories(column)
	name, one := message.Column(column.Name), standardOne(list)
	if len(list) == 1 && slices.ContainsFunc(standardCodings, func(coding [2]string) bool { return find(list, coding[1]) == 0 }) {
		one = 0
	}
	if a.Event != "" {
		one = find(list, a.Event)
	}
	switch {
	case len(list) > 2:
		return message.Errorf("the status %s takes the values %s, and must take two: an event, or censoring. Competing risks are not supported", name, listLabels(list))
	case one < 0 && (a.Event != "" || len(list) < 2):
		return message.Errorf("the status %s never marks an event; its values are %s", name, listLabels(list))
	case one < 0:
		return message.Errorf("the status %s takes the values %s; say which is the event with %s", name, listLabels(list), message.Flag("event"))
	}
	a.Event, s.Event = list[one].label, make([]bool, len(s.Y))
	for row, v := range column.Values {
		s.Event[row] = slices.Contains(list[one].values, v)
		if math.IsNaN(v) {
			s.Y[row] = math.NaN()
		} else if s.Y[row] < 0 {
			return message.Errorf("the time %s is negative in some rows, such as %g; if that is a code for a missing value, add it to %s",
				message.Column(a.Outcome), s.Y[row], message.Flag("na"))
		}
	}
	c.summary.BinaryOutcome = a.Summary == string(nuisance.Risk)
	return nil
}

// checkMissingTimes looks for rows that have a status but no time. They count as missing whatever
// their status, which biases the risk if they are mostly of one.
func (c *checker) checkMissingTimes(t *table.Table) error {
	status := named(t, c.analysis.Status)
	if status == nil {
		return nil
	}
	list := categories(status)
	if len(list) != 2 {
		return nil // codeStatus judges that
	}
	var rows, noTime, shares [2]float64
	for row, v := range status.Values {
		if k := slices.IndexFunc(list, func(c category) bool { return slices.Contains(c.values, v) }); k >= 0 {
			rows[k]++
			if math.IsNaN(t.Columns[2].Values[row]) {
				noTime[k]++
			}
			shares[k] = noTime[k] / rows[k]
		}
	}
	text := message.New("time %s is missing in %.0f%% of the rows with %s = %s, and %.0f%% of those with %s. Such rows count as missing whatever their status, which biases the risk. "+
		"A row with no event needs the time at which it was last seen; impute the date of an event, and give %s",
		message.Column(c.analysis.Outcome), 100*shares[0], message.Column(status.Name), list[0].label, 100*shares[1], list[1].label, message.Flag("imputation"))
	all := (noTime[0] + noTime[1]) / (rows[0] + rows[1])
	// The shares are refused if they differ by over a half, and warned of if by over 0.02 and two
	// binomial standard errors (heuristic).
	switch gap := math.Abs(shares[0] - shares[1]); {
	case gap > 0.5:
		return message.Errorf("the %s", text)
	case gap > max(0.02, 2*math.Sqrt(all*(1-all)*(1/rows[0]+1/rows[1]))):
		c.warn("The %s.", text)
	}
	return nil
}
