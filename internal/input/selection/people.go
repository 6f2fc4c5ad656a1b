package selection

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// people numbers the persons in order of first appearance.
type people struct {
	id table.Column
	// of is by row of the file, and −1 where the id is missing. ids is by person.
	of    []int32
	ids   []float64
	count int
}

func rowAt(rows []int, k int) int {
	if rows == nil {
		return k
	}
	return rows[k]
}

// findPeople numbers those of the rows picked so far, if the analysis joins their rows.
func (s *selector) findPeople(needed bool) error {
	s.people = nil
	if !dataset.JoinsRows(s.analysis) {
		return nil
	}
	id, err := s.column(s.wants[slices.IndexFunc(s.wants, func(w wanted) bool { return w.Name == s.analysis.Id })], suspect.Other)
	if err != nil {
		return err
	}
	p, numbers := &people{id: id, of: slices.Repeat([]int32{-1}, s.cells.Rows)}, map[float64]int32{}
	for k, v := range id.Values {
		if math.IsNaN(v) && needed {
			return message.Errorf("the id %s is missing in some rows; leave them out with %s", message.Column(id.Name), message.Flag("where", "!is.na("+spelling.Backticked(id.Name)+")"))
		} else if math.IsNaN(v) {
			continue
		}
		if _, seen := numbers[v]; !seen {
			numbers[v], p.ids, p.count = int32(p.count), append(p.ids, v), p.count+1
		}
		p.of[rowAt(s.rows, k)] = numbers[v]
	}
	s.people = p
	return nil
}

// join gives each person the one value that a column has in their rows. conflict is the place
// of the first value that is a second one, or −1.
func (p *people) join(c table.Column, rows []int) (joined table.Column, conflict int) {
	joined = c
	joined.Values, joined.Joined = slices.Repeat([]float64{math.NaN()}, p.count), true
	missing := p.count
	for k, v := range c.Values {
		switch person := p.of[rowAt(rows, k)]; {
		case person < 0 || math.IsNaN(v):
		case math.IsNaN(joined.Values[person]):
			joined.Values[person], missing = v, missing-1
		case joined.Values[person] != v:
			return joined, k
		}
	}
	joined.Blank, joined.NA, joined.None = min(c.Blank, missing), min(c.NA, missing), min(c.None, missing)
	return joined, -1
}

// spread gives each row of the file its person's value.
func (p *people) spread(joined table.Column) table.Column {
	c := joined
	c.Values = slices.Repeat([]float64{math.NaN()}, len(p.of))
	for row, person := range p.of {
		if person >= 0 {
			c.Values[row] = joined.Values[person]
		}
	}
	return c
}

// join refuses a column that has several values for a person. visit, if not nil, picked the rows.
func (s *selector) join(c table.Column, rows []int, visit *formula.Expression) (table.Column, error) {
	p := s.people
	joined, k := p.join(c, rows)
	if k < 0 {
		return joined, nil
	}
	person := p.of[rowAt(rows, k)]
	text := message.New("%s = %s has both %s and %s in %s", message.Column(p.id.Name), p.id.Spell(p.ids[person]), c.Spell(joined.Values[person]), c.Spell(c.Values[k]), message.Column(c.Name))
	if visit != nil {
		return c, message.Errorf("%s where %s; narrow that condition until it leaves one row for each person", text, visit)
	}
	visits := s.optional(suspect.VisitColumn(s.header.Names))
	if visits != nil {
		visits.Values = visits.Values[:k+1]
	}
	return c, message.Errorf("%s, and %s needs one value for each person; pick the visit, as in %s", text, message.Flag("id"), suspect.PickVisit(c.Name, visits))
}
