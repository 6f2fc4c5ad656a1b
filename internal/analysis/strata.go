package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// SurvivorsModel is the default working model of an effect among survivors.
const SurvivorsModel = "1"

// The names of a binary S's strata, by s1 and then s0: those of Angrist, Imbens and Rubin (1996), and those of truncation by death.
var (
	takers    = [2][2]string{{"never-takers", "defiers"}, {"compliers", "always-takers"}}
	survivors = [2][2]string{{"never-survivors", "harmed"}, {"protected", "always-survivors"}}
)

// Tied reports whether S has the density for ties.
func (p *Prepared) Tied() bool { return p.Nuisance.Density() == nuisance.Ordinal }

// Discrete reports whether every value of S has a probability of its own.
func (p *Prepared) Discrete() bool {
	control, _ := p.Nuisance.Ties(0)
	treated, _ := p.Nuisance.Ties(1)
	return control.Complete && treated.Complete
}

// fewLevels returns those of S, or nil unless they are few enough for a table of strata.
func (p *Prepared) fewLevels() *estimate.Levels {
	control, _ := p.Nuisance.Ties(0)
	treated, _ := p.Nuisance.Ties(1)
	if !p.Discrete() || max(len(control.Values), len(treated.Values)) > cells.FewLevels {
		return nil
	}
	return &estimate.Levels{S1: treated.Values, S0: control.Values}
}

// twoValues returns those of a binary S in order, or nil if it has more.
func twoValues(s []float64) (values []float64) {
	for _, v := range s {
		if !math.IsNaN(v) && !slices.Contains(values, v) {
			values = append(values, v)
		}
		if len(values) > 2 {
			return nil
		}
	}
	slices.Sort(values)
	return values
}

// checkBinary refuses what a binary S cannot have, and what only it can.
func (p *Prepared) checkBinary() error {
	s, o, column := p.Settings, &p.Settings.Nuisance, message.Column(p.Settings.Posts[0].Column)
	values := twoValues(p.Set.S)
	ordinal := o.Density == nuisance.Ordinal || (o.FindTies && o.Density == nuisance.Simplest)
	switch {
	case values != nil && !ordinal:
		return message.Errorf("%s takes only two values, which no continuous density suits; leave out %s", column, s.Smoothing())
	case o.Survivors && (!slices.Equal(values, []float64{0, 1}) || slices.ContainsFunc(p.Set.S, math.IsNaN)):
		return message.Errorf("%s: %s must be 1 for those who have an outcome and 0 for the others, and may not be missing", message.Flag("survivors"), column)
	case s.Copula == copula.Monotone && values == nil:
		return message.Errorf("%s is for a post-treatment variable with two values, and %s has more. The nearest for it is %s, which says that the treatment keeps everyone's rank",
			message.Flag("copula", "monotone"), column, message.Flag("rho", "1"))
	}
	for arm := 0; arm < 2 && o.Survivors; arm++ {
		if value, constant := p.Set.Constant(arm); constant && value == 0 {
			return message.Errorf("%s: %s is 0 throughout the %s arm, so nobody has an outcome under both treatments", message.Flag("survivors"), column, ArmName(arm))
		}
	}
	return nil
}

// amongSurvivors confines a working model to those who survive either way.
func amongSurvivors(m *estimate.Model, f compiled, source Formula) error {
	if len(f.Variables.Posts) > 0 {
		return source.Blame(message.Errorf("with %s only the stratum s1 = s0 = 1 has an effect, so the working model may hold only covariates", message.Flag("survivors")))
	}
	m.Weight.Power1++
	m.Weight.Power0++
	return nil
}

func strata(r *estimate.Result, scenario int) *estimate.Coefficients { return &r.Strata[scenario] }

func (p *Prepared) addStrata() {
	levels := p.Analysis.Levels
	if levels == nil {
		return
	}
	binary, ofSurvivors := twoValues(slices.Concat(levels.S1, levels.S0)), p.Settings.Nuisance.Survivors
	names := takers
	if ofSurvivors {
		names = survivors
	}
	for index := range levels.Strata() {
		s1, s0 := levels.S1[index/len(levels.S0)], levels.S0[index%len(levels.S0)]
		if p.Settings.Copula == copula.Monotone && s1 < s0 {
			continue
		}
		region := Parameter{Kind: StratumKind, Term: fmt.Sprintf("s1=%g, s0=%g", s1, s0), S1: s1, S0: s0, Index: index}
		if binary != nil {
			region.Term = names[slices.Index(binary, s1)][slices.Index(binary, s0)]
		}
		exists := [...]bool{estimate.Treated: s1 == 1, estimate.Control: s0 == 1, estimate.Effect: s1 == 1 && s0 == 1}
		p.addRegion(region, levels.Strata(), strata, slices.DeleteFunc(slices.Clone(targets), func(t estimate.Target) bool { return ofSurvivors && !exists[t] }))
	}
}

// WithoutStrata returns the analysis with no table of them, for a job that is too large with it.
func (p *Prepared) WithoutStrata() *Prepared {
	if p.Analysis.Levels == nil {
		return p
	}
	out := new(*p)
	out.Analysis.Levels, out.body = nil, slices.DeleteFunc(slices.Clone(p.body), func(s slot) bool { return s.Kind == StratumKind })
	out.notes = append(slices.Clip(p.notes), message.New("The table of strata is left out, since with it the job would have too many estimates. "+
		"Ask for fewer values of %s, or for fewer replicates.", message.Flag("rho")))
	return out
}
