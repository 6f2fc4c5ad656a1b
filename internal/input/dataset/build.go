package dataset

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Build makes a data set from the table of an analysis's [Wants], whose storage
// it takes over. It fills in the analysis's codings and factors.
func Build(t *table.Table, a *pb.Analysis) (*Set, *pb.DataSummary, error) {
	summary := &pb.DataSummary{RowsRead: uint64(t.Rows), Warnings: t.Notes}
	c := &checker{analysis: a, summary: summary}
	if err := c.arrangeStack(t); err != nil {
		return nil, nil, err
	}
	other, err := codeTreatment(&t.Columns[0], a)
	if err != nil {
		return nil, nil, err
	}
	summary.TreatedValue, summary.ControlValue = a.Treated, a.Control
	if err := c.checkUndated(t); err != nil {
		return nil, nil, err
	}
	if err := c.dropRows(t, other); err != nil {
		return nil, nil, err
	}
	s := &Set{Data: nuisance.Data{Treated: marks(t.Columns[0].Values), S: t.Columns[1].Values, Y: t.Columns[2].Values}, Imputations: int(summary.Imputations)}
	if a.Status == "" {
		err = c.codeOutcome(&t.Columns[2])
	} else {
		err = c.codeStatus(s, named(t, a.Status))
	}
	if err != nil {
		return nil, nil, err
	}
	for _, z := range t.Columns[0].Values[:summary.RowsUsed] {
		summary.RowsTreated += uint64(z)
	}
	summary.RowsControl = summary.RowsUsed - summary.RowsTreated
	if err := c.setDesign(s, t); err != nil {
		return nil, nil, err
	}
	c.setCovariates(s, t.Columns[3:3+len(a.Covariates)])
	first := s.Imputation(0)
	if err := c.check(first); err != nil {
		return nil, nil, err
	}
	s.Redundant = first.Redundant
	return s, summary, nil
}

func marks(values []float64) []bool {
	out := make([]bool, len(values))
	for i, v := range values {
		out[i] = v == 1
	}
	return out
}

func (c *checker) setCovariates(s *Set, columns []table.Column) {
	for _, column := range columns {
		x := nuisance.Covariate(column)
		if x.Levels != nil {
			x.Levels = dropUnusedLevels(x.Values, x.Levels)
		} else if slices.ContainsFunc(x.Values, math.IsNaN) {
			s.Filled = append(s.Filled, x.Name)
		}
		s.X = append(s.X, x)
	}
	s.X, c.analysis.Factors = nuisance.FillCovariates(s.X), nil
	for k, x := range s.X {
		if k >= len(columns) {
			c.summary.Indicators = append(c.summary.Indicators, x.Name)
		} else if x.Levels != nil {
			c.analysis.Factors = append(c.analysis.Factors, x.Name)
			c.summary.Factors = append(c.summary.Factors, &pb.Count{Name: x.Name, Count: uint64(len(x.Levels))})
		}
	}
}

func dropUnusedLevels(values []float64, levels []string) []string {
	used, recode := make([]bool, len(levels)), make([]float64, len(levels))
	for _, v := range values {
		if !math.IsNaN(v) {
			used[int(v)] = true
		}
	}
	kept := []string{}
	for code, level := range levels {
		if used[code] {
			recode[code], kept = float64(len(kept)), append(kept, level)
		}
	}
	for i, v := range values {
		if !math.IsNaN(v) {
			values[i] = recode[int(v)]
		}
	}
	return kept
}
