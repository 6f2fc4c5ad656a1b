package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

func TestThreadsChangeNoBit(t *testing.T) {
	data := file("2", 300, nil)
	for _, flags := range []string{"--reps 60", "--reps 60 --density kernel", "--reps 3", "--reps 4 --learn each", "--reps 40 --density location-scale --folds 3", "--reps 3 --weight s1>s0"} {
		args := append(strings.Fields(flags), "--rho", "0,0.5", "--threads")
		want := analyse(t, data, append(args, "1")...)
		if got := decode[parsed](t, want); got.Replicates.Completed != *got.Spec.Reps || !got.Estimates[0].ConfLow.Exists() {
			t.Fatalf("%s: %+v", flags, got.Replicates)
		}
		for _, threads := range []string{"2", "5"} {
			if analyse(t, data, append(args, threads)...).out != want.out {
				t.Errorf("%s: %s threads give another result", flags, threads)
			}
		}
		if other := decode[parsed](t, analyse(t, data, append(args, "1", "--seed", "2")...)); other.Estimates[0].ConfLow == decode[parsed](t, want).Estimates[0].ConfLow {
			t.Errorf("%s: the seed changes nothing", flags)
		}
	}
}

func TestResultHasTheInterfacesShape(t *testing.T) {
	o := analyse(t, file("1", 200, func(r *row) { r.yText = map[bool]string{true: "NA"}[r.index < 7] }), "--copula", "gumbel", "--rho", "1:2:0.5", "--density", "kernel")
	got := decode[parsed](t, o)
	e := got.Estimates[len(got.Estimates)-1]
	if len(got.Estimates) != 81 || got.Data.RowsUsed != 193 || got.Spec.Density != "kernel" || e.Rho != 2 || e.KendallTau != 0.5 || len(got.Nuisance.Bandwidths.Treated) != 3 {
		t.Errorf("got %+v", got)
	}
	for _, text := range []string{`"schema": 1`, `"rows_read": 200`, `"std_error": null`, `"seed": 1,`, `"reps": 0,`} {
		if !strings.Contains(o.out, text) || strings.Contains(o.out, "NaN") {
			t.Errorf("the JSON lacks %s, or has a NaN", text)
		}
	}
	table := analyse(t, file("1", 200, nil), "--format", "csv").out
	if lines := strings.Split(strings.TrimSpace(table), "\n"); len(lines) != 28 || !strings.HasPrefix(lines[1], "eif,eta1,0,0,0,0,(Intercept),") {
		t.Errorf("the CSV is %s", table)
	}
}

func TestWrongFlagsAreNamed(t *testing.T) {
	data := file("1", 100, nil)
	for flags, want := range map[string]string{
		"--post ss":                     `no column "ss"; did you mean "s"?`,
		"--covariates x1,y":             "is the --outcome column",
		"--outcome s":                   "both --post and --outcome",
		"--rho 1.5":                     "between -1 and 1",
		"--rho 0:1":                     "from:to:step",
		"--rho 0:1:0":                   "does not lead",
		"--rho 0:1:1e-9":                "limit of 1000",
		"--reps 2000000":                "limit of 1000000",
		"--reps 9000 --rho 0:0.9:0.001": "on their product",
		"--reps -1":                     "--reps",
		"--level 95":                    "as 0.95 does",
		"--propensity 0":                "between 0 and 1",
		"--copula t":                    "unknown copula",
		"--bandwidth s=0.4,x1=1":        `none for "x2"`,
		"--bandwidth s=0,x1=1,x2=1":     "must be positive",
		"--model s1+x3":                 "--model: \"x3\" is not known",
		"--model log(s1)":               "not a finite number",
		"--weight s1":                   "must not be negative",
		"--model s1+s0+I(2*s1)":         "collinear",
		"--at s1=1":                     "both s1 and s0",
		"--at s1=1,s0=0 --model s1+x1":  "each covariate",
		"--detach":                      "needs a cluster",
		"--addr 192.0.2.1:1":            "beyond loopback",
		"-rho 0.5":                      "did you mean --rho?",
		"--covariates x1 x2":            "with commas",
		"--rep 5":                       "did you mean --reps?",
		"--data nowhere.csv":            "nowhere.csv",
	} {
		if o := analyse(t, data, strings.Fields(flags)...); o.status != exitInvalid || !strings.Contains(o.err, want) || o.out != "" {
			t.Errorf("%s: status %d, %s", flags, o.status, o.err)
		}
	}
}

func TestConfigFile(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const config = "data: d.csv\ntreatment: z\npost: s\noutcome: y\ncovariates: [x1, x2]\nrho: [0, 0.5]\nreps: 500\nbandwidth: {s: 0.4, x1: 0.5, x2: 0.5}\n"
	write("d.csv", file("1", 100, nil))
	write("analysis.yaml", config)
	want := decode[parsed](t, analyse(t, file("1", 100, nil), "--rho", "0,0.5", "--bandwidth", "s=0.4,x1=0.5,x2=0.5"))
	elsewhere := run(t, "", "submit", "--config", filepath.Join(dir, "analysis.yaml"), "--reps", "0", "--format", "json")
	t.Chdir(dir)
	for _, o := range []outcome{elsewhere, run(t, "", "submit", "--reps", "0", "--format", "json")} {
		if got := decode[parsed](t, o); *got.Spec.Reps != 0 || !slices.EqualFunc(got.Estimates, want.Estimates, sameEstimate) {
			t.Errorf("got %+v", got.Spec)
		}
	}
	write("analysis.yaml", config+"levl: 0.9\n")
	if o := run(t, "", "submit"); o.status != exitInvalid || !strings.Contains(o.err, `line 9: there is no flag "levl"; did you mean "level"?`) {
		t.Error(o)
	}
}

