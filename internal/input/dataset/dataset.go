// Package dataset turns a table into the rows that an analysis uses, checks
// them, and encodes them for a cluster.
package dataset

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Set is a study with nothing missing.
type Set struct {
	nuisance.Data
	Stratum []int32
	// Redundant marks the covariates that are constant or repeat another.
	Redundant []bool
}

// Informative returns the study without its redundant covariates.
func (s *Set) Informative() nuisance.Data {
	d := s.Data
	d.X = nil
	for k, x := range s.X {
		if !s.Redundant[k] {
			d.X = append(d.X, x)
		}
	}
	return d
}

// Subset returns a copy of the rows that keep accepts, for a fit that is not resampled.
func (s *Set) Subset(keep func(row int) bool) *Set {
	out := &Set{Data: nuisance.Data{X: slices.Clone(s.X)}, Redundant: s.Redundant}
	for k := range out.X {
		out.X[k].Values = nil
	}
	clusters := map[int32]int32{}
	for row := range s.S {
		if !keep(row) {
			continue
		}
		out.Treated, out.S, out.Y = append(out.Treated, s.Treated[row]), append(out.S, s.S[row]), append(out.Y, s.Y[row])
		for k, x := range s.X {
			out.X[k].Values = append(out.X[k].Values, x.Values[row])
		}
		if s.Cluster != nil {
			if _, ok := clusters[s.Cluster[row]]; !ok {
				clusters[s.Cluster[row]] = int32(len(clusters))
			}
			out.Cluster = append(out.Cluster, clusters[s.Cluster[row]])
		}
	}
	return out
}

// Wants lists the columns that an analysis uses: the treatment, S, Y, the
// covariates, and then any others.
func Wants(a *pb.Analysis) ([]table.Want, error) {
	wants := []table.Want{{Name: a.Treatment}, {Name: a.Post, Kind: table.Numbers}, {Name: a.Outcome}}
	roles := []string{"--treatment", "--post", "--outcome"}
	for _, name := range a.Covariates {
		w := table.Want{Name: name}
		if slices.Contains(a.Factors, name) {
			w.Kind = table.Labels
		}
		wants, roles = append(wants, w), append(roles, "--covariates")
	}
	// Named values are matched as text, so that a third arm's may be anything.
	if a.Treated != "" && a.Control != "" {
		wants[0].Kind = table.Labels
	}
	for k, w := range wants {
		if w.Name == "" && k < 3 {
			return nil, fmt.Errorf("%s is needed: the name of a column", roles[k])
		}
		first := slices.IndexFunc(wants, func(v table.Want) bool { return v.Name == w.Name })
		switch {
		case first == k:
		case first >= 3:
			return nil, fmt.Errorf("%s is listed twice in --covariates", spelling.Quote(w.Name))
		case k >= 3:
			return nil, fmt.Errorf("%s is the %s column, so it cannot be in --covariates: those must be measured before treatment",
				spelling.Quote(w.Name), roles[first])
		default:
			return nil, fmt.Errorf("%s is given as both %s and %s", spelling.Quote(w.Name), roles[first], roles[k])
		}
	}
	for _, name := range a.Factors {
		if !slices.Contains(a.Covariates, name) {
			return nil, fmt.Errorf("--factors names %s, which is not in --covariates%s", spelling.Quote(name), spelling.Hint(name, a.Covariates))
		}
	}
	for _, name := range []string{a.ClusterBy, a.StratifyBy} {
		if name != "" && !slices.ContainsFunc(wants, func(w table.Want) bool { return w.Name == name }) {
			wants = append(wants, table.Want{Name: name, Kind: table.Labels})
		}
	}
	return wants, nil
}

