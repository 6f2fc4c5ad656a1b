package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/output/result"
)

// cell keeps a spreadsheet from taking text for a formula.
func cell(text string) string {
	if text != "" && strings.ContainsRune("=+-@\t\r", rune(text[0])) {
		text = "'" + text
	}
	return Plain(text)
}

func exactly(numbers ...result.Number) []string {
	cells := make([]string, len(numbers))
	for i, v := range numbers {
		cells[i] = exact(v)
	}
	return cells
}

// placeOf returns the columns that say what a row is of, and their values.
func placeOf(e result.Estimate) (names, values []string) {
	switch {
	case e.T1 != nil:
		return []string{"term", "s1", "s0", "t1", "t0"}, append([]string{cell(e.Term)}, exactly(result.Number(*e.S1), result.Number(*e.S0), result.Number(*e.T1), result.Number(*e.T0))...)
	case e.S1 != nil && e.Term != "":
		return []string{"term", "s1", "s0"}, append([]string{cell(e.Term)}, exactly(result.Number(*e.S1), result.Number(*e.S0))...)
	case e.S1 != nil:
		return []string{"s1", "s0"}, exactly(result.Number(*e.S1), result.Number(*e.S0))
	case e.Low != nil:
		return []string{"low", "high"}, exactly(*e.Low, *e.High)
	case e.At != nil:
		return []string{"along", "at"}, []string{cell(e.Along), exact(*e.At)}
	}
	return []string{"term"}, []string{cell(e.Term)}
}

// CSV writes estimates of one kind, one a row, under the names that the JSON gives them.
func CSV(w io.Writer, rows []result.Estimate) error {
	place := []string{"term"}
	if len(rows) > 0 {
		place, _ = placeOf(rows[0])
	}
	records := [][]string{slices.Concat([]string{"estimator", "target", "rho", "kendall_tau", "gamma1", "gamma0"}, place,
		[]string{"estimate", "std_error", "conf_low", "conf_high", "p_value", "band_low", "band_high", "eif_std_error", "weak"})}
	second := slices.ContainsFunc(rows, func(e result.Estimate) bool { return e.Rho2.Given })
	if second {
		records[0] = slices.Insert(records[0], 6, "rho2")
	}
	if len(rows) > 0 && rows[0].Trait.Given {
		records[0] = append(records[0], "trait")
	}
	for _, e := range rows {
		_, place = placeOf(e)
		if e.Rho2.Given {
			place = slices.Insert(place, 0, exact(e.Rho2.Number))
		} else if second {
			place = slices.Insert(place, 0, "")
		}
		records = append(records, slices.Concat([]string{cell(e.Estimator), cell(e.Target)}, exactly(e.Rho, e.KendallTau, e.Gamma1, e.Gamma0), place,
			exactly(e.Estimate, e.StdError, e.ConfLow, e.ConfHigh, e.PValue, e.BandLow, e.BandHigh, e.EIFStdError), []string{strconv.FormatBool(e.Weak)}))
		if e.Trait.Given {
			records[len(records)-1] = append(records[len(records)-1], exact(e.Trait.Number))
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

// traitRows returns the coefficients, effects and bins at the trait shares, each known by its term.
func traitRows(r *result.Analysis) []result.Estimate {
	rows := slices.Concat(r.Trait.Estimates, r.Trait.Effects, r.Trait.Bins)
	for i := range rows {
		rows[i].Low, rows[i].High = nil, nil
	}
	return rows
}

// ReplicateColumns returns the rows of the estimates, the effects, the bins, the curves and the strata, with a name for each.
func ReplicateColumns(r *result.Analysis) (rows []result.Estimate, names []string) {
	rows = slices.Concat(r.Estimates, r.Effects, r.Bins, r.Curves, r.Strata)
	for k, e := range rows {
		term := e.Term
		if k >= len(rows)-len(r.Strata) && !r.HasNamedStrata() {
			term = "stratum " + term // an effect from the working model may have the same one
		}
		name := e.Estimator + "|" + e.Target + "|" + term
		if e.At != nil {
			name += e.Along + "=" + exact(*e.At)
		}
		if e.Rho.Exists() {
			name += "|rho=" + exact(e.Rho)
		}
		if e.Rho2.Given {
			name += "|rho2=" + exact(e.Rho2.Number)
		}
		if e.Rho.Exists() && (view{Analysis: r}).hasGamma() {
			name += fmt.Sprintf("|gamma1=%g|gamma0=%g", e.Gamma1, e.Gamma0)
		}
		names = append(names, name)
	}
	return rows, names
}

// replicatesCSV writes a row for each replicate.
func replicatesCSV(w io.Writer, r *result.Analysis) error {
	rows, names := ReplicateColumns(r)
	out, record := csv.NewWriter(w), []string{"replicate"}
	for _, name := range names {
		record = append(record, cell(name))
	}
	err := out.Write(record)
	for i := 0; i < len(r.Values.Units) && err == nil; i++ {
		record = append(record[:0], strconv.Itoa(r.Values.Units[i]+1))
		for _, e := range rows {
			record = append(record, exact(result.Number(r.Values.Columns[e.Column][i])))
		}
		err = out.Write(record)
	}
	out.Flush()
	return out.Error()
}
