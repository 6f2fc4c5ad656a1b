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
func (m *Model) Learn(sel *selection.Selector) (searches Searches, err error) {
	for arm := range m.arms {
		for _, o := range m.arms[arm].odds {
			s, err := m.learnOdds(sel, arm, o)
			if err != nil {
				return nil, inArm("missing values", arm, err)
			}
			searches = append(searches, s)
		}
	}
	f := &Fit{model: m, weights: sel.Weights}
	if err := f.refit(&sel.Solver, false); err != nil {
		return nil, err
	}
	for arm := range m.arms {
		own, err := m.learnHazards(sel, arm, &f.arms[arm])
		if err != nil {
			return nil, inArm("censoring", arm, err)
		}
		searches = append(searches, own...)
	}
	if err := f.refit(&sel.Solver, m.Augmented); err != nil {
		return nil, err
	}
	// The searches take the outcomes that were seen, under the weights for censoring.
	sel.PostWeights, sel.OutcomeWeights = make([]float64, len(sel.Weights)), make([]float64, len(sel.Weights))
	f.reweight(Responses{PostWeights: sel.PostWeights, OutcomeWeights: sel.OutcomeWeights}, sel.Weights, m.sample)
	return searches, nil
}

func (m *Model) learnOdds(sel *selection.Selector, arm int, o *oddsModel) (s search, err error) {
	rows := m.sample.Arms[arm]
	y := selection.Response{Family: regression.Logistic, Rows: rows, Y: o.lacks, Weights: o.weights(nil, sel.Weights, rows)}
	if s.Search, err = sel.Search(selection.Missingness, arm, &o.design, y); err != nil {
		return s, err
	}
	s.apply = func() { o.design = o.design.WithRidge(ridge) }
	if err := s.Learn(s.candidates(o.shown)...); err != nil {
		return s, err
	}
	s.apply()
	return s, nil
}

func (m *Model) learnHazards(sel *selection.Selector, arm int, first *armFit) (searches Searches, err error) {
	a := &m.arms[arm]
	for _, step := range []struct {
		model   *censoring.Model
		weights []float64
		shown   regression.Design
	}{{a.early, first.early.Weights, regression.Design{}}, {a.followUp, first.followUp.Weights, m.shownPosts(arm)}} {
		if step.model == nil {
			continue
		}
		for _, cox := range step.model.Hazards() {
			s, err := m.learnHazard(sel, arm, cox, step.weights, step.shown)
			if err != nil {
				return nil, err
			}
			searches = append(searches, s)
		}
	}
	return searches, nil
}

// learnHazard selects terms as if the hazards were proportional. An event's hazard asks no learner, since
// it borrows what they find for the outcome.
func (m *Model) learnHazard(sel *selection.Selector, arm int, cox *censoring.Cox, weights []float64, shown regression.Design) (s search, err error) {
	y, err := cox.Response(weights, sel, arm)
	if err != nil {
		return s, err
	}
	d, learn := m.linear.Joined(shown).WithRidge(ridge), (*selection.Search).Learn
	if cox.Exit != censoring.Lost {
		learn = (*selection.Search).SelectForward
	}
	if s.Search, err = sel.Search(partOf(cox), arm, &d, y); err != nil {
		return s, err
	}
	s.apply = func() { cox.SetDesign(d) }
	if err := learn(s.Search, s.candidates(shown)...); err != nil {
		return s, err
	}
	s.apply()
	return s, nil
}

// candidates are a spline in each covariate and each column that a row shows, and the first such column's product with each covariate.
func (s search) candidates(shown regression.Design) []selection.Candidate {
	candidates := slices.Clone(s.Curves)
	for j, column := range shown.Columns {
		if curves := regression.CurvesOf(s.Sample, column); len(curves) > 0 {
			candidates = append(candidates, selection.NewCandidate(selection.Curvature, nil, curves...))
		}
		if j == 0 {
			candidates = append(candidates, products(s.Sample, column.Values(), s.Lines)...)
		}
	}
	return candidates
}

func products(s *sample.Sample, column []float64, lines []selection.Candidate) (candidates []selection.Candidate) {
	for _, line := range lines {
		c := selection.NewCandidate(selection.Slope, line.Covariates)
		for _, x := range line.Columns {
			product := make([]float64, len(column))
			simd.Mul(product, x.Run(product, 0), column)
			c.Columns = append(c.Columns, s.Standardised(product))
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

// ChoosePeriods lets the coefficients of an augmented model's hazards change over time, where a test asks for it.
// It comes after all their terms are in. resample has a weight for each row, or is nil.
func (m *Model) ChoosePeriods(resample []float64) (found []selection.Term, err error) {
	if !m.Augmented {
		return nil, nil
	}
	f := &Fit{model: m, weights: m.sample.WeightsOf(nil, m.sample.Order, resample)}
	if err := f.refit(&regression.Solver{Threads: m.sample.Threads}, true); err != nil {
		return nil, err
	}
	for arm, a := range m.arms {
		var hazards []*censoring.Cox
		for _, model := range []*censoring.Model{a.early, a.followUp} {
			if model != nil {
				hazards = append(hazards, model.Hazards()...)
			}
		}
		for _, part := range []selection.Part{selection.Censoring, selection.Hazard} {
			if slices.ContainsFunc(hazards, func(h *censoring.Cox) bool { return partOf(h) == part && h.Periods() > 1 }) {
				found = append(found, selection.Term{Part: part, Arm: arm, Form: selection.Periods})
			}
		}
	}
	return found, nil
}

func partOf(h *censoring.Cox) selection.Part {
	if h.Exit == censoring.Lost {
		return selection.Censoring
	}
	return selection.Hazard
}
