package cli

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

func twofoldFile(t *testing.T, world string, people int) string {
	return twofoldWorlds[slices.IndexFunc(twofoldWorlds, func(w twofoldWorld) bool { return w.name == world })].file(t, people, 1)
}

func analyseBoth(t *testing.T, file string, args ...string) parsed {
	t.Helper()
	return decode[parsed](t, analyse(t, file, append([]string{"--post2", "t"}, args...)...))
}

func TestSecondVariableRefusesByName(t *testing.T) {
	t.Parallel()
	file := twofoldFile(t, "linear", 200)
	for flags, want := range map[string]string{
		"--density kernel":                    "--post2: it cannot be combined with --density kernel",
		"--bandwidth rule":                    "combined with --bandwidth",
		"--link log":                          "combined with --link log",
		"--gamma0 0,0.1":                      "combined with --gamma0",
		"--change-bins 0":                     "combined with --change-bins",
		"--curve s1":                          "combined with --curve",
		"--surface 4":                         "combined with --surface",
		"--weight s1>s0":                      "a weight may depend only on the covariates",
		"--model ns(t1,3)":                    "only polynomials",
		"--model s1+log(t1)":                  "log(t1) is not one",
		"--model I(s1/t1)":                    "only polynomials",
		"--model I((s1+t0)^7)":                "degree 6 at most",
		"--model I(s1/0)":                     "not a finite number",
		"--model s1+s0+I(s1-s0)":              "collinear",
		"--outcome-model s+exp(t)":            "exp(t) does not",
		"--rho2 2":                            "--rho2",
		"--rho 0:0.99:0.01 --rho2 0:0.9:0.05": "over the limit",
		"--at s1=1,s0=0,t1=1":                 "give all of s1, s0, t1 and t0",
		"--post2 s":                           "both --post and --post2",
		"--post2 x1":                          "both --covariates and --post2",
		"--post2 2*s+x1":                      "does not vary given the first and the covariates",
		"--post2 t*z --model s1+t0":           "t0 is the same for everyone",
		"--post2 tt":                          `"tt"`,
		"--post2= --rho2 0.5":                 "--rho2: it needs --post2",
		"--post2= --model s1+t1":              "needs --post2",
	} {
		if got := analyse(t, file, strings.Fields("--post2 t "+flags)...); got.status != exitInvalid || !strings.Contains(got.err, want) {
			t.Errorf("%s gave status %d and %q, want %q", flags, got.status, got.err, want)
		}
	}
}

func expectSameRows(t *testing.T, what string, got, want []result.Estimate, errors float64) {
	t.Helper()
	if len(got) != len(want) || len(got) == 0 {
		t.Fatalf("%s: %d rows, want %d", what, len(got), len(want))
	}
	for i, e := range got {
		if unit := float64(want[i].EIFStdError); e.Estimator == "eif" && !(math.Abs(float64(e.Estimate-want[i].Estimate)) <= errors*unit) {
			t.Errorf("%s: %s in %s is %v, want %v with an error of %v", what, e.Term, e.Target, e.Estimate, want[i].Estimate, unit)
		}
	}
}

func TestAModelOfSAloneIsKeptAndAgreesWithItsOwnAnalysis(t *testing.T) {
	t.Parallel()
	file, flags := twofoldFile(t, "curved", 2000), []string{"--model", "s1 + s0", "--outcome-model", "s * x1 + x2", "--rho", "0.3,0.8"}
	got, want := analyseBoth(t, file, append(flags, "--rho2", "0.9")...), decode[parsed](t, analyse(t, file, flags...))
	if got.Nuisance.Density != want.Nuisance.Density {
		t.Fatalf("the density of S is %s, and alone %s", got.Nuisance.Density, want.Nuisance.Density)
	}
	// What is learned of T is also offered to the other models, so they are not quite the same.
	expectSameRows(t, "learned", got.Estimates, want.Estimates, 0.5)
	flags = append(flags, "--density", "location-scale")
	expectSameRows(t, "fixed", analyseBoth(t, file, flags...).Estimates, decode[parsed](t, analyse(t, file, flags...)).Estimates, 0.01)
}

