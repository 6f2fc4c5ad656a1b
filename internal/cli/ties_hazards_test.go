package cli

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestRoundingDoesNotSplitTies(t *testing.T) {
	t.Parallel()
	effect := func(file, flags string) float64 {
		got := decode[parsed](t, analyse(t, file, strings.Fields("--covariates x1,x2,x3 --rho 0.5 --trait none --model 1 "+flags)...))
		return float64(find(t, got.Estimates, "eif", "tau", "(Intercept)").Estimate)
	}
	over := func(divisor float64) string {
		return tiedWorlds[2].file(t, 1500, 0.5, 7, func(record []float64, _ *rand.Rand) { record[1] = min(record[1], 4) / divisor })
	}
	whole, tenths := over(1), over(10)
	for weight, got := range map[string]float64{
		"s1>s0":    effect(tenths, "--post (s+x1)-x1 --weight s1>s0"),
		"s1-s0==1": effect(tenths, "--weight s1-s0==0.1"),
		"s1>=s0+3": effect(tenths, "--weight s1>=s0+0.3"),
	} {
		if want := effect(whole, "--weight "+weight); !(math.Abs(got-want) < 1e-6) {
			t.Errorf("under %s the effect is %v in whole numbers, and %v in tenths", weight, want, got)
		}
	}
}

func TestAChangeOnABoundedScaleIsWarnedOf(t *testing.T) {
	t.Parallel()
	file := tiedWorlds[3].file(t, 1500, 0.5, 8, nil)
	for post, warned := range map[string]bool{"s": false, "s-x1": true} {
		got := decode[parsed](t, analyse(t, file, "--covariates", "x1,x2,x3", "--post", post, "--change-bins=-0.5,0.5", "--trait", "none"))
		if got.warns("has a ceiling that holds") != warned {
			t.Errorf("with %s the warnings are %q", post, got.Warnings)
		}
	}
}

func TestAWeightThatHoldsNobodyClaimsNothing(t *testing.T) {
	t.Parallel()
	file := tiedWorlds[4].file(t, 2000, 0.5, 9, nil)
	got := analyse(t, file, strings.Fields("--covariates x1,x2,x3 --model 1 --weight s1<s0 --rho 0,0.95 --trait none")...)
	for _, e := range decode[parsed](t, got).Estimates {
		if e.Weak != (e.Rho == 0.95) {
			t.Errorf("the row is %+v", e)
		}
	}
}

func TestOddsRatiosThatLookLikeCorrelationsAreWarnedOf(t *testing.T) {
	t.Parallel()
	file := tiedWorlds[4].file(t, 300, 0.5, 10, nil)
	for rho, warned := range map[string]bool{"0.5,0.9": true, "0.5,5": false} {
		if got := decode[parsed](t, analyse(t, file, "--copula", "plackett", "--rho", rho)); got.warns("values below 1 say") != warned {
			t.Errorf("at %s the warnings are %q", rho, got.Warnings)
		}
	}
}

func TestDroppingOnlySurvivorsIsWarnedOf(t *testing.T) {
	t.Parallel()
	file := tiedWorlds[4].file(t, 1000, 0.5, 11, func(record []float64, random *rand.Rand) {
		if record[1] == 0 || random.Float64() < 0.08 {
			record[2] = math.NaN()
		}
	})
	for missing, warned := range map[string]bool{"drop": true, "weight": false} {
		if got := decode[parsed](t, analyse(t, file, "--survivors", "--missing", missing)); got.warns("understate survival") != warned {
			t.Errorf("under %s the warnings are %q", missing, got.Warnings)
		}
	}
}
