package selection

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// rowsWhere returns those of the rows picked so far for which a condition holds, and counts those
// for which it is missing.
func (s *selector) rowsWhere(condition *formula.Expression, lookup formula.Lookup) (rows []int, unknown int, err error) {
	rows, unknown, err = condition.Holds(s.count(s.rows), lookup)
	for k := range rows {
		rows[k] = rowAt(s.rows, rows[k])
	}
	if err == nil && len(rows) == 0 {
		err = fmt.Errorf("%s holds for none of the %d rows", condition, s.count(s.rows))
	}
	return rows, unknown, err
}

// rowsAtVisit returns the rows that a condition in brackets picks.
func (s *selector) rowsAtVisit(condition *formula.Expression) ([]int, error) {
	rows, _, err := s.rowsWhere(condition, func(ref formula.Reference) (table.Column, error) {
		if ref.Visit != nil {
			return table.Column{}, errors.New("brackets cannot stand within brackets")
		}
		c, err := s.cells.Column(s.pickOf(ref.Name, false), ref.Kind, s.rows)
		return s.byLabels(c, ref.Kind, suspect.Operand), err
	})
	return rows, err
}

// pickRows applies --where. Under --id, what a person has only one of holds for all their rows,
// unless it is an indicator, which marks rows.
func (s *selector) pickRows() error {
	if s.where == nil {
		return nil
	}
	if err := s.findPeople(false); err != nil {
		return err
	}
	s.checkDifferences(s.where)
	var indicators []table.Column
	rows, unknown, err := s.rowsWhere(s.where, func(ref formula.Reference) (c table.Column, err error) {
		pick := s.pickOf(ref.Name, false)
		if ref.Visit != nil {
			if c, err = s.values(pick, ref); err == nil {
				c = s.byLabels(c, ref.Kind, suspect.Operand)
				s.inspect(c, suspect.Operand)
				c = s.people.spread(c)
			}
			return c, err
		}
		if c, err = s.cells.Column(pick, ref.Kind, nil); err != nil {
			return c, err
		}
		c = s.byLabels(c, ref.Kind, suspect.Operand)
		s.inspect(c, suspect.Operand)
		if s.people == nil {
			return c, nil
		}
		if seen := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN); len(slices.Compact(seen)) == 1 {
			indicators = append(indicators, c)
		} else if joined, conflict := s.people.join(c, nil); conflict < 0 {
			c = s.people.spread(joined)
		}
		return c, nil
	})
	if err != nil {
		return err
	}
	s.rows = rows
	if unknown > 0 {
		s.note(message.New("%s also left out %d row(s) for which a value that it needs is missing. To keep them, add a clause such as | is.na(COLUMN).",
			message.Flag("where"), unknown))
	}
	for _, indicator := range indicators {
		s.checkIndicator(indicator)
	}
	return nil
}

// checkIndicator warns where a condition left out a person's marked row, and kept the others.
func (s *selector) checkIndicator(indicator table.Column) {
	all, _ := s.people.join(indicator, nil)
	kept, retained := indicator, make([]bool, s.people.count)
	kept.Values = nil
	for _, row := range s.rows {
		kept.Values = append(kept.Values, indicator.Values[row])
		if s.people.of[row] >= 0 {
			retained[s.people.of[row]] = true
		}
	}
	if slices.ContainsFunc(kept.Values, func(v float64) bool { return !math.IsNaN(v) }) {
		return
	}
	for person, v := range all.Values {
		name := spelling.Backticked(indicator.Name)
		if retained[person] && !math.IsNaN(v) {
			s.note(message.New("%s left out the rows that have %s, and kept those people's other rows. To leave out the people, write %s in it.",
				message.Flag("where"), message.Column(indicator.Name), name+"[!is.na("+name+")]"))
			return
		}
	}
}
