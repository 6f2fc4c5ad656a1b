package nuisance

import (
	"math"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

func halfSquare(x float64) float64 { return x * x / 2 }

// criterion is the cross-validated log likelihood of the treated arm, as defined.
func criterion(d Data, w []float64, h Bandwidths) (sum float64) {
	for i := range d.S {
		var above, below float64
		for l := 0; d.Treated[i] && w[i] > 0 && l < len(d.S); l++ {
			if !d.Treated[l] || l == i || (d.Cluster != nil && d.Cluster[l] == d.Cluster[i]) {
				continue
			}
			k := w[l] * math.Exp(-halfSquare((d.X[0].Values[l]-d.X[0].Values[i])/h.X[0]))
			if d.X[1].Values[l] != d.X[1].Values[i] {
				k *= h.X[1]
			}
			above, below = above+k*math.Exp(-halfSquare((d.S[l]-d.S[i])/h.S))/h.S, below+k
		}
		if below > 0 {
			sum += w[i] * math.Log(above/below)
		}
	}
	return sum
}

func TestEachReplicateFindsItsOwnBandwidths(t *testing.T) {
	for _, clustered := range []bool{false, true} {
		d := draw(400, 7)
		d.S[slices.Index(d.Treated, true)] = 9 // isolated, in single precision
		for i := 0; clustered && i < 400; i++ {
			d.Cluster = append(d.Cluster, int32(i%57))
		}
		for seed := range uint64(6) {
			w := resample(400, seed)
			_, f := mustFit(t, d, Options{}, w)
			h, _ := f.Bandwidths(1)
			best := criterion(d, w, h)
			for _, factor := range []float64{0.85, 1.15} {
				for _, other := range []Bandwidths{
					{h.S * factor, h.X}, {h.S, []float64{h.X[0] * factor, h.X[1]}}, {h.S, []float64{h.X[0], min(1, h.X[1]*factor)}},
				} {
					if gain := criterion(d, w, other) - best; gain > 0.05 {
						t.Errorf("clustered %v, seed %d: %v beats %v by %v", clustered, seed, other, h, gain)
					}
				}
			}
		}
	}
}

func bandwidthOfS(t *testing.T, d Data, o Options, w []float64) float64 {
	t.Helper()
	_, f := mustFit(t, d, o, w)
	h, _ := f.Bandwidths(1)
	return h.S
}

func TestCopiesAndTiesDoNotCollapseTheBandwidth(t *testing.T) {
	d := draw(600, 9)
	full := bandwidthOfS(t, d, Options{}, nil)
	for seed := range uint64(5) {
		if h := bandwidthOfS(t, d, Options{}, resample(600, seed)); h < 0.6*full || h == full {
			t.Errorf("a resample has %v, and the sample %v", h, full)
		}
	}
	if h := bandwidthOfS(t, d, Options{Selector: CVOnce}, resample(600, 1)); h != full {
		t.Errorf("cv-once gives %v, and the sample %v", h, full)
	}
	for name, tie := range map[string]func(float64) float64{"rounded": math.Round, "zeros": func(s float64) float64 { return max(s, 0) }} {
		tied := d
		tied.S = nil
		for _, s := range d.S {
			tied.S = append(tied.S, tie(s))
		}
		if h := bandwidthOfS(t, tied, Options{}, nil); h < 0.4*full {
			t.Errorf("%s: %v, against %v without ties", name, h, full)
		}
	}
}

func TestSubsampledBandwidthsFollowTheRate(t *testing.T) {
	large := bandwidthOfS(t, draw(48_000, 10), Options{Density: Kernel}, nil)
	if exact := bandwidthOfS(t, draw(6000, 10), Options{Density: Kernel}, nil) * math.Pow(8, -1.0/6); math.Abs(large/exact-1) > 0.25 {
		t.Errorf("subsamples give %v, and the rate %v", large, exact)
	}
}

func TestAnOutlierInOneArmLeavesTheOthersBandwidthsAlone(t *testing.T) {
	d := draw(200, 3)
	treated := func() Bandwidths {
		_, fit := mustFit(t, d, Options{Density: Kernel}, nil)
		h, _ := fit.Bandwidths(1)
		return h
	}
	want := treated()
	d.S[slices.Index(d.Treated, false)] = 1e7
	if got := treated(); math.Abs(got.S/want.S-1) > 0.01 || math.Abs(got.X[0]/want.X[0]-1) > 0.01 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheRuleSuitsAnArmThatWeighsLessThanARow(t *testing.T) {
	d := draw(130, 4)
	d.X = append(d.X, Covariate{Name: "f", Levels: []string{"a", "b"}})
	for row, treated := range d.Treated {
		d.X[len(d.X)-1].Values, d.Weights = append(d.X[len(d.X)-1].Values, float64(row%2)), append(d.Weights, map[bool]float64{false: 1, true: 500}[treated])
	}
	_, fit := mustFit(t, d, Options{Density: Kernel, Selector: Rule}, nil)
	for b := range fit.Blocks(nil) {
		if h, _ := fit.Bandwidths(0); h.X[len(h.X)-1] != 1 || !sample.Finite(b.Quantiles(0)) {
			t.Fatalf("the bandwidths are %v", h)
		}
	}
}
