package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/result"
)

func TestSimulateTakesTheFlagsOfAnAnalysis(t *testing.T) {
	got := decode[struct {
		Spec    struct{ Learn, Interval string }
		Results []result.Performance
	}](t, run(t, "", strings.Fields("simulate --format json --regime 1,2 --n 100 --samples 4 --density normal --interval bca --diagnose")...))
	if p := got.Results[3]; got.Spec.Learn != "off" || got.Spec.Interval != "bca" || p.Regime != "2" || p.Samples != 4 || p.Truth != 1.6 || !p.Warned.Exists() {
		t.Errorf("%+v", got)
	}
}

func TestAGeneratedWorldIsLearned(t *testing.T) {
	data := run(t, "", "generate", "--regime", "by-factor", "--n", "3000").out
	got := decode[parsed](t, analyse(t, data, "--covariates", "x1,x2,x3,x4,g", "--rho", "0.5"))
	if e := find(t, got.Estimates, "eif", "tau", "s1"); !strings.HasPrefix(data, "z,s,y,x1,x2,x3,x4,g\n") || math.Abs(float64(e.Estimate)-1.253) > 3*float64(e.EIFStdError) || len(got.Nuisance.Learned) == 0 {
		t.Errorf("%+v, %+v", e, got.Nuisance)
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

func TestARegimeWithAConstantArmHasNoTermInIt(t *testing.T) {
	const flags = "simulate --format json --regime threshold,few-clusters --n 1200 --samples 2 --reps 20 --target tau"
	got := decode[struct{ Results []result.Performance }](t, run(t, "", strings.Fields(flags)...))
	for _, p := range got.Results {
		if want := map[string]int{"threshold": 2, "few-clusters": 3}[p.Regime]; p.Samples != 2 || (p.Estimator == "eif" && len(p.Terms) != want) {
			t.Errorf("%+v", p)
		}
	}
	if o := run(t, "", strings.Fields(flags+" --term s0")...); o.status != exitInvalid || !strings.Contains(o.err, "has no s0") {
		t.Error(o)
	}
}
