package selection

import (
	"maps"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// byLabels returns a column whose labels are all numbers as those numbers, where it is used as a number. A covariate, a
// treatment, a status and a binary measure go by their labels anyway. A test for equality takes the codes, and is warned of.
func (s *selector) byLabels(c table.Column, kind table.Kind, role suspect.Role) table.Column {
	numbers := c.LabelNumbers()
	if numbers == nil || (kind != table.Numbers && role != suspect.Operand && (role != suspect.Measure || len(numbers) == 2)) {
		return c
	}
	codes := slices.Sorted(maps.Keys(numbers))
	code := codes[slices.IndexFunc(codes, func(code float64) bool { return numbers[code] != code })]
	example := message.New("The labels of %s are numbers that differ from its codes: %g is labelled %s.", message.Column(c.Name), code, spelling.Quote(c.Labels[code]))
	if kind == table.Loose {
		s.note(message.New("%s A number that is compared with it by == or %%in%% is taken as a code; put it in quotation marks for the label.", example))
		return c
	}
	s.note(message.New("%s The labels are used.", example))
	c.Values, c.Labels = slices.Clone(c.Values), nil
	for row, v := range c.Values {
		if !math.IsNaN(v) {
			c.Values[row] = numbers[v]
		}
	}
	return c
}

// leastDayCount is a count of days that is more likely a date than a length of time: twenty years (heuristic).
const leastDayCount = 7305

// checkDifferences warns where an expression sets a date against plain numbers that look like a date of another origin.
func (s *selector) checkDifferences(e *formula.Expression) {
	for _, pair := range e.Differences() {
		date, other := s.optional(pair[0]), s.optional(pair[1])
		if date == nil || other == nil || date.Date == other.Date {
			continue
		}
		if other.Date {
			date, other = other, date
		}
		if other.Levels == nil && !slices.ContainsFunc(other.Values, func(v float64) bool { return v < leastDayCount }) {
			s.note(message.New("%s is a date, counted in days since 1970, but %s is plain numbers. If it is a date too, it may count from another day, and the two do not go together: "+
				"for the dates of SAS and Stata, write %s in its place.", message.Column(date.Name), message.Column(other.Name), "("+spelling.Backticked(other.Name)+" - 3653)"))
		}
	}
}
