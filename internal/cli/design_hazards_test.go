package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/study"
)

// edited returns a design's file after a change to each record, whose values are z, s, y, x1, x2 and its own.
func edited(t *testing.T, name string, people int, edit func(record []float64)) string {
	t.Helper()
	d, err := study.FindDesign(name)
	if err != nil {
		t.Fatal(err)
	}
	records := d.Sample(people, 0.5, study.Source(1, 0))
	for _, r := range records {
		edit(r)
	}
	var text strings.Builder
	if err := writeRecords(&text, d.Columns(), records); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestDesignsThatMisleadAreWarnedOf(t *testing.T) {
	leaves := func(r []float64) {
		if r[4] > 0.6 && r[2] > 6 {
			r[2], r[5] = 6-r[4], 0
		}
		r[2] = math.Abs(r[2])
	}
	for _, c := range []struct {
		design, flags, says string
		edit                func(r []float64)
	}{
		{"survival", timed, "Positivity is violated: about", leaves},
		{"survival", timed + " --factors x2", "no row of an arm is complete and followed", func(r []float64) { leaves(r); r[4] = indicator(r[4] > 0.6) }},
		{"survival", timed, `is missing in 0% of the rows with "event" = 0`, func(r []float64) { r[2] = hidden(r[2], r[5] == 1 && r[4] > 1) }},
		{"survival", timed + " --stratify-by x2 --covariates x1", "hold 100% of the outcome's variance", func(r []float64) { r[4] = r[5] }},
		{"tilted", "--missing weight", "Positivity is violated: about", func(r []float64) { r[1] = hidden(r[1], r[4] > 0.8) }},
		{"tilted", "--missing weight --sampling-weights x2 --covariates x1", "count the sampling twice", func(r []float64) { r[1], r[4] = hidden(r[1], r[4] > 0), 2 }},
		{"tilted", "--change-bins 0 --density normal", "s1 - s0 is exactly 0", func(r []float64) { r[1] = max(r[1], 0) }},
	} {
		if got := decode[parsed](t, analyse(t, edited(t, c.design, 1000, c.edit), strings.Fields(c.flags)...)); !got.warns(c.says) {
			t.Errorf("%s: got %q, want %q", c.flags, got.Warnings, c.says)
		}
	}
}

func indicator(b bool) float64 { return map[bool]float64{true: 1}[b] }

func hidden(value float64, hide bool) float64 {
	return map[bool]float64{true: math.NaN(), false: value}[hide]
}

func TestMissingValuesIgnoreTheOutcomesOriginAndTheOtherArmsScale(t *testing.T) {
	slope := func(edit func([]float64), flags ...string) float64 {
		got := decode[parsed](t, analyse(t, edited(t, "patchy", 1500, edit), append(flags, "--missing", "weight")...))
		return float64(find(t, got.Estimates, "eif", "eta0", "s0").Estimate)
	}
	if plain, shifted := slope(func([]float64) {}), slope(func(r []float64) { r[2] += 1e4 }); !(math.Abs(plain-shifted) < 1e-4) {
		t.Errorf("a shift takes the slope from %v to %v", plain, shifted)
	}
	if plain, scaled := slope(func([]float64) {}, "--learn", "off", "--density", "normal"), slope(func(r []float64) { r[2] *= 1 + 300*r[0] }, "--density", "normal"); !(math.Abs(plain-scaled) < 1e-4) {
		t.Errorf("the treated arm's scale takes the control slope from %v to %v", plain, scaled)
	}
}

func TestAFormulaInAFilledCovariateTakesItsMark(t *testing.T) {
	file, flags := designed(t, "patchy", 800, "--density normal")
	want := decode[parsed](t, analyse(t, file, flags...))
	got := decode[parsed](t, analyse(t, file, append(flags, "--treatment-model", "x1+x2", "--outcome-model", "s+x1+x2")...))
	if a, b := find(t, got.Estimates, "pd+om", "tau", "s1"), find(t, want.Estimates, "pd+om", "tau", "s1"); !(math.Abs(float64(a.Estimate-b.Estimate)) < 1e-6) {
		t.Errorf("got %v, want %v", a.Estimate, b.Estimate)
	}
}
