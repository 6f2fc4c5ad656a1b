package result

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// Monotone reports whether the treatment is assumed to lower nobody's S.
func (r *Analysis) Monotone() bool { return r.Settings.Copula == copula.Monotone }

// HasRho reports whether the dependence of s1 and s0 has a parameter.
func (r *Analysis) HasRho() bool { return !r.OneSided() && !r.Monotone() }

// Survivors reports whether the outcome exists only where S is 1.
func (r *Analysis) Survivors() bool { return r.Settings.Nuisance.Survivors }

// HasNamedStrata reports whether there is a table of strata and S is binary, so that their terms are "compliers" and the like.
func (r *Analysis) HasNamedStrata() bool {
	return len(r.Strata) > 0 && !strings.Contains(r.Strata[0].Term, "=")
}

// IsNamedStratum reports whether a term is one of those.
func (r *Analysis) IsNamedStratum(term string) bool {
	return r.HasNamedStrata() && slices.ContainsFunc(r.Strata, func(e Estimate) bool { return e.Term == term })
}

// CurveHasLevels reports whether the curve is a mean at each of a few values, with nothing between them.
func (r *Analysis) CurveHasLevels() bool {
	d := r.Diagnostics.Value
	discrete := (r.Settings.Curve == estimate.AlongS0 || d.GetTreated().GetDiscrete()) && (r.Settings.Curve == estimate.AlongS1 || d.GetControl().GetDiscrete())
	return len(r.Curves) > 0 && discrete && r.curvePoints() < estimate.CurvePoints
}

// summariseStrata gives a binary S's strata their sentences. Those of more levels have only their bands, since
// an effect from the working model may have the same term, and a program that picks a row by it would find two.
func (r *Analysis) summariseStrata(overRho []Estimate) {
	first := overRho[0]
	if strings.Contains(first.Term, "=") {
		return
	}
	s := summarise(overRho, r.HasRho())
	quantity := map[string]string{"tau": "effect", "eta1": "treated mean", "eta0": "control mean"}[first.Target]
	s.Sentence = fmt.Sprintf("The %s among the %s is %s.", quantity, first.Term, s.Verdict)
	r.Sensitivity = append(r.Sensitivity, s)
}

// strataFates has a sentence for each finding among a binary S's strata, and one for all those of more levels.
func (r *Analysis) strataFates(points []TraitTipping) []message.Message {
	if r.HasNamedStrata() {
		return r.fates(points)
	}
	gamma1, gamma0 := r.NearestGamma()
	found, lost := map[string]bool{}, map[string]bool{}
	for _, t := range points {
		if t.Gamma1 != gamma1 || t.Gamma0 != gamma0 {
			continue
		}
		found[t.Term] = true
		if t.Trait.Exists() {
			lost[t.Term] = true
		}
	}
	if len(found) == 0 {
		return nil
	}
	somewhere, there := "", ""
	if r.Settings.Grid.CopulaSize() > 1 {
		somewhere, there = " at some rho", ", at every such rho,"
	}
	return []message.Message{message.New("The effect has a certain sign%s in %d of the strata, and keeps it%s in %d of those even if %s.",
		somewhere, len(found), there, len(found)-len(lost), r.OnlyMarks())}
}

// survivorsUntested stands in for the trait share among survivors.
func (r *Analysis) survivorsUntested() message.Message {
	const text = "Those who do not survive show no outcome, so there is no trait share. The findings rest on " + untested +
		": that given the covariates, those who survive only under one treatment fare under it as the always-survivors do. %s and %s show departures from it"
	if r.Monotone() { // which takes no gamma
		return message.New(text+", with %s.", message.Flag("gamma1"), message.Flag("gamma0"), message.Flag("copula", "plackett"))
	}
	return message.New(text+".", message.Flag("gamma1"), message.Flag("gamma0"))
}

// checkStratum refuses to predict at values, s0 and then s1, at which the assumptions leave no effect.
func (r *Analysis) checkStratum(values []float64) error {
	switch {
	case r.Survivors() && (values[0] != 1 || values[1] != 1):
		return errors.New("only the always-survivors, s1 = s0 = 1, have an outcome under both treatments")
	case r.Monotone() && values[1] < values[0]:
		return errors.New("under monotonicity nobody has s1 below s0")
	}
	return nil
}