// Build makes a data set from the table of an analysis's [Wants], whose storage
// it takes over. It fills in the analysis's codings and factors.
func Build(t *table.Table, a *pb.Analysis) (*Set, *pb.DataSummary, error) {
	summary := &pb.DataSummary{RowsRead: uint64(t.Rows), Warnings: t.Notes}
	other, err := codeTreatment(&t.Columns[0], a)
	if err != nil {
		return nil, nil, err
	}
	summary.TreatedValue, summary.ControlValue = a.Treated, a.Control
	if err := dropRows(t, other, summary); err != nil {
		return nil, nil, err
	}
	c := &checker{analysis: a, summary: summary}
	if err := c.codeOutcome(&t.Columns[2]); err != nil {
		return nil, nil, err
	}
	s := &Set{Data: nuisance.Data{Treated: make([]bool, t.Rows), S: t.Columns[1].Values, Y: t.Columns[2].Values}}
	for i, z := range t.Columns[0].Values {
		s.Treated[i] = z == 1
		summary.RowsTreated += uint64(z)
	}
	summary.RowsControl = summary.RowsUsed - summary.RowsTreated
	a.Factors = nil
	for _, column := range t.Columns[3 : 3+len(a.Covariates)] {
		x := nuisance.Covariate(column)
		if x.Levels != nil {
			x.Levels = dropUnusedLevels(x.Values, x.Levels)
			a.Factors = append(a.Factors, x.Name)
			summary.Factors = append(summary.Factors, &pb.Count{Name: x.Name, Count: uint64(len(x.Levels))})
		}
		s.X = append(s.X, x)
	}
	s.Cluster, s.Stratum = groups(t, a.ClusterBy), groups(t, a.StratifyBy)
	if err := c.check(s); err != nil {
		return nil, nil, err
	}
	return s, summary, nil
}

// dropRows removes the rows of other treatments, and those with a missing value.
func dropRows(t *table.Table, other []bool, summary *pb.DataSummary) error {
	drop := slices.Clone(other)
	for _, c := range t.Columns {
		missing := uint64(0)
		for i, v := range c.Values {
			if math.IsNaN(v) && !other[i] {
				missing++
				drop[i] = true
			}
		}
		if missing > 0 {
			summary.Missing = append(summary.Missing, &pb.Count{Name: c.Name, Count: missing})
		}
	}
	for k, c := range t.Columns {
		kept := c.Values[:0]
		for i, v := range c.Values {
			if !drop[i] {
				kept = append(kept, v)
			}
		}
		t.Columns[k].Values, t.Rows = kept, len(kept)
	}
	for _, is := range other {
		if is {
			summary.RowsOtherTreatment++
		}
	}
	summary.RowsUsed = uint64(t.Rows)
	summary.RowsMissing = summary.RowsRead - summary.RowsUsed - summary.RowsOtherTreatment
	if t.Rows == 0 {
		return errors.New("no row is complete; the missing values are " + ListCounts(summary.Missing))
	}
	if summary.RowsMissing*10 > summary.RowsRead {
		summary.Warnings = append(summary.Warnings, fmt.Sprintf(
			"%d of %d rows were dropped for missing values (%s). The result describes the complete rows, and is biased if they differ from the rest.",
			summary.RowsMissing, summary.RowsRead, ListCounts(summary.Missing)))
	}
	return nil
}

// ListCounts spells counts as "a: 1, b: 2".
func ListCounts(counts []*pb.Count) string {
	var parts []string
	for _, c := range counts {
		parts = append(parts, fmt.Sprintf("%s: %d", c.Name, c.Count))
	}
	return strings.Join(parts, ", ")
}

func dropUnusedLevels(values []float64, levels []string) []string {
	used, recode := make([]bool, len(levels)), make([]float64, len(levels))
	for _, v := range values {
		used[int(v)] = true
	}
	var kept []string
	for code, level := range levels {
		if used[code] {
			recode[code], kept = float64(len(kept)), append(kept, level)
		}
	}
	for i, v := range values {
		values[i] = recode[int(v)]
	}
	return kept
}

// groups numbers a column's values in order of first appearance.
func groups(t *table.Table, name string) []int32 {
	if name == "" {
		return nil
	}
	column := t.Columns[slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == name })]
	codes, numbers := make([]int32, t.Rows), map[float64]int32{}
	for i, v := range column.Values {
		if _, ok := numbers[v]; !ok {
			numbers[v] = int32(len(numbers))
		}
		codes[i] = numbers[v]
	}
	return codes
}
