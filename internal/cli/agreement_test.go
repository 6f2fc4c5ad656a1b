package cli

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

// hotDeck returns five imputations of ACTG 175's cd496, by a rule that R can repeat: in
// copy k, an arm's gap i takes its observed value number (i + 37)·k, counted from 0 and round.
func hotDeck(t *testing.T) string {
	records, err := csv.NewReader(strings.NewReader(readFile(t, realStudy(t, "actg175.csv")))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	z, s, y := slices.Index(records[0], "treat"), slices.Index(records[0], "cd420"), slices.Index(records[0], "cd496")
	seen := map[string][]string{}
	for _, r := range records[1:] {
		if r[y] != "NA" {
			seen[r[z]] = append(seen[r[z]], r[y])
		}
	}
	var stack strings.Builder
	stack.WriteString("m,treat,cd420,cd496\n")
	for k := 1; k <= 5; k++ {
		gaps := map[string]int{}
		for _, r := range records[1:] {
			value := r[y]
			own := seen[r[z]]
			if value == "NA" {
				value = own[(gaps[r[z]]+37)*k%len(own)]
				gaps[r[z]]++
			}
			fmt.Fprintf(&stack, "%d,%s,%s,%s\n", k, r[z], r[s], value)
		}
	}
	return stack.String()
}

func TestAverageEffectsAgreeWithR(t *testing.T) {
	var fromR struct {
		Cases map[string]struct {
			Estimate, DF float64
			StdError     float64 `json:"std_error"`
		}
	}
	if err := json.Unmarshal([]byte(readFile(t, "testdata/agreement-with-r.json")), &fromR); err != nil {
		t.Fatal(err)
	}
	const (
		survey = "--treatment qsmk --post wt82_71 --outcome sbp --sampling-weights smokeyrs "
		timed  = "--treatment treat --outcome days --status cens --horizon 730 "
	)
	for _, c := range []struct {
		name, file, flags string
		// The tolerances of the estimate and of its analytic error, in standard errors.
		estimate, stdError float64
	}{
		{"weights", "nhefs.csv", survey, 1e-6, 1e-6},
		{"strata", "nhefs.csv", survey + "--stratify-by education", 1e-6, 1e-6},
		{"clusters", "nhefs.csv", survey + "--cluster-by age", 1e-6, 1e-6},
		{"nested", "nhefs.csv", survey + "--cluster-by age --stratify-by education", 1e-6, 1e-6},
		// Kaplan and Meier's estimate lets censoring depend on nothing, so S is here a column
		// that has no bearing on it or on the event: the weight at entry.
		{"risk", "actg175.csv", timed + "--post wtkg", 0.01, 0.02},
		{"rmst", "actg175.csv", timed + "--post wtkg --summary rmst", 0.01, 0.02},
		{"cox", "actg175.csv", timed + "--post cd420", 0.01, 0.02},
		// svyglm's variance has a factor n/(n − 1).
		{"pool", "", "--treatment treat --post cd420 --outcome cd496 --imputation m", 1e-6, 1e-3},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			path, stdin, want := "-", "", fromR.Cases[c.name]
			if c.file == "" {
				stdin = hotDeck(t)
			} else {
				path = realStudy(t, c.file)
			}
			got := decode[parsed](t, run(t, stdin, append([]string{"submit", "--data", path, "--reps", "1000", "--format", "json"}, strings.Fields(c.flags)...)...))
			e := find(t, got.Effects, "eif", "tau", "E(Y)")
			if !(math.Abs(float64(e.Estimate)-want.Estimate) < c.estimate*want.StdError) || !(math.Abs(float64(e.EIFStdError)/want.StdError-1) < c.stdError) {
				t.Errorf("got %v ± %v, want %+v", e.Estimate, e.EIFStdError, want)
			}
			// From 1,000 replicates a standard error is itself uncertain by 2.2%.
			if !(math.Abs(float64(e.StdError)/want.StdError-1) < 0.08) {
				t.Errorf("the bootstrap's error is %v, want %v", e.StdError, want.StdError)
			}
			// Pooled degrees of freedom go as the fourth power of the error, which is here the bootstrap's.
			if scale := math.Pow(float64(e.StdError)/want.StdError, 4); want.DF > 0 && float64(e.Freedom) != want.DF && !(math.Abs(float64(e.Freedom)/scale/want.DF-1) < 1e-3) {
				t.Errorf("%v degrees of freedom, want %v", e.Freedom, want.DF)
			}
		})
	}
}

func TestACTGKeepsItsIncompleteAndCensoredRows(t *testing.T) {
	const flags = "--treatment treat --post cd420 --covariates age,wtkg,karnof,cd40,cd80,hemo,homo,drugs,race,gender,symptom,str2 --rho 0.5 --reps 100 --format json --outcome "
	for outcome, rows := range map[string]int{"cd496": 2139 - 797, "cd496 --missing weight": 2139, "days --status cens --horizon 730": 2139} {
		got := decode[parsed](t, run(t, "", append([]string{"submit", "--data", realStudy(t, "actg175.csv")}, strings.Fields(flags+outcome)...)...))
		e := find(t, got.Estimates, "eif", "tau", "s1")
		if got.Data.RowsUsed != rows || got.Replicates.Failed > 0 || got.warns("--missing weight keeps") != (rows < 2139) || !(math.Abs(float64(e.StdError/e.EIFStdError-1)) < 0.4) {
			t.Errorf("%s: %d rows, %+v, %+v, %q", outcome, got.Data.RowsUsed, got.Replicates, e, got.Warnings)
		}
	}
}
