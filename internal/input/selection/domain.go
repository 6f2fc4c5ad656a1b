package selection

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
)

// addStratumUnits adds the column [dataset.StratumUnits], so that a subgroup of a survey keeps the whole design.
func (s *selector) addStratumUnits(t *table.Table) {
	byRow, err := s.stratumUnits()
	if err != nil && s.rows != nil {
		s.note(message.New("The survey's design could not be read in the rows that %s left out, so the errors may be too small: %s.", message.Flag("where"), message.Of(err)))
	}
	if err != nil {
		return
	}
	column := table.Column{Name: dataset.StratumUnits, Values: make([]float64, t.Rows)}
	for k := range s.count(s.rows) {
		row, place := rowAt(s.rows, k), k
		if s.people != nil {
			place = int(s.people.of[row])
		}
		column.Values[place] = max(column.Values[place], byRow[row])
	}
	t.Columns = append(t.Columns, column)
}

// stratumUnits counts, for each row of the file, the sampling units of its stratum: the clusters, or else the people. A row
// that lacks its weight was not drawn, and makes none.
func (s *selector) stratumUnits() ([]float64, error) {
	a := s.analysis
	var columns [4][]float64
	for k, name := range []string{a.StratifyBy, cmp.Or(a.ClusterBy, a.Id), a.SamplingWeights, a.Imputation} {
		var err error
		if columns[k], err = s.inWholeFile(name); err != nil {
			return nil, err
		}
	}
	strata, units, weights, copies := columns[0], columns[1], columns[2], columns[3]
	counts, seen := map[float64]float64{}, map[[2]float64]bool{}
	lastCopy := slices.MaxFunc(copies, cmp.Compare)
	for row, stratum := range strata {
		unit := [2]float64{stratum, units[row]}
		switch {
		case math.IsNaN(stratum) || math.IsNaN(units[row]) || math.IsNaN(weights[row]):
		case a.ClusterBy == "" && a.Id == "":
			if copies[row] == lastCopy {
				counts[stratum]++
			}
		case !seen[unit]:
			seen[unit] = true
			counts[stratum]++
		}
	}
	for row, stratum := range strata {
		strata[row] = counts[stratum]
	}
	return strata, nil
}

// inWholeFile returns values that tell apart those of a wanted column, in every row of the file; or zeros for no name.
func (s *selector) inWholeFile(name string) ([]float64, error) {
	if name == "" {
		return make([]float64, s.cells.Rows), nil
	}
	w := s.wants[slices.IndexFunc(s.wants, func(w wanted) bool { return w.Name == name })]
	if w.expression != nil {
		c, err := w.expression.Evaluate(s.cells.Rows, w.Kind, func(ref formula.Reference) (table.Column, error) {
			if ref.Visit != nil {
				return table.Column{}, errors.New("it picks a visit")
			}
			return s.cells.Column(s.pickOf(ref.Name, false), ref.Kind, nil)
		})
		return slices.Clone(c.Values), analysis.Blame(message.Column(name), err)
	}
	kind := table.Loose
	if w.Kind == table.Labels {
		kind = table.Labels
	}
	c, err := s.cells.Column(s.pickOf(name, kind == table.Labels), kind, nil)
	return slices.Clone(c.Values), err
}
