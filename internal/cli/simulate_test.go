package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

func simulate(t *testing.T, flags string) []result.Performance {
	t.Helper()
	return decode[struct{ Results []result.Performance }](t, run(t, "", append([]string{"simulate", "--format", "json"}, strings.Fields(flags)...)...)).Results
}

// The paper's biases, within three Monte Carlo errors and 0.02.
func TestSmallStudyShowsThePapersPattern(t *testing.T) {
	want := map[string]float64{"1 eif": -0.004, "1 tp+pd": -0.003, "1 pd+om": -0.126, "2 eif": 0.003, "2 tp+pd": 0.096, "2 pd+om": -0.122}
	for _, p := range simulate(t, "--regime 1,2 --n 500 --rho 0 --samples 100 --density kernel") {
		if p.Truth != 1.6 || math.Abs(float64(p.Bias)-want[p.Regime+" "+p.Estimator]) > 0.02+3*float64(p.BiasMCError) || (p.Estimator == "eif" && p.RMSE > 0.1+2*p.RMSEMCError) {
			t.Errorf("%+v", p)
		}
	}
}

func TestSmallStudyCoversOrWarns(t *testing.T) {
	results := simulate(t, "--regime 1,nonadditive --n 600 --rho 0.5 --samples 60 --reps 99 --density normal")
	if right := results[0]; right.Coverage.Coverage < 0.86 || right.BandCoverage < 0.86 || math.Abs(float64(right.AllCoverage)-0.94) > 0.04 || right.Warned > 0.05 {
		t.Errorf("where the model is right: %+v", right)
	}
	if wrong := results[3]; wrong.BandCoverage > 0.8 || wrong.WarnedBy["calibration"] < 0.95 {
		t.Errorf("where it is wrong: %+v", wrong)
	}
}

func TestGenerateRepeats(t *testing.T) {
	first, other := run(t, "", "generate", "--n", "10001", "--regime", "3").out, run(t, "", "generate", "--n", "10001", "--regime", "3", "--seed", "2").out
	if first != run(t, "", "generate", "--n", "10001", "--regime", "3").out || first == other || strings.Count(first, "\n") != 10002 || !strings.HasPrefix(first, "z,s,y,x1,x2\n") {
		t.Errorf("it starts %.80s", first)
	}
	if o := run(t, "", "generate", "--regime", "4"); o.status != exitInvalid {
		t.Error(o)
	}
}
