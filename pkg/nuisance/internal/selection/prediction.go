package selection

import (
	"cmp"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// namedShare is the least share of the importance for which a covariate is named (heuristic).
const namedShare = 0.05

// prediction is a cross-fitted function of the covariates.
type prediction struct {
	values     []float64 // by place, for both arms
	importance []float64 // by covariate
}

// candidate gives up the values.
func (p *prediction) candidate(form Form, s *sample.Sample) Candidate {
	return NewCandidate(form, important(s.Study.X, p.importance), s.Stored(p.values))
}

// important names the covariates that matter, the most important first.
func important(covariates []sample.Covariate, importance []float64) (names []string) {
	ranked, total := make([]int, len(covariates)), 0.0
	for k, v := range importance {
		ranked[k] = k
		total += v
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(importance[b], importance[a]) })
	for _, k := range ranked {
		if importance[k] > namedShare*total {
			names = append(names, covariates[k].Name)
		}
	}
	return names
}

// LearnPrediction learns a function of the covariates to add to the linear predictor.
func (s *Search) LearnPrediction() error {
	before := len(s.Taken)
	// Another regression's prediction must not stand in for this one's. If it is faint there
	// and strong here, its errors would be magnified, and would meet themselves in the bias.
	if err := s.tryPrediction(s.Learners, Prediction); err != nil || len(s.Taken) == before {
		return err
	}
	// Smooth terms ripple around a step, and trees then have the ripples to undo as well. So a
	// second prediction starts from the linear terms alone, with the learners in the opposite order.
	if len(s.Learners) > 1 {
		reversed := slices.Clone(s.Learners)
		slices.Reverse(reversed)
		if err := s.tryPrediction(reversed, Prediction, Spline); err != nil {
			return err
		}
	}
	// A prediction is often right in its ranking and wrong in its scale, as where the learners
	// have rounded off a ridge or a step. A curve in it puts that right.
	var curves []Candidate
	for _, c := range s.Taken[before:] {
		if columns := regression.CurvesOf(s.Sample, c.Columns[0]); len(columns) > 0 {
			curves = append(curves, NewCandidate(Prediction, c.Covariates, columns...))
		}
	}
	return s.SelectForward(curves...)
}

// tryPrediction learns what the regression misses without its columns of some forms.
func (s *Search) tryPrediction(learners []Learner, without ...Form) error {
	beta := slices.Clone(s.Beta)
	for j, column := range s.Fitted.Columns {
		if slices.ContainsFunc(s.Taken, func(c Candidate) bool { return slices.Contains(without, c.Form) && c.holds(column) }) {
			beta[j] = 0
		}
	}
	p, err := s.crossFit(beta, nil, learners)
	if p == nil {
		return err
	}
	c := p.candidate(Prediction, s.Sample)
	c.OneSided = true
	return s.SelectForward(c)
}

// LearnSlope learns how the model's slope in a post-treatment variable, 0 for S and 1 for T, varies with
// the covariates. It is learned against the variable less its fitted value, as in Nie and Wager's
// R-learner. mean is the variable's given the covariates alone.
func (s *Search) LearnSlope(model *regression.PostModel, variable int, fitted, mean []float64) error {
	values := s.Sample.Post()[variable]
	residual := scratch.Clone(values)
	unit := sample.Standardise(residual, model.Intercept).Scale
	simd.Axpy(residual, -1, fitted, values)
	simd.Affine(residual, 1/unit, residual, 0)
	slope, err := s.crossFit(s.Beta, residual, s.Learners)
	if slope == nil {
		return err
	}
	level := scratch.Column[float64](len(values))
	simd.Affine(level, 1, mean, -model.Center[variable])
	simd.Mul(level, level, slope.values)
	simd.Mul(residual, residual, slope.values)
	free, times := s.Sample.Standardised(level), s.Sample.Stored(slope.values)
	c := NewCandidate(Slope, important(s.Sample.Study.X, slope.importance), s.Sample.Stored(residual))
	c.OneSided = true
	c.Add = func() {
		model.AddFree("slope", free)
		for v := range variable + 1 { // what is fitted of T holds S
			term := model.Power(1-v, v)
			term.Times = times
			model.AddTerms(s.Sample, term)
		}
	}
	return s.SelectForward(c)
}
