package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// facts lists what was analysed, and how.
func (v view) facts() [][]string {
	spec, data := v.Spec.Value, v.Data.Value
	columns := slices.Concat(spec.Covariates, data.Indicators)
	covariates := v.names(columns)
	for _, f := range data.Factors {
		if k := slices.Index(columns, f.Name); k >= 0 {
			covariates[k] += fmt.Sprintf(" (%d levels)", f.Count)
		}
	}
	treatment := "logistic treatment model"
	if spec.Propensity != 0 {
		treatment = fmt.Sprintf("known propensity %g", spec.Propensity)
	} else if spec.PropensityColumn != "" {
		treatment = "known propensities in " + spec.PropensityColumn
	}
	models := fmt.Sprintf("%s; %s outcome model", treatment, v.Nuisance.OutcomeModel)
	if data.BinaryOutcome && spec.Status == "" {
		models += fmt.Sprintf(" for %s = %s", spec.Outcome, spec.Event)
	}
	models += "; " + v.Nuisance.Density + " density"
	for _, later := range v.Posts()[1:] {
		models += fmt.Sprintf(" of %s, and %s of %s given it", v.Words.Post, later.Density, v.Name(later.Column))
	}
	if v.Nuisance.Bandwidths != nil {
		models += " (bandwidth " + spec.Bandwidth + ")"
	}
	if spec.Folds > 1 {
		models += fmt.Sprintf("; %d folds", spec.Folds)
	}
	intervals := v.sayf("analytic, from the influence function; %s gives bootstrap intervals", message.Flag("reps"))
	if v.Bootstrapped() {
		intervals = fmt.Sprintf("%s, from %s %s replicates (%s failed), seed %d",
			spec.Interval, Count(v.Replicates.Requested), spec.Resample, Count(v.Replicates.Failed), spec.Seed)
	}
	if spec.ClusterBy != "" {
		intervals += fmt.Sprintf("; %s clusters of %s", Count(data.Clusters), spec.ClusterBy)
	}
	if spec.StratifyBy != "" {
		intervals += "; within " + spec.StratifyBy
	}
	facts := [][]string{
		{"Rows", v.rowCounts()},
		{"Treated", fmt.Sprintf("%s = %s (%s rows), against %s = %s (%s rows)",
			spec.Treatment, data.TreatedValue, Count(data.RowsTreated), spec.Treatment, data.ControlValue, Count(data.RowsControl))},
		{"Covariates", cmp.Or(strings.Join(covariates, ", "), "none")},
		{"Models", models},
	}
	if data.DegreesOfFreedom > 0 {
		intervals += fmt.Sprintf("; %s degrees of freedom", Count(int(data.DegreesOfFreedom+0.5)))
	}
	if spec.Where != "" {
		facts = slices.Insert(facts, 1, []string{"Where", spec.Where})
	}
	return slices.Concat(facts, v.tiesFact(), v.learned(), v.design(), v.copulaFact(), [][]string{{"Intervals", intervals}})
}

func (v view) names(columns []string) (names []string) {
	for _, column := range columns {
		names = append(names, v.Name(column))
	}
	return names
}

func (v view) rowCounts() string {
	data := v.Data.Value
	text := fmt.Sprintf("%s of %s used", Count(data.RowsUsed), Count(data.RowsRead))
	if data.Imputations > 0 {
		text = fmt.Sprintf("%s people in each of %d imputations, pooled by Rubin's rules", Count(data.RowsUsed), data.Imputations)
	}
	for _, step := range dataset.RowFlow(data, Count) {
		text += "; " + v.dialect.Spell(step)
	}
	return text
}

// design has the lines for sampling weights and for a time, where there are any.
func (v view) design() (lines [][]string) {
	spec, data := v.Spec.Value, v.Data.Value
	if spec.SamplingWeights != "" {
		lines = append(lines, []string{"Weights", fmt.Sprintf("%s, under which the rows count as %s", spec.SamplingWeights, Count(int(data.EffectiveRows+0.5)))})
	}
	if data.EmptyUnits > 0 {
		lines = append(lines, []string{"Domain", fmt.Sprintf("the errors are those of the whole design, with its %s sampling unit(s) that have no row here", Count(data.EmptyUnits))})
	}
	return append(lines, v.timeFacts()...)
}

// partName says what a part of a density describes.
func (v view) partName(part nuisance.Part) string {
	switch {
	case part == nuisance.Mass && v.discrete() && len(v.massValues(anyMass)) == 2:
		return "log odds"
	case part == nuisance.Mass:
		return "chance of a point mass"
	case part == nuisance.Shape:
		return "shape"
	case part == nuisance.Scale || part == nuisance.Scale2:
		return "spread"
	case v.tied():
		return "location"
	}
	return "mean"
}

// learned has a line for each model that learning changed, with both arms together.
func (v view) learned() (lines [][]string) {
	if v.Settings.Nuisance.Learning == nil && len(v.Nuisance.Learned) == 0 {
		return nil
	}
	forms := map[string]string{
		"linear": "a trend in %s", "spline": "a curve in %s", "score": "a function of %s", "curvature": "a curve in " + strings.ReplaceAll(v.Words.Post, "%", "%%") + "%s",
		"index": "a curve in a linear score of %s", "slope": "a slope that varies with %s", "groups": "differs by %s", "periods": "not proportional%s", "jump": "a jump at a tied value of " + strings.ReplaceAll(v.Words.Post, "%", "%%") + "%s",
	}
	models := [][2]string{{"treatment", "treatment"}}
	for _, post := range v.Posts() {
		for _, part := range post.Parts {
			models = append(models, [2]string{string(part), v.partName(part) + " of " + v.Name(post.Column)})
		}
	}
	for _, model := range append(models, [][2]string{{"outcome", "outcome"}, {"censoring", "censoring"}, {"hazard", "hazard of the event"}, {"missingness", "missingness"}}...) {
		switch model[0] {
		case "missingness":
			forms["curvature"] += " or in the outcome"
		case "outcome":
			forms["curvature"] = "a curve in " + strings.ReplaceAll(v.PostNames("or"), "%", "%%") + "%s"
		}
		var parts []string
		for _, form := range slices.Sorted(maps.Keys(forms)) {
			var covariates []string
			found := false
			for _, l := range v.Nuisance.Learned {
				if l.Model == model[0] && l.Form == form {
					found, covariates = true, append(covariates, slices.DeleteFunc(slices.Clone(l.Covariates), func(name string) bool { return slices.Contains(covariates, name) })...)
				}
			}
			if found && covariates == nil && !slices.Contains([]string{"curvature", "jump", "periods"}, form) {
				covariates = []string{"the covariates"}
			}
			if found {
				parts = append(parts, fmt.Sprintf(forms[form], strings.Join(v.names(covariates), ", ")))
			}
		}
		if parts != nil {
			lines = append(lines, []string{"", model[1] + ": " + strings.Join(parts, "; ")})
		}
	}
	if lines == nil {
		lines = [][]string{{"", "nothing: the linear models fit as well as any"}}
	}
	lines[0][0] = "Learned"
	if v.Settings.Relearn {
		lines = append(lines, []string{"", "and again in each replicate"})
	}
	return lines
}
