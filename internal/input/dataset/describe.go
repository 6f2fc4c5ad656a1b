package dataset

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// These limits keep a job's description small. All are heuristic.
const (
	describedCovariates = 100
	describedLevels     = 12
	// A longer label is an explanation, and no name.
	longestLabel = 80
	// percentileRows is about the most rows from which percentiles are taken.
	percentileRows = 20_000
)

// newColumnSummary has only the name and the label. An expression has no label, unless it gives one column's values as they are.
func newColumnSummary(column table.Column) *pb.ColumnSummary {
	summary := &pb.ColumnSummary{Name: column.Name}
	label := strings.Join(strings.Fields(column.Label), " ")
	if formula.ColumnOf(column.Name) != "" && utf8.ValidString(label) && utf8.RuneCountInString(label) <= longestLabel {
		summary.Label = label
	}
	return summary
}

// describeRoles adds to the summary the columns that are no covariates.
func (c *checker) describeRoles(s *Set, t *table.Table) {
	a := c.analysis
	for _, role := range []struct {
		column string
		post   []float64
	}{{a.Treatment, nil}, {a.Post, s.S}, {a.Post2, s.T}, {a.Outcome, nil}, {a.Status, nil}} {
		column := named(t, role.column)
		if column == nil {
			continue
		}
		summary := newColumnSummary(*column)
		if role.post != nil {
			summary.Arms = describeNumbers(s, c.firstCopy(role.post))
			addPercentiles(summary.Arms, s, c.firstCopy(role.post))
		}
		c.summary.Columns = append(c.summary.Columns, summary)
	}
}

// describeCovariate adds the last of a set's covariates to the summary, before its missing values are filled in.
func (c *checker) describeCovariate(s *Set, x nuisance.Covariate, column table.Column) {
	if len(s.X) > describedCovariates {
		return
	}
	summary, values := newColumnSummary(column), c.firstCopy(x.Values)
	switch {
	case len(x.Levels) > describedLevels:
	case x.Levels != nil:
		for _, level := range x.Levels {
			letters := []rune(level)
			summary.Levels = append(summary.Levels, string(letters[:min(len(letters), longestLabel)]))
		}
	case !slices.ContainsFunc(values, func(v float64) bool { return v != 0 && v != 1 && !math.IsNaN(v) }):
		summary.Levels = []string{"0", "1"}
	default:
		summary.Arms = describeNumbers(s, values)
	}
	if summary.Levels != nil {
		summary.Arms = describeLevels(s, values, len(summary.Levels))
	}
	c.summary.Columns = append(c.summary.Columns, summary)
}

// firstCopy returns the values of a stack's first imputation, or else all of them.
func (c *checker) firstCopy(values []float64) []float64 { return values[:c.summary.RowsUsed] }

func weightOf(s *Set, row int) float64 {
	if s.Weights == nil {
		return 1
	}
	return s.Weights[row]
}

func describeNumbers(s *Set, values []float64) (arms []*pb.ArmSummary) {
	var sums [2]struct {
		rows                    uint64
		weight, values, squares float64
	}
	// Sums about one of the values lose no digits to a large mean.
	origin := values[max(slices.IndexFunc(values, func(v float64) bool { return !math.IsNaN(v) }), 0)]
	for row, v := range values {
		if math.IsNaN(v) {
			continue
		}
		own, w := &sums[analysis.Arm(s.Treated[row])], weightOf(s, row)
		own.rows++
		own.weight += w
		own.values += w * (v - origin)
		own.squares += w * (v - origin) * (v - origin)
	}
	for _, own := range sums {
		arm := &pb.ArmSummary{Rows: own.rows}
		if own.rows > 0 {
			mean, rows := own.values/own.weight, float64(own.rows)
			arm.Mean = origin + mean
			arm.Sd = math.Sqrt(max(own.squares/own.weight-mean*mean, 0) * rows / max(rows-1, 1))
		}
		arms = append(arms, arm)
	}
	return arms
}

func describeLevels(s *Set, values []float64, levels int) (arms []*pb.ArmSummary) {
	var totals [2]float64
	for range totals {
		arms = append(arms, &pb.ArmSummary{Counts: make([]uint64, levels), Shares: make([]float64, levels)})
	}
	for row, v := range values {
		if math.IsNaN(v) {
			continue
		}
		arm, w := analysis.Arm(s.Treated[row]), weightOf(s, row)
		arms[arm].Counts[int(v)]++
		arms[arm].Shares[int(v)] += w
		totals[arm] += w
	}
	for k, arm := range arms {
		for level, count := range arm.Counts {
			arm.Rows += count
			if count > 0 {
				arm.Shares[level] /= totals[k]
			}
		}
	}
	return arms
}

// addPercentiles takes evenly spaced rows of a large arm. They show where the data are, so they are not weighted.
func addPercentiles(arms []*pb.ArmSummary, s *Set, values []float64) {
	var shown [2][]float64
	var skip [2]uint64
	for row, v := range values {
		arm := analysis.Arm(s.Treated[row])
		switch {
		case math.IsNaN(v):
		case skip[arm] > 0:
			skip[arm]--
		default:
			shown[arm], skip[arm] = append(shown[arm], v), arms[arm].Rows/percentileRows
		}
	}
	for arm, own := range shown {
		radix.SortFloats(own)
		for percent := 1; percent < 100 && len(own) > 0; percent++ {
			arms[arm].Percentiles = append(arms[arm].Percentiles, own[len(own)*percent/100])
		}
	}
}
