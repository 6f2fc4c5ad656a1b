package result

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
)

// TippingPoint says how far principal ignorability may fail before a finding is lost. A
// finding is an effect, or one of its coefficients, whose band excludes 0 where both gammas are 0.
type TippingPoint struct {
	Estimator string `json:"estimator"`
	Target    string `json:"target"`
	Term      string `json:"term"`
	Rho       Number `json:"rho"`
	// Finding is "positive" or "negative".
	Finding string `json:"finding"`
	// Parameter is the one that is varied, "gamma1" or "gamma0"; the other stays at 0.
	Parameter string `json:"parameter"`
	// Gamma is the value nearest to 0 at which the band reaches 0, by linear interpolation on
	// the grid. It does not exist if the finding holds from TriedLow to TriedHigh.
	Gamma     Number `json:"gamma"`
	TriedLow  Number `json:"tried_low"`
	TriedHigh Number `json:"tried_high"`
}

func (r *Analysis) addTippingPoints() {
	if !slices.ContainsFunc(r.Settings.Scenarios, analysis.Scenario.Tilted) {
		return
	}
	if !slices.ContainsFunc(r.Settings.Scenarios, func(s analysis.Scenario) bool { return !s.Tilted() }) || r.Replicates.Completed < 2 {
		r.note("Tipping points need replicates, and grids of gamma that hold 0.")
		return
	}
	type key struct {
		estimator, term string
		rho             Number
	}
	rows := slices.Concat(r.Estimates, r.Effects, r.Bins)
	if r.HasNamedStrata() {
		rows = append(rows, r.Strata...)
	}
	rows = slices.DeleteFunc(rows, func(e Estimate) bool { return e.Target != "tau" || !e.BandLow.Exists() || e.Weak })
	groups := map[key][]Estimate{}
	for _, e := range rows {
		k := key{e.Estimator, e.Term, e.Rho}
		groups[k] = append(groups[k], e)
	}
	for _, e := range rows {
		if e.Gamma1 != 0 || e.Gamma0 != 0 || (e.BandLow <= 0 && e.BandHigh >= 0) {
			continue
		}
		for _, parameter := range []string{"gamma1", "gamma0"} {
			if t := tippingPoint(e, groups[key{e.Estimator, e.Term, e.Rho}], parameter); t.TriedLow < t.TriedHigh {
				r.TippingPoints = append(r.TippingPoints, t)
			}
		}
	}
}

// tippingPoint follows a finding through its rows at the other values of one γ.
func tippingPoint(found Estimate, rows []Estimate, parameter string) TippingPoint {
	t := TippingPoint{Estimator: found.Estimator, Target: found.Target, Term: found.Term, Rho: found.Rho, Finding: "positive", Parameter: parameter, Gamma: None}
	if found.BandHigh < 0 {
		t.Finding = "negative"
	}
	// margin is how far the band is from 0, on the finding's side.
	type point struct{ gamma, margin Number }
	var points []point
	for _, e := range rows {
		p, other := point{e.Gamma1, e.BandLow}, e.Gamma0
		if parameter == "gamma0" {
			p.gamma, other = other, p.gamma
		}
		if found.BandHigh < 0 {
			p.margin = -e.BandHigh
		}
		if other == 0 {
			points = append(points, p)
		}
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.gamma, b.gamma) })
	t.TriedLow, t.TriedHigh = points[0].gamma, points[len(points)-1].gamma
	for k := 1; k < len(points); k++ {
		a, b := points[k-1], points[k]
		if (a.margin > 0) == (b.margin > 0) {
			continue
		}
		if gamma := a.gamma + (b.gamma-a.gamma)*a.margin/(a.margin-b.margin); !(math.Abs(float64(t.Gamma)) <= math.Abs(float64(gamma))) {
			t.Gamma = gamma
		}
	}
	return t
}
