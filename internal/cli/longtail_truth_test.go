package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// logNormalWorld has an S that is log-normal, and is analysed as it stands although the outcome is linear in its logarithm.
// So the knots of a curve crowd together, and along the change the effect turns sharply at 0. Its ρ is ½.
type logNormalWorld struct {
	// sigma is the standard deviation of log S, given the covariates.
	sigma float64
}

// Divided by sigma, log S has this mean under treatment and 0 under control, and this variance and covariance.
const (
	logShift      = 0.3
	logVariance   = 1.25
	logCovariance = 0.75
)

func (w logNormalWorld) analyse(t *testing.T, people int, seed uint64, axis string) (curve []result.Estimate, got parsed) {
	random := study.Source(1, seed)
	var records [][]float64
	for range people {
		x1, x2, arm := random.NormFloat64(), random.NormFloat64(), float64(random.IntN(2))
		logS := w.sigma * (x1/2 + logShift*arm + random.NormFloat64())
		y := x1/2 + logS*(1+arm)/2 + random.NormFloat64()
		records = append(records, []float64{arm, math.Exp(logS), y, x1, x2})
	}
	var file strings.Builder
	if err := writeRecords(&file, strings.Fields("z s y x1 x2"), records); err != nil {
		t.Fatal(err)
	}
	got = decode[parsed](t, analyse(t, file.String(), strings.Fields("--rho 0.5 --trait none --threads 1 --reps 0 --curve "+axis)...))
	curve, _ = judged(got.Curves)
	return curve, got
}

// truth averages the effect over s0, among the people at a point of the curve.
func (w logNormalWorld) truth(e result.Estimate) float64 {
	const reach, step = 7, 0.002
	var mass, sum float64
	for v0 := float64(-reach); v0 < reach; v0 += step {
		s1 := float64(*e.At)
		if e.Along == "change" {
			s1 += math.Exp(w.sigma * v0)
		}
		if s1 <= 0 {
			continue
		}
		v1 := math.Log(s1)/w.sigma - logShift
		distance := (logVariance*(v0*v0+v1*v1) - 2*logCovariance*v0*v1) / (logVariance*logVariance - logCovariance*logCovariance)
		density := math.Exp(-distance/2) / s1
		mass += density
		sum += density * (math.Log(s1) - w.sigma*v0/2)
	}
	return sum / mass
}

const tooStiff = "its band may miss the truth"

func TestACurveFollowsALongTailedS(t *testing.T) {
	t.Parallel()
	w := logNormalWorld{sigma: 0.7}
	for _, axis := range []string{"s1", "change"} {
		curve, got := w.analyse(t, 6000, 0, axis)
		var truth []float64
		for _, e := range curve {
			truth = append(truth, w.truth(e))
		}
		if distance := worst(curve, truth); len(curve) == 0 || !(distance < 3.5) || !got.warns(tooStiff) {
			t.Errorf("along %s, the worst of %d points is %.1f errors off, and the warnings are %q", axis, len(curve), distance, got.Warnings)
		}
	}
}

func TestACurveThatIsTooStiffIsWarnedOf(t *testing.T) {
	t.Parallel()
	for axis, phrases := range map[string][]string{"s1": {"crowd at one end", "turns more sharply than its curve can"}, "change": {"near no change"}} {
		if _, got := (logNormalWorld{0.3}).analyse(t, 800, 0, axis); got.warns(tooStiff) {
			t.Errorf("with a short tail, along %s, the warnings are %q", axis, got.Warnings)
		}
		_, got := logNormalWorld{1.3}.analyse(t, 800, 0, axis)
		for _, phrase := range phrases {
			if !got.warns(phrase) {
				t.Errorf("along %s, the warnings %q lack %q", axis, got.Warnings, phrase)
			}
		}
	}
}

func TestACurveThatCannotBeCheckedSaysSo(t *testing.T) {
	t.Parallel()
	file := run(t, "", "generate", "--n", "1000").out
	got := decode[parsed](t, analyse(t, file, "--post", "exp(6*s)", "--curve", "s1", "--rho", "0.5"))
	if len(got.Curves) == 0 || !got.warns("could not be checked") {
		t.Errorf("there are %d rows of curves, and the warnings %q", len(got.Curves), got.Warnings)
	}
}

func TestACurveIsCalledCrowdedByItsValuesOffAPointMass(t *testing.T) {
	t.Parallel()
	file := run(t, "", "generate", "--n", "1000").out
	for post, crowded := range map[string]bool{"(x2>-0.2)*(6+s)": false, "pmax(exp(s),0.3)": true, "pmin(exp(s),8)": true} {
		if got := decode[parsed](t, analyse(t, file, "--post", post, "--curve", "s1", "--rho", "0.5")); got.warns("crowd at one end") != crowded {
			t.Errorf("for %s the warnings are %q", post, got.Warnings)
		}
	}
}

// TestLongTailStudy prints the table of curves along a log-normal S in docs/coverage.md.
func TestLongTailStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, w := range []logNormalWorld{{0.4}, {0.7}, {1}} {
		for _, axis := range []string{"s1", "change"} {
			t.Run(fmt.Sprint(axis, w.sigma), func(t *testing.T) {
				t.Parallel()
				w.report(t, axis)
			})
		}
	}
}

func (w logNormalWorld) report(t *testing.T, axis string) {
	covered, share := make([]float64, estimate.CurvePoints), 100/float64(*designSamples)
	var mean, warned float64
	for sample := range *designSamples {
		curve, got := w.analyse(t, *designPeople, uint64(1+sample), axis)
		for k, e := range curve {
			truth := result.Number(w.truth(e))
			holds := oneIf(e.EIFConfLow <= truth && truth <= e.EIFConfHigh)
			covered[k] += share * holds
			mean += share * holds / float64(len(curve))
		}
		warned += share * oneIf(got.warns(tooStiff))
	}
	fmt.Printf("sigma %g, %d rows, along %-6s: covers %.1f, and at the worst point %.1f; warned in %.1f%%\n", w.sigma, *designPeople, axis, mean, slices.Min(covered), warned)
}
