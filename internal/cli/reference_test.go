package cli

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const referenceSample = "testdata/reference/sample.csv"

func TestReferenceCases(t *testing.T) {
	var cases []struct {
		Name, Data string
		Args       []string
		RowsUsed   int `json:"rows_used"`
		Expected   []struct {
			result.Estimate
			Tolerance float64
		}
	}
	encoded, err := os.ReadFile("testdata/reference/cases.json")
	if err = errors.Join(err, json.Unmarshal(encoded, &cases)); err != nil || len(cases) != 14 {
		t.Fatal(len(cases), err)
	}
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			path := referenceSample
			if c.Data != filepath.Base(path) {
				path = realStudy(t, filepath.Base(c.Data))
			}
			got := decode[parsed](t, run(t, "", append([]string{"submit", "--data", path, "--reps", "0", "--format", "json"}, c.Args...)...))
			if got.Data.RowsUsed != c.RowsUsed {
				t.Errorf("%d rows used, want %d", got.Data.RowsUsed, c.RowsUsed)
			}
			for _, want := range c.Expected {
				e := find(t, slices.DeleteFunc(slices.Clone(got.Estimates), func(e result.Estimate) bool { return e.Rho != want.Rho }), want.Estimator, want.Target, want.Term)
				if !(math.Abs(float64(e.Estimate-want.Estimate.Estimate)) <= want.Tolerance) || (want.EIFStdError != 0 && !(math.Abs(float64(e.EIFStdError/want.EIFStdError-1)) <= 0.05)) {
					t.Errorf("got %+v, want %+v", e, want)
				}
			}
		})
	}
}

// The criteria are those that R's np 0.60-20 reaches.
func TestBandwidthsAreAsGoodAsThoseOfNP(t *testing.T) {
	text, err := os.ReadFile(referenceSample)
	if err != nil {
		t.Fatal(err)
	}
	d, err := selection.Read(strings.NewReader(string(text)), &pb.Analysis{Treatment: "z", Post: "s", Outcome: "x1", Covariates: []string{"x2"}}, 1)
	if err != nil {
		t.Fatal(err)
	}
	found, z := decode[parsed](t, analyse(t, string(text), "--density", "kernel")).Nuisance.Bandwidths, d.Columns[0].Values
	for arm, h := range []map[string]result.Number{found.Control, found.Treated} {
		kernel := func(c table.Column, i, l int) float64 {
			return distuv.Normal{Mu: c.Values[l], Sigma: float64(h[c.Name])}.Prob(c.Values[i])
		}
		var sum, rows float64
		for i := range z {
			var above, below float64
			for l := range z {
				if l != i && z[l] == z[i] {
					k := kernel(d.Columns[2], i, l) * kernel(d.Columns[3], i, l)
					above, below = above+k*kernel(d.Columns[1], i, l), below+k
				}
			}
			if z[i] == float64(arm) {
				sum, rows = sum+math.Log(above/below), rows+1
			}
		}
		if want := []float64{-1.21695, -1.36373}[arm]; !(sum/rows >= want-0.002) {
			t.Errorf("arm %d: %v reach %v, and np %v", arm, h, sum/rows, want)
		}
	}
}

func TestRealStudies(t *testing.T) {
	const (
		actg = "--treatment treat --post cd420 --covariates age,wtkg,karnof,cd40,cd80,hemo,homo,drugs,race,gender,symptom,str2 --outcome "
		jobs = "--post job_seek --covariates econ_hard,depress1,sex,age,occp,marital,nonwhite,educ,income "
	)
	results := map[string][]result.Estimate{}
	for _, c := range []struct{ file, flags, same string }{
		{"actg175.csv", actg + "cd496", "actg"},
		{"actg175-spaces.txt", actg + "cd496", "actg"},
		{"actg175.csv", actg + "cens --covariates zprior", ""},
		{"nhefs.csv", "--treatment qsmk --post wt82_71 --outcome death --covariates sex,age,race,education,smokeintensity,smokeyrs,exercise,active,wt71", ""},
		{"jobs.csv", jobs + "--treatment treat --outcome depress2", "jobs"},
		{"jobs.csv", jobs + "--treatment control --outcome depress2", "jobs"},
		{"jobs.csv", jobs + "--treatment treat --outcome work1 --density kernel", ""},
		{"jobcorps.csv", "--treatment assignment --post earny2 --outcome earny4 --covariates female,age,black,hispanic,educ,hsdegree,everwkd,mwearn", ""},
	} {
		t.Run(c.file, func(t *testing.T) {
			got := decode[parsed](t, run(t, "", append([]string{"submit", "--data", realStudy(t, c.file), "--reps", "100", "--rho", "0,0.9", "--format", "json"}, strings.Fields(c.flags)...)...))
			if e := find(t, got.Estimates, "eif", "tau", "s1"); got.Replicates.Failed > 1 || !(math.Abs(float64(e.StdError/e.EIFStdError-1)) < 0.4) {
				t.Errorf("%+v, %+v", got.Replicates, e)
			}
			if first := results[c.same]; c.same != "" && first != nil && !slices.EqualFunc(first, got.Estimates, sameEstimate) {
				t.Error("the result differs from that of the other form")
			}
			results[c.same] = got.Estimates
		})
	}
}

// Cross-fitting leaves too little to tell the two weight changes apart at this ρ.
func TestNHEFSClaimsNoSignAtHighRho(t *testing.T) {
	const flags = "--treatment qsmk --post wt82_71 --outcome sbp --covariates sex,age,race,education,smokeintensity,smokeyrs,exercise,active,wt71 --rho 0,0.9 --folds 5 --reps 99 --format json"
	for _, density := range []string{"auto", "location-scale"} {
		got := decode[parsed](t, run(t, "", append([]string{"submit", "--data", realStudy(t, "nhefs.csv"), "--density", density}, strings.Fields(flags)...)...))
		for _, s := range got.Sensitivity {
			if !slices.Equal(s.Weak, []result.Number{0.9}) || slices.Contains(slices.Concat(s.Positive, s.Negative), 0.9) || !got.warns("At rho = 0.9 the data cannot") {
				t.Fatalf("%s: %+v, %q", density, s, got.Warnings)
			}
		}
	}
}

func sameEstimate(a, b result.Estimate) bool {
	return a.Estimate == b.Estimate && (a.ConfLow == b.ConfLow || !a.ConfLow.Exists())
}

// nearEstimate allows for the last digits of another processor's mathematics.
func nearEstimate(a, b result.Estimate) bool {
	return a.Estimate == b.Estimate && math.Abs(float64(a.ConfLow-b.ConfLow))+math.Abs(float64(a.BandHigh-b.BandHigh)) < 1e-12
}
