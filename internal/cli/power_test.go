package cli

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

func TestPowerScalesThePilotsErrors(t *testing.T) {
	dir := t.TempDir()
	pilot := decode[parsed](t, analyse(t, file("1", 500, nil), "--rho", "0,0.5", "--reps", "200", "--out", dir))
	got := decode[result.Power](t, run(t, "", "power", dir, "--n", "500,2000", "--format", "json"))
	if len(got.Rows) != 3*2*2*2 {
		t.Fatalf("there are %d rows", len(got.Rows))
	}
	for _, row := range got.Rows {
		rows := slices.Concat(pilot.Trait.Estimates, pilot.Estimates)
		e := rows[slices.IndexFunc(rows, func(e result.Estimate) bool {
			return e.Estimator == "eif" && e.Target == "tau" && e.Term == row.Term && e.Rho == row.Rho && e.Trait.Number == row.Trait
		})]
		want := float64(e.StdError) * math.Sqrt(500/float64(row.N))
		if math.Abs(float64(row.StdError)-want) > 1e-12 || row.Value != e.Estimate || row.RowsNeededLow > row.RowsNeeded || row.RowsNeededHigh < row.RowsNeeded {
			t.Errorf("%+v does not go with %+v", row, e)
		}
		if row.RowsNeededHigh.Exists() != (e.ConfLow > 0 || e.ConfHigh < 0) {
			t.Errorf("the rows needed reach %v, and the interval is %v to %v", row.RowsNeededHigh, e.ConfLow, e.ConfHigh)
		}
	}
	given := decode[result.Power](t, run(t, "", "power", dir, "--value", "s1=0.2", "--trait", "0.5", "--power", "0.9", "--interval", "normal", "--format", "json")).Rows
	last := given[len(given)-1]
	want := 500 * math.Pow((1.959964+1.281552)*float64(last.PilotStdError)/0.2, 2)
	if len(given) != 2*2*5 || last.Term != "s1" || last.Trait != 0.5 || math.Abs(float64(last.RowsNeeded)-want) > 1 || last.Assurance.Exists() {
		t.Errorf("there are %d rows, the last %+v; it needs %v", len(given), last, want)
	}
	expectParts(t, "the table", run(t, "", "power", dir).out, "n = 500", "to no limit)", "A pilot's estimate is uncertain")
	for flags, says := range map[string]string{
		"--value s2=1": `no term "s2"`, "--value 0.3": "TERM=NUMBER", "--power 80": "--power: it must lie between 0.05", "--n 0": "0 is no number of rows", "--trait 2": "between 0 and 1",
	} {
		if o := run(t, "", append([]string{"power", dir}, strings.Fields(flags)...)...); o.status != exitInvalid || !strings.Contains(o.err, says) {
			t.Errorf("%s gives %d: %s", flags, o.status, o.err)
		}
	}
}

func TestPowerSaysNothingWhereThePilotDoesNot(t *testing.T) {
	dir := t.TempDir()
	decode[parsed](t, analyse(t, file("shared", 400, nil), "--rho", "0.999", "--out", dir))
	for _, row := range decode[result.Power](t, run(t, "", "power", dir, "--format", "json")).Rows {
		if row.Power.Exists() || row.RowsNeeded.Exists() {
			t.Errorf("it gives %+v", row)
		}
	}
}
