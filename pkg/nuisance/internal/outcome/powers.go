package outcome

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// addPowers completes the model of a study that has T.
func (m *Model) addPowers(formula *regression.Formula) error {
	m.Center = m.sample.Centers()
	if formula == nil {
		m.AddTerms(m.sample, m.Power(1, 0), m.Power(0, 1))
		return nil
	}
	terms := slices.Clip(formula.Terms)
	if formula.LinearS {
		terms = append(terms, regression.Term{Name: "S", Powers: [2]int{1, 0}})
	}
	if m.Intercept {
		terms = append(terms, regression.Term{})
	}
	center := m.Center
	for variable := range center {
		if !hierarchical(terms, variable) {
			center[variable] = 0 // centring would change the span
		}
	}
	for _, t := range terms {
		if !t.HoldsPost() {
			continue
		}
		term := regression.PostTerm{Powers: t.Powers, Center: center}
		if t.X != nil {
			term.Times = sample.Exact(m.sample.Sorted(t.X))
		}
		m.AddTerms(m.sample, term)
		if !sample.Finite(m.Columns[len(m.Columns)-1].Values()) {
			return notFinite(t)
		}
	}
	return nil
}

// hierarchical reports whether the terms hold every lower power of a variable.
func hierarchical(terms []regression.Term, variable int) bool {
	for _, t := range terms {
		lower := t.Powers
		lower[variable]--
		if lower[variable] >= 0 && !slices.ContainsFunc(terms, func(u regression.Term) bool { return u.Powers == lower && sample.Same(u.X, t.X) }) {
			return false
		}
	}
	return true
}

// MeanGivenBoth sets dst to the mean outcome at one value of S and one of T for each row.
func (v *Values) MeanGivenBoth(dst, s, t []float64) {
	copy(dst, v.Offsets)
	v.fit.AddTermsAt(dst, v.fit.beta, v.places, [2][]float64{s, t}, v.work)
	v.link(dst)
}
