package cli

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

func same(a, b result.Number) bool { return a == b || (!a.Exists() && !b.Exists()) }

func TestPredictingEqualsAskingBeforehand(t *testing.T) {
	positive := file("1", 400, func(r *row) { r.y, r.x2 = math.Exp(r.y/4), math.Round(min(max(r.x2, -1), 1)) })
	for at, flags := range map[string]string{
		"s1=1,s0=0":             "--reps 60 --gamma1 0,0.1",
		"s1=0.5,s0=0.5":         "--reps 0 --model ns(s1,3)+ns(s0,2)",
		"s1=1,s0=0,g=b,x2=1":    "--reps 60 --covariates x1,x2,g --model s1*g+factor(x2) --model1 s1+ns(x2,2) --interval percentile",
		"s1=1,s0=0,x1=0.5,x2=0": "--reps 20 --link log --model s1+.",
	} {
		dir := t.TempDir()
		asked := decode[parsed](t, analyse(t, positive, append(strings.Fields(flags), "--rho", "0,0.5", "--at", at, "--out", dir)...))
		for _, target := range []string{"tau", "eta1"} {
			rows := decode[[]result.Estimate](t, run(t, "", "predict", dir, "--at", at, "--target", target, "--format", "json"))
			for _, want := range asked.Effects {
				if want.Term != at || want.Estimator != "eif" || want.Target != target {
					continue
				}
				got := rows[0]
				rows = rows[1:]
				if got.Rho != want.Rho || got.Gamma1 != want.Gamma1 || got.Estimate != want.Estimate || !same(got.ConfLow, want.ConfLow) || !same(got.BandHigh, want.BandHigh) ||
					(!want.StdError.Exists() && !(math.Abs(float64(got.EIFConfLow-want.EIFConfLow)) < 1e-12)) {
					t.Errorf("%s gives %+v, not %+v", flags, got, want)
				}
			}
			if len(rows) > 0 {
				t.Errorf("%s gives %d rows too many", flags, len(rows))
			}
		}
	}
}

func TestPredictingFromAFileAndItsRefusals(t *testing.T) {
	dir := t.TempDir()
	decode[parsed](t, analyse(t, file("1", 300, nil), "--covariates", "x1,g", "--model", "s1 + g", "--reps", "20", "--interval", "bca", "--out", dir))
	o := run(t, "g,s1,s0\na,0,0\nb,50,0\n", "predict", dir, "--data", "-")
	if strings.Count(o.out, "\nrow ") != 2 || !strings.Contains(o.err, `extrapolations: "row 2"`) || !strings.Contains(o.err, "bc and not bca") {
		t.Errorf("got %+v", o)
	}
	for strata, says := range map[string]string{"s1,g\n0,a\n": "give both s1 and s0", "s1,s0\n0,0\n": `needs "g"`, "s1,s0,g\n0,0,c\n": "whose levels are", "s1,s0,g\n0,0,\n": "no value"} {
		if o := run(t, strata, "predict", dir, "--data", "-"); o.status != exitInvalid || !strings.Contains(o.err, says) {
			t.Errorf("%q gives %+v", strata, o)
		}
	}
	if o := run(t, "", "predict", dir, "--at", "s1=0,s0=0"); o.status != exitInvalid || !strings.Contains(o.err, "each covariate") {
		t.Errorf("a stratum without its covariate gives %+v", o)
	}
	if rows := decode[[]result.Estimate](t, run(t, "", "predict", filepath.Join("testdata", "folder-v1"), "--at", "s1=1,s0=0", "--format", "json")); !rows[0].ConfLow.Exists() {
		t.Errorf("the first release's folder gives %+v", rows)
	}
}
