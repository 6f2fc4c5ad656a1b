package missing

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// Searches are those of the models of missingness and of censoring.
type Searches []search

type search struct {
	*selection.Search
	// apply gives the model the terms that have been taken.
	apply func()
}

// Learn adds terms to the models, and sets the selector's weights for S and the outcome. Like the
// treatment model they may curve in a covariate and take a prediction; they may also curve in what
// else a row shows, or hold its product with a covariate.
func (m *Model) Learn(sel *selection.Selector, linear regression.Design) (searches Searches, err error) {
	for arm, models := range m.odds {
		for p, o := range models {
			if o == nil {
				continue
			}
			s, err := m.learnOdds(sel, arm, pattern(p))
			if err != nil {
				return nil, inArm("missing values", arm, err)
			}
			searches = append(searches, s)
		}
	}
	f := &Fit{model: m, weights: sel.Weights}
	if err := f.refit(&sel.Solver); err != nil {
		return nil, err
	}
	for arm, cox := range m.cox {
		if cox == nil {
			continue
		}
		s, err := m.learnCensoring(sel, arm, &f.cox[arm], linear)
		if err != nil {
			return nil, inArm("censoring", arm, err)
		}
		searches = append(searches, s)
	}
	if err := f.refit(&sel.Solver); err != nil {
		return nil, err
	}
	sel.PostWeights, sel.OutcomeWeights = make([]float64, len(sel.Weights)), make([]float64, len(sel.Weights))
	f.reweight(sel.PostWeights, sel.OutcomeWeights, sel.Weights, m.sample)
	return searches, nil
}

func (m *Model) learnOdds(sel *selection.Selector, arm int, p pattern) (s search, err error) {
	o := m.odds[arm][p]
	y := selection.Response{Family: regression.Logistic, Rows: m.sample.Arms[arm], Y: o.lacks, Weights: m.comparedWeights(nil, sel.Weights, p)}
	if s.Search, err = sel.Search(selection.Missingness, arm, &o.design, y); err != nil {
		return s, err
	}
	s.apply = func() { o.design = o.design.WithRidge(ridge) }
	return s, s.learn(o.shown)
}

func (m *Model) learnCensoring(sel *selection.Selector, arm int, first *censoring.Fit, linear regression.Design) (s search, err error) {
	cox, shown := m.cox[arm], m.shown(arm, lacksY)
	d := linear.Joined(shown).WithRidge(ridge)
	if s.Search, err = sel.Search(selection.Censoring, arm, &d, cox.Response(first, m.sample, arm)); err != nil {
		return s, err
	}
	s.apply = func() { cox.SetDesign(d) }
	return s, s.learn(shown)
}

// learn tries a spline in each column that a row shows, and the first one's product with each covariate.
func (s search) learn(shown regression.Design) error {
	candidates := slices.Clone(s.Curves)
	for j, column := range shown.Columns {
		if curves := regression.CurvesOf(s.Sample, column); len(curves) > 0 {
			candidates = append(candidates, selection.NewCandidate(selection.Curvature, nil, curves...))
		}
		if j == 0 {
			candidates = append(candidates, products(column, s.Lines)...)
		}
	}
	if err := s.Learn(candidates...); err != nil {
		return err
	}
	s.apply()
	return nil
}

func products(column []float64, lines []selection.Candidate) (candidates []selection.Candidate) {
	for _, line := range lines {
		c := selection.NewCandidate(selection.Slope, line.Covariates)
		for _, x := range line.Columns {
			product := make([]float64, len(x))
			simd.Mul(product, x, column)
			sample.Standardise(product, true)
			c.Columns = append(c.Columns, product)
		}
		candidates = append(candidates, c)
	}
	return candidates
}

// Borrow gives the models the terms that S and the outcome took, for the reason given at [selection.Search.Borrow].
func (searches Searches) Borrow(shared []selection.Candidate) error {
	for _, s := range searches {
		if err := s.Borrow(shared...); err != nil {
			return inArm(string(s.Part), s.Arm, err)
		}
		s.apply()
	}
	return nil
}
