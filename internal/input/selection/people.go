package selection

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/spelling"
)

// people numbers the persons in order of first appearance.
type people struct {
	id table.Column
	// of is by row of the file, and ids by person.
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

func (s *selector) findPeople() (*people, error) {
	w := s.wants[slices.IndexFunc(s.wants, func(w wanted) bool { return w.Name == s.analysis.Id })]
	id, err := s.column(w, suspect.Other)
	if err != nil {
		return nil, err
	}
	p, numbers := &people{id: id, of: make([]int32, s.cells.Rows)}, map[float64]int32{}
	for k, v := range id.Values {
		if math.IsNaN(v) {
			return nil, fmt.Errorf("the id %s is missing in some rows; leave them out with --where %s", spelling.Quote(id.Name), spelling.Shell("!is.na("+spelling.Backticked(id.Name)+")"))
		}
		if _, seen := numbers[v]; !seen {
			numbers[v], p.ids, p.count = int32(p.count), append(p.ids, v), p.count+1
		}
		p.of[rowAt(s.rows, k)] = numbers[v]
	}
	return p, nil
}

// join gives each person the one value that their rows have. visit, if not nil, picked the rows.
func (s *selector) join(c table.Column, rows []int, visit *formula.Expression) (table.Column, error) {
	p := s.people
	joined := slices.Repeat([]float64{math.NaN()}, p.count)
	for k, v := range c.Values {
		person := p.of[rowAt(rows, k)]
		if old := joined[person]; math.IsNaN(old) {
			joined[person] = v
		} else if old != v && !math.IsNaN(v) {
			text := fmt.Sprintf("%s = %s has both %s and %s in %s", spelling.Quote(p.id.Name), p.id.Spell(p.ids[person]), c.Spell(old), c.Spell(v), spelling.Quote(c.Name))
			if visit != nil {
				return c, fmt.Errorf("%s where %s; narrow that condition until it leaves one row for each person", text, visit)
			}
			return c, fmt.Errorf("%s, and --id needs one value for each person; pick the visit, as in %s", text, suspect.PickVisit(c.Name, s.optional(suspect.VisitColumn(s.header.Names))))
		}
	}
	gaps := 0
	for _, v := range joined {
		if math.IsNaN(v) {
			gaps++
		}
	}
	c.Values, c.Blank, c.NA, c.None = joined, min(c.Blank, gaps), min(c.NA, gaps), min(c.None, gaps)
	return c, nil
}
