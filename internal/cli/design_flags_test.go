package cli

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

// designed returns a design's file, and its flags with some more.
func designed(t *testing.T, name string, people int, more string) (file string, flags []string) {
	t.Helper()
	d, err := study.FindDesign(name)
	if err != nil {
		t.Fatal(err)
	}
	return edited(t, name, people, func([]float64) {}), strings.Fields(d.Flags + " " + more)
}

func TestWhatADesignCannotDoIsRefusedByName(t *testing.T) {
	for _, c := range []struct{ design, flags, says string }{
		{"imputed", "--missing weight", "cannot be combined with --missing weight"},
		{"dropout", "--missing impute", "drop"},
		{"dropout", "--horizon 3", "needs --status"},
		{"dropout", "--summary rmst", "needs --status"},
		{"dropout", "--curve x1", "--curve"},
		{"patchy", "--model s1*x2", "x2"},
		{"survival", "--horizon 0", "needs --horizon"},
		{"survival", "--horizon 30", "the latest horizon that would do is 18"},
		{"survival", "--horizon 1e-9", "no row has its event"},
		{"dose", "--model s1+s0", "s0 is 0 for everyone"},
		{"dose", "--curve s0", "no curve along it"},
		{"dose", "--gamma1 0.1", "use gamma0"},
		{"survey", "--resample bayesian --reps 10", "needs 20 units in each stratum"},
		{"survey", "--sampling-weights x1 --covariates x2", "is negative"},
	} {
		file, flags := designed(t, c.design, 400, c.flags)
		if o := analyse(t, file, flags...); o.status != exitInvalid || !strings.Contains(o.err, c.says) || o.out != "" {
			t.Errorf("%s %s: status %d, %s", c.design, c.flags, o.status, o.err)
		}
	}
}

// Every design goes with every way to fit and to sum, on any number of threads.
func TestDesignsCombineOnAnyNumberOfCores(t *testing.T) {
	ways := []string{
		"--reps 2 --rho 0,0.5 --density kernel --change-bins 1 --curve change",
		"--reps 4 --learn each --folds 2 --curve s1",
		"--reps 4 --density location-scale --trim 0.02 --surface 3 --gamma0 0,0.1 --weight s1>0",
	}
	for _, design := range []string{"dose", "survey", "patchy", "imputed", "survival"} {
		t.Run(design, func(t *testing.T) {
			t.Parallel()
			for _, way := range ways {
				file, flags := designed(t, design, 300, way+" --threads")
				one := analyse(t, file, append(flags, "1")...)
				got := decode[parsed](t, one)
				if got.Replicates.Failed > 0 || slices.ContainsFunc(got.Estimates, func(e result.Estimate) bool { return !e.Estimate.Exists() || !e.StdError.Exists() }) {
					t.Errorf("%s: %+v", way, got.Replicates)
				}
				if analyse(t, file, append(flags, "5")...).out != one.out {
					t.Errorf("%s: five threads give another result", way)
				}
			}
		})
	}
}

func TestBinsAddUpToTheAverageEffect(t *testing.T) {
	for _, design := range []string{"dose", "survey", "patchy"} {
		file, flags := designed(t, design, 1500, "--rho 0.5 --change-bins 0.3,1")
		got := decode[parsed](t, analyse(t, file, flags...))
		var shares, total result.Number
		for _, term := range []string{"s1-s0 <= 0.3", "0.3 < s1-s0 <= 1", "s1-s0 > 1"} {
			share := find(t, got.Bins, "eif", "share", term).Estimate
			shares, total = shares+share, total+share*find(t, got.Bins, "eif", "tau", term).Estimate
		}
		if e := find(t, got.Effects, "eif", "tau", "E(Y)"); math.Abs(float64(shares-1)) > 1e-6 || !(math.Abs(float64((total-e.Estimate)/e.EIFStdError)) < 0.03) {
			t.Errorf("%s: the shares add up to %v, and the effects to %v, not %v", design, shares, total, e.Estimate)
		}
	}
}

func TestUnsoundBinsAreWarnedOf(t *testing.T) {
	file, flags := designed(t, "dose", 400, "--change-bins 1,50")
	if got := decode[parsed](t, analyse(t, file, flags...)); !got.warns("s1-s0 > 50 holds fewer than 10 people") || find(t, got.Bins, "eif", "tau", "s1-s0 > 50").Estimate.Exists() {
		t.Errorf("%q", got.Warnings)
	}
	file, _ = designed(t, "tilted", 1000, "")
	if got := decode[parsed](t, analyse(t, file, "--covariates", ",", "--model", "s1", "--rho", "0.5,0.99", "--change-bins", "0.5")); !got.warns("At rho = 0.99 nearly everyone has the same s1 - s0") {
		t.Errorf("%q", got.Warnings)
	}
}

func TestAFolderHoldsBinsAndCurvesAndSparesOtherFiles(t *testing.T) {
	dir := t.TempDir()
	file, flags := designed(t, "vaccine", 1500, "--reps 40 --gamma0 -0.5:0.5:0.5 --out "+dir)
	decode[parsed](t, analyse(t, file, flags...))
	mine := filepath.Join(dir, "bins.csv")
	writeFile(t, mine, "mine")
	flags = append(flags, "--change-bins", "2", "--curve", "s1")
	if o := analyse(t, file, flags...); o.status != exitInvalid || readFile(t, mine) != "mine" {
		t.Fatal(o)
	}
	if err := os.Remove(mine); err != nil {
		t.Fatal(err)
	}
	direct := analyse(t, file, flags...)
	if got := decode[parsed](t, direct); len(got.TippingPoints) == 0 || !find(t, got.Curves, "eif", "efficacy", "").BandLow.Exists() {
		t.Errorf("%+v", got)
	}
	if stored := run(t, "", "result", dir, "--format", "json"); stored.out != direct.out {
		t.Errorf("the folder gives another result: %s", stored.err)
	}
	for name, holds := range map[string]string{"bins.csv": "share", "curves.csv": "efficacy", "bins.svg": "<svg", "curve.svg": "<svg", "report.html": "censor", "analysis.yaml": "horizon: 12"} {
		if !strings.Contains(readFile(t, dir, name), holds) {
			t.Errorf("%s lacks %q", name, holds)
		}
	}
}
