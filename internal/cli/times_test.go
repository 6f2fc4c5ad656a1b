package cli

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const timed = "--status event --horizon 12 "

// armsAre checks each arm's mean outcome, the control first, against a figure and its standard error.
func armsAre(t *testing.T, got parsed, want, stdErrors [2]float64, slack float64) {
	t.Helper()
	for arm, target := range []string{"eta0", "eta1"} {
		if mean := float64(find(t, got.Effects, "eif", target, "E(Y)").Estimate); !(math.Abs(mean-want[arm]) < slack*stdErrors[arm]) {
			t.Errorf("%s is %v, want %v", target, mean, want[arm])
		}
	}
}

// The figures are Kaplan and Meier's, from R's survival.
func TestHVTN505GivesTheWholeCohortsRisks(t *testing.T) {
	t.Parallel()
	submit := func(flags string) parsed {
		flags += " --treatment trt --outcome HIVwk28preunblfu --status HIVwk28preunbl --horizon 550 --covariates age,BMI,bhvrisk --reps 0 --format json"
		return decode[parsed](t, run(t, "", append(strings.Fields("submit "+flags), "--data", realStudy(t, "hvtn505.csv"))...))
	}
	for _, posts := range []string{"ifelse(trt==1,IgG_V2,0)", "IgG_V2*trt", "IgG_V2", "IgG_V2*trt --post2 IgG_V3*trt"} {
		armsAre(t, submit("--missing weight --post "+posts), [2]float64{0.02879861, 0.04067009}, [2]float64{0.006374757, 0.007896093}, 0.5)
	}
	if got := submit("--post IgG_V2*trt --sampling-weights wt"); !got.warns("add up to 275 in the treated arm") || !got.warns("0.0407 among all its rows") {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

// The figures are Aalen and Johansen's, from R's survival, among those at risk after a year. The arms differ in age, so with the
// covariates the figures are those of an augmented estimator written in R, with Cox models and no bins.
func TestThePBCTrialGivesItsCumulativeIncidences(t *testing.T) {
	t.Parallel()
	submit := func(flags string) parsed {
		flags += " --id id --treatment trt --outcome futime --status status --competing 1 --horizon 3650 --missing weight --reps 0 --format json"
		return decode[parsed](t, run(t, "", append(strings.Fields("submit "+flags), "--data", realStudy(t, "pbcseq.csv"))...))
	}
	const atOneYear = "--post log(bili[day>=330&day<=400])"
	stdErrors := [2]float64{0.04892231, 0.04891447}
	armsAre(t, submit(atOneYear+" --landmark 365"), [2]float64{0.4297398, 0.4645721}, stdErrors, 0.5)
	armsAre(t, submit(atOneYear+" --landmark 365 --covariates age,sex,edema[day==0]"), [2]float64{0.4615406, 0.4473538}, stdErrors, 0.5)
	if got := submit(atOneYear); !got.warns("due as --landmark") {
		t.Errorf("with no landmark the warnings are %q", got.Warnings)
	}
}

func TestTimesAreRefusedByName(t *testing.T) {
	file := edited(t, "competing", 300, func([]float64) {})
	for flags, says := range map[string]string{
		timed:                                       "any competing events with --competing",
		timed + "--competing 3":                     `--competing: the status "event" never takes the value "3"`,
		timed + "--competing 2 --event 2":           "is also the value of --event",
		timed + "--competing 1,2":                   "never marks an event",
		timed + "--competing 0":                     "say which is the event with --event",
		timed + "--competing 2 --landmark 12":       "--landmark: it must lie between 0 and --horizon",
		timed + "--competing 2 --landmark=-1":       "--landmark: it must lie between 0 and --horizon",
		timed + "--competing 2 --survivors":         "cannot be combined with --status",
		"--competing 2":                             "--competing: it needs --status",
		"--landmark 2":                              "--landmark: it needs --status",
		"--summary rmtl":                            "--summary: it needs --status",
		"--propensity event":                        "must lie strictly between 0 and 1",
		"--propensity 1/2":                          "is neither a number",
		"--propensity chance":                       `"chance"`,
		"--propensity event --trim 0.1":             "--propensity: it cannot be combined with --trim",
		"--status event --horizon 30 --landmark 20": "--landmark: no row is still at risk after 20",
	} {
		if o := analyse(t, file, strings.Fields(flags)...); o.status != exitInvalid || !strings.Contains(o.err, says) {
			t.Errorf("%s: got %d, %s; want %q", flags, o.status, o.err, says)
		}
	}
}

func TestAssaysAndLandmarksThatMisleadAreWarnedOf(t *testing.T) {
	const atLandmark, assayed = timed + "--landmark 3", timed + "--missing weight"
	for _, c := range []struct {
		design, flags, says string
		edit                func(r []float64)
	}{
		{"landmark", atLandmark, "assumes that the treatment changes no event before then", func(r []float64) { r[5] *= indicator(r[2] > 3 || r[0] == 0) }},
		{"landmark", assayed, "due as --landmark", func([]float64) {}},
		{"case-cohort", timed, "among all its rows. So they do not stand for the arm", func([]float64) {}},
		{"case-cohort", timed + "--sampling-weights x2 --covariates x1", "but those arms have", func(r []float64) { r[4] = hidden(2-r[5], math.IsNaN(r[1])) }},
		{"case-cohort", assayed, "in the whole cohort", func(r []float64) { r[1] = hidden(r[1], r[0] == 1 && r[5] == 1) }},
		{"competing", assayed + " --competing 2", "had a competing event has", func(r []float64) { r[1] = hidden(r[1], r[0] == 1 && r[5] == 2) }},
		{"blocks", "--propensity p", "does not follow the probabilities", func(r []float64) { r[5] = 1 - r[5] }},
	} {
		if got := decode[parsed](t, analyse(t, edited(t, c.design, 2000, c.edit), strings.Fields(c.flags)...)); !got.warns(c.says) {
			t.Errorf("%s: got %q, want %q", c.flags, got.Warnings, c.says)
		}
	}
	survey := edited(t, "survival", 2000, func(r []float64) { r[1], r[4] = hidden(r[1], math.Sin(1e4*r[4]) > 0.8), 1+3*indicator(r[3] > 0) })
	if got := decode[parsed](t, analyse(t, survey, strings.Fields(timed+"--sampling-weights x2 --covariates x1")...)); got.warns("finds the weights itself") {
		t.Errorf("a survey's weights are taken for two-phase ones: %q", got.Warnings)
	}
	rightWeights := edited(t, "case-cohort", 2000, func(r []float64) { r[4] = hidden(4-3*r[5], math.IsNaN(r[1])) })
	if got := decode[parsed](t, analyse(t, rightWeights, strings.Fields(timed+"--sampling-weights x2 --covariates x1")...)); got.warns("finds the weights itself") {
		t.Errorf("the right weights are warned of: %q", got.Warnings)
	}
}

func TestEachDesignHasItsOwnWordsAndRunsAgainFromItsFolder(t *testing.T) {
	for _, c := range []struct{ design, flags, says string }{
		{"competing", timed + "--competing 2", "the cumulative incidence of event = 1 by time 12"},
		{"competing", timed + "--competing 2 --summary rmst --landmark 1", "the time lost to event = 1 from time 1 to time 12"},
		{"landmark", timed + "--landmark 3", "left out as no longer at risk at the landmark"},
		{"completers", timed + "--missing weight", "censored before 18, and few or none"},
		{"markers", timed + "--missing weight --post2 t", "s is 0 and t is 0 in every row of the control arm"},
		{"blocks", "--propensity p", "known propensities in p"},
	} {
		dir := t.TempDir()
		data, out := filepath.Join(dir, "study.csv"), filepath.Join(dir, "out")
		if err := os.WriteFile(data, []byte(edited(t, c.design, 500, func([]float64) {})), 0o600); err != nil {
			t.Fatal(err)
		}
		first := analyse(t, "", append(strings.Fields(c.flags), "--data", data, "--out", out, "--format", "table")...)
		again := run(t, "", "submit", "--config", filepath.Join(out, "analysis.yaml"))
		page, err := os.ReadFile(filepath.Join(out, "report.html"))
		if err != nil || !strings.Contains(first.out, c.says) || !strings.Contains(string(page), c.says) || again.out != first.out {
			t.Errorf("%s: %v; want %q in\n%s%s\nand the same again:\n%s%s", c.flags, err, c.says, first.out, first.err, again.out, again.err)
		}
	}
}

// Both titres only mark the robust, and the vaccine does nothing: the slopes are findings, and are gone at a trait share of 1.
func TestTwoTitresThatOnlyMarkThePerson(t *testing.T) {
	t.Parallel()
	for _, outcome := range []string{"y", "y>0"} {
		file := edited(t, "blocks", 8000, func(r []float64) {
			robust := r[2] - r[3]*(1+r[0]/2) - math.Abs(r[3]) - r[1]*(1+r[0])/2 - r[0]/2 // the design's noise
			r[1], r[5], r[2] = r[0]*(robust+r[1]), r[0]*(robust/2+math.Sin(1e4*r[4])), robust+r[4]/2+math.Sin(1e4*r[3])
		})
		got := decode[parsed](t, analyse(t, file, "--post2", "p", "--propensity", "0.25+0.5*(abs(x1)>0.7)", "--outcome", outcome))
		for _, term := range []string{"s1", "t1"} {
			usual, full := find(t, got.Estimates, "eif", "tau", term), find(t, got.Trait.Estimates, "eif", "tau", term)
			if !(usual.Estimate > 5*usual.EIFStdError && math.Abs(float64(full.Estimate)) < 3.5*float64(full.EIFStdError)) {
				t.Errorf("for %s, %s is %+v, and at a share of 1 %+v", outcome, term, usual, full)
			}
		}
	}
}

func TestAValueThatFewRowsShowIsNoConstant(t *testing.T) {
	shown := 0
	file := edited(t, "case-cohort", 400, func(r []float64) {
		if r[0] == 0 {
			shown++
			r[1] = hidden(1.7, shown > 1)
		}
	})
	if o := analyse(t, file, strings.Fields(timed+"--missing weight")...); o.status != exitInvalid || !strings.Contains(o.err, "only 1 complete rows") {
		t.Error(o)
	}
}
