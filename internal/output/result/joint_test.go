package result

import (
	"math"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func TestTheJointTestIsOfTheSlopesWithTheirCovariance(t *testing.T) {
	for _, reps := range []string{"0", "99"} {
		r := mustResult(t, jobtest.Run(t, jobtest.Sample(t, "1", 400, nil), "--rho 0.5 --model s1+x1 --reps "+reps))
		e := r.Estimates[slices.IndexFunc(r.Estimates, func(e Estimate) bool { return e.Target == "tau" && e.Term == "s1" })]
		c := r.Covariance[slices.IndexFunc(r.Covariance, func(c Covariance) bool { return c.Scenario == e.scenario() })]
		stdError, test := map[string]Number{"0": e.EIFStdError, "99": e.StdError}[reps], r.JointTests[0]
		z := float64(e.Estimate / stdError)
		if math.Abs(float64(c.Matrix[1][1]/stdError/stdError-1)) > 1e-6 || !slices.Equal(test.Terms, []string{"s1"}) || math.Abs(float64(test.Statistic)/z/z-1) > 1e-6 {
			t.Errorf("%+v\n%+v\n%+v", e, c, test)
		}
	}
}

// R's rule names the factor's indicator s1 too.
func TestAFactorsLevelIsNoSlopeWhateverItsLabel(t *testing.T) {
	data := jobtest.Sample(t, "1", 400, func(d *nuisance.Data) {
		d.X[1] = nuisance.Covariate{Name: "s", Values: slices.Repeat([]float64{0, 1}, 200), Levels: []string{"0", "1"}}
	})
	r := mustResult(t, jobtest.Run(t, data, "--post dose --model s+s0"))
	if len(r.JointTests) != 1 || !slices.Equal(r.JointTests[0].Terms, []string{"s0"}) {
		t.Errorf("%+v", r.JointTests)
	}
}

func TestARecordWithoutARecipeHasTheSameJointTest(t *testing.T) {
	record := jobtest.Run(t, jobtest.Sample(t, "1", 400, nil), "--model ns(s1,2)+s0*factor(x1>0)+x2")
	want := mustResult(t, record).JointTests
	record.Baseline.Recipe = nil
	got := mustResult(t, record).JointTests
	if len(got) != 1 || got[0].Freedom != 4 || !slices.Equal(got[0].Terms, want[0].Terms) || got[0].Statistic != want[0].Statistic {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestTwoReplicatesCannotTestTwoSlopes(t *testing.T) {
	if r := mustResult(t, jobtest.Run(t, jobtest.Sample(t, "1", 400, nil), "--rho 0:0.9:0.1 --reps 2")); len(r.JointTests) > 0 {
		t.Errorf("%+v", r.JointTests)
	}
}

func TestThePositiveShareCountsTheObservedValues(t *testing.T) {
	data := jobtest.Sample(t, "1", 1000, nil)
	record := jobtest.Run(t, data, "--rho 0.5 --reps 0")
	for _, e := range mustResult(t, record).Estimates {
		if e.Target == "tau" { // the effect along s1 = s0 = s becomes s − 0.3
			record.Baseline.Estimates[e.Column] = map[string]float64{"(Intercept)": -0.3, "s1": 3, "s0": -2}[e.Term]
		}
	}
	want := float64(len(slices.DeleteFunc(slices.Clone(data.S), func(s float64) bool { return s <= 0.3 }))) / 1000
	if got := mustResult(t, record).PositiveShare[0].Estimate; math.Abs(float64(got)-want) > 0.01 {
		t.Errorf("the share is %v, want %v", got, want)
	}
}

func TestATippingPointIsTheNearestCrossing(t *testing.T) {
	var rows []Estimate
	for gamma, high := range map[Number]Number{-2: 1, -1: -1, 0: -1, 1: 3, 2: 5} {
		rows = append(rows, Estimate{Gamma1: gamma, BandLow: high - 9, BandHigh: high}, Estimate{Gamma0: 1, Gamma1: gamma, BandLow: -9, BandHigh: -0.5})
	}
	found := Estimate{BandLow: -10, BandHigh: -1}
	if got := tippingPoint(found, rows, "gamma1"); got.Gamma != 0.25 || got.Finding != "negative" || got.TriedLow != -2 || got.TriedHigh != 2 {
		t.Errorf("%+v", got)
	}
	if got := tippingPoint(found, rows, "gamma0"); got.Gamma.Exists() || got.TriedHigh != 1 {
		t.Errorf("%+v", got)
	}
}
