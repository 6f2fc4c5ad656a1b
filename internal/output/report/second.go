package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
)

func (v view) hasSecond() bool { return len(v.Settings.Posts) > 1 }

// parameters names those that take several values.
func (v view) parameters() string {
	name, _ := v.axis()
	if !v.hasRhoGrid() {
		return name
	}
	return "rho and rho2"
}

// terms explains the report's symbols.
func (v view) terms() string {
	spec := v.Spec.Value
	text := fmt.Sprintf("s1 and s0 are what a person's %s would be with treatment and without", bare(v.InProse(spec.Post)))
	switch {
	case v.OneSided() && v.hasSecond():
		return text + fmt.Sprintf(", and t1 and t0 the same for %s.", v.InProse(spec.Post2))
	case v.OneSided():
		return text + "."
	case v.Monotone():
		return text + ". No person shows both; the treatment is assumed to lower nobody's."
	case v.oddsRatio() && !v.hasSecond():
		return text + ". No person shows both, so their dependence, the odds ratio rho, is assumed."
	case v.hasSecond():
		text += fmt.Sprintf(", and t1 and t0 the same for %s. No person shows both, so the dependence within each pair, rho and rho2, is assumed.", v.InProse(spec.Post2))
		if len(spec.Rho2) == 1 {
			text += fmt.Sprintf(" Only rho2 = %g was tried.", spec.Rho2[0])
		}
		return text
	}
	return text + ". No person shows both, so their dependence, rho, is assumed."
}

// corners returns the result with only the rows at the corners of the grid of ρ and ρ₂.
func (v view) corners() view {
	spec, kept := v.Spec.Value, *v.Analysis
	within := func(grid []float64, at result.Number) bool {
		return float64(at) > slices.Min(grid) && float64(at) < slices.Max(grid)
	}
	for _, rows := range []*[]result.Estimate{&kept.Estimates, &kept.Effects} {
		*rows = slices.DeleteFunc(slices.Clone(*rows), func(e result.Estimate) bool {
			return e.Rho2.Given && (within(spec.Rho, e.Rho) || within(spec.Rho2, e.Rho2.Number))
		})
	}
	v.Analysis = &kept
	return v
}

// symbols says in a line what the potential values are.
func (v view) symbols() string {
	if v.Survivors() {
		return fmt.Sprintf("s1 and s0 are %s with treatment and without; for the always-survivors both are %s", v.Words.Post, v.level(1))
	}
	return v.Settings.Posts.Each("; ", func(post analysis.Variable) string {
		return fmt.Sprintf("%s1 and %[1]s0 are %s with treatment and without", post.Letter, v.Name(post.Column))
	})
}

// hasRhoGrid reports whether both parameters take several values.
func (v view) hasRhoGrid() bool { return len(v.Spec.Value.Rho) > 1 && len(v.Spec.Value.Rho2) > 1 }

// axis returns the parameter that curves run along, and how to read it from a row.
func (v view) axis() (name string, along func(result.Estimate) result.Number) {
	if len(v.Spec.Value.Rho2) > 1 && !v.hasRhoGrid() {
		return "rho2", func(e result.Estimate) result.Number { return e.Rho2.Number }
	}
	return "rho", func(e result.Estimate) result.Number { return e.Rho }
}

// rho2NearestIndependence returns the value that is nearest to independence.
func (v view) rho2NearestIndependence() result.Number {
	independence := v.Settings.Copula.Independence()
	return result.Number(slices.MinFunc(v.Spec.Value.Rho2, func(a, b float64) int { return cmp.Compare(math.Abs(a-independence), math.Abs(b-independence)) }))
}

func (v view) adviceOnBoth() string {
	spec := v.Spec.Value
	text := "eif is the recommended estimator. No data can tell rho, the dependence of s1 and s0, or rho2, that of t1 and t0 given those, so a finding should hold across them and across the trait share.\n" +
		Plain(fmt.Sprintf("%s is taken to come before %s, and the other order is another assumption.\n", v.Words.Post, v.Name(spec.Post2)))
	if !v.hasRhoGrid() && spec.Copula == "gaussian" {
		text += v.sayf("%s with %s tries a grid of both.\n", message.Flag("rho", "0:0.8:0.2"), message.Flag("rho2", "0:0.8:0.2"))
	}
	return text
}

// assumptionsOfBoth takes the place of all but the first of one variable's, given that on its copula.
func (v view) assumptionsOfBoth(copula []string) [][]string {
	spec := v.Spec.Value
	first, second := v.InProse(spec.Post), v.InProse(spec.Post2)
	list := [][]string{
		{"Principal ignorability", fmt.Sprintf("Among people with the same covariates, and the same %s and %s under one treatment, the mean of %s under that treatment "+
			"does not depend on what either would have been under the other. No data can check this.", bare(first), bare(second), v.outcomeNoun())},
		copula,
		{"The second copula, and the order", fmt.Sprintf("%s is taken to come after %s. Under each treatment, a person has a rank in %[1]s among those with the same covariates and the same value of %[2]s. "+
			"The two ranks are joined by the %[3]s copula, with each value of rho2 in turn, and are unrelated to s1 and s0. So, given the covariates, t1 depends on s0 only through s1, and t0 on s1 only through s0. "+
			"The other order is a different assumption, and gives different numbers: put the earlier variable first.", second, first, spec.Copula)},
		{"The models", fmt.Sprintf("The %s density of %s is about right, and so is the %s density of %s given it, and the treatment model or the outcome model. "+
			"The working model need not be: its coefficients are those of the best approximation.", v.Nuisance.Density, first, v.Nuisance.Density2, second)},
	}
	if !v.OneSided() {
		return list
	}
	list[0][1] = fmt.Sprintf("Among people with the same covariates, the mean of %s in the %s arm is unrelated to what their %s and %s would have been in the other arm. "+
		"That is a strong assumption, and no data can check it.", v.outcomeNoun(), v.Data.Value.ConstantArm, bare(first), bare(second))
	return slices.Delete(list, 2, 3)
}