func TestEffectsFollowFromTheCoefficients(t *testing.T) {
	got := decode[parsed](t, analyse(t, file("1", 400, nil), "--rho", "0:0.8:0.2", "--at", "s1=2,s0=1", "--reps", "200"))
	tau := func(term string) result.Number { return find(t, got.Estimates, "eif", "tau", term).Estimate }
	for term, want := range map[string]result.Number{"s1=2,s0=1": tau("(Intercept)") + 2*tau("s1") + tau("s0"), "s1=s0: s": tau("s1") + tau("s0")} {
		if e := find(t, got.Effects, "eif", "tau", term); math.Abs(float64(e.Estimate-want)) > 1e-9 || math.Abs(float64(e.StdError/e.EIFStdError-1)) > 0.25 {
			t.Errorf("%+v, want %v", e, want)
		}
	}
	if e := find(t, got.Effects, "eif", "tau", "E(S)"); e.Rho.Exists() || !(e.ConfLow < 0 && e.ConfHigh > 0) {
		t.Errorf("%+v", e)
	}
	for _, e := range got.Estimates {
		if !(e.BandLow <= e.ConfLow && e.ConfHigh <= e.BandHigh) {
			t.Errorf("the band does not hold the interval: %+v", e)
		}
	}
	s := got.Sensitivity[slices.IndexFunc(got.Sensitivity, func(s result.Sensitivity) bool { return s.Target == "tau" && s.Term == "s0" })]
	if s.Sentence != "s0 in tau is negative for every rho tried, from 0 to 0.8." || len(s.Negative) != 5 || s.RangeHigh != find(t, got.Estimates, "eif", "tau", "s0").ConfHigh {
		t.Errorf("%+v", s)
	}
}

func TestSeparateModelsUnderALink(t *testing.T) {
	const at = "s1=1,s0=0,x1=2"
	binary := file("1", 400, func(r *row) { r.yText = fmt.Sprint(r.y > 0.5) })
	got := decode[parsed](t, analyse(t, binary, "--link", "logit", "--model0", "s0", "--model-tau", "s1 + x1", "--at", at))
	eta := func(target, term string) float64 {
		return float64(find(t, got.Estimates, "eif", target, term).Estimate)
	}
	f1, f0 := 1/(1+math.Exp(-eta("eta1", "(Intercept)")-eta("eta1", "s1"))), 1/(1+math.Exp(-eta("eta0", "(Intercept)")))
	for target, want := range map[string]float64{"ratio": f1 / f0, "tau": eta("tau", "(Intercept)") + eta("tau", "s1") + 2*eta("tau", "x1")} {
		if e := find(t, got.Effects, "eif", target, at); len(got.Estimates) != 3*8 || math.Abs(float64(e.Estimate)-want) > 1e-9 {
			t.Errorf("%+v, want %v", e, want)
		}
	}
	if linear := decode[parsed](t, analyse(t, binary, "--model", "s1 + x1")); float64(find(t, linear.Estimates, "eif", "tau", "x1").Estimate) != eta("tau", "x1") {
		t.Error("under a link, tau is not its own linear projection")
	}
}

func TestSurfaceIsBlankWhereFewPeopleAre(t *testing.T) {
	got := decode[parsed](t, analyse(t, file("1", 1000, nil), "--surface", "7", "--rho", "0.9", "--gamma1", "0.1", "--reps", "20"))
	cell := func(i, j int) result.Estimate { return got.Surface[(7*i+j)*7+6] }
	if middle := cell(3, 3); len(got.Surface) != 490 || cell(0, 6).Estimate.Exists() || middle.Target != "tau" || !(middle.StdError > 0) || !got.warns("changes sign") {
		t.Errorf("the corner is %+v, the middle %+v", cell(0, 6), middle)
	}
}

func TestClustersWidenTheErrors(t *testing.T) {
	data := run(t, "", "generate", "--regime", "clustered", "--n", "1500").out
	errorOf := func(args ...string) result.Estimate {
		return find(t, decode[parsed](t, analyse(t, data, append(args, "--reps", "150", "--density", "normal")...)).Effects, "eif", "tau", "E(Y)")
	}
	// Clusters of 10 share 0.49 of the variance of Y, which is 4.2.
	naive, inflation := errorOf(), math.Sqrt(1+9*0.49/4.2)
	for _, more := range []string{"", "--stratify-by z", "--resample bayesian", "--folds 4"} {
		if e := errorOf(append(strings.Fields(more), "--cluster-by", "cluster")...); math.Abs(float64(e.EIFStdError/naive.EIFStdError)-inflation) > 0.15 || math.Abs(float64(e.StdError/e.EIFStdError-1)) > 0.2 {
			t.Errorf("%q: %+v, and without clusters %v", more, e, naive.StdError)
		}
	}
}
