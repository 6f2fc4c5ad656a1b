package nuisance

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Summary is an outcome that is made of a time to an event.
type Summary string

// The summaries at a horizon h. The zero value is Risk.
const (
	Risk           Summary = "risk" // 1(T ≤ h)
	RestrictedMean Summary = "rmst" // min(T, h)
)

// HorizonError says that too few rows are followed to the horizon.
type HorizonError struct {
	Horizon float64
	// Latest is the latest horizon that would do.
	Latest float64
	// Followed is the number of rows of the Arm that reach Horizon.
	Arm, Followed int
}

func (e *HorizonError) Error() string {
	return fmt.Sprintf("too few rows are followed to the horizon %g (%d in the %s arm) to stand for those that are censored; the latest horizon that would do is %g",
		e.Horizon, e.Followed, sample.ArmNames[e.Arm], e.Latest)
}

// CheckHorizon returns a [HorizonError] if an arm has censoring before the horizon, and
// fewer than ten of its rows reach it, or Kaplan and Meier's chance of being uncensored
// there is under 5%.
func (d Data) CheckHorizon(horizon float64) error {
	var worst *HorizonError
	for arm := range 2 {
		var complete []int32
		followed := 0
		for row, time := range d.Y {
			if d.Treated[row] != (arm == 1) || math.IsNaN(time) || math.IsNaN(d.S[row]) {
				continue
			}
			complete = append(complete, int32(row))
			if time >= horizon {
				followed++
			}
		}
		latest := d.followUp(horizon).LatestHorizon(complete)
		if horizon > latest && (worst == nil || latest < worst.Latest) {
			worst = &HorizonError{Horizon: horizon, Latest: latest, Arm: arm, Followed: followed}
		}
	}
	if worst == nil {
		return nil
	}
	return worst
}

func (d Data) followUp(horizon float64) censoring.FollowUp {
	return censoring.FollowUp{Time: d.Y, Event: d.Event, Horizon: horizon}
}

func (o Options) checkTimes(d Data) error {
	switch {
	case d.Event == nil:
		return nil
	case !(o.Horizon > 0) || math.IsInf(o.Horizon, 0):
		return fmt.Errorf("a censored outcome needs a positive horizon, not %g", o.Horizon)
	case !slices.Contains([]Summary{"", Risk, RestrictedMean}, o.Summary):
		return fmt.Errorf("unknown summary %q: choose risk or rmst", string(o.Summary))
	case slices.ContainsFunc(d.Y, func(time float64) bool { return time < 0 }):
		return errors.New("a time is negative")
	}
	return d.CheckHorizon(o.Horizon)
}

// summarise returns the outcome. That of a row that was lost means nothing.
func (o Options) summarise(d Data) []float64 {
	if d.Event == nil {
		return d.Y
	}
	event, followed, _ := d.followUp(o.Horizon).AtHorizon()
	if o.Summary == RestrictedMean {
		return followed
	}
	return event
}