func TestPolynomialsInTwoVariablesMeanWhatTheySay(t *testing.T) {
	t.Parallel()
	file, flags := twofoldFile(t, "linear", 500), []string{"--density", "normal", "--rho", "0.4", "--rho2", "-0.2", "--at", "s1=1,s0=0.5,t1=-1,t0=2,x1=0.3", "--model"}
	atStratum := func(model string) []result.Estimate {
		return slices.DeleteFunc(analyseBoth(t, file, append(flags, model)...).Effects, func(e result.Estimate) bool { return !strings.HasPrefix(e.Term, "s1=1") })
	}
	want := atStratum("(s1 + s0 + t1 + t0) * x1 + t1^2 + t0^2 + t1:t0")
	expectSameRows(t, "respelt", atStratum("I(-(s1 - s0)/2) * x1 + s0 * x1 + I(x1 * (t1 + t0)) + t1:x1 + poly(t1, 2) + I((t1 - t0)^2) + I((1 + t0)^2) + t0"), want, 1e-8)
	got := analyseBoth(t, file, append(flags, "I(s1 - s0) + t1 + t0")...)
	sum := find(t, got.Estimates, "eif", "tau", "t1").Estimate + find(t, got.Estimates, "eif", "tau", "t0").Estimate
	if along := find(t, got.Effects, "eif", "tau", "s1=s0, t1=t0: t").Estimate; math.Abs(float64(along-sum)) > 1e-12 || len(got.JointTests[0].Terms) != 3 {
		t.Errorf("the slope along t1 = t0 is %v, want %v; the joint test is of %v", along, sum, got.JointTests[0].Terms)
	}
}

func TestAnOutcomeModelInTwoVariablesIgnoresTheirOrigins(t *testing.T) {
	t.Parallel()
	file := twofoldFile(t, "wrong-outcome", 1000)
	slopes := func(s, second string) []result.Estimate {
		model := strings.NewReplacer("S", "`"+s+"`", "T", "`"+second+"`").Replace("S * T + T^2 + x1 + x2")
		return slices.DeleteFunc(analyseBoth(t, file, "--post", s, "--post2", second, "--density", "normal", "--outcome-model", model).Estimates,
			func(e result.Estimate) bool { return e.Term == "(Intercept)" })
	}
	expectSameRows(t, "moved", slopes("s+3e6", "t+1e7"), slopes("s", "t"), 1e-4)
}

func TestSecondVariableIsLearnedAndChecked(t *testing.T) {
	t.Parallel()
	file := twofoldFile(t, "curved", 6000)
	got := analyseBoth(t, file, "--rho", "0.5", "--rho2", "0.8")
	for _, want := range [][2]string{{"location2", "curvature"}, {"location2", "score"}, {"scale2", "curvature"}, {"outcome", "slope"}} {
		if !slices.ContainsFunc(got.Nuisance.Learned, func(l result.Lesson) bool { return l.Model == want[0] && l.Form == want[1] }) {
			t.Errorf("%v is not among %v", want, got.Nuisance.Learned)
		}
	}
	if got.Nuisance.Density2 != "location-scale" || analyseBoth(t, twofoldFile(t, "linear", 2000)).Nuisance.Density2 != "normal" {
		t.Errorf("the wrong densities were chosen, such as %s", got.Nuisance.Density2)
	}
	if named := analyseBoth(t, file, "--rho", "0.5", "--rho2", "0.8", "--density", "normal"); !named.warns("the second variable's density misses") {
		t.Errorf("the warnings are %v", named.Warnings)
	}
}

func TestSecondVariableRepeatsOnAnyThreadsWithEveryOption(t *testing.T) {
	t.Parallel()
	file := twofoldFile(t, "binary", 600)
	for _, flags := range []string{"--folds 3 --trim 0.3 --interval bca", "--learn each --copula frank --rho 3", "--learn off --propensity 0.5 --weight exp(x1/3) --model-tau t1"} {
		args := strings.Fields("--post2 t --reps 6 --rho2 0,0.5 " + flags)
		one, two := analyse(t, file, append(args, "--threads", "1")...), analyse(t, file, append(args, "--threads", "3")...)
		if got := decode[parsed](t, one); one.out != two.out || got.Replicates.Completed != 6 {
			t.Errorf("%s: the results differ, or some failed: %+v", flags, got.Replicates)
		}
	}
}

