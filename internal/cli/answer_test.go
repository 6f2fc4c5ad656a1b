package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// spelledNear reports whether a text has a number, with its interval, that is within rounding of some values.
func spelledNear(text string, want ...float64) bool {
	const number = `(-?[0-9.]+)`
	for _, found := range regexp.MustCompile(number+`(?:%| percentage points)? \((?:95% interval )?`+number+` to `+number+`\)`).FindAllStringSubmatch(text, -1) {
		near := true
		for k, spelt := range found[1:] {
			value, _ := strconv.ParseFloat(spelt, 64)
			near = near && math.Abs(value-want[k]) < (want[2]-want[1])/50
		}
		if near {
			return true
		}
	}
	return false
}

func TestTheAnswerGivesRisksInPointsAndSlopesPerStep(t *testing.T) {
	data := file("1", 1500, func(r *row) {
		binaryOutcome(r)
		r.s *= 100
	})
	o := analyse(t, data, "--reps", "200", "--rho", "0,0.3,0.6")
	got, answer := decode[parsed](t, o), decode[worded](t, o).Answer
	if len(answer) != 4 {
		t.Fatalf("the answer is %q", answer)
	}
	average, slope, full := find(t, got.Effects, "eif", "tau", "E(Y)"), got.Estimates[0], got.Trait.Estimates[0]
	for _, e := range got.Estimates {
		if e.Estimator == "eif" && e.Target == "tau" && e.Term == "s1" && e.Rho == 0.3 {
			slope = e
		}
	}
	for _, e := range got.Trait.Estimates {
		if e.Term == "s1" && e.Rho == 0.3 {
			full = e
		}
	}
	for k, want := range map[int][3]float64{
		0: {100 * float64(average.Estimate), 100 * float64(average.ConfLow), 100 * float64(average.ConfHigh)},
		1: {1e4 * float64(slope.Estimate), 1e4 * float64(slope.ConfLow), 1e4 * float64(slope.ConfHigh)},
		3: {1e4 * float64(full.Estimate), 1e4 * float64(full.ConfLow), 1e4 * float64(full.ConfHigh)},
	} {
		if !spelledNear(answer[k], want[:]...) || !strings.Contains(answer[k], "percentage points") {
			t.Errorf("%q lacks %.3g", answer[k], want)
		}
	}
	expectParts(t, "the second sentence", answer[1], "At rho = 0.3, ", "per 100 units of “s” with treatment")
}

// The coin does nothing, and S goes with the outcome.
func TestTheAnswerSaysThatACoinTossesFindingsAreLost(t *testing.T) {
	data := file("1", 2000, func(r *row) {
		r.zText = fmt.Sprint(r.index % 2)
		r.y = r.s + math.Sin(float64(r.index*r.index))
	})
	answer := decode[worded](t, analyse(t, data, "--reps", "200")).Answer
	expectParts(t, "the last sentence", answer[3], "so the findings are lost")
}

func TestADesignWithoutRhoDoesNotMentionIt(t *testing.T) {
	t.Parallel()
	vaccine := run(t, "", "generate", "--design", "vaccine", "--n", "3000").out
	binary := file("1", 600, func(r *row) { r.s = math.Floor(min(max(r.s+map[bool]float64{true: 2}[r.treated], 0), 1)) })
	for data, flags := range map[string]string{vaccine: "--status event --horizon 12 --curve s1", binary: "--copula monotone"} {
		dir := t.TempDir()
		o := analyse(t, data, append(strings.Fields(flags), "--reps", "50", "--format", "table", "--out", dir)...)
		texts := map[string]string{"the terminal": o.out + o.err}
		for _, name := range []string{"report.html", "methods.md", "tables.rtf", "tables.tex", "table.tex"} {
			texts[name] = readFile(t, dir, name)
		}
		for name, text := range texts {
			if at := strings.Index(strings.ReplaceAll(text, dir, ""), "rho"); at >= 0 {
				t.Errorf("with %s, %s says %q", flags, name, text[max(at-60, 0):at+3])
			}
		}
		if data == vaccine && !regexp.MustCompile(`The efficacy, [^<]* is \d+% \(`).MatchString(texts["report.html"]) {
			t.Error("the efficacy is not in per cent")
		}
	}
}

