// Package treatment is the model of π(X), the probability of treatment: a logistic regression,
// or known.
package treatment

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

const (
	// A loss below separatedLoss means complete separation: one row on the wrong side of ½ would cost log 2.
	separatedLoss = 1e-3
	// A row that a fit did not see has at least 1/unseenRatio of its probability in the full sample (heuristic).
	unseenRatio = 3
)

// Model is what all fits share.
type Model struct {
	sample *sample.Sample
	design regression.Design
	// One of these two is nil. Both are by place.
	known, treated []float64
	// floor, if not 0, is the least probability of its own arm that a row is given.
	floor float64
}

// New returns the regression on a design.
func New(s *sample.Sample, d regression.Design) *Model {
	return &Model{sample: s, design: d, treated: s.Treated()}
}

// Known returns the model that gives each place its probability.
func Known(probabilities []float64) *Model { return &Model{known: probabilities} }

// Regrouped returns the model in a new order of the rows.
func (m *Model) Regrouped(r *sample.Regrouping) *Model {
	m = new(*m)
	m.sample, m.design, m.known = r.Sample, m.design.Regrouped(r), r.Values(m.known)
	return m
}

// Learn adds terms to the regression, among them those that other regressions share with it.
// It returns the terms that it took on their own merit.
func (m *Model) Learn(sel *selection.Selector, shared []selection.Candidate) (own []selection.Candidate, err error) {
	if m.known != nil {
		return nil, nil
	}
	shared = levelled(sel.Sample, shared)
	if own, err = m.learn(sel, shared); err != nil {
		return nil, fmt.Errorf("the treatment model: %w", err)
	}
	return slices.DeleteFunc(own, func(c selection.Candidate) bool { return c.Predicts() && c.Among(shared) }), nil
}

// levelledShare of the rows lie beyond each bound of a levelled column (heuristic).
const levelledShare = 0.02

// levelled bounds the curves in linear scores. Those of S and the outcome often rise ever more steeply, and log odds that
// followed them would give a row in the tail a huge weight, just where the other models are least sure.
func levelled(s *sample.Sample, shared []selection.Candidate) (list []selection.Candidate) {
	for k, c := range shared {
		if c.Form == selection.Index && c.Among(shared[:k]) {
			continue
		}
		if c.Form == selection.Index {
			sorted, column := s.OrderStatisticsOf(c.Columns[0]), make([]float64, s.Rows())
			tail := int(levelledShare * float64(len(sorted)))
			simd.Clamp(column, c.Columns[0].Run(column, 0), sorted[tail], sorted[len(sorted)-1-tail])
			c.Columns = []*sample.Column{s.Standardised(column)}
		}
		list = append(list, c)
	}
	return list
}

func (m *Model) learn(sel *selection.Selector, shared []selection.Candidate) ([]selection.Candidate, error) {
	y := selection.Response{Family: regression.Logistic, Rows: sample.Span{High: len(m.treated)}, Y: m.treated, Weights: sel.Weights}
	search, err := sel.Search(selection.Treatment, 0, &m.design, y)
	if err != nil {
		return nil, err
	}
	if err := search.SelectForward(slices.Concat(sel.Curves, selection.Predictions(shared))...); err != nil {
		return nil, err
	}
	tested := len(search.Taken)
	if err := search.Borrow(shared...); err != nil {
		return nil, err
	}
	borrowed := len(search.Taken)
	if err := search.LearnPrediction(); err != nil {
		return nil, err
	}
	// Curves reach far lower probabilities in the tails than lines do. Weights that stop at
	// √n cost a bias that fades as n grows, and that the outcome model makes up for.
	if len(search.Taken) > 0 {
		m.floor = 1 / math.Sqrt(float64(len(m.treated)))
	}
	return slices.Concat(search.Taken[:tested], search.Taken[borrowed:]), nil
}

// Fit is the model under one set of weights.
type Fit struct {
	*Model
	beta, weights []float64
	// full has the full sample's coefficients, unless this is its fit.
	full   []float64
	anchor *regression.Anchor
}

// NewFit returns storage for a fit. full is that of the full sample, or nil if this is to be it.
func (m *Model) NewFit(full *Fit) *Fit {
	if full == nil {
		return &Fit{Model: m}
	}
	return &Fit{Model: m, full: full.beta, anchor: full.anchor}
}

// Refit takes a weight for each place, which must not change while the fit is in use.
func (f *Fit) Refit(weights []float64, work *regression.Work) error {
	if f.known != nil {
		return nil
	}
	f.weights, f.beta = weights, regression.StartAt(f.beta, f.full, len(f.design.Columns))
	r := regression.Regression{Design: f.design, Family: regression.Logistic, Rows: sample.Span{High: len(f.treated)}, Y: f.treated, Weights: weights}
	if _, err := work.Solver.SolveFrom(f.anchor, &r, f.beta); err != nil {
		return fmt.Errorf("the treatment model: %w", err)
	}
	if f.full == nil {
		f.anchor = work.Solver.Anchor(f.sample, &r, f.beta)
	}
	if len(f.beta) > 0 && work.Solver.Loss < separatedLoss {
		return fmt.Errorf("complete separation: the covariates, above all %s, predict the treatment perfectly, "+
			"so there are no comparable rows in the other arm", f.strongest())
	}
	return nil
}

// strongest names the column with the largest standardised coefficient.
func (f *Fit) strongest() string {
	best := len(f.beta) - 1
	for j, b := range f.beta {
		if f.design.Columns[j] != nil && math.Abs(b) > math.Abs(f.beta[best]) {
			best = j
		}
	}
	return f.design.Names[best]
}

// Probabilities sets dst to the probability of an arm at some places.
func (f *Fit) Probabilities(dst []float64, arm int, places []int, work *regression.Work) {
	sign := float64(2*arm - 1)
	if f.known != nil {
		for i, place := range places {
			dst[i] = float64(1-arm) + sign*f.known[place]
		}
		return
	}
	f.design.PredictAt(dst, f.beta, places, work)
	expit(dst, sign)
}

// BoundUnseen follows [Fit.Probabilities]. A row that the fit did not see may have a level that it saw only in the other
// arm, and so a probability of next to 0. Where the model is well determined, this bound does not bind.
func (f *Fit) BoundUnseen(dst []float64, arm int, places []int, work *regression.Work) {
	unseen := func(place int) bool { return f.weights[place] == 0 }
	if f.known != nil || f.full == nil || !slices.ContainsFunc(places, unseen) {
		return
	}
	inFull := work.Scratch(f.design.Cover(places))
	f.design.Predict(inFull, f.full, places[0])
	regression.Pick(inFull[:len(places)], inFull, places)
	expit(inFull[:len(places)], float64(2*arm-1))
	for i, place := range places {
		if unseen(place) {
			dst[i] = max(dst[i], inFull[i]/unseenRatio)
		}
	}
}

func expit(x []float64, sign float64) {
	simd.Affine(x, sign, x, 0)
	simd.Expit(x, x)
}

// Floor raises the probabilities that a learned model makes too low.
func (m *Model) Floor(probabilities []float64) {
	if m.floor > 0 {
		simd.Clamp(probabilities, probabilities, m.floor, 1)
	}
}
