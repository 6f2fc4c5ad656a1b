package analysis

import (
	"math"

	"github.com/strataboot/strataboot/pkg/estimate"
)

// tippingSteps is the number of steps from a share of 0 to 1, between which a band's limit is taken as straight (heuristic).
const tippingSteps = 10

// Tipping says what becomes of a value as the trait share rises.
type Tipping struct {
	// Sign is 1 or −1 for a finding: a value whose limits exclude 0 at a share of 0. It is 0 for any other.
	Sign float64
	// Share is that at which a finding's limits reach 0. It is NaN if they never do.
	Share float64
	// Reversed says that at a share of 1 they lie wholly on the other side.
	Reversed bool
}

// Finding names the sign.
func (t Tipping) Finding() string {
	if t.Sign < 0 {
		return "negative"
	}
	return "positive"
}

// TraitLimits returns the band of some values at a share; or, with no replicates, their analytic intervals.
func (in Inference) TraitLimits(paths []TraitPath, share float64) (low, high []float64) {
	var values []Value
	var freedoms []float64
	for _, p := range paths {
		v := p.At(share)
		values, freedoms = append(values, v), append(freedoms, in.Freedom(v))
	}
	if len(values) > 0 && len(values[0].Replicates) >= 2 {
		return in.Band(values, freedoms)
	}
	for k, v := range values {
		interval := in.Analytic(v, freedoms[k])
		low, high = append(low, interval.Low), append(high, interval.High)
	}
	return low, high
}

// Tippings follows some values that share a band. The distance from a limit to 0 is concave in the share, since
// the estimate is linear and its error convex. So a finding that holds at both ends holds between them.
func (in Inference) Tippings(paths []TraitPath) []Tipping {
	tippings := make([]Tipping, len(paths))
	// margins returns the two limits, measured towards the side of the usual estimate.
	margins := func(share float64) (near, far []float64) {
		near, far = in.TraitLimits(paths, share)
		for k, p := range paths {
			if p.Usual.Estimate < 0 {
				near[k], far[k] = -far[k], -near[k]
			}
		}
		return near, far
	}
	before, _ := margins(0)
	atFull, farAtFull := margins(1)
	lost := map[int]bool{}
	for k, p := range paths {
		tippings[k].Share = math.NaN()
		if before[k] > 0 {
			tippings[k].Sign = math.Copysign(1, p.Usual.Estimate)
		}
		if before[k] > 0 && !(atFull[k] > 0) {
			lost[k], tippings[k].Reversed = true, farAtFull[k] < 0
		}
	}
	for step := 1.0; len(lost) > 0 && step <= tippingSteps; step++ {
		after, _ := margins(step / tippingSteps)
		for k := range lost {
			if !(after[k] > 0) {
				tippings[k].Share = (step - 1 + before[k]/(before[k]-min(after[k], 0))) / tippingSteps
				delete(lost, k)
			}
		}
		before = after
	}
	return tippings
}

// Findings returns the tipping of each finding of the effect, by its place in the vector. A curve's points
// share a band; so does any other value over the scenarios, of which so many share their departures.
func (in Inference) Findings(t TraitPaths, copulas int) map[int]Tipping {
	type key struct{ parameter, group int }
	type family struct {
		places []int
		paths  []TraitPath
	}
	b, families := t.baseline, map[key]family{}
	for place := len(b.Head); place < len(b.Estimates); place++ {
		scenario, parameter := (place-len(b.Head))/len(b.Body), (place-len(b.Head))%len(b.Body)
		k, p := key{parameter, scenario / copulas}, b.Body[parameter]
		if p.Kind == CurveKind {
			k = key{-1, scenario}
		}
		if path, ok := t.Of(place); ok && !p.Trait.Given && p.Target == estimate.Effect.String() {
			families[k] = family{append(families[k].places, place), append(families[k].paths, path)}
		}
	}
	findings := map[int]Tipping{}
	for _, f := range families {
		for k, tipping := range in.Tippings(f.paths) {
			if tipping.Sign != 0 {
				findings[f.places[k]] = tipping
			}
		}
	}
	return findings
}
