package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/output/result"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// paper has the pieces that a manuscript needs, each of which goes into several files.
type paper struct {
	answer               []string
	baseline, flow, main Table
	figures              []*figure
}

func (v view) paper() paper {
	return paper{answer: v.answer(), baseline: v.baseline(), flow: v.flow(), main: v.mainResults(), figures: v.figures()}
}

// tables gives them in a manuscript's order.
func (p paper) tables() []Table { return []Table{p.baseline, p.flow, p.main} }

// baseline describes the covariates in each arm.
func (v view) baseline() Table {
	spec, data := v.Spec.Value, v.Data.Value
	t := Table{
		Title: "The arms at baseline", Labels: 1,
		Header: []string{"", "Treated " + size(data.RowsTreated), "Control " + size(data.RowsControl), "Standardised difference"},
		Note:   "Each cell is a mean (standard deviation) or a count (per cent), among those who have a value. " + v.Words.Coding,
	}
	var lacking []string
	for _, name := range spec.Covariates {
		c := v.Described(name)
		switch {
		case len(c.GetArms()) != 2:
			lacking = append(lacking, v.Name(name))
			continue
		case c.Levels == nil:
			t.Rows = append(t.Rows, meanRow(v.Name(name), c.Arms[1], c.Arms[0]))
		default:
			t.Rows = append(t.Rows, v.levelRows(c)...)
		}
		if treated, control := data.RowsTreated-c.Arms[1].Rows, data.RowsControl-c.Arms[0].Rows; treated+control > 0 {
			t.Rows = append(t.Rows, []string{indent + "missing", Count(treated), Count(control), ""})
		}
	}
	if spec.SamplingWeights != "" {
		t.Note += " All but the counts are under the sampling weights."
	}
	if data.Imputations > 0 {
		t.Note += " The values are those of the first imputation."
	}
	switch {
	case len(spec.Covariates) == 0:
		t.Note = "The analysis has no covariates."
	case len(data.Columns) == 0:
		t.Note = "This result was made by an earlier release, which kept no description of the covariates; run it again for this table."
	case lacking != nil:
		t.Note += " Too many levels or covariates to list: " + listed(lacking) + "."
	}
	return t
}

// size is not broken across lines.
func size(rows uint64) string { return "(N\u00a0=\u00a0" + Count(rows) + ")" }

// indent marks a row that belongs to the one above. Its spaces are not of the kind that HTML drops.
const indent = "\u00a0\u00a0\u00a0"

func meanRow(name string, treated, control *pb.ArmSummary) []string {
	spread := math.Sqrt((treated.Sd*treated.Sd + control.Sd*control.Sd) / 2)
	cell := func(arm *pb.ArmSummary) string {
		if arm.Rows == 0 {
			return absent
		}
		return fmt.Sprintf("%s (%s)", rounded(result.Number(arm.Mean), result.Number(spread)), rounded(result.Number(arm.Sd), result.Number(spread)))
	}
	return []string{name, cell(treated), cell(control), standardised(treated.Mean-control.Mean, spread, treated, control)}
}

func standardised(difference, spread float64, treated, control *pb.ArmSummary) string {
	if treated.Rows == 0 || control.Rows == 0 {
		return absent
	}
	return fixed(result.Number(difference/spread), 2)
}

// levelRows has one for the second of two levels, and else a heading and one for each level.
func (v view) levelRows(c *pb.ColumnSummary) (rows [][]string) {
	treated, control := c.Arms[1], c.Arms[0]
	for k, level := range c.Levels[:min(len(c.Levels), len(treated.Counts), len(treated.Shares), len(control.Counts), len(control.Shares))] {
		row := []string{indent + level}
		for _, arm := range []*pb.ArmSummary{treated, control} {
			row = append(row, fmt.Sprintf("%s (%.1f%%)", Count(arm.Counts[k]), 100*arm.Shares[k]))
		}
		p, q := treated.Shares[k], control.Shares[k]
		rows = append(rows, append(row, standardised(p-q, math.Sqrt((p*(1-p)+q*(1-q))/2), treated, control)))
	}
	if len(rows) == 2 {
		rows[1][0] = v.Name(c.Name) + ": " + c.Levels[1]
		return rows[1:]
	}
	return slices.Insert(rows, 0, []string{v.Name(c.Name), "", "", ""})
}

// flow follows the rows from the file to the analysis, in the order in which they are left out.
func (v view) flow() Table {
	spec, data := v.Spec.Value, v.Data.Value
	t := Table{Title: "The flow of rows", Labels: 1, Header: []string{"", "Number"}}
	add := func(count uint64, format string, args ...any) {
		if count > 0 {
			t.Rows = append(t.Rows, []string{fmt.Sprintf(format, args...), Count(count)})
		}
	}
	lacking := func(counts []*pb.Count) {
		for _, c := range counts {
			add(c.Count, "%s%[1]slacking %s", indent, v.Name(c.Name))
			t.Note = "A row may lack more than one value."
		}
	}
	add(data.RowsRead, "Rows read")
	add(data.RowsUnselected, "%sLeft out for not meeting the condition %s", indent, spec.Where)
	add(data.People, "People, once each one's rows are joined")
	if data.Imputations > 0 {
		left := data.RowsOtherTreatment + dataset.RowsBeforeLandmark(data) + data.RowsZeroWeight + data.RowsMissing
		add(data.RowsUsed+left, "People, in each of %d imputations", data.Imputations)
	}
	add(data.RowsOtherTreatment, "%sLeft out for another treatment", indent)
	add(dataset.RowsBeforeLandmark(data), "%sLeft out as no longer at risk after %s", indent, v.Time(spec.Landmark))
	add(data.RowsZeroWeight, "%sLeft out for a weight of 0", indent)
	add(data.RowsMissing, "%sLeft out for missing values", indent)
	lacking(data.Missing)
	add(data.RowsUsed, "Analysed")
	add(data.RowsTreated, "%sTreated", indent)
	add(data.RowsControl, "%sControl", indent)
	add(data.RowsIncomplete, "%sKept with missing values", indent)
	lacking(data.MissingKept)
	add(v.Diagnostics.Value.GetRowsTrimmed(), "%sTrimmed from the estimates, for a probability of treatment near 0 or 1", indent)
	if spec.Status != "" {
		add(data.RowsEvent, "%sWith %s by %s", indent, v.Event(), v.Time(spec.Horizon))
		add(data.RowsCompeting, "%sWith a competing event by then", indent)
		add(data.RowsCensored, "%sCensored before then", indent)
	}
	return t
}
