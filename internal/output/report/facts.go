package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/message"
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
