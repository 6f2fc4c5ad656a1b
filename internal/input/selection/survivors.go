package selection

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis/screen"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
)

// survivorsOutcome reads the outcome only where S is 1, so that no other cell can be an error, raise a
// suspicion or decide the column's type. It is missing elsewhere.
func (s *selector) survivorsOutcome(w wanted, post []float64) (table.Column, error) {
	if s.outcomeVariesAtZero(w, post) {
		s.note(screen.IgnoredOutcomes(w.Name, s.analysis.Post))
	}
	c := table.Column{Name: w.Name}
	if slices.Contains(post, 1) {
		survivors, err := s.among(post, 1)
		if err != nil {
			return c, err
		}
		c, err = survivors.column(w, suspect.Measure)
		if err != nil {
			return c, err
		}
		s.notes = survivors.notes
	}
	next := c.Values
	c.Values = slices.Repeat([]float64{math.NaN()}, len(post))
	for k, v := range post {
		if v == 1 {
			c.Values[k], next = next[0], next[1:]
		}
	}
	return c, nil
}

// outcomeVariesAtZero reports whether the outcome can be read where S is 0, and takes several values there.
func (s *selector) outcomeVariesAtZero(w wanted, post []float64) bool {
	if !slices.Contains(post, 0) {
		return false
	}
	others, err := s.among(post, 0)
	if err != nil {
		return false
	}
	w.Kind = table.Loose
	c, err := others.column(w, suspect.Other)
	return err == nil && screen.Varies(c.Values)
}

// among returns the reading confined to the rows, or the people, at a value of S that occurs.
func (s *selector) among(post []float64, value float64) (*selector, error) {
	confined := *s
	confined.rows, confined.notes = nil, slices.Clone(s.notes)
	for k := range s.count(s.rows) {
		row, unit := rowAt(s.rows, k), k
		if s.people != nil {
			unit = int(s.people.of[row])
		}
		if post[unit] == value {
			confined.rows = append(confined.rows, row)
		}
	}
	return &confined, confined.findPeople(true)
}
