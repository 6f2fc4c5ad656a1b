package sample

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func sixRows(t *testing.T) *Sample {
	t.Helper()
	gap := math.NaN()
	y := []float64{1, gap, 3, 4, 5, 6}
	s, err := New(Study{
		Units: Units{Treated: []bool{true, false, true, false, true, false}, Cluster: []int32{2, 1, 0, 0, 2, 1}},
		S:     []float64{2, 0, gap, gap, 4, 0}, Y: y, Outcome: y, Weights: []float64{1, 1, 1, 1, 3, 1},
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestRowsAreSortedAndGivenStandIns(t *testing.T) {
	s := sixRows(t)
	if !slices.Equal(s.Order, []int32{3, 1, 5, 2, 0, 4}) || s.Arms != [2]Span{{0, 3}, {3, 6}} {
		t.Errorf("the order is %v, with the arms %v", s.Order, s.Arms)
	}
	if !slices.Equal(s.S, []float64{0, 0, 0, 3, 2, 4}) || !slices.Equal(s.Y, []float64{4, 4, 6, 3, 1, 5}) {
		t.Errorf("S is %v and Y is %v", s.S, s.Y)
	}
	if s.Constant[0] == nil || s.Constant[1] != nil || !math.IsNaN(s.Study.S[2]) {
		t.Errorf("the constants are %v, and the study's S is %v", s.Constant, s.Study.S)
	}
}

func TestWeightsAddUpToTheirEffectiveSize(t *testing.T) {
	s, weights := sixRows(t), make([]float64, 6)
	if err := s.CheckWeights(s.Weights(&weights, nil)); err != nil {
		t.Fatal(err)
	}
	if total := Describe(weights, weights).Total; math.Abs(total-64.0/14) > 1e-12 {
		t.Errorf("they add up to %v", total)
	}
	for _, resample := range [][]float64{{1, 0, 1, 0, 1, 0}, {1, 1, 1, 1, -1, 1}, {1, 1, math.NaN(), 1, 1, 1}} {
		if s.CheckWeights(s.Weights(&weights, resample)) == nil {
			t.Errorf("%v was accepted", resample)
		}
	}
}

func TestRegroupingMakesRunsAndSharesCopies(t *testing.T) {
	s := sixRows(t)
	r := s.Regrouped(2, func(place int) int { return 1 - place%2 })
	shared := Exact(s.S)
	moved := r.Column(shared)
	if !slices.Equal(r.Sample.Order, []int32{1, 3, 5, 2, 4, 0}) || r.Column(shared) != moved || !slices.Equal(moved.Values(), r.Sample.S) || r.Column(nil) != nil {
		t.Errorf("the order is %v", r.Sample.Order)
	}
	for place, want := range []int{1, 3, 3, 5, 5, 6} {
		if got := r.Sample.RunEnd(place); got != want {
			t.Errorf("the run of place %d ends at %d, want %d", place, got, want)
		}
	}
	if back := r.Sample.ByArm(); !slices.Equal(back.Order, s.Order) || back.RunEnd(0) != 6 {
		t.Errorf("sorted again, the order is %v", back.Order)
	}
}

func TestFoldsKeepClustersWholeAndArmsEven(t *testing.T) {
	var u Units
	for row := range int32(120) {
		u.Treated, u.Cluster = append(u.Treated, row/4 < 12), append(u.Cluster, row/4)
	}
	var treated [3]int
	folds := u.Folds(3, rand.New(rand.NewPCG(1, 1)))
	for row, fold := range folds {
		if fold != folds[row-row%4] {
			t.Fatalf("row %d is not in its cluster's fold", row)
		}
		if u.Treated[row] {
			treated[fold]++
		}
	}
	if treated != [3]int{16, 16, 16} {
		t.Errorf("the folds have %v treated rows", treated)
	}
}
