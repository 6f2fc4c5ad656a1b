package censoring

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// cohort is some rows of one arm, in order of time. An index is a position in that order, so the rows
// that are at risk at any time are those from some index on.
type cohort struct {
	times FollowUp
	// Rows has the row at each index, and Places its place in the sample.
	Rows, Places []int32
	// sorted has the columns that have been put in this order, so that the hazards share them.
	sorted map[*sample.Column]*sample.Column
}

func newCohort(s *sample.Sample, times FollowUp, places []int32) *cohort {
	c := &cohort{times: times, Places: slices.Clone(places), sorted: map[*sample.Column]*sample.Column{}}
	slices.SortStableFunc(c.Places, func(a, b int32) int { return times.compare(s.Order[a], s.Order[b]) })
	c.Rows = sample.Permuted(s.Order, c.Places)
	return c
}

// ties returns the runs of rows that have some exit at one time.
func (c *cohort) ties(exit Exit) (runs []sample.Span) {
	for i, row := range c.Rows {
		switch last := len(runs) - 1; {
		case c.times.Exit(row) != exit:
		case last >= 0 && c.times.Time[c.Rows[runs[last].Low]] == c.times.Time[row]:
			runs[last].High++
		default:
			runs = append(runs, sample.Span{Low: i, High: i + 1})
		}
	}
	return runs
}

func countRows(runs []sample.Span) (rows int) {
	for _, run := range runs {
		rows += run.Len()
	}
	return rows
}

// design returns by index a design that is by place. It leaves out the intercept, which a baseline hazard holds.
func (c *cohort) design(byPlace regression.Design) (d regression.Design) {
	for j, column := range byPlace.Columns {
		if column == nil {
			continue
		}
		if c.sorted[column] == nil {
			values := scratch.Column[float64](len(c.Places))
			sample.Gather(values, column, c.Places)
			c.sorted[column] = sample.Exact(values)
		}
		d = d.With(byPlace.Names[j], c.sorted[column])
	}
	return d
}
