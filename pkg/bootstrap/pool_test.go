package bootstrap

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestPooledReplicatesHaveRubinsVariance(t *testing.T) {
	estimates := [][]float64{{1, 0}, {2, 4}, {6, 2}}
	p, err := NewPool(estimates, 1)
	if err != nil {
		t.Fatal(err)
	}
	expectNear(t, "the estimate", p.Estimate(0), 3, 1e-12)
	expectNear(t, "the variance between", p.Between(0, 0), 7*4.0/3, 1e-12)
	random, columns := rand.New(rand.NewPCG(1, 1)), make([][]float64, 2)
	for index := range 60_000 {
		own := estimates[index%3]
		values := []float64{own[0] + 2*random.NormFloat64(), own[1]}
		p.Replicate(values, index%3, index)
		columns[0], columns[1] = append(columns[0], values[0]), append(columns[1], values[1])
	}
	covariance := Covariance(columns)
	expectNear(t, "the replicates' mean", stat.Mean(columns[0], nil), 3, 0.06)
	expectNear(t, "their variance", covariance[0], 4+7*4.0/3, 0.3)
	expectNear(t, "their covariance", covariance[1], 4.0/3, 0.15)
	for _, wrong := range [][][]float64{{{1}}, {{1}, {1, 2}}} {
		if _, err := NewPool(wrong, 1); err == nil {
			t.Errorf("%v was pooled", wrong)
		}
	}
}

func TestFewDegreesOfFreedomWidenAsStudentsT(t *testing.T) {
	// By hand: Rubin's 4/0.25², and that joined with Barnard and Rubin's 21/23·20·0.75.
	expectNear(t, "the freedom", PooledFreedom(5, 0.25, math.Inf(1)), 64, 1e-9)
	expectNear(t, "the freedom", PooledFreedom(5, 0.25, 20), 1/(1.0/64+23.0/315), 1e-9)
	// The 97.5% point of t with 10 degrees is 2.228139.
	expectNear(t, "the stretch", Stretch(0.95, 10), 2.228139/1.959964, 1e-6)
	expectNear(t, "the plain stretch", Stretch(0.95, math.Inf(1)), 1, 0)
	// The stretched interval just reaches 0, from either side.
	reach := 3 / Stretch(0.95, 10)
	expectNear(t, "the p-value", StretchedPValue(3, 3-reach, 9, 0.95, 10), 0.05, 1e-9)
	expectNear(t, "the p-value", StretchedPValue(-3, -4, reach-3, 0.95, 10), 0.05, 1e-9)
}

func TestWaldHoldsItsSize(t *testing.T) {
	const trials, rows = 10_000, 8
	random, rejected := rand.New(rand.NewPCG(1, 2)), 0.0
	for range trials {
		columns := make([][]float64, 2)
		for range rows {
			u := random.NormFloat64()
			columns[0], columns[1] = append(columns[0], 1e6*u), append(columns[1], u+random.NormFloat64()/3)
		}
		scaled := []float64{stat.Mean(columns[0], nil) * math.Sqrt(rows), stat.Mean(columns[1], nil) * math.Sqrt(rows)}
		if _, p := Wald(scaled, Covariance(columns), rows-1); p < 0.05 {
			rejected++
		}
	}
	expectNear(t, "Hotelling's size", rejected/trials, 0.05, 0.008)
	statistic, p := Wald([]float64{2, 3}, []float64{4, 0, 0, 1}, math.Inf(1))
	expectNear(t, "the statistic", statistic, 10, 1e-12)
	expectNear(t, "its p-value", p, math.Exp(-5), 1e-12)
	if _, p := Wald([]float64{1, 2}, []float64{1, 1, 1, 1}, math.Inf(1)); !math.IsNaN(p) {
		t.Errorf("a singular covariance gives p = %v", p)
	}
}

// With two units in a stratum, the variance of their total is the square of their difference.
func TestRescalingGivesTheVarianceOfPairedUnits(t *testing.T) {
	y, design := []float64{1, 4, 0, 1, 5, 3}, Design{Rows: 6, Stratum: []int32{0, 0, 1, 1, 2, 2}}
	for rescaled, want := range map[bool]float64{true: 14, false: 7} {
		design.Rescaled = rescaled
		s, err := NewSampler(design, 1)
		if err != nil {
			t.Fatal(err)
		}
		totals := make([]float64, 20_000)
		for index := range totals {
			for row, w := range s.Weights(nil, index) {
				totals[index] += w * y[row]
			}
		}
		expectNear(t, "the variance", stat.Variance(totals, nil), want, want/25)
	}
	if _, err := NewSampler(Design{Rows: 3, Stratum: []int32{0, 0, 1}, Rescaled: true}, 1); err == nil {
		t.Error("a stratum of one unit was accepted")
	}
}
