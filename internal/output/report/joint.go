package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/output/result"
)

// jointTest says whether the effect varies at all, if that was tested.
func (v view) jointTest() []string {
	gamma1, gamma0 := v.NearestGamma()
	tests := slices.DeleteFunc(slices.Clone(v.JointTests), func(t result.JointTest) bool {
		return t.Estimator != "eif" || t.Gamma1 != gamma1 || t.Gamma0 != gamma0 || !t.PValue.Exists()
	})
	if len(tests) == 0 {
		return nil
	}
	worst := slices.MaxFunc(tests, func(a, b result.JointTest) int { return cmp.Compare(a.PValue, b.PValue) })
	where := ""
	rhos := v.Settings.Grid.CopulaSize()
	switch {
	case rhos > 1 && worst.PValue < result.LeastShownP:
		where = " at every " + v.parameters()
	case rhos > 1:
		where = " at " + v.Where(worst.Scenario) + ", and no more at any other"
	}
	if len(tests) < rhos {
		where += " at which the data determine it"
	}
	return []string{fmt.Sprintf("The joint test that the effect does not vary with %s has p %s%s.%s", v.PostNames("or"), result.SpellP(worst.PValue), where, v.gammaNote())}
}

// positiveShare says how often the effect is positive where the treatment leaves S as it is.
func (v view) positiveShare() []string {
	var parts []string
	for _, rho := range v.shownRhos() {
		for _, e := range v.shown(v.PositiveShare, analysis.Share, rho) {
			text := fmt.Sprintf("%.0f%%%s", 100*e.Estimate, v.atRho(rho))
			if e.ConfLow.Exists() {
				text += fmt.Sprintf(" (%.0f%% to %.0f%%)", 100*e.ConfLow, 100*e.ConfHigh)
			}
			if !e.Weak {
				parts = append(parts, text)
			}
		}
	}
	if parts == nil {
		return nil
	}
	return []string{fmt.Sprintf("Where the treatment would leave %s as it is, the effect is positive at this share of its observed values: %s.%s",
		v.Words.Post, strings.Join(parts, "; "), v.gammaNote())}
}

// isSlope reports whether a term of the effect says how it varies, in the working model or in bins.
func (v view) isSlope(term string) bool {
	return term != intercept && !strings.HasPrefix(term, v.Settings.Posts.Diagonal()) && !v.IsNamedStratum(term)
}

// tippingPoints has a sentence for each γ and each finding whose term keep accepts, with the least tipping point over ρ.
func (v view) tippingPoints(keep func(term string) bool) (sentences []string) {
	type key struct{ term, finding, parameter string }
	var keys []key
	least, rhos := map[key]result.TippingPoint{}, map[key][]string{}
	for _, t := range v.TippingPoints {
		if t.Estimator != "eif" || !keep(t.Term) {
			continue
		}
		k := key{t.Term, t.Finding, t.Parameter}
		old, seen := least[k]
		rhos[k] = append(rhos[k], fmt.Sprintf("%g", t.Rho))
		if !seen {
			keys = append(keys, k)
		}
		if !old.Gamma.Exists() || !seen || math.Abs(float64(t.Gamma)) < math.Abs(float64(old.Gamma)) {
			least[k] = t
		}
	}
	for _, k := range keys {
		t := least[k]
		fate := fmt.Sprintf("holds for every %s tried, from %g to %g", t.Parameter, t.TriedLow, t.TriedHigh)
		if t.Gamma.Exists() {
			fate = fmt.Sprintf("is lost at %s = %s", t.Parameter, rounded(t.Gamma, 10*result.Number(math.Abs(float64(t.Gamma)))))
			if len(v.Spec.Value.Rho) > 1 {
				fate += fmt.Sprintf(", first at rho = %g", t.Rho)
			}
		}
		where := ""
		if len(rhos[k]) < len(v.Spec.Value.Rho) {
			where = " at rho = " + strings.Join(rhos[k], ", ")
		}
		subject := t.Term + " in tau"
		if v.IsNamedStratum(t.Term) {
			subject = "the effect among the " + t.Term
		}
		sentences = append(sentences, fmt.Sprintf("The finding that %s is %s%s %s.", subject, t.Finding, where, fate))
	}
	return sentences
}
