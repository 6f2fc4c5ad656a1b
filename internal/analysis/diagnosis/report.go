package diagnosis

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// Report is what the checks find. The protobuf message Diagnostics documents the fields that it shares.
type Report struct {
	Warnings, Notes []message.Message
	// Failed names the checks that warned.
	Failed []string
	// Arms is by post-treatment variable and arm. What concerns no variable is under the first.
	Arms [][2]*Arm

	RowsTrimmed                                                              uint64
	Condition, TpPdGap, PdOmGap, Misfit, Unlearned, ShapeMissed, ShapePValue float64
	Balance                                                                  []*Difference
	Weak                                                                     []Weakness

	Bandwidths []analysis.Bandwidths
	Picture    *analysis.Picture // nil if there is none
}

// Arm has the checks that concern one.
type Arm struct {
	Rows, RowsExtreme, RowsComplete, RowsLeftEarly         uint64
	EffectiveRows, EffectiveComplete, LargestMissingWeight float64

	PropensityMin, PropensityMax float64
	PropensityHistogram          []uint64

	PitHistogram                                             []uint64
	PitDistance, PitPValue, InteractionR2, InteractionPValue float64

	DistinctValues         uint64
	ModalValue, ModalShare float64
	Masses                 []Mass
	Discrete               bool
}

// Difference is that between the arms in the mean of a covariate, or of a level's indicator, in standard
// deviations: before weighting, and after.
type Difference struct {
	Covariate, Level string
	Before, After    float64
}

// Weakness says that under some copulas the data do not determine a target's coefficients.
type Weakness struct {
	Copulas                    analysis.Scenario
	Target                     string
	Eigenvalue, Bias, StdError float64
}

// Undetermined reports whether a parameter rests on coefficients that are weak in a scenario.
func Undetermined(weak []Weakness, p analysis.Parameter, s analysis.Scenario) bool {
	if p.Kind != analysis.CoefficientKind && p.Kind != analysis.EffectKind {
		return false
	}
	ofBothMeans := slices.Contains([]string{analysis.Ratio, analysis.LogRatio, analysis.LogOddsRatio}, p.Target)
	return slices.ContainsFunc(weak, func(w Weakness) bool {
		return w.Copulas == s.Copulas() && (w.Target == p.Target || (ofBothMeans && w.Target != estimate.Effect.String()))
	})
}
