package result

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
)

// Sensitivity answers, for one coefficient or effect, "for which ρ does it hold?".
type Sensitivity struct {
	Estimator string `json:"estimator"`
	Target    string `json:"target"`
	Term      string `json:"term"`
	Gamma1    Number `json:"gamma1"`
	Gamma0    Number `json:"gamma0"`
	// Positive and Negative are the values of ρ at which the band excludes 0 (or,
	// for a ratio, 1).
	Positive []Number `json:"positive"`
	Negative []Number `json:"negative"`
	// Weak are those at which the data do not determine it; they are in neither list above.
	Weak []Number `json:"weak"`
	// With a second variable, these have the ρ₂ that goes with each ρ of those three.
	PositiveRho2 []Number `json:"positive_rho2,omitzero"`
	NegativeRho2 []Number `json:"negative_rho2,omitzero"`
	WeakRho2     []Number `json:"weak_rho2,omitzero"`
	// RangeLow and RangeHigh join the intervals of all the values of ρ, and so
	// cover the truth if any of those is the true one.
	RangeLow  Number `json:"range_low"`
	RangeHigh Number `json:"range_high"`
	Sentence  string `json:"sentence"`
	// Verdict is the sentence without its subject: "positive for …".
	Verdict string `json:"-"`

	kind analysis.Kind
}

// addBand gives one parameter's estimates over ρ their band and their summary. A bin that
// is empty at some values of ρ gets them for the others.
func (r *Analysis) addBand(kind analysis.Kind, curve []Estimate) {
	var rows []*Estimate
	for i := range curve {
		if curve[i].ConfLow.Exists() {
			rows = append(rows, &curve[i])
		}
	}
	if rows == nil {
		return
	}
	r.setBand(rows)
	switch {
	case curve[0].Target == analysis.Share || curve[0].Trait.Given:
	case kind == analysis.StratumKind:
		r.summariseStrata(curve)
	default:
		r.Sensitivity = append(r.Sensitivity, summarise(curve, r.HasRho()))
	}
}

// setBand gives some rows limits that hold for all of them at once.
func (r *Analysis) setBand(rows []*Estimate) {
	var values []analysis.Value
	var freedoms []float64
	for _, e := range rows {
		values, freedoms = append(values, r.value(e.Column)), append(freedoms, e.Degrees())
	}
	low, high := r.inference.Band(values, freedoms)
	for i, e := range rows {
		e.BandLow, e.BandHigh = Number(low[i]), Number(high[i])
	}
}

// addBandsAcross gives each scenario's surfaces or curves a band over their places.
func (r *Analysis) addBandsAcross(rows []Estimate, estimators ...string) {
	groups := map[Scenario][]*Estimate{}
	for i := range rows {
		if e := &rows[i]; slices.Contains(estimators, e.Estimator) && e.ConfLow.Exists() {
			groups[e.scenario()] = append(groups[e.scenario()], e)
		}
	}
	for _, places := range groups {
		r.setBand(places)
	}
}

func summarise(curve []Estimate, hasRho bool) Sensitivity {
	curve = slices.SortedFunc(slices.Values(curve), CompareCopulas)
	first := curve[0]
	s := Sensitivity{
		Estimator: first.Estimator, Target: first.Target, Term: first.Term, Gamma1: first.Gamma1, Gamma0: first.Gamma0, kind: first.kind,
		Positive: []Number{}, Negative: []Number{}, Weak: []Number{}, RangeLow: Number(math.Inf(1)), RangeHigh: Number(math.Inf(-1)),
	}
	null, words := Number(0), [4]string{"negative", "of uncertain sign", "positive", "not determined by these data"}
	if first.Target == analysis.Ratio {
		null, words = 1, [4]string{"below 1", "not clearly different from 1", "above 1", words[3]}
	}
	signs := make([]int, len(curve))
	for i, e := range curve {
		if e.ConfLow.Exists() {
			s.RangeLow, s.RangeHigh = min(s.RangeLow, e.ConfLow), max(s.RangeHigh, e.ConfHigh)
		}
		switch {
		case e.Weak || !e.ConfLow.Exists():
			signs[i], s.Weak = 2, append(s.Weak, e.Rho)
		case e.BandLow > null:
			signs[i], s.Positive = 1, append(s.Positive, e.Rho)
		case e.BandHigh < null:
			signs[i], s.Negative = -1, append(s.Negative, e.Rho)
		}
	}
	parts := signRuns(curve, signs, words, hasRho)
	if first.Rho2.Given {
		parts = s.signRegions(curve, signs, words, hasRho)
	}
	s.Verdict = strings.Join(parts, ", and ")
	s.Sentence = fmt.Sprintf("%s in %s is %s.", s.Term, s.Target, s.Verdict)
	return s
}

// signRuns words the runs of ρ over which a sign holds. signs index words from −1.
func signRuns(curve []Estimate, signs []int, words [4]string, hasRho bool) (parts []string) {
	for low, high := 0, 0; low < len(curve); low = high {
		for high < len(curve) && signs[high] == signs[low] {
			high++
		}
		where := fmt.Sprintf("for rho from %g to %g", curve[low].Rho, curve[high-1].Rho)
		switch high - low {
		case 1:
			where = fmt.Sprintf("at rho = %g", curve[low].Rho)
		case len(curve):
			where = fmt.Sprintf("for every rho tried, from %g to %g", curve[low].Rho, curve[high-1].Rho)
		}
		if !hasRho {
			where = ""
		}
		parts = append(parts, strings.TrimSpace(words[signs[low]+1]+" "+where))
	}
	return parts
}

// signRegions is signRuns for a grid of ρ and ρ₂, and sets the lists of ρ₂. A region that is no
// rectangle is only counted.
func (s *Sensitivity) signRegions(grid []Estimate, signs []int, words [4]string, hasRho bool) (parts []string) {
	span := func(name string, values []Number) string {
		if slices.Min(values) == slices.Max(values) {
			return fmt.Sprintf("%s = %g", name, values[0])
		}
		return fmt.Sprintf("%s from %g to %g", name, slices.Min(values), slices.Max(values))
	}
	left := len(grid)
	for _, region := range []struct {
		sign  int
		rho2s *[]Number
	}{{1, &s.PositiveRho2}, {-1, &s.NegativeRho2}, {0, new([]Number)}, {2, &s.WeakRho2}} {
		rhos, rho2s := []Number{}, []Number{}
		for i, e := range grid {
			if signs[i] == region.sign {
				rhos, rho2s = append(rhos, e.Rho), append(rho2s, e.Rho2.Number)
			}
		}
		*region.rho2s = rho2s
		if len(rhos) == 0 {
			continue
		}
		where := "for " + span("rho", rhos) + " with " + span("rho2", rho2s)
		for i, e := range grid {
			if signs[i] != region.sign && e.Rho >= slices.Min(rhos) && e.Rho <= slices.Max(rhos) && e.Rho2.Number >= slices.Min(rho2s) && e.Rho2.Number <= slices.Max(rho2s) {
				where = fmt.Sprintf("at %d of the %d pairs of rho and rho2", len(rhos), len(grid))
			}
		}
		left -= len(rhos)
		if len(rhos) == len(grid) && slices.Min(rhos) < slices.Max(rhos) && slices.Min(rho2s) < slices.Max(rho2s) {
			where = "for every rho and rho2 tried"
		} else if left == 0 && parts != nil {
			where = "elsewhere"
		}
		if !hasRho {
			where = ""
		}
		parts = append(parts, strings.TrimSpace(words[region.sign+1]+" "+where))
	}
	return parts
}
