package dataset

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/simd"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// toleratedMissingShare is the share of the rows that may be dropped for missing values unwarned (heuristic).
const toleratedMissingShare = 0.05

// toleratedLostSurvivors is the same for survivors who lack their outcome (heuristic).
const toleratedLostSurvivors = 0.01

// keptByWeighting reports whether --missing weight can keep a row that lacks a column.
func (c *checker) keptByWeighting(name string) bool {
	a := c.analysis
	if a.Survivors && name == a.Post {
		return false
	}
	return !slices.Contains([]string{a.Treatment, a.SamplingWeights, a.ClusterBy, a.StratifyBy, a.PropensityColumn}, name)
}

// markDropped marks the people of other treatments, those no longer at risk after a landmark, those of weight zero,
// and those with a missing value that cannot be kept. A person goes from all the copies of a stack, or none.
func (c *checker) markDropped(t *table.Table, other []bool) (drop []bool, err error) {
	a, summary := c.analysis, c.summary
	people := t.Rows / max(int(summary.Imputations), 1)
	drop = make([]bool, people)
	// mark adds to a set the people who are still in and have a row of some kind, and counts them.
	mark := func(set []bool, is func(row int) bool) (count uint64) {
		for person := range people {
			found := false
			for row := person; row < t.Rows && !found; row += people {
				found = is(row)
			}
			if found && !drop[person] {
				set[person] = true
				count++
			}
		}
		return count
	}
	summary.RowsOtherTreatment = mark(drop, func(row int) bool { return other[row] })
	early := uint64(0)
	if a.Landmark > 0 {
		times, status := t.Columns[2].Values, named(t, a.Status).Values
		early = mark(drop, func(row int) bool {
			return times[row] >= 0 && times[row] <= a.Landmark && !math.IsNaN(status[row]) && !math.IsNaN(t.Columns[0].Values[row])
		})
	}
	if weights := named(t, a.SamplingWeights); weights != nil {
		if i := slices.IndexFunc(weights.Values, func(w float64) bool { return w < 0 }); i >= 0 {
			return nil, message.Errorf("the sampling weight %s is negative in some rows, such as %g; if that is a code for a missing value, add it to %s",
				message.Column(weights.Name), weights.Values[i], message.Flag("na"))
		}
		summary.RowsZeroWeight = mark(drop, func(row int) bool { return weights.Values[row] == 0 })
	}
	c.fillConstantCovariates(t, drop)
	// tally counts the missing values of the columns that drop a row, or of the others.
	tally := func(kept bool) (set []bool, counts []*pb.Count) {
		set = make([]bool, people)
		for k, column := range t.Columns {
			if kept != (a.Missing == "weight" && c.keptByWeighting(column.Name)) || !slices.ContainsFunc(column.Values, math.IsNaN) {
				continue
			}
			if missing := mark(set, func(row int) bool { return c.lacks(t, k, row) }); missing > 0 {
				counts = append(counts, &pb.Count{Name: column.Name, Count: missing})
			}
		}
		return set, counts
	}
	var lacking []bool
	lacking, summary.Missing = tally(false)
	summary.RowsMissing = mark(drop, func(row int) bool { return lacking[row%people] })
	lacking, summary.MissingKept = tally(true)
	summary.RowsIncomplete = mark(lacking, func(row int) bool { return lacking[row%people] })
	summary.RowsUsed = uint64(people) - summary.RowsOtherTreatment - early - summary.RowsZeroWeight - summary.RowsMissing
	if summary.RowsUsed == 0 && early > 0 && summary.RowsMissing == 0 {
		return nil, message.Errorf("%s: no row is still at risk after %g", message.Flag("landmark"), a.Landmark)
	}
	return drop, c.checkDropped(people)
}

// dropRows removes some people from every copy of a table.
func dropRows(t *table.Table, drop []bool) {
	for k, column := range t.Columns {
		kept := column.Values[:0]
		for copied := range slices.Chunk(column.Values, max(len(drop), 1)) {
			for person, v := range copied {
				if !drop[person] {
					kept = append(kept, v)
				}
			}
		}
		t.Columns[k].Values, t.Rows = kept, len(kept)
	}
}

