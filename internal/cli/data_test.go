package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestCodings(t *testing.T) {
	coded := func(control, treated string) string {
		return file("1", 150, func(r *row) {
			r.zText, r.yText = map[bool]string{false: control, true: treated}[r.treated], map[bool]string{false: control, true: treated}[r.y > 0]
		})
	}
	want := decode[parsed](t, analyse(t, coded("0", "1"))).Estimates
	for _, c := range [][]string{
		{"-1", "1"}, {"0.0", "1.0"}, {"FALSE", "TRUE"}, {"No", "yes"}, {"control", "treat"},
		{"2", "1", "--treated", "1", "--event", "1"}, {"placebo", "drug", "--control", "Placebo", "--event", "drug"},
	} {
		o := analyse(t, coded(c[0], c[1]), c[2:]...)
		if !slices.EqualFunc(decode[parsed](t, o).Estimates, want, sameEstimate) || !strings.Contains(o.err, "Treated: z = "+strings.TrimSuffix(c[1], ".0")+".") {
			t.Errorf("%q: %s", c, o.err)
		}
	}
	if o := analyse(t, coded("1", "2")); o.status != exitInvalid || !strings.Contains(o.err, `values "1", "2"; say which is the treated one with --treated`) {
		t.Error(o)
	}
	three := file("1", 150, func(r *row) { r.zText = "ABC"[r.index%3:][:1] })
	if o := analyse(t, three, "--treated", "A"); o.status != exitInvalid || !strings.Contains(o.err, `"A", "B", "C"`) {
		t.Error(o)
	}
	if got := decode[parsed](t, analyse(t, three, "--treated", "A", "--control", "C")); got.Data.RowsUsed != 100 || got.Data.RowsOther != 50 {
		t.Errorf("%+v", got.Data)
	}
}

// Each awkward data set gets a clear refusal, or finite intervals and a warning.
func TestAwkwardData(t *testing.T) {
	// The ordinal density can take these.
	underTies := map[string]string{"all but one equal": "in all but a few rows", "ten equal values": "in all but a few rows", "binary S": ""}
	for _, c := range []struct {
		name   string
		n      int
		edit   func(*row)
		flags  string
		status int
		says   string
	}{
		{"3 treated of 40", 40, func(r *row) { r.treated = r.index < 3 }, "", exitInvalid, "treated arm has only 3"},
		{"a level of one row", 120, func(r *row) { r.g = map[bool]string{true: "rare", false: r.g}[r.index == 5] }, "--covariates x1,g", exitDone, `only one arm holds ("rare")`},
		{"nine rows an arm", 18, func(r *row) { r.treated = r.index < 9 }, "--resample bayesian", exitDone, "only 9 rows"},
		{"nine rows, resampled", 18, func(r *row) { r.treated = r.index < 9 }, "", exitDone, "only 9 rows"},
		{"ten equal values", 60, func(r *row) {
			r.treated = r.index < 13
			if r.index < 10 {
				r.s = 1
			}
		}, "", exitDone, "replicates failed"},
		{"all but one equal", 60, func(r *row) {
			r.treated = r.index < 13
			if r.index < 12 {
				r.s = 1
			}
		}, "", exitFailed, "does not vary"},
		{"constant S in an arm", 60, func(r *row) { r.s = map[bool]float64{true: r.s}[r.treated] }, "", exitDone, ""},
		{"constant S in both arms", 60, func(r *row) { r.s = map[bool]float64{true: 1}[r.treated] }, "", exitInvalid, "is constant in both arms"},
		{"constant Y", 60, func(r *row) { r.y = 3 }, "", exitInvalid, "is constant"},
		{"three events", 200, func(r *row) { r.yText = fmt.Sprint(r.index < 3) }, "", exitDone, "events"},
		{"an outlier in S", 200, func(r *row) { r.s *= map[bool]float64{true: 1000, false: 1}[r.index == 1] }, "", exitDone, "is an outlier"},
		{"an id as a factor", 100, func(r *row) { r.g = fmt.Sprint(r.index) }, "--covariates g --factors g", exitInvalid, "looks like an id"},
		{"a constant covariate", 100, func(r *row) { r.x2 = 5 }, "", exitDone, `"x2" is constant`},
		{"a duplicated covariate", 100, func(r *row) { r.x2 = r.x1 }, "", exitDone, `"x2" duplicates "x1"`},
		{"a collinear covariate", 100, func(r *row) { r.x2 = 3 - 2*r.x1 }, "", exitDone, ""},
		{"binary S", 100, func(r *row) { r.s = math.Copysign(1, r.s) }, "", exitInvalid, "no continuous density suits"},
		{"no covariates", 100, nil, "--covariates ,", exitDone, ""},
		{"separation", 100, func(r *row) { r.treated = r.x2 > 0 }, "", exitInvalid, "above all x2"},
		{"separation by a factor", 100, func(r *row) { r.treated = r.g == "a" }, "--covariates x1,g", exitInvalid, "above all g"},
		{"huge values", 100, func(r *row) { r.y *= 1e200 }, "", exitInvalid, "rescale it"},
	} {
		for _, density := range []string{"kernel", "location-scale", "auto"} {
			want := c
			if says, keepsTies := underTies[c.name]; keepsTies && density == "auto" {
				want.status, want.says = exitDone, says
			}
			t.Run(c.name+"/"+density, func(t *testing.T) {
				o := analyse(t, file("1", c.n, c.edit), append(strings.Fields(c.flags), "--reps", "200", "--rho", "0.5", "--density", density)...)
				if o.status != want.status || !strings.Contains(o.err, want.says) {
					t.Fatalf("status %d: %s", o.status, o.err)
				}
				if want.status != exitDone {
					return
				}
				for _, e := range decode[parsed](t, o).Estimates {
					if !e.Estimate.Exists() || !(e.ConfLow <= e.ConfHigh) {
						t.Fatalf("%+v", e)
					}
				}
			})
		}
	}
}

