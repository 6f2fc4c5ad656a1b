package outcome

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// PostMean is the learned mean of a post-treatment variable in an arm, given those before it.
type PostMean interface {
	// Terms returns those that it took.
	Terms() []selection.Candidate
	// Fitted returns it at each place: as fitted, and given the covariates alone.
	Fitted() (fitted, givenCovariates []float64)
}

// The powers of S and T that may be added, with one variable and with two.
var curvedPowers = [2][][2]int{
	{{2, 0}, {3, 0}},
	{{1, 0}, {0, 1}, {2, 0}, {0, 2}, {1, 1}, {3, 0}, {0, 3}},
}

// Learn returns an arm's model with the terms that the data ask for, and its search, which
// may add more. means has that of S, and that of T if it was learned. The mean may jump at each of ties.
//
// It first borrows the terms of those means. A slope then comes from the part of a variable that no
// covariate explains, and so cannot stand in for a function of them.
func (m *Model) Learn(sel *selection.Selector, arm int, means []PostMean, ties []float64) (*Model, *selection.Search, error) {
	m = new(*m)
	m.PostModel = new(*m.PostModel)
	rows := m.sample.Arms[arm]
	y := selection.Response{Family: m.family, Rows: rows, Y: m.sample.Y[rows.Low:], Weights: m.own(nil, sel.OutcomeWeights)}
	search, err := sel.SearchPost(selection.Outcome, arm, m.PostModel, y)
	if err == nil {
		err = m.learn(search, means, ties)
	}
	return m, search, InArm(arm, err)
}

func (m *Model) learn(search *selection.Search, means []PostMean, ties []float64) error {
	for _, mean := range means {
		if err := search.Borrow(mean.Terms()...); err != nil {
			return err
		}
	}
	if m.functions != nil || m.sample.NoneVaries(search.Arm) || m.Survivors { // its form in S was given, or it has none
		return search.Learn(search.Curves...)
	}
	if err := m.learnCurvature(search, ties); err != nil {
		return err
	}
	// The slope in T comes first: what is fitted of T leaves nothing of S in it.
	for variable, mean := range slices.Backward(means) {
		if m.sample.ConstantOf(variable)[search.Arm] != nil {
			continue
		}
		fitted, givenCovariates := mean.Fitted()
		if err := search.LearnSlope(m.PostModel, variable, fitted, givenCovariates); err != nil {
			return err
		}
	}
	return nil
}

func (m *Model) learnCurvature(search *selection.Search, ties []float64) error {
	var candidates []selection.Candidate
	for _, value := range ties {
		jump := selection.InPost(m.sample, m.PostModel, regression.PostTerm{At: &value, Center: m.Center})
		jump.Form = selection.Jump
		candidates = append(candidates, jump)
	}
	for _, p := range curvedPowers[m.variables-1] {
		candidates = append(candidates, selection.InPost(m.sample, m.PostModel, regression.PostTerm{Powers: p, Center: m.Center}))
	}
	if err := search.Learn(slices.Concat(search.Curves, candidates)...); err != nil {
		return err
	}
	return search.SelectForward(candidates...)
}
