package report

import (
	"strings"

	"github.com/strataboot/strataboot/internal/output/result"
)

// traitSentence ends the answer with what is left of the lead without principal ignorability.
func (v view) traitSentence(l lead) string {
	text := "This assumes principal ignorability"
	if e := v.middle; e.Gamma1 != 0 || e.Gamma0 != 0 {
		text += ", but for those gammas"
	}
	switch {
	case !v.HasTrait() && v.hasGamma():
		return text + "; the departures from it by gamma1 and gamma0 are reported apart."
	case !v.HasTrait():
		return text + ", which was not tested."
	}
	var parts, amounts []string
	for _, q := range l.quantities {
		if e, ok := v.exact.WithShare(q.row, 1); ok {
			amounts = append(amounts, v.withLimits(v.inReadersUnits(e)))
		}
	}
	if len(amounts) == len(l.quantities) && amounts != nil {
		subject := "the estimates are "
		if len(amounts) == 1 {
			subject = "the estimate is "
		}
		if v.efficacySentence() != "" {
			subject = "the effects are "
		}
		parts = append(parts, subject+listed(amounts)+v.verdicts(l))
	}
	for _, test := range v.Trait.Tests {
		switch {
		case !test.PValue.Exists():
		case parts == nil:
			parts = append(parts, "the test that the effect does not vary has p "+result.SpellP(test.PValue))
		case !l.ofVariation && !v.HasNamedStrata():
			parts = append(parts, v.trendTest()+" has p "+result.SpellP(test.PValue)+v.reversal(l, test.PValue))
		}
	}
	if parts == nil {
		return text + ", which was not tested for these numbers."
	}
	return text + "; if instead " + v.OnlyMarks() + " (a sign of the outcome, not a cause), " + clauses(parts) + "."
}

// reversal follows a test that rejects, if the trend between the lead's two ends has turned round.
func (v view) reversal(l lead, p result.Number) string {
	if len(l.quantities) != 2 || float64(p) >= 1-v.Spec.Value.Level {
		return ""
	}
	usual := []result.Estimate{l.quantities[0].row, l.quantities[1].row}
	full := v.atFullShare(usual)
	if len(full) == 2 && (usual[1].Estimate-usual[0].Estimate)*(full[1].Estimate-full[0].Estimate) < 0 {
		return ", but the trend then runs the other way"
	}
	return ""
}

// verdict is what becomes of one finding, and of several, at a trait share of 1.
type verdict struct{ one, many string }

var (
	holds       = verdict{"holds even then", "hold even then"}
	holdsInPart = verdict{"holds only at some values of rho", "hold only at some values of rho"}
	isLost      = verdict{"is lost", "are lost"}
	isReversed  = verdict{"changes its sign", "change their signs"}
	isDoubtful  = verdict{"is in doubt", "are in doubt"}
)

// verdictOn judges a quantity over the whole grid, by its bands. ok is false if it is no finding, as the end of a curve never is.
func (v view) verdictOn(q quantity) (found verdict, ok bool) {
	e := q.row
	if e.At != nil {
		return found, false
	}
	var findings, held, reversed int
	for _, t := range v.Trait.TippingPoints {
		if t.Term != e.Term || t.Target != e.Target || t.Gamma1 != e.Gamma1 || t.Gamma0 != e.Gamma0 {
			continue
		}
		findings++
		if t.Reversed() {
			reversed++
		} else if !t.Trait.Exists() {
			held++
		}
	}
	full, _ := v.exact.WithShare(e, 1)
	switch {
	case held == len(q.all):
		return holds, true
	case held > 0:
		return holdsInPart, true
	case findings > 0 && reversed == findings:
		return isReversed, true
	case findings > 0 || !v.excludesZero(full):
		return isLost, findings > 0 || v.excludesZero(e)
	}
	return isDoubtful, v.excludesZero(e) // its intervals exclude 0, but its band does not
}

// verdicts follows the lead's numbers at a trait share of 1.
func (v view) verdicts(l lead) string {
	ordinals := map[verdict][]string{}
	for k, q := range l.quantities {
		if found, ok := v.verdictOn(q); ok {
			ordinals[found] = append(ordinals[found], [...]string{"first", "second", "third", "fourth"}[k])
		}
	}
	var parts []string
	for _, kind := range []verdict{holds, holdsInPart, isDoubtful, isLost, isReversed} {
		switch count := len(ordinals[kind]); {
		case count == 0:
		case len(l.quantities) == 1:
			parts = append(parts, "the finding "+kind.one)
		case count == len(l.quantities):
			parts = append(parts, "the findings "+kind.many)
		case count == 1:
			parts = append(parts, "the "+ordinals[kind][0]+" finding "+kind.one)
		default:
			parts = append(parts, "the "+listed(ordinals[kind])+" findings "+kind.many)
		}
	}
	if parts == nil {
		return ""
	}
	return ", so " + strings.Join(parts, " and ")
}
