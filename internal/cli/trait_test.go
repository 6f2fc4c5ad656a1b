package cli

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
)

func (p parsed) headline() string { return strings.Join(p.Trait.Headline, "\n") }

// spelt gives every number of some rows, but for their trait share.
func spelt(t *testing.T, rows []result.Estimate) string {
	rows = slices.Clone(rows)
	for i := range rows {
		rows[i].Trait = result.Optional{}
	}
	var out strings.Builder
	if err := report.JSON(&out, rows); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestAShareOfZeroGivesTheUsualRowsInEveryDesign(t *testing.T) {
	t.Parallel()
	for data, flags := range map[string]string{
		"--regime curved":  "--rho 0,0.6 --change-bins 0 --curve change --at s1=1,s0=0 --gamma-scale additive --gamma1 0,0.2 --interval bca",
		"--design survey":  "--sampling-weights w --cluster-by psu --stratify-by stratum --model s1*s0",
		"--design vaccine": "--status event --horizon 12 --curve s1 --change-bins 3",
		"--design dropout": "--missing weight --folds 2 --weight s1>s0",
		"--regime linear":  "--post2 x3 --rho2 0,0.3",
	} {
		file, words := run(t, "", strings.Fields("generate --n 300 "+data)...).out, strings.Fields(flags+" --reps 5")
		got := decode[parsed](t, analyse(t, file, append(words, "--trait", "0")...))
		without := decode[parsed](t, analyse(t, file, append(words, "--trait", "none")...))
		usual := slices.Concat(got.Estimates, got.Effects, got.Bins, got.Curves)
		if spelt(t, usual) != spelt(t, slices.Concat(without.Estimates, without.Effects, without.Bins, without.Curves)) {
			t.Errorf("%s: the trait share moves the usual rows", flags)
		}
		usual = slices.DeleteFunc(usual, func(e result.Estimate) bool {
			return e.Estimator != "eif" || (e.Target != "tau" && e.Target != "efficacy") || !e.Rho.Exists()
		})
		if len(got.Trait.Tests) != 1 || spelt(t, slices.Concat(got.Trait.Estimates, got.Trait.Effects, got.Trait.Bins, got.Trait.Curves)) != spelt(t, usual) {
			t.Errorf("%s: there is no test, or the rows at a share of 0 are not the usual ones", flags)
		}
	}
}

// inertFile has a treatment that does nothing, and an S that goes with the outcome.
func inertFile(rows int) string {
	return file("1", rows, func(r *row) { r.treated = r.index/2%2 == 0 })
}

func TestAFindingIsLostWhereItsLimitReachesZero(t *testing.T) {
	t.Parallel()
	for _, reps := range []string{"0", "400"} {
		got := decode[parsed](t, analyse(t, inertFile(600), "--rho", "0,0.5", "--reps", reps))
		k := slices.IndexFunc(got.Trait.TippingPoints, func(p result.TraitTipping) bool { return p.Term == "s1" && p.Rho == 0.5 })
		if k < 0 || !strings.Contains(got.headline(), "The positive coefficient of s1 in tau is lost at a trait share of") {
			t.Fatalf("with %s replicates the headline is %s", reps, got.headline())
		}
		there := decode[parsed](t, analyse(t, inertFile(600), "--rho", "0,0.5", "--reps", reps, "--trait", fmt.Sprint(got.Trait.TippingPoints[k].Trait)))
		e := there.Trait.Estimates[4] // s1 at the second ρ
		limit := map[string]result.Number{"0": e.EIFConfLow, "400": e.BandLow}[reps]
		if e.Term != "s1" || !(math.Abs(float64(limit/e.EIFStdError)) < 0.05) {
			t.Errorf("with %s replicates the limit there is %v", reps, limit)
		}
	}
}

func TestARealEffectHoldsWithoutAWarning(t *testing.T) {
	t.Parallel()
	got := decode[parsed](t, analyse(t, file("1", 2000, nil), "--rho", "0,0.5"))
	if strings.Count(got.headline(), "holds even if s only marks the person.") != 2 || strings.Contains(got.headline(), "lost") || len(got.Warnings) > 0 {
		t.Errorf("the headline is %s, and the warnings %q", got.headline(), got.Warnings)
	}
	if p := got.Trait.Tests[0].PValue; !(p < 1e-6) {
		t.Errorf("p is %v", p)
	}
}

func TestWhatWasNotTestedIsSaid(t *testing.T) {
	t.Parallel()
	const untested = "an assumption that was not tested"
	positive := file("1", 300, func(r *row) { r.y = math.Exp(r.y / 4) })
	for _, flags := range []string{"--trait none", "--link log", "--surface 2", "--rho -1,0", "--post2 x2 --covariates x1 --model s1*t0"} {
		if got := decode[parsed](t, analyse(t, positive, strings.Fields(flags)...)); !strings.Contains(got.headline(), untested) {
			t.Errorf("%s: the headline is %s", flags, got.headline())
		}
	}
	old := filepath.Join(releasedFolders, "one-variable")
	if o := run(t, "", "result", old); !strings.Contains(o.out, "made by an earlier release, and has no analysis of the trait share") {
		t.Errorf("an old folder gives %+v", o)
	}
	if o := run(t, "", "predict", old, "--at", "s1=0,s0=0", "--trait", "1"); o.status != exitInvalid || !strings.Contains(o.err, untested) {
		t.Errorf("predicting from it gives %+v", o)
	}
}

func TestBadTraitSharesAreRefused(t *testing.T) {
	for value, says := range map[string]string{"1.5": "between 0 and 1", "-0.1": "between 0 and 1", "all": "or none", "0:1:0.001": "over the limit"} {
		if o := analyse(t, file("1", 50, nil), "--trait="+value); o.status != exitInvalid || !strings.Contains(o.err, says) {
			t.Errorf("%s: got %+v", value, o)
		}
	}
}

func TestPredictingAtAShareIsAnAtInTheAnalysis(t *testing.T) {
	t.Parallel()
	const stratum = "s1=1,s0=-0.5"
	for _, reps := range []string{"0", "30"} {
		dir, flags := t.TempDir(), []string{"--rho", "0,0.5", "--model", "s1*s0", "--reps", reps}
		decode[parsed](t, analyse(t, inertFile(300), append(flags, "--out", dir)...))
		want := decode[parsed](t, analyse(t, inertFile(300), append(flags, "--at", stratum, "--trait", "0.3")...))
		rows := slices.DeleteFunc(want.Trait.Effects, func(e result.Estimate) bool { return e.Term != stratum })
		got := decode[[]result.Estimate](t, run(t, "", "predict", dir, "--at", stratum, "--trait", "0.3", "--format", "json"))
		if len(got) != 2 || len(rows) != 2 {
			t.Fatalf("there are %d and %d rows", len(got), len(rows))
		}
		for k, e := range got {
			limits := map[string][2]result.Number{"0": {e.EIFConfLow, rows[k].EIFConfLow}, "30": {e.BandLow, rows[k].BandLow}}[reps]
			if e.Trait.Number != 0.3 || !(math.Abs(float64(e.Estimate-rows[k].Estimate))+math.Abs(float64(limits[0]-limits[1])) < 1e-9) {
				t.Errorf("with %s replicates: got %+v, want %+v", reps, e, rows[k])
			}
		}
		sentence := want.Trait.Headline[slices.IndexFunc(want.Trait.Headline, func(s string) bool { return strings.Contains(s, stratum) })]
		if table := run(t, "", "predict", dir, "--at", stratum).out; !strings.Contains(table, sentence) {
			t.Errorf("%q is not in %s", sentence, table)
		}
	}
}

// A program of the release before would take a row of the trait share for a usual one, so it must refuse the record.
func TestOnlyARecordWithTraitSharesHasTheSecondFormat(t *testing.T) {
	for value, want := range map[string]uint32{"none": 1, "0.5": 2} {
		dir := t.TempDir()
		first := decode[parsed](t, analyse(t, file("1", 100, nil), "--trait", value, "--out", dir))
		if record, err := report.ReadFolder(dir); err != nil || record.Format != want {
			t.Errorf("%s: the format is %d (%v)", value, record.GetFormat(), err)
		}
		again := decode[parsed](t, run(t, file("1", 100, nil), "submit", "--config", filepath.Join(dir, "analysis.yaml"), "--format", "json"))
		if spelt(t, again.Trait.Estimates) != spelt(t, first.Trait.Estimates) {
			t.Errorf("%s: the folder's flags give other rows", value)
		}
	}
}

// Such a job ran before there was a trait share, and must still.
func TestAJobThatIsTooLargeWithTheSharesRunsWithout(t *testing.T) {
	t.Parallel()
	got := decode[parsed](t, analyse(t, file("1", 100, nil), "--density", "normal", "--rho", "0:0.7:0.01", "--trait", "0:1:0.01"))
	if len(got.Estimates) == 0 || len(got.Trait.Estimates) > 0 || !got.warns("The trait share is left out") || !strings.Contains(got.headline(), "not tested") {
		t.Errorf("the warnings are %q, and the headline %s", got.Warnings, got.headline())
	}
}

func TestImputationsArePooledAtEachShare(t *testing.T) {
	t.Parallel()
	var stack string
	var each []result.Estimate
	for k := range 3 {
		own := file("1", 200, func(r *row) {
			r.g = fmt.Sprint(1 + k)
			r.y += math.Sin(float64(r.index * (1 + k)))
		})
		header, rows, _ := strings.Cut(own, "\n")
		stack = cmp.Or(stack, header+"\n") + rows
		each = append(each, decode[parsed](t, analyse(t, own, "--density", "normal")).Trait.Estimates[1])
	}
	var mean, within, squares result.Number
	for _, e := range each {
		mean, within, squares = mean+e.Estimate/3, within+e.EIFStdError*e.EIFStdError/3, squares+e.Estimate*e.Estimate
	}
	dir := t.TempDir()
	got := decode[parsed](t, analyse(t, stack, "--density", "normal", "--imputation", "g", "--out", dir)).Trait
	want := math.Sqrt(float64(within + (1+1.0/3)*(squares-3*mean*mean)/2))
	if e := got.Estimates[1]; !(math.Abs(float64(e.Estimate-mean))+math.Abs(float64(e.EIFStdError)-want) < 1e-9) || !got.Tests[0].PValue.Exists() {
		t.Errorf("got %+v, want %v with an error of %v", e, mean, want)
	}
	atOrigin := decode[[]result.Estimate](t, run(t, "", "predict", dir, "--at", "s1=0,s0=0", "--trait", "1", "--format", "json"))[0]
	if !(math.Abs(float64(atOrigin.EIFStdError-got.Estimates[0].EIFStdError)) < 1e-9) {
		t.Errorf("the pooled covariance gives the intercept an error of %v, and its row %v", atOrigin.EIFStdError, got.Estimates[0].EIFStdError)
	}
}
