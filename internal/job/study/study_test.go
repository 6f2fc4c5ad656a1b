package study

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/internal/job/option"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// These are from ten million draws of an independent program, and good to about 0.001.
func TestTheWorldsHaveTheirTruths(t *testing.T) {
	for name, want := range map[string][3]float64{
		"linear": {0.478, 1.043, -0.224}, "shared": {0.375, 1.125, -0.375}, "tight": {0.334, 1.277, -0.435},
		"products": {0.548, 0.903, -0.211}, "by-factor": {0.247, 1.253, -0.247}, "faint": {0.198, 1.302, -0.198},
		"curved": {0.750, 1.000, -0.500}, "confounded": {0.877, 1.044, -0.225}, "arch": {-0.047, 1.043, -0.225},
		"compliance": {-0.290, 0.979, -0.112}, "income": {0.213, 1.124, -0.344}, "bimodal": {0.125, 1.120, -0.379},
		"counts": {0.227, 1.091, -0.434},
	} {
		r, err := Find(name, 0.5)
		if err != nil {
			t.Fatal(err)
		}
		if got := r.Truth(0.5)[2]; !floats.EqualApprox(got[:], want[:], 0.004) {
			t.Errorf("%s: %.4f, want %v", name, got, want)
		}
	}
}

func TestThePapersClosedFormIsWhatSimulationGives(t *testing.T) {
	r, _ := Find("3", 0.5)
	simulated := *r.population.(*mirror)
	simulated.gaussian = false
	if got, want := simulated.Truth(0.5)[0], r.Truth(0.5)[0]; !floats.EqualApprox(got[:], want[:], 0.01) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func simulation(regimes ...string) *pb.Simulation {
	s, a := &pb.Simulation{Regime: regimes, N: []uint32{100}, Rho: []float64{0.5}, Samples: 2, Target: "tau", Term: "s1"}, option.Defaults()
	a.Reps = 19
	option.Settle(a)
	SetAnalysis(s, a)
	return s
}

func unit(t *testing.T, s *pb.Simulation, number int) []float64 {
	t.Helper()
	study, err := New(s, math.MaxUint32)
	if err != nil {
		t.Fatal(err)
	}
	values, err := study.Run(t.Context(), nil, number)
	if err != nil || len(values) != study.Vector.Width() {
		t.Fatal(len(values), err)
	}
	return values
}

func TestASampleDoesNotDependOnTheOtherSettings(t *testing.T) {
	if alone := unit(t, simulation("2"), 1); !slices.Equal(alone, unit(t, simulation("1", "2"), 3)) || slices.Equal(alone, unit(t, simulation("2"), 0)) {
		t.Error("it does, or does not depend on its number")
	}
}

func TestASimulationOfTheFirstVersionKeepsItsVector(t *testing.T) {
	s := simulation("1")
	s.Learn = ""
	if Check(s) == nil {
		t.Error("an interval that it does not measure was accepted")
	}
	s.Interval = "bc"
	if len(unit(t, s, 0)) != 59 {
		t.Errorf("it has %d values", VectorOf(s).Width())
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*pb.Simulation){
		"unknown regime":     func(s *pb.Simulation) { s.Regime[0] = "4" },
		"at least 2 samples": func(s *pb.Simulation) { s.Samples = 1 },
		"--n must lie":       func(s *pb.Simulation) { s.N[0] = 5 },
		"--term one of":      func(s *pb.Simulation) { s.Term = "x1" },
		"--learn":            func(s *pb.Simulation) { s.Learn = "twice" },
	} {
		s := simulation("1")
		spoil(s)
		if !strings.Contains(fmt.Sprint(Check(s)), want) {
			t.Errorf("got %v, want %q", Check(s), want)
		}
	}
}
