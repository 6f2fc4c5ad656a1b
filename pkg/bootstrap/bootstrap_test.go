package bootstrap

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

var methods = []Method{Percentile, Normal, Basic, BC, BCa, Hull}

func TestIntervalsAgreeWithR(t *testing.T) {
	encoded, err := os.ReadFile("testdata/boot.json")
	if err != nil {
		t.Fatal(err)
	}
	var cases []struct {
		Estimate, Level, Acceleration float64
		StdError                      float64 `json:"std_error"`
		Replicates                    []float64
		Intervals                     map[Method][2]float64
	}
	if err := json.Unmarshal(encoded, &cases); err != nil || len(cases) != 4 {
		t.Fatal(len(cases), err)
	}
	for _, c := range cases {
		d := NewDistribution(c.Estimate, c.Replicates).Accelerated(c.Acceleration)
		bc, plain := c.Intervals[BC], c.Intervals[Percentile]
		c.Intervals[Hull] = [2]float64{min(bc[0], plain[0]), max(bc[1], plain[1])}
		if math.Abs(d.StdError()-c.StdError) > 1e-9 {
			t.Errorf("standard error %v, want %v", d.StdError(), c.StdError)
		}
		for _, m := range methods {
			if low, high := d.Interval(m, c.Level); math.Abs(low-c.Intervals[m][0])+math.Abs(high-c.Intervals[m][1]) > 1e-9 {
				t.Errorf("%s at %v from %d: [%v, %v], want %v", m, c.Level, len(c.Replicates), low, high, c.Intervals[m])
			}
		}
	}
}

func normals(r *rand.Rand, n int, mean float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = mean + r.NormFloat64()
	}
	return x
}

func TestPValueIsWhereTheIntervalReachesZero(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, estimate := range []float64{-2, -0.7, 1, 1.9} {
		d := NewDistribution(estimate, normals(r, 9999, estimate+0.2)).Accelerated(0.03)
		for _, m := range methods {
			low, high := d.Interval(m, 1-d.PValue(m))
			if end := min(math.Abs(low), math.Abs(high)); end > 0.01 {
				t.Errorf("%s at %v: p = %v gives [%v, %v]", m, estimate, d.PValue(m), low, high)
			}
		}
	}
	if p := NewDistribution(50, normals(r, 99, 50)).PValue(Percentile); p != 0.02 {
		t.Errorf("99 replicates claim p = %v", p)
	}
}

func TestTooFewReplicatesGiveNaN(t *testing.T) {
	d := NewDistribution(1, []float64{2})
	low, high := d.Interval(Percentile, 0.95)
	if !math.IsNaN(low) || !math.IsNaN(high) || !math.IsNaN(d.StdError()) || !math.IsNaN(d.PValue(Normal)) {
		t.Errorf("one replicate gave %v, %v, %v", low, high, d.StdError())
	}
}

func TestBand(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	same := normals(r, 20000, 0)
	for name, c := range map[string]struct {
		replicates [][]float64
		want       float64
	}{
		"identical":   {[][]float64{same, same, same}, 1.960},
		"independent": {[][]float64{same, normals(r, 20000, 0), normals(r, 20000, 0)}, 2.388}, // Šidák's
	} {
		low, high := NewBand(make([]float64, 3), c.replicates).Limits(Normal, 0.95)
		if half := (high[0] - low[0]) / 2; math.Abs(half-c.want) > 0.04 {
			t.Errorf("%s: half-width %v, want %v", name, half, c.want)
		}
	}
}

