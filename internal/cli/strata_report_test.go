package cli

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// reportStudy draws a trial whose S is a function of a latent value that the treatment shifts.
func reportStudy(shift float64, post func(latent float64) float64) string {
	random := rand.New(rand.NewPCG(1, 2))
	var out strings.Builder
	out.WriteString("z,s,y,x1,x2\n")
	for i := range 1200 {
		z, x1, x2 := float64(i%2), random.NormFloat64(), random.NormFloat64()
		s := post(0.5*x1 + shift*z + random.NormFloat64())
		y := 10 + x1 + z*(1+s) + 2*indicator(s == 0) + random.NormFloat64()
		fmt.Fprintf(&out, "%v,%v,%v,%v,%v\n", z, s, y, x1, x2)
	}
	return out.String()
}

func twoLevelPost(latent float64) float64 { return indicator(latent > 0) }

func sevenLevelPost(latent float64) float64 { return min(max(math.Round(1.5*latent+2.5), 0), 6) }

// reported is what a person reads of an analysis.
type reported struct{ dir, terminal, page string }

func reportOf(t *testing.T, data, flags string) reported {
	t.Helper()
	dir := t.TempDir()
	o := run(t, data, slices.Concat(columns, []string{"--out", dir}, strings.Fields(flags))...)
	if o.status != exitDone {
		t.Fatalf("exit status %d: %s", o.status, o.err)
	}
	page, _, _ := strings.Cut(readFile(t, dir, "report.html"), "<pre>")
	return reported{dir, o.out, page}
}

func expectPhrasesInOrder(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for _, phrase := range phrases {
		_, after, found := strings.Cut(rest, phrase)
		if !found {
			t.Fatalf("%q is absent, or out of order, in:\n%.5000s", phrase, text)
		}
		rest = after
	}
}

func expectNoPhrase(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if at := strings.Index(text, phrase); at >= 0 {
			t.Errorf("%q is in: %.200s", phrase, text[max(at-100, 0):])
		}
	}
}

func TestReportPutsNamedStrataFirst(t *testing.T) {
	r := reportOf(t, reportStudy(0.6, twoLevelPost), "--copula plackett --rho 1,5,20 --reps 40")
	expectPhrasesInOrder(t, r.terminal, "Ties ", "for the compliers (s1 = 1, s0 = 0)", "rho (odds ratio)", "The effect among the compliers is", "share, %",
		"tau: the effect", "stratum without principal ignorability")
	expectPhrasesInOrder(t, r.page, "among the compliers", "The principal strata", "The compliers are", "rho (odds ratio, log scale)", "How the effect varies", "Point masses")
	expectPhrasesInOrder(t, readFile(t, r.dir, "strata.csv"), "term,s1,s0,estimate", "eif,share", "compliers,1,0")
	expectPhrasesInOrder(t, readFile(t, r.dir, "trait_strata.csv"), "weak,trait", "compliers")
	expectPhrasesInOrder(t, readFile(t, r.dir, "replicates.csv"), "eif|tau|compliers|rho=5")
	expectPhrasesInOrder(t, readFile(t, r.dir, "table.tex"), "{compliers}", "{(Intercept)}")
}

func TestReportHasNoRhoUnderMonotonicity(t *testing.T) {
	r := reportOf(t, reportStudy(0.6, twoLevelPost), "--copula monotone --curve s1 --change-bins 0.5 --reps 40 --all")
	expectPhrasesInOrder(t, r.terminal, "lowers nobody's s; the data do not contradict", "The effect among the always-takers is positive.")
	expectPhrasesInOrder(t, r.page, "Monotonicity", "Diagnostics", "Monotonicity says")
	expectNoPhrase(t, r.terminal+r.page, "rho", "defiers", "NaN")
	if o := run(t, "", "predict", r.dir, "--at", "s1=1,s0=0"); o.status != exitDone || strings.Contains(o.out, "rho") {
		t.Error(o)
	}
	expectPhrasesInOrder(t, run(t, "", "predict", r.dir, "--at", "s1=0,s0=1").err, "nobody has s1 below s0")
}

func TestReportSaysWhenMonotonicityIsContradicted(t *testing.T) {
	r := reportOf(t, reportStudy(-0.6, twoLevelPost), "--copula monotone --model 1 --reps 0")
	expectPhrasesInOrder(t, r.terminal, "the data contradict this", "too few people", "under 10 people")
}

func TestReportSpeaksOfAlwaysSurvivors(t *testing.T) {
	r := reportOf(t, reportStudy(0.6, twoLevelPost), "--survivors --rho 0,0.5 --gamma1=-0.5,0,0.5 --reps 40")
	expectPhrasesInOrder(t, r.terminal, "The effect of z on y among the always-survivors", "The effect among the always-survivors is positive",
		"The finding that the effect among the always-survivors", "protected", "on s ")
	expectPhrasesInOrder(t, r.page, "changes the probability that “s” is 1", "Truncation by death", "The always-survivors are", "no effect is defined")
	expectNoPhrase(t, r.terminal+r.page, "across the trait share", "(Intercept) in tau", "NaN")
	if o := run(t, "", "predict", r.dir, "--at", "s1=1,s0=1"); o.status != exitDone {
		t.Error(o)
	}
	expectPhrasesInOrder(t, run(t, "", "predict", r.dir, "--at", "s1=1,s0=0").err, "only the always-survivors")
}

func TestReportOfManyStrataIsShort(t *testing.T) {
	r := reportOf(t, reportStudy(0.6, sevenLevelPost), "--rho 0:0.9:0.1 --reps 0")
	expectPhrasesInOrder(t, r.terminal, "a jump at a tied value of s", "s0 = 6", "s1 = 6", "under 10 people", "at a trait share of 1", "of the strata")
	if count := strings.Count(r.terminal, "\n"); count > 140 {
		t.Errorf("the terminal has %d lines", count)
	}
	expectNoPhrase(t, r.page, "The contours")
}

func TestReportDrawsLevelsAndMassesApart(t *testing.T) {
	levels := reportOf(t, reportStudy(0.6, sevenLevelPost), "--curve s1 --reps 0")
	expectPhrasesInOrder(t, levels.terminal, "The effect along s with treatment (s1)", "\n0 ", "\n1 ", "\n2 ", "\n3 ", "\n4 ", "\n5 ", "\n6 ")
	expectPhrasesInOrder(t, levels.page, "The effect at each level of s with treatment (s1)")
	zeros := reportOf(t, reportStudy(0.3, func(latent float64) float64 { return max(latent+1, 0) }), "--curve s1 --reps 0")
	expectPhrasesInOrder(t, zeros.terminal, "s has a point mass at 0")
	expectPhrasesInOrder(t, zeros.page, "drawn apart", "any that are at a point mass (0)")
}

func TestReportReplacesOnlyItsOwnStrataFiles(t *testing.T) {
	binary := reportStudy(0.6, twoLevelPost)
	dir := reportOf(t, binary, "--reps 0").dir
	path := filepath.Join(dir, "strata.csv")
	decode[parsed](t, analyse(t, file("1", 300, nil), "--out", dir))
	if _, err := os.Stat(path); err == nil {
		t.Error("an earlier result's strata.csv is left")
	}
	writeFile(t, path, "mine")
	decode[parsed](t, analyse(t, file("1", 300, nil), "--out", dir))
	if o := analyse(t, binary, "--out", dir); o.status == exitDone || readFile(t, path) != "mine" {
		t.Errorf("a user's strata.csv was not defended: %s", o.err)
	}
}