func TestAStackOfLikeImputationsOfTwoVariablesIsOneOfThem(t *testing.T) {
	t.Parallel()
	file, flags := twofoldFile(t, "linear", 300), []string{"--density", "normal", "--model", "s1 + I(x1 * (t1 - t0 * x2))"}
	header, rows, _ := strings.Cut(file, "\n")
	stack := header + ",imp\n" + strings.ReplaceAll(rows, "\n", ",1\n") + strings.ReplaceAll(rows, "\n", ",2\n")
	expectSameRows(t, "pooled", analyseBoth(t, stack, append(flags, "--imputation", "imp")...).Estimates, analyseBoth(t, file, flags...).Estimates, 1e-9)
}

func TestTheFolderOfTwoVariables(t *testing.T) {
	t.Parallel()
	dir, stratum := t.TempDir(), "s1=1,s0=0,t1=0.5,t0=-1"
	data, out := filepath.Join(dir, "trial.csv"), filepath.Join(dir, "result")
	if err := os.WriteFile(data, []byte(twofoldFile(t, "linear", 1000)), 0o600); err != nil {
		t.Fatal(err)
	}
	first := analyse(t, "", "--data", data, "--post2", "t", "--rho", "0,0.3,0.6", "--rho2", "0,0.5", "--reps", "200", "--at", stratum, "--out", out)
	got := decode[parsed](t, first)
	slopes := slices.DeleteFunc(slices.Clone(got.Estimates), func(e result.Estimate) bool { return e.Estimator != "eif" || e.Target != "tau" || e.Term != "t1" })
	if len(slopes) != 6 || slopes[3].Rho != 0.3 || slopes[3].Rho2.Number != 0.5 || !(slopes[3].BandLow < slopes[3].ConfLow) {
		t.Fatalf("the rows of t1 are %+v", slopes)
	}
	for name, want := range map[string][]string{
		"report.html":     {"t1 in tau is positive for every rho and rho2 tried", "“t” is taken to come after “s”", "over rho and rho2", "Calibration of t"},
		"estimates.csv":   {"gamma0,rho2,term"},
		"effects.csv":     {"E(T)", "s1=s0, t1=t0: t"},
		"replicates.csv":  {"eif|tau|t0|rho=0.6|rho2=0.5"},
		"sensitivity.svg": {">rho2<"},
	} {
		text, err := os.ReadFile(filepath.Join(out, name))
		for _, part := range want {
			if !strings.Contains(string(text), part) {
				t.Errorf("%s lacks %q (%v)", name, part, err)
			}
		}
	}
	again := decode[parsed](t, run(t, "", "submit", "--config", filepath.Join(out, "analysis.yaml"), "--format", "json"))
	expectSameRows(t, "run again", again.Estimates, got.Estimates, 0)
	want := slices.DeleteFunc(got.Effects, func(e result.Estimate) bool { return e.Term != stratum || e.Estimator != "eif" || e.Target != "tau" })
	for _, source := range [][]string{{"--at", stratum}, {"--data", "-"}} {
		rows := decode[[]result.Estimate](t, run(t, "t0,t1,s0,s1\n-1,0.5,0,1\n", append([]string{"predict", out, "--format", "json"}, source...)...))
		expectSameRows(t, "predicted", rows, want, 1e-9)
		if *rows[5].T0 != -1 || math.Abs(float64(rows[5].BandLow-want[5].BandLow)) > 1e-9 {
			t.Errorf("got %+v, want %+v", rows[5], want[5])
		}
	}
}

func TestTwoCellCountsInACTG175(t *testing.T) {
	t.Parallel()
	flags := strings.Fields("submit --treatment treat --post cd420 --outcome cens --covariates age,wtkg,karnof,cd40,cd80,symptom --reps 0 --rho 0.4 --format json --data")
	alone := decode[parsed](t, run(t, "", append(flags, realStudy(t, "actg175.csv"))...))
	got := decode[parsed](t, run(t, "", append(flags, realStudy(t, "actg175.csv"), "--post2", "cd820", "--rho2", "0.4", "--model", "s1 + s0")...))
	expectSameRows(t, "the margin", got.Estimates, alone.Estimates, 1)
}
