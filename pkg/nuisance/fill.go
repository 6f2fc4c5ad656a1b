package nuisance

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// MissingLevel is the level that [FillCovariates] adds to a factor.
const MissingLevel = "(missing)"

// FillCovariates returns covariates that have no NaN. A factor gains [MissingLevel]. A
// number takes its median, and a covariate NAME_missing, put after all the others, marks
// where; those that are missing in the same rows share one. The assumptions of the
// method must then hold given these covariates.
func FillCovariates(covariates []Covariate) []Covariate {
	out := slices.Clone(covariates)
	for k, x := range covariates {
		switch {
		case !slices.ContainsFunc(x.Values, math.IsNaN):
			continue
		case x.Levels != nil:
			out[k].Values, out[k].Levels = sample.Filled(x.Values, float64(len(x.Levels))), append(slices.Clip(x.Levels), MissingLevel)
			continue
		}
		out[k].Values = sample.Filled(x.Values, sample.Median(x.Values))
		mark := Covariate{Name: x.Name + "_missing", Values: make([]float64, len(x.Values))}
		for row, v := range x.Values {
			if math.IsNaN(v) {
				mark.Values[row] = 1
			}
		}
		for slices.ContainsFunc(out, func(u Covariate) bool { return u.Name == mark.Name && !slices.Equal(u.Values, mark.Values) }) {
			mark.Name += "_"
		}
		if !slices.ContainsFunc(out, func(u Covariate) bool { return u.Levels == nil && slices.Equal(u.Values, mark.Values) }) {
			out = append(out, mark)
		}
	}
	return out
}
