package cli

import (
	"math"
	"strings"
	"testing"
)

// The figures are those of svyglm(y ~ z) and degf in R's survey, on the subset of the design.
func TestADomainKeepsTheWholeDesign(t *testing.T) {
	const design, emptied = "--sampling-weights w --cluster-by psu --stratify-by stratum ", "stratum==3&psu==2"
	for _, c := range []struct {
		file, flags       string
		stdError, freedom float64
	}{
		{"survey-domain.csv", design + "--where urban==1", 0.6267920454, 6},
		{"base.csv", design + "--where !(" + emptied + ")", 0.2705724939, 9},
		{"base.csv", design + "--sampling-weights w*!(" + emptied + ")", 0.2705724939, 9},
		{"base.csv", design + "--outcome ifelse(" + emptied + ",NA,y)", 0.2705724939, 9},
		{"survey-domain.csv", "--sampling-weights w --stratify-by stratum --where urban==1", 0.2277836863, 0},
	} {
		submit := func(reps string) parsed {
			return decode[parsed](t, analyse(t, "", strings.Fields(c.flags+" --covariates , --reps "+reps+" --data testdata/inputs/"+c.file)...))
		}
		analytic, resampled := find(t, submit("0").Effects, "eif", "tau", "E(Y)"), find(t, submit("400").Effects, "eif", "tau", "E(Y)")
		if !(math.Abs(float64(analytic.EIFStdError)/c.stdError-1) < 1e-6) || (c.freedom > 0 && float64(analytic.Freedom) != c.freedom) {
			t.Errorf("%s: got %+v", c.flags, analytic)
		}
		if ratio := float64(resampled.StdError) / c.stdError; !(ratio > 0.85 && ratio < 1.25) {
			t.Errorf("%s: the bootstrap's error is %.2f times survey's", c.flags, ratio)
		}
	}
}