// fillConstantCovariates fills the missing values of each covariate that has only one value. It will
// be left out, and should cost no row. Under --missing weight their indicator is itself a covariate.
func (c *checker) fillConstantCovariates(t *table.Table, dropped []bool) {
	for _, column := range t.Columns[3 : 3+len(c.analysis.Covariates)] {
		value, constant := math.NaN(), c.analysis.Missing != "weight" && c.keptByWeighting(column.Name)
		for row := 0; constant && row < len(column.Values); row++ {
			if v := column.Values[row]; !math.IsNaN(v) && !dropped[row%len(dropped)] {
				value, constant = v, math.IsNaN(value) || v == value
			}
		}
		if constant {
			simd.Fill(column.Values, value)
		}
	}
}

func (c *checker) checkDropped(people int) error {
	a, summary := c.analysis, c.summary
	switch {
	case summary.RowsUsed > 0:
	case summary.RowsMissing == 0:
		return message.Errorf("the sampling weight %s is 0 in every row of the two arms", message.Column(a.SamplingWeights))
	default:
		return errors.New("no row is complete")
	}
	keptByWeighting := false
	for _, missing := range summary.Missing {
		keptByWeighting = keptByWeighting || c.keptByWeighting(missing.Name)
		if missing.Name == a.Post && a.Missing == "weight" {
			c.warn("%d row(s) lack %s, and are left out: with %s, %s cannot keep them.", missing.Count, message.Column(a.Post), message.Switch("survivors"), message.Flag("missing", "weight"))
		}
		if missing.Name == a.Outcome && a.Survivors && float64(missing.Count) > toleratedLostSurvivors*float64(people) {
			c.warn("%d survivor(s) lack %s, and are left out, while all the others stay. So the strata's shares understate survival. %s keeps them.",
				missing.Count, message.Column(a.Outcome), message.Flag("missing", "weight"))
		}
		if missing.Name == a.SamplingWeights {
			c.warn("%d row(s) have no sampling weight in %s, and are left out. That is right only if the other rows' weights stand for them.", missing.Count, message.Column(missing.Name))
		}
	}
	var advice message.Message
	if keptByWeighting && a.Imputation != "" {
		advice = message.Text(" Impute every column that the analysis uses.")
	} else if keptByWeighting {
		advice = message.New(" %s keeps such rows, and %s pools imputed ones.", message.Flag("missing", "weight"), message.Flag("imputation"))
	}
	if a.SamplingWeights != "" && slices.ContainsFunc(summary.Missing, func(m *pb.Count) bool { return m.Name == a.Post }) {
		advice = message.New(" All is well if the weights already stand for those rows, as two-phase weights do. If not:%s", advice)
	}
	onlyWeights := len(summary.Missing) == 1 && summary.Missing[0].Name == a.SamplingWeights
	if float64(summary.RowsMissing) > toleratedMissingShare*float64(people) && !onlyWeights {
		c.warn("%d of %d rows were dropped for missing values (%s). The result describes the complete rows, and is biased if they differ from the rest.%s",
			summary.RowsMissing, people, ListCounts(summary.Missing), advice)
	}
	return nil
}

// RowFlow says what became of the rows that are not used as they were read, given a way to spell a count.
func RowFlow(data *pb.DataSummary, spell func(uint64) string) (steps []message.Message) {
	for _, part := range []struct {
		count uint64
		step  message.Message
	}{
		{data.RowsUnselected, message.New("left out by %s", message.Flag("where"))},
		{data.People, message.New("people after %s joined the rows", message.Flag("id"))},
		{RowsBeforeLandmark(data), message.Text("left out as no longer at risk at the landmark")},
		{data.RowsMissing, message.New("dropped for missing values (%s)", ListCounts(data.Missing))},
		{data.RowsIncomplete, message.New("kept with missing values (%s)", ListCounts(data.MissingKept))},
		{data.RowsOtherTreatment, message.Text("left out for another treatment")},
		{data.RowsZeroWeight, message.Text("left out for a weight of 0")},
	} {
		if part.count > 0 {
			steps = append(steps, message.New("%s %s", spell(part.count), part.step))
		}
	}
	return steps
}

// RowsBeforeLandmark counts those of both arms.
func RowsBeforeLandmark(data *pb.DataSummary) (rows uint64) {
	for _, early := range data.BeforeLandmark {
		rows += early.Events + early.Competing + early.Censored
	}
	return rows
}

// ListCounts spells counts as "a: 1, b: 2".
func ListCounts(counts []*pb.Count) string {
	var parts []string
	for _, c := range counts {
		parts = append(parts, fmt.Sprintf("%s: %d", c.Name, c.Count))
	}
	return strings.Join(parts, ", ")
}
