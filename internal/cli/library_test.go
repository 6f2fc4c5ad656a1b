package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/analysis"
)

// line gives a row to the bit, with NaN for what does not exist.
func line(estimator, target, term string, numbers ...float64) string {
	return fmt.Sprint(estimator, " ", target, " ", term, " ", numbers)
}

func TestTheLibraryGivesTheCommandLinesNumbers(t *testing.T) {
	const own = "--treatment z --post s --outcome y --covariates x1,x2 "
	generated := func(words string) string { return run(t, "", strings.Fields("generate --n 400 "+words)...).out }
	for _, c := range []struct {
		data, flags string
		options     analysis.Options
	}{
		{"--regime curved", "--rho 0,0.6 --change-bins 0 --at s1=1,s0=0 --trait 0.3", analysis.Options{Trait: []float64{0.3}, Rho: []float64{0, 0.6}, ChangeBins: []float64{0}, At: []string{"s1=1,s0=0"}}},
		{"--design survey", "--sampling-weights w --cluster-by psu --stratify-by stratum --density normal --gamma-scale additive --gamma1 0.2",
			analysis.Options{Density: "normal", GammaScale: analysis.Additive, Gamma1: []float64{0.2}}},
		{"--design vaccine", "--status event --horizon 12 --curve s1", analysis.Options{Horizon: 12, Curve: "s1"}},
		{"--design survey", "--sampling-weights w --cluster-by psu --stratify-by stratum --where psu!=1&psu!=5", analysis.Options{}},
		{"--design competing", "--status event --horizon 12 --competing 2 --summary rmst", analysis.Options{Horizon: 12, Summary: "rmst"}},
		{"--design markers", "--status event --horizon 12 --missing weight --post2 t", analysis.Options{Horizon: 12, Missing: analysis.WeightMissing}},
		{"--design blocks", "--propensity p", analysis.Options{}},
		{"--design dropout", "--missing weight --outcome-model s*x1 --folds 2", analysis.Options{Missing: analysis.WeightMissing, OutcomeModel: "s*x1", Folds: 2}},
		{"--regime linear", "--post2 x3 --rho2 0.3", analysis.Options{Rho2: []float64{0.3}}},
	} {
		file, flags := generated(c.data), own+c.flags+" --data - --reps 10"
		printed := decode[parsed](t, run(t, file, strings.Fields("submit --format json "+flags)...))
		set, _, err := load(jobtest.Analysis(t, flags), strings.NewReader(file), 1)
		if err != nil {
			t.Fatal(err)
		}
		c.options.Reps, c.options.Seed = 10, 1
		returned, err := analysis.Run(t.Context(), set.Data, c.options)
		if err != nil {
			t.Fatal(err)
		}
		var got, want []string
		ours, theirs := returned.Trait, printed.Trait
		for _, e := range slices.Concat(returned.Estimates, returned.Effects, returned.Bins, returned.Curves, ours.Estimates, ours.Effects, ours.Bins, ours.Curves) {
			got = append(got, line(e.Estimator, e.Target, e.Term, e.Rho, e.Value, e.StdError, e.Low, e.High, e.PValue, e.AnalyticError))
		}
		for _, e := range slices.Concat[[]result.Estimate](printed.Estimates, printed.Effects, printed.Bins, printed.Curves, theirs.Estimates, theirs.Effects, theirs.Bins, theirs.Curves) {
			rho := float64(e.Rho)
			if math.IsNaN(rho) {
				rho = 0
			}
			want = append(want, line(e.Estimator, e.Target, e.Term, rho,
				float64(e.Estimate), float64(e.StdError), float64(e.ConfLow), float64(e.ConfHigh), float64(e.PValue), float64(e.EIFStdError)))
		}
		if ours.PValue != float64(theirs.Tests[0].PValue) || len(ours.TippingPoints) != len(theirs.TippingPoints) {
			t.Errorf("%s: the library has p = %v and %d findings, and the command line %v", c.flags, ours.PValue, len(ours.TippingPoints), theirs)
		}
		if len(returned.Warnings) != len(printed.Warnings) {
			t.Errorf("%s: the library warns %q, and the command line %q", c.flags, returned.Warnings, printed.Warnings)
		}
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: the library gives\n%s\nand the command line\n%s", c.flags, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	}
}

func TestTheLibraryTakesALandmarkAsTheCommandLineDoes(t *testing.T) {
	const flags = "--status event --horizon 12 --summary rmst --sampling-weights exp(x2/4) "
	file := edited(t, "landmark", 600, func([]float64) {})
	printed := decode[parsed](t, analyse(t, file, strings.Fields(flags+"--landmark 3")...))
	everyone, _, err := load(jobtest.Analysis(t, flags+"--missing weight --treatment z --post s --outcome y --covariates x1,x2 --data -"), strings.NewReader(file), 1)
	if err != nil {
		t.Fatal(err)
	}
	returned, err := analysis.Run(t.Context(), everyone.Data, analysis.Options{Horizon: 12, Landmark: 3, Summary: "rmst", Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	got, want := returned.Coefficient("s1")[0], find(t, printed.Estimates, "eif", "tau", "s1")
	left := returned.BeforeLandmark[0].Events + returned.BeforeLandmark[0].Censored + returned.BeforeLandmark[1].Events + returned.BeforeLandmark[1].Censored
	if got.Value != float64(want.Estimate) || got.AnalyticError != float64(want.EIFStdError) || left != 600-printed.Data.RowsUsed {
		t.Errorf("the library gives %+v without %d rows, and the command line %+v with %d", got, left, want, printed.Data.RowsUsed)
	}
	if mean := find(t, printed.Effects, "eif", "eta0", "E(Y)").Estimate; !(mean > 5 && mean < 9) {
		t.Errorf("the restricted mean of the 9 months after the landmark is %v", mean)
	}
}
