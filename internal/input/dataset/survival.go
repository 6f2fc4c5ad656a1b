package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The codes of a status, once it has been read. They are also those of an encoded set.
const (
	censoredCode = iota
	eventCode
	competingCode
)

func statusCode(s *Set, row int) float64 {
	switch {
	case s.Event[row]:
		return eventCode
	case s.Competing != nil && s.Competing[row]:
		return competingCode
	}
	return censoredCode
}

// setStatus marks how a set's times ended, given the codes.
func setStatus(s *Set, codes []float64, competing bool) {
	s.Event = indicators(codes)
	if competing {
		s.Competing = make([]bool, len(codes))
	}
	for row := range s.Competing {
		s.Competing[row] = codes[row] == competingCode
	}
}

// codeStatus gives the status its codes, by the values that it has in the rows that are not dropped. A time whose status
// is missing is so too. Any further value that only dropped rows have counts as censoring.
func (c *checker) codeStatus(t *table.Table, dropped []bool) error {
	a, column, times := c.analysis, named(t, c.analysis.Status), t.Columns[2].Values
	kept := *column
	kept.Values = nil
	for row, v := range column.Values {
		if dropped[row%len(dropped)] {
			continue
		}
		kept.Values = append(kept.Values, v)
		if times[row] < 0 && !math.IsNaN(v) {
			return negativeTime(a.Outcome, times[row])
		}
	}
	competing, err := c.competingValues(column)
	if err != nil {
		return err
	}
	list := slices.DeleteFunc(categories(&kept), func(own category) bool { return slices.Contains(competing, own.values[0]) })
	one, err := c.findEvent(column, list)
	if err != nil {
		return err
	}
	for row, v := range column.Values {
		switch {
		case slices.Contains(list[one].values, v):
			column.Values[row] = eventCode
		case slices.Contains(competing, v):
			column.Values[row] = competingCode
		case !math.IsNaN(v):
			column.Values[row] = censoredCode
		default:
			column.Values[row], times[row] = censoredCode, math.NaN()
		}
	}
	var censored []string
	for _, own := range slices.Delete(slices.Clone(list), one, one+1) {
		censored = append(censored, own.label)
	}
	c.summary.CensoredValue = strings.Join(censored, " or ")
	a.Event, c.summary.BinaryOutcome = list[one].label, a.Summary == string(nuisance.Risk)
	return nil
}

func negativeTime(column string, time float64) error {
	return message.Errorf("the time %s is negative in some rows, such as %g; if that is a code for a missing value, add it to %s", message.Column(column), time, message.Flag("na"))
}

// competingValues returns those of the status that are competing events, as the column stores them.
func (c *checker) competingValues(column *table.Column) (values []float64, err error) {
	a, flag := c.analysis, message.Flag("competing")
	if len(a.Competing) == 0 {
		return nil, nil
	}
	list := categories(column)
	for _, label := range a.Competing {
		switch k := find(list, strings.TrimSpace(label)); {
		case k < 0:
			return nil, message.Errorf("%s: the status %s never takes the value %s; its values are %s", flag, message.Column(column.Name), spelling.Quote(label), listLabels(list))
		case a.Event != "" && k == find(list, a.Event):
			return nil, message.Errorf("%s: %s is also the value of %s", flag, spelling.Quote(label), message.Flag("event"))
		default:
			values = append(values, list[k].values...)
		}
	}
	return values, nil
}

// findEvent returns the place of the event among the status's values, those of competing events apart.
func (c *checker) findEvent(column *table.Column, list []category) (int, error) {
	a, name, one, values := c.analysis, message.Column(column.Name), standardOne(list), listLabels(list)
	if len(list) == 1 && slices.ContainsFunc(standardCodings, func(coding [2]string) bool { return find(list, coding[1]) == 0 }) {
		one = 0
	}
	if len(a.Competing) > 0 {
		values += ", beside those of competing events"
		if zero := find(list, "0"); len(list) == 2 && zero >= 0 && list[zero].alias == "" { // as R's survival and Stata's stcrreg have it
			one = 1 - zero
		}
	}
	if a.Event != "" {
		one = find(list, a.Event)
	}
	// In CDISC's ADaM, CNSR is 0 for the event, and each further value is a reason for censoring.
	zero := find(list, "0")
	reasons := zero >= 0 && strings.Contains(strings.ToLower(formula.ColumnOf(column.Name)), "cnsr")
	switch {
	case len(list) > 2 && reasons && one == zero:
	case len(list) > 2 && reasons:
		return 0, message.Errorf("the status %s takes the values %s. If 0 is the event and the others are reasons for censoring, as in ADaM, give %s", name, values, message.Flag("event", "0"))
	case len(list) > 2:
		return 0, message.Errorf("the status %s takes the values %s, and only two can be the event and censoring. Name the event with %s and any competing events with %s; "+
			"or, if all the others are censoring, give a comparison such as %s", name, values, message.Flag("event"), message.Flag("competing"),
			message.Flag("status", fmt.Sprintf("%s == %q", operand(column.Name), cmp.Or(a.Event, list[len(list)-1].label))))
	case one < 0 && (a.Event != "" || len(list) < 2):
		return 0, message.Errorf("the status %s never marks an event; its values are %s", name, values)
	case one < 0:
		return 0, message.Errorf("the status %s takes the values %s; say which is the event with %s", name, values, message.Flag("event"))
	case a.Event == "":
		if err := eventWords.check(column, list, one); err != nil {
			return 0, err
		}
	}
	c.checkLabel(column, list, one, "the event")
	return one, nil
}

// checkMissingTimes looks for rows that have a status but no time. They count as missing whatever
// their status, which biases the risk if they are mostly of one.
func (c *checker) checkMissingTimes(t *table.Table) error {
	status := named(t, c.analysis.Status)
	if status == nil {
		return nil
	}
	list := categories(status)
	if len(list) < 2 || len(list) > 2+len(c.analysis.Competing) {
		return nil // codeStatus judges that
	}
	rows, noTime := make([]float64, len(list)), make([]float64, len(list))
	for row, v := range status.Values {
		if k := slices.IndexFunc(list, func(c category) bool { return slices.Contains(c.values, v) }); k >= 0 {
			rows[k]++
			if math.IsNaN(t.Columns[2].Values[row]) {
				noTime[k]++
			}
		}
	}
	for k := 1; k < len(list); k++ {
		first, other := noTime[0]/rows[0], noTime[k]/rows[k]
		text := message.New("time %s is missing in %.0f%% of the rows with %s = %s, and %.0f%% of those with %s. Such rows count as missing whatever their status, which biases the risk. "+
			"A row with no event needs the time at which it was last seen; impute the date of an event, and give %s",
			message.Column(c.analysis.Outcome), 100*first, message.Column(status.Name), list[0].label, 100*other, list[k].label, message.Flag("imputation"))
		all := (noTime[0] + noTime[k]) / (rows[0] + rows[k])
		// The shares are refused if they differ by over a half, and warned of if by over 0.02 and two
		// binomial standard errors (heuristic).
		switch gap := math.Abs(first - other); {
		case gap > 0.5:
			return message.Errorf("the %s", text)
		case gap > max(0.02, 2*math.Sqrt(all*(1-all)*(1/rows[0]+1/rows[k]))):
			c.warn("The %s.", text)
		}
	}
	return nil
}
