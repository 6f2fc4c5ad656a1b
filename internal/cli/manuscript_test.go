package cli

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func binaryOutcome(r *row) { r.yText = map[bool]string{true: "1", false: "0"}[r.y > 1] }

// A label may have been meant for the column, and so for the value 1.
func TestACodeThatDeniesIsSpeltBesideItsLabel(t *testing.T) {
	data := file("1", 400, binaryOutcome)
	for flags, title := range map[string]string{
		"--label y=death --label z=surgery":                       "of surgery on the probability of death varies",
		"--label y=death --label z=surgery --event 0 --treated 0": "of surgery (z = 0) on the probability of death (y = 0) varies",
		"--event 0 --treated 0":                                   "of z = 0 on the probability of y = 0 varies",
	} {
		expectParts(t, flags, decode[worded](t, analyse(t, data, strings.Fields(flags)...)).Words.Title, title)
	}
}

func TestLogRatiosAreNotPercentagePoints(t *testing.T) {
	data, flags := file("1", 600, binaryOutcome), strings.Fields("--link logit --at s1=1,s0=0")
	want := find(t, decode[parsed](t, analyse(t, data, flags...)).Effects, "eif", "log_odds_ratio", "s1")
	text := analyse(t, data, append(flags, "--format", "table")...).out
	found := regexp.MustCompile(`log_odds_ratio: s1 +\S+ +\S+ +(\S+)`).FindStringSubmatch(text)
	if found == nil {
		t.Fatal(text)
	}
	if got, _ := strconv.ParseFloat(found[1], 64); math.Abs(got-float64(want.Estimate)) > 0.01 {
		t.Errorf("%v is shown as %s", want.Estimate, found[1])
	}
}

func TestTheMethodsAndTablesFollowTheDesign(t *testing.T) {
	t.Parallel()
	generated := func(flags string) string {
		return run(t, "", append([]string{"generate"}, strings.Fields(flags)...)...).out
	}
	plain := file("1", 600, nil)
	for _, c := range []struct{ data, flags, file, says string }{
		{generated("--design completers --n 3000"), "--status event --horizon 12 --missing weight", "methods.md", "given the arm and the covariates alone"},
		{generated("--regime few-clusters --n 1200"), "--cluster-by cluster --reps 20", "methods.md", "within each arm, with rescaled weights"},
		{plain, "--treatment-model x1", "methods.md", "by logistic regression on x1;"},
		{plain, "--propensity 0.5", "methods.md", "taken to be 0.5"},
		{plain, "--weight s1>s0 --model s1+s0+x1", "methods.md", `also has x1, with the strata weighted by s1\>s0`},
		{plain, "--change-bins=-0.5,0.5", "tables.rtf", "changes by between -0.5 and 0.5"},
		{plain, "--curve s1", "methods.md", "; the test of a linear trend has p"},
		{plain, "", "tables.rtf", "Y, on average without treatment"},
		{plain, "--at s1=1,s0=0", "tables.rtf", "Effect at s1=1,s0=0"},
		{plain, "--post s>0", "tables.rtf", "Share of the defiers"},
		{plain, "--label x1=β≥2", "tables.tex", `\ensuremath{\beta}\ensuremath{\geq}2`},
		{plain, "--rho 0.5", "analysis.yaml", "again: coordinator submit --config analysis.yaml"},
	} {
		dir := t.TempDir()
		decode[parsed](t, analyse(t, c.data, append(strings.Fields(c.flags), "--out", dir)...))
		expectParts(t, c.file+" with "+c.flags, readFile(t, dir, c.file), c.says)
	}
}

func TestTrimmedRowsAreNotCountedInTheResults(t *testing.T) {
	dir := t.TempDir()
	answer := decode[worded](t, analyse(t, file("confounded", 900, nil), "--trim", "0.47", "--learn", "off", "--out", dir)).Answer[0]
	found := regexp.MustCompile(`^Without the (\d+) who were trimmed`).FindStringSubmatch(answer)
	if found == nil {
		t.Fatal(answer)
	}
	trimmed, _ := strconv.Atoi(found[1])
	expectParts(t, "tables.tex", readFile(t, dir, "tables.tex"), "{Average effect on y} &  & "+strconv.Itoa(900-trimmed)+" & ")
}

// At a ρ of 1 the slopes are not determined.
func TestTheAnswerDoesNotSpeakForOtherValuesOfRho(t *testing.T) {
	answer := decode[worded](t, analyse(t, file("tight", 300, nil), "--rho", "0.5,1", "--reps", "100")).Answer
	expectParts(t, "the third sentence", answer[2], "at none of the other values")
	expectParts(t, "the last sentence", answer[3], "holds only at some values of rho")
}

func TestTheAnswerSaysThatASignChanges(t *testing.T) {
	answer := decode[worded](t, analyse(t, file("shared", 300, nil), "--rho", "0.5", "--reps", "100")).Answer
	expectParts(t, "the last sentence", answer[3], "the second finding changes its sign")
}
