package radix

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortFloatsAgreesWithComparisons(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{0, 10, least - 1, 3 * least} {
		x := []float64{math.Inf(1), math.Inf(-1), 0, 5e-324, -5e-324, 1, 1}[:min(n, 7)]
		for len(x) < n {
			x = append(x, r.NormFloat64()*math.Exp(20*r.NormFloat64()))
		}
		want := slices.Sorted(slices.Values(x))
		SortFloats(x)
		if !slices.Equal(x, want) {
			t.Errorf("%d values are out of order", n)
		}
	}
}