func TestLargeOffsetsChangeNoSlope(t *testing.T) {
	const model = "s1*x1 + s1^2 + s0"
	want := decode[parsed](t, analyse(t, file("1", 300, nil), "--model", model))
	got := decode[parsed](t, analyse(t, file("1", 300, func(r *row) { r.s, r.x1 = r.s+3.5e6, r.x1+538_000 }), "--model", model))
	for _, term := range []string{"s0", "I(s1^2)", "s1:x1"} {
		if a, b := find(t, got.Estimates, "eif", "tau", term), find(t, want.Estimates, "eif", "tau", term); math.Abs(float64(a.Estimate-b.Estimate))+math.Abs(float64(a.EIFStdError-b.EIFStdError)) > 1e-4 {
			t.Errorf("%+v, want %+v", a, b)
		}
	}
}

func TestHazardsAreRefusedOrWarnedOf(t *testing.T) {
	grouped := func(size int) string { return file("1", 400, func(r *row) { r.g = fmt.Sprint(r.index / size) }) }
	for _, c := range []struct {
		data, flags string
		status      int
		says        string
	}{
		{grouped(2), "--stratify-by g", exitInvalid, "loses 50% of the variance"},
		{grouped(10), "--stratify-by g", exitDone, "loses 10% of the variance"},
		{grouped(200), "--covariates g --model s1+factor(g) --at s1=0,s0=0,g=7", exitInvalid, "has no level 7"},
		{file("1", 400, func(r *row) { r.s = math.Exp(r.s) }), "--model I(s1/s0) --density kernel", exitDone, "values that nobody has"},
		{file("1", 400, func(r *row) { r.yText = map[bool]string{true: "-999"}[r.index < 3] }), "", exitDone, "-999, is an outlier"},
		{file("1", 400, func(r *row) { r.yText = fmt.Sprint(r.y > 0) }), "--gamma1 0.5", exitDone, "below 1"},
	} {
		if o := analyse(t, c.data, strings.Fields(c.flags)...); o.status != c.status || !strings.Contains(o.err, c.says) {
			t.Errorf("%s: status %d, %s", c.flags, o.status, o.err)
		}
	}
}

func TestSoundAnalysesAreQuiet(t *testing.T) {
	large := file("1", 400, func(r *row) { r.y, r.s = 5e4*math.Exp(r.y/10), 310.4+r.s/10 })
	for flags, data := range map[string]string{
		"--covariates , --density normal --rho 0,0.5":        file("1", 400, nil),
		"--model 1 --weight abs(s1-1)<0.05":                  file("1", 2000, nil),
		"--model ns(s1,3)+exp(s0/2)":                         file("1", 400, nil),
		"--link log":                                         large,
		"--covariates x1,g --link log --model 0+g+I(s1-310)": large,
	} {
		if got := decode[parsed](t, analyse(t, data, strings.Fields(flags)...)); len(got.Warnings) > 0 {
			t.Errorf("%s: %q", flags, got.Warnings)
		}
	}
}

// A fold of a resample has two or three rows of a site in an arm. No fit to so few
// is good: the weights must stay bounded, and the run must say what is left.
func TestCrossFittingWithSmallLevelsIsBoundedAndWarnedOf(t *testing.T) {
	data := file("1", 400, func(r *row) { r.g = fmt.Sprint("site", r.index/16) })
	got := decode[parsed](t, analyse(t, data, "--covariates", "x1,x2,g", "--density", "normal", "--reps", "100", "--folds", "5"))
	if e := find(t, got.Estimates, "eif", "tau", "s1"); math.Abs(float64(e.Estimate)-1.6) > 3*float64(e.EIFStdError) || e.StdError > 1 || !got.warns("replicates are wild") {
		t.Errorf("%+v, %q", e, got.Warnings)
	}
}