func TestTheTablesDescribeTheArmsAndTheRows(t *testing.T) {
	// Among the treated x1 is 0, 2, 4, …, 98, and among the controls it is 1, 3, 5, …, 99.
	data := file("1", 103, func(r *row) {
		r.zText, r.x1, r.g = fmt.Sprint(1-r.index%2), float64(r.index), "abc"[r.index%5/2:][:1]
		if r.index >= 100 {
			r.yText = "NA"
		}
	})
	dir := t.TempDir()
	decode[parsed](t, analyse(t, data, "--covariates", "x1,g", "--out", dir))
	expectParts(t, "tables.tex", readFile(t, dir, "tables.tex"),
		`{x1} & 49.0 (29.2) & 50.0 (29.2) & $-$0.03 \\`, `{\quad{}c} & 10 (20.0\%) & 10 (20.0\%) & 0.00 \\`, "(N~=~50)",
		`{Rows read} & 103 \\`, `Left out for missing values} & 3 \\`, `{Analysed} & 100 \\`, `{Average effect on y} &  & 100 & `)
	expectParts(t, "methods.md", readFile(t, dir, "methods.md"),
		"100 participants, of whom 50 were treated", "We left out 3 who had missing values", "come from the influence function", "- Lu S, Jiang Z, Ding P (2025).", "(numerical version ")
}

func TestAUsersOwnMethodsInAnEarlierFolderAreKept(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(releasedFolders, "one-variable"))); err != nil {
		t.Fatal(err)
	}
	writeFile(t, filepath.Join(dir, "methods.md"), "mine")
	for _, o := range []outcome{run(t, "", "result", dir, "--out", dir), analyse(t, file("1", 200, nil), "--out", dir)} {
		if o.status == exitDone || !strings.Contains(o.err, "holds methods.md") || readFile(t, dir, "methods.md") != "mine" {
			t.Errorf("status %d: %s", o.status, o.err)
		}
	}
	if err := os.Remove(filepath.Join(dir, "methods.md")); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if o := run(t, "", "result", dir, "--out", dir); o.status != exitDone {
			t.Fatal(o.err)
		}
	}
	expectParts(t, "tables.tex", readFile(t, dir, "tables.tex"), "made by an earlier release")
}

func TestTheHelpIsShortUnlessAllIsAskedFor(t *testing.T) {
	flag := regexp.MustCompile(`(?m)^ {6}--[a-z0-9-]+ [^0]`)
	short, whole := run(t, "", "submit", "--help").out, run(t, "", "submit", "--help-all").out
	if len(flag.FindAllString(short, -1)) != 12 || strings.Count(short, "\n") > 26 || !strings.Contains(short, "--help-all") {
		t.Errorf("the help is\n%s", short)
	}
	if len(flag.FindAllString(whole, -1)) < 70 {
		t.Errorf("the whole help is\n%s", whole)
	}
}

func TestTheAnswerGivesASlopeInTheChange(t *testing.T) {
	o := analyse(t, file("1", 600, func(r *row) { r.s *= 10 }), "--reps", "200", "--model", "I(s1-s0)")
	slope, sentence := find(t, decode[parsed](t, o).Estimates, "eif", "tau", "I(s1 - s0)"), decode[worded](t, o).Answer[1]
	if !spelledNear(sentence, 10*float64(slope.Estimate), 10*float64(slope.ConfLow), 10*float64(slope.ConfHigh)) {
		t.Errorf("%q lacks ten times %v", sentence, slope.Estimate)
	}
	expectParts(t, "the second sentence", sentence, "per 10 units by which the treatment raises “s”")
}
