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
	Risk           Summary = "risk" // 1 if the event came by h
	RestrictedMean Summary = "rmst" // min(T, h); it is not for a study that has competing events
	TimeLost       Summary = "rmtl" // h − T if the event came by h, and else 0
)

var summaries = map[Summary]censoring.Summary{"": censoring.Risk, Risk: censoring.Risk, RestrictedMean: censoring.RestrictedMean, TimeLost: censoring.TimeLost}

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
			if d.Treated[row] != (arm == 1) || math.IsNaN(time) || math.IsNaN(d.S[row]) || (d.T != nil && math.IsNaN(d.T[row])) {
				continue
			}
			complete = append(complete, int32(row))
			if time >= horizon {
				followed++
			}
		}
		latest := Options{Horizon: horizon}.followUp(d).LatestHorizon(complete)
		if horizon > latest && (worst == nil || latest < worst.Latest) {
			worst = &HorizonError{Horizon: horizon, Latest: latest, Arm: arm, Followed: followed}
		}
	}
	if worst == nil {
		return nil
	}
	return worst
}

func (o Options) followUp(d Data) censoring.FollowUp {
	return censoring.FollowUp{Time: d.Y, Event: d.Event, Competing: d.Competing, Landmark: o.Landmark, Horizon: o.Horizon, Summary: summaries[o.Summary]}
}

func (d Data) checkEvents() error {
	n := len(d.Treated)
	switch {
	case d.Event != nil && len(d.Event) != n:
		return fmt.Errorf("there are %d event marks for %d rows", len(d.Event), n)
	case d.Competing == nil:
		return nil
	case d.Event == nil:
		return errors.New("competing events need Event, which marks those of interest")
	case len(d.Competing) != n:
		return fmt.Errorf("there are %d marks of a competing event for %d rows", len(d.Competing), n)
	}
	for row, competing := range d.Competing {
		if competing && d.Event[row] {
			return fmt.Errorf("row %d is marked both as the event and as a competing one", row)
		}
	}
	return nil
}

func (o Options) checkTimes(d Data) error {
	_, known := summaries[o.Summary]
	switch {
	case d.Event == nil:
		return nil
	case !(o.Horizon > 0) || math.IsInf(o.Horizon, 0):
		return fmt.Errorf("a censored outcome needs a positive horizon, not %g", o.Horizon)
	case !known:
		return fmt.Errorf("unknown summary %q: choose risk, rmst or rmtl", string(o.Summary))
	case o.Summary == RestrictedMean && d.Competing != nil:
		return errors.New("with competing events the event has no mean time; take the time lost to it, rmtl")
	case slices.ContainsFunc(d.Y, func(time float64) bool { return time < 0 }):
		return errors.New("a time is negative")
	case !(o.Landmark >= 0 && o.Landmark < o.Horizon):
		return fmt.Errorf("the landmark must lie between 0 and the horizon %g, not at %g", o.Horizon, o.Landmark)
	case o.Landmark > 0 && slices.ContainsFunc(d.Y, func(time float64) bool { return time <= o.Landmark }):
		return fmt.Errorf("some rows are no longer at risk after the landmark %g; leave them out", o.Landmark)
	}
	return d.CheckHorizon(o.Horizon)
}

// outcomes returns each row's. That of a row that was lost means nothing.
func (o Options) outcomes(d Data) []float64 {
	if d.Event == nil {
		return d.Y
	}
	return o.followUp(d).Outcomes()
}
