package power

import (
	"math"
	"slices"
	"testing"
)

// A difference of means with a standard deviation of 1, from 50 rows in each arm.
var twoSample = Pilot{Rows: 100, StdError: 0.2, Freedom: math.Inf(1), Level: 0.95}

// The usual formula gives 4·(1.95996 + 0.84162)²/0.25² = 502.3 rows.
func TestRowsNeededAreThoseOfTheUsualFormula(t *testing.T) {
	if got := twoSample.RowsNeeded(-0.25, 0.8); got != 503 {
		t.Errorf("it needs %v rows", got)
	}
	if at, below := twoSample.Power(0.25, 503), twoSample.Power(0.25, 502); at < 0.8 || below >= 0.8 {
		t.Errorf("the power is %v, and with one row fewer %v", at, below)
	}
}

// R's power.t.test(n = 10, delta = 1, strict = TRUE) gives 0.5620.
func TestFewDegreesOfFreedomCostPower(t *testing.T) {
	small := Pilot{Rows: 20, StdError: math.Sqrt(0.2), Freedom: 18, Level: 0.95}
	if got := small.Power(1, 20); math.Abs(got-0.5620) > 0.015 {
		t.Errorf("the power is %v", got)
	}
}

func TestNoStudyDetectsNothing(t *testing.T) {
	if size, rows := twoSample.Power(0, 1e6), twoSample.RowsNeeded(0, 0.8); math.Abs(size-0.05) > 1e-12 || !math.IsInf(rows, 1) {
		t.Errorf("the size is %v, and the rows needed %v", size, rows)
	}
	unknown := Pilot{Rows: 100, StdError: math.NaN(), Freedom: 20, Level: 0.95}
	if !math.IsNaN(unknown.Power(1, 100)) || !math.IsNaN(unknown.RowsNeeded(1, 0.8)) || !math.IsNaN(unknown.Assurance(1, 100)) {
		t.Error("a pilot with no error gives an answer")
	}
}

// A study of the pilot's size repeats a result that was just significant half of the time. No size can beat the chance that the sign is right.
func TestAssuranceAllowsForThePilot(t *testing.T) {
	barely := 1.959964 * twoSample.StdError
	if same, endless := twoSample.Assurance(barely, 100), twoSample.Assurance(barely, 1e14); math.Abs(same-0.5) > 1e-6 || math.Abs(endless-0.975) > 1e-6 {
		t.Errorf("the assurance is %v, and at most %v", same, endless)
	}
}

func TestRoundSizesStartNearThePilots(t *testing.T) {
	if got := RoundSizes(1139); !slices.Equal(got, []float64{1000, 2000, 5000, 10_000, 20_000}) {
		t.Errorf("the sizes are %v", got)
	}
}

// A value at the limit of the interval is found half of the time.
func TestAWideIntervalCostsPower(t *testing.T) {
	reach := 1.2 * 1.959964 * twoSample.StdError
	wide := twoSample.WithInterval(-reach, reach)
	if same, fourfold := wide.Power(reach, 100), wide.Power(1.1/1.2*reach/2, 400); math.Abs(same-0.5) > 1e-4 || math.Abs(fourfold-0.5) > 1e-4 {
		t.Errorf("the power is %v, and with four times the rows %v", same, fourfold)
	}
	if narrow := twoSample.WithInterval(-0.1, 0.1); narrow != twoSample {
		t.Errorf("a narrow interval gives %+v", narrow)
	}
}