func mustSampler(t *testing.T, d Design, seed uint64) *Sampler {
	t.Helper()
	s, err := NewSampler(d, seed)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWeightsHaveTheirLaw(t *testing.T) {
	const n = 50_001
	for scheme, zeros := range map[Scheme]float64{Multinomial: math.Exp(-1), Bayesian: 0} {
		w := mustSampler(t, Design{Rows: n, Scheme: scheme}, 1).Weights(nil, 0)
		share := float64(floats.Count(func(v float64) bool { return v == 0 }, w)) / n
		if math.Abs(floats.Sum(w)-n) > 1e-6 || math.Abs(stat.Variance(w, nil)-1) > 0.04 || math.Abs(share-zeros) > 0.01 {
			t.Errorf("%s: sum %v, variance %v, zeros %v", scheme, floats.Sum(w), stat.Variance(w, nil), share)
		}
	}
	// A long range is split by binomial draws, whose variance must survive.
	s, halves := mustSampler(t, Design{Rows: 20_000}, 1), make([]float64, 800)
	for i := range halves {
		halves[i] = floats.Sum(s.Weights(nil, i)[:10_000])
	}
	if mean, variance := stat.MeanVariance(halves, nil); math.Abs(mean-10_000) > 8 || math.Abs(variance/5000-1) > 0.15 {
		t.Errorf("the first half gets a mean of %v and a variance of %v", mean, variance)
	}
}

func TestWeightsDependOnlyOnSeedAndIndex(t *testing.T) {
	s := mustSampler(t, Design{Rows: 100}, 7)
	want := s.Weights(nil, 3)
	if got := s.Weights(s.Weights(nil, 9), 3); !slices.Equal(got, want) {
		t.Error("an earlier replicate changed a later one")
	}
	if slices.Equal(want, s.Weights(nil, 4)) || slices.Equal(want, mustSampler(t, Design{Rows: 100}, 3).Weights(nil, 7)) {
		t.Error("different replicates share their weights")
	}
}

func TestClustersAndStrata(t *testing.T) {
	cluster, stratum := []int32{0, 1, 0, 2, 3, 3, 4, 1}, []int32{0, 1, 0, 0, 1, 1, 1, 1}
	s := mustSampler(t, Design{Rows: 8, Cluster: cluster, Stratum: stratum}, 1)
	for index := range 50 {
		if w := s.Weights(nil, index); w[0] != w[2] || w[4] != w[5] || w[1] != w[7] || w[0]+w[3] != 2 || w[1]+w[4]+w[6] != 3 {
			t.Fatalf("weights %v split a cluster or resize a stratum", w)
		}
	}
	if _, err := NewSampler(Design{Rows: 2, Cluster: []int32{0, 0}, Stratum: []int32{0, 1}}, 1); err == nil {
		t.Error("a cluster in two strata was accepted")
	}
}

// Any statistic that takes weights can be bootstrapped.
func Example() {
	x := []float64{3.1, 4.7, 2.2, 5.9, 4.4, 3.8, 6.1, 2.9, 4.0, 5.2}
	sampler, err := NewSampler(Design{Rows: len(x)}, 1)
	if err != nil {
		panic(err)
	}
	replicates := make([]float64, 9999)
	for i := range replicates {
		replicates[i] = stat.Mean(x, sampler.Weights(nil, i))
	}
	low, high := NewDistribution(stat.Mean(x, nil), replicates).Interval(Percentile, 0.95)
	fmt.Printf("[%.1f, %.1f]\n", low, high)
	// Output: [3.5, 5.0]
}

func TestUnitsOutsideADomainAreDrawnToo(t *testing.T) {
	// The one unit that has rows is one of four, so three draws give it a weight of mean 1 and variance 1.
	design := Design{Rows: 2, Cluster: []int32{0, 0}, Rescaled: true, StratumUnits: []int{4}}
	sampler, err := NewSampler(design, 1)
	if err != nil {
		t.Fatal(err)
	}
	var weights []float64
	for index := range 20_000 {
		weights = append(weights, sampler.Weights(nil, index)[1])
	}
	if mean, variance := stat.MeanVariance(weights, nil); math.Abs(mean-1) > 0.03 || math.Abs(variance-1) > 0.04 {
		t.Errorf("its weight has mean %v and variance %v", mean, variance)
	}
	design.Cluster, design.StratumUnits = []int32{0, 1}, []int{1}
	if _, err := NewSampler(design, 1); err == nil {
		t.Error("two units were taken in a stratum of one")
	}
}
