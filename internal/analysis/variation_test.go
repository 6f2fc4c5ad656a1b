package analysis

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheChanceThatAnyExceeds(t *testing.T) {
	const single, size, draws = 0.05, 1.959964, 400_000
	random := rand.New(rand.NewPCG(1, 1))
	for _, r := range []float64{0, 0.6, 0.999, 1} {
		var counts [3]float64 // of the first, of either of two, and of any of three
		for range draws {
			shared, largest := math.Sqrt(r)*random.NormFloat64(), 0.0
			for k := range counts {
				largest = max(largest, math.Abs(shared+math.Sqrt(1-r)*random.NormFloat64()))
				if largest > size {
					counts[k] += 1.0 / draws
				}
			}
		}
		for k, want := range counts {
			// It is exact for one or two, and beyond that a close bound.
			got, slack := anyExceeds(single, k+1, func(int, int) float64 { return -r }), [3]float64{0, 0, 0.01}[k]
			if !(got > want-0.002 && got < want+0.002+slack) {
				t.Errorf("%d with a correlation of %v: got %v, want %v", k+1, r, got, want)
			}
		}
	}
}
