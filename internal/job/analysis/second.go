package analysis

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/pkg/estimate"
)

// HasSecond reports whether there is a second post-treatment variable.
func (p *Prepared) HasSecond() bool { return p.Set.T != nil }

// addDiagonalOfBoth adds the effect along s1 = s0 = s and t1 = t0 = t: the coefficients of a
// polynomial in s and t.
func (p *Prepared) addDiagonalOfBoth(m *estimate.Model) {
	weights := map[[2]int][]float64{}
	for a, t := range m.Terms {
		monomials := t.Polynomial
		if monomials == nil {
			monomials = []estimate.Monomial{{Coefficient: 1}}
		}
		for _, u := range monomials {
			powers := [2]int{u.S1 + u.S0, u.T1 + u.T0}
			if weights[powers] == nil {
				weights[powers] = make([]float64, len(m.Terms))
			}
			weights[powers][a] += u.Coefficient
		}
	}
	byDegree := func(a, b [2]int) int { return cmp.Or(a[0]+a[1]-b[0]-b[1], a[1]-b[1]) }
	for _, powers := range slices.SortedFunc(maps.Keys(weights), byDegree) {
		var parts []string
		for variable, name := range []string{"s", "t"} {
			if power := powers[variable]; power == 1 {
				parts = append(parts, name)
			} else if power > 1 {
				parts = append(parts, fmt.Sprintf("%s^%d", name, power))
			}
		}
		if slices.ContainsFunc(weights[powers], func(w float64) bool { return w != 0 }) {
			p.addEffect(estimate.Effect, DiagonalOfBoth+cmp.Or(strings.Join(parts, ":"), "(Intercept)"), combination(weights[powers]))
		}
	}
}
