package radix

import (
	"cmp"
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

func TestLeadingOrdersPlacesToWithinItsBits(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	x := []float64{0, math.Copysign(0, -1), math.NaN(), math.Inf(-1)}
	for len(x) < 2*least {
		x = append(x, float64(r.IntN(2001)-1000)/8)
	}
	var got, want []int
	for i, key := range Leading(x) {
		got, want = append(got, int(uint32(key))), append(want, i)
	}
	slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	if !slices.Equal(got, want) {
		t.Errorf("the places start with %v, want %v", got[:5], want[:5])
	}
}
