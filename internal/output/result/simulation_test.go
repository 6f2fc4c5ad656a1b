package result

import (
	"cmp"
	"math"
	"testing"

	"github.com/strataboot/strataboot/internal/job/jobtest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func simulate(t *testing.T, s *pb.Simulation, flags string) []Performance {
	t.Helper()
	s.Target, s.Term = cmp.Or(s.Target, "eta1"), "s1"
	r, err := NewSimulation(jobtest.Simulate(t, s, flags))
	if err != nil {
		t.Fatal(err)
	}
	return r.Results
}

// The paper's biases, within three Monte Carlo errors and 0.02.
func TestSmallStudyShowsThePapersPattern(t *testing.T) {
	want := map[string]float64{"1 eif": -0.004, "1 tp+pd": -0.003, "1 pd+om": -0.126, "2 eif": 0.003, "2 tp+pd": 0.096, "2 pd+om": -0.122}
	for _, p := range simulate(t, &pb.Simulation{Regime: []string{"1", "2"}, N: []uint32{500}, Rho: []float64{0}, Samples: 100}, "--density kernel") {
		if p.Truth != 1.6 || math.Abs(float64(p.Bias)-want[p.Regime+" "+p.Estimator]) > 0.02+3*float64(p.BiasMCError) || (p.Estimator == "eif" && p.RMSE > 0.1+2*p.RMSEMCError) {
			t.Errorf("%+v", p)
		}
	}
}

func TestSmallStudyCoversOrWarns(t *testing.T) {
	results := simulate(t, &pb.Simulation{Regime: []string{"1", "nonadditive"}, N: []uint32{600}, Rho: []float64{0.5}, Samples: 60}, "--reps 99 --density normal --interval bc")
	if right := results[0]; right.Coverage.Coverage < 0.86 || right.BandCoverage < 0.86 || math.Abs(float64(right.AllCoverage)-0.94) > 0.04 || right.Warned > 0.05 {
		t.Errorf("where the model is right: %+v", right)
	}
	if wrong := results[3]; wrong.BandCoverage > 0.8 || wrong.WarnedBy["calibration"] < 0.95 || wrong.FarOffWarned != 1 {
		t.Errorf("where it is wrong: %+v", wrong)
	}
}

func TestTheHullCoversAtHighRhoWhereBCDoesNot(t *testing.T) {
	slope := simulate(t, &pb.Simulation{Regime: []string{"shared"}, N: []uint32{300}, Rho: []float64{0.99}, Samples: 40, Target: "tau"}, "--reps 99")[0].Terms[1]
	if bc, hull := slope.Intervals[3], slope.Intervals[5]; hull.Interval != "hull" || hull.Coverage < 0.92 || hull.ByRho[9] < 0.9 || bc.Coverage > 0.8 {
		t.Errorf("%+v", slope)
	}
}
