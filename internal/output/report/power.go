package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
)

// PowerTable writes a line for each coefficient, scenario and trait share, with the sizes side by side.
func PowerTable(w io.Writer, r *result.Analysis, p *result.Power, dialect message.Dialect) error {
	v := newView(r, dialect)
	t := Table{Labels: 1}
	t.Title = fmt.Sprintf("%s\nFrom a pilot of %s rows: the rows needed for %s power, and the power at each size, for a %s interval that excludes 0.\n"+
		"The values are in the data's own units, per unit of each term.\n", v.Words.Title, Count(p.PilotRows), percent(p.Wanted), percent(p.Level))
	last := ""
	for sizes := range slices.Chunk(p.Rows, len(p.Sizes)) {
		first := sizes[0]
		names, values := v.scenarioOf(result.Estimate{Rho: first.Rho, Rho2: first.Rho2, Gamma1: first.Gamma1, Gamma0: first.Gamma0, Trait: result.Optional{Number: first.Trait, Given: v.HasTrait()}}, false)
		t.Header = slices.Concat([]string{""}, names, []string{"value", "pilot's error", "rows needed"})
		row := slices.Concat([]string{first.Term}, values, []string{roundedForProse(first.Value, first.PilotStdError), roundedForProse(first.PilotStdError, first.PilotStdError), rowsNeeded(first)})
		if first.Term == last {
			row[0] = ""
		}
		last = first.Term
		for _, size := range sizes {
			t.Header, row = append(t.Header, "n = "+Count(int(size.N))), append(row, powerCell(size.Power))
		}
		t.Rows = append(t.Rows, row)
	}
	_, err := io.WriteString(w, t.String()+"\n"+lines(v.spellAll(p.Notes)))
	return err
}

func rowsNeeded(row result.PowerRow) string {
	count := func(n result.Number) string {
		if !n.Exists() {
			return "no limit"
		}
		return Count(int(n))
	}
	switch {
	case !row.PilotStdError.Exists():
		return notDetermined
	case row.RowsNeededLow.Exists():
		return fmt.Sprintf("%s (%s to %s)", count(row.RowsNeeded), count(row.RowsNeededLow), count(row.RowsNeededHigh))
	}
	return count(row.RowsNeeded)
}

// powerCell never claims certainty.
func powerCell(power result.Number) string {
	switch {
	case !power.Exists():
		return absent
	case power > 0.99:
		return ">99%"
	}
	return fixed(100*power, 0) + "%"
}

// PowerCSV writes the rows under the names that the JSON gives them.
func PowerCSV(w io.Writer, p *result.Power) error {
	records := [][]string{{
		"term", "rho", "rho2", "gamma1", "gamma0", "trait", "value", "pilot_estimate", "pilot_std_error",
		"n", "std_error", "power", "assurance", "rows_needed", "rows_needed_low", "rows_needed_high",
	}}
	for _, row := range p.Rows {
		rho2 := result.None
		if row.Rho2.Given {
			rho2 = row.Rho2.Number
		}
		records = append(records, append([]string{cell(row.Term)}, exactly(row.Rho, rho2, row.Gamma1, row.Gamma0, row.Trait, row.Value, row.PilotEstimate, row.PilotStdError,
			row.N, row.StdError, row.Power, row.Assurance, row.RowsNeeded, row.RowsNeededLow, row.RowsNeededHigh)...))
	}
	return csv.NewWriter(w).WriteAll(records)
}
