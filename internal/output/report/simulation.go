package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

// SimulationTable writes a simulation's result for a terminal.
func SimulationTable(w io.Writer, r *result.Simulation) error {
	spec := r.Spec.Value
	t := Table{
		Title:  fmt.Sprintf("%s in %s: %s samples a setting, %s density; Monte Carlo errors in parentheses\n", spec.Term, spec.Target, Count(spec.Samples), spec.Density),
		Labels: 4, Header: []string{"regime", "n", "rho", "estimator", "truth", "bias", "RMSE", "analytic cover"},
	}
	if spec.Reps > 0 {
		t.Header = append(t.Header, spec.Interval+" cover", "band cover", "length")
	}
	if study.Diagnosed(spec) {
		t.Header = append(t.Header, "warned")
	}
	with := func(v, mcError result.Number) string { return fixed(v, 3) + " (" + fixed(mcError, 3) + ")" }
	for _, p := range r.Results {
		row := []string{
			p.Regime, strconv.Itoa(p.N), exact(result.Number(p.Rho)), p.Estimator,
			fixed(p.Truth, 3), with(p.Bias, p.BiasMCError), with(p.RMSE, p.RMSEMCError), fixed(p.AnalyticCoverage, 3),
		}
		if spec.Reps > 0 {
			row = append(row, with(p.Coverage.Coverage, p.MCError), fixed(p.BandCoverage, 3), fixed(p.Length, 3))
		}
		if study.Diagnosed(spec) {
			row = append(row, fixed(p.Warned, 3))
		}
		t.Rows = append(t.Rows, row)
	}
	text := t.String()
	if terms := termTable(r); len(terms.Rows) > 0 {
		text += "\n" + terms.String()
	}
	_, err := io.WriteString(w, text)
	return err
}

// termTable shows how eif did for every coefficient of the target.
func termTable(r *result.Simulation) Table {
	spec := r.Spec.Value
	t := Table{
		Title:  "eif for each coefficient of " + spec.Target + "; farthest is the largest error in analytic standard errors\n",
		Labels: 4, Header: []string{"regime", "n", "rho", "term", "truth", "bias", "RMSE", "farthest", "analytic cover"},
	}
	if spec.Reps > 0 {
		t.Header = append(t.Header, spec.Interval+" cover", "if rho = 0", "0.5", "0.9", "band cover", "length")
	}
	for _, p := range r.Results {
		for _, term := range p.Terms {
			row := []string{
				p.Regime, strconv.Itoa(p.N), exact(result.Number(p.Rho)), term.Term,
				fixed(term.Truth, 3), fixed(term.Bias, 3), fixed(term.RMSE, 3), fixed(term.Farthest, 1), fixed(term.AnalyticCoverage, 3),
			}
			for _, c := range term.Intervals {
				if c.Interval == spec.Interval {
					row = append(row, fixed(c.Coverage, 3), fixed(c.ByRho[0], 3), fixed(c.ByRho[5], 3), fixed(c.ByRho[9], 3), fixed(c.BandCoverage, 3), fixed(c.Length, 3))
				}
			}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

// SimulationCSV writes a row for each setting, estimator and kind of interval.
func SimulationCSV(w io.Writer, r *result.Simulation) error {
	records := [][]string{{
		"regime", "n", "rho", "estimator", "samples", "interval", "truth", "bias", "bias_mc_error", "rmse", "rmse_mc_error",
		"analytic_coverage", "coverage", "coverage_mc_error", "length", "band_coverage", "all_coverage", "warned",
	}}
	for _, p := range r.Results {
		intervals := p.Intervals
		if len(intervals) == 0 {
			intervals = []result.Coverage{p.Coverage}
		}
		for _, c := range intervals {
			records = append(records, slices.Concat(
				[]string{p.Regime, strconv.Itoa(p.N), exact(result.Number(p.Rho)), p.Estimator, strconv.Itoa(p.Samples), c.Interval},
				exactly(p.Truth, p.Bias, p.BiasMCError, p.RMSE, p.RMSEMCError, p.AnalyticCoverage, c.Coverage, c.MCError, c.Length, c.BandCoverage, c.AllCoverage, p.Warned)))
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
