package locationscale

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// learn takes each arm's mean as it was learned, and learns its scale and its groups.
func (m *Model) learn(sel *selection.Selector, means [2]*selection.Search) error {
	for arm, mean := range means {
		m.Mean[arm] = mean.Fitted.Design
		if m.Sample.Constant[arm] != nil {
			continue
		}
		scale := regression.NewPostModel(regression.InterceptOnly())
		residuals, err := LearnScale(sel, selection.Scale, scale, mean)
		if err == nil {
			m.Scale[arm] = scale.Design
			m.groups[arm], err = learnGroups(sel, mean, residuals)
		}
		if err != nil {
			return density.InArm(arm, err)
		}
	}
	return nil
}

// LearnScale adds terms to a model of log σ, perhaps some of those given among them. It returns
// the standardised residuals of the mean.
func LearnScale(sel *selection.Selector, part selection.Part, scale *regression.PostModel, mean *selection.Search, more ...selection.Candidate) ([]float64, error) {
	rows, values := mean.Fitted.Rows, mean.Fitted.Y
	residuals, sizes := mean.OwnPredictor(), make([]float64, rows.Len())
	simd.Axpy(residuals, -1, residuals, values)
	unit := sample.Describe(residuals, sel.PostWeights[rows.Low:rows.High]).SD
	if !(unit > max(rounding*math.Abs(values[0]), storageError(sel.Sample, &mean.Fitted.Design, mean.Beta))) {
		return nil, density.ErrConstant
	}
	for i, r := range residuals {
		sizes[i] = math.Abs(r) / unit
	}
	search, err := sel.SearchPost(part, mean.Arm, scale, selection.Response{Family: regression.LogScale, Rows: rows, Y: sizes, Weights: sel.PostWeights})
	if err != nil {
		return nil, err
	}
	if err := search.Learn(slices.Concat(sel.Lines, sel.Curves, selection.Predictions(mean.Taken), more)...); err != nil {
		return nil, err
	}
	scale.Design = scale.WithRidge(learnedScaleRidge)
	sigma := search.OwnPredictor()
	scales(sigma, search.Beta[0], unit)
	simd.Div(residuals, residuals, sigma)
	return residuals, nil
}
