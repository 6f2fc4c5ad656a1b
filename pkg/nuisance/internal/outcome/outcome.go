// Package outcome is the model of μ_z, an arm's mean outcome given the post-treatment variables and
// the covariates: least squares, or a logistic regression if the outcome takes only 0 and 1.
package outcome

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Model is one arm's regression. After its free columns come, with S alone, either S itself and any
// learned terms, or the functions of S that a formula gave; and with T, only terms.
type Model struct {
	*regression.PostModel
	// Survivors says that S is 0 or 1, and that the outcome exists only where it is 1.
	Survivors bool

	sample *sample.Sample
	family regression.Family
	// variables is the number of post-treatment variables.
	variables int
	// functions is nil unless a formula gave the form in S.
	functions []regression.Term
}

// New returns the model that both arms start from. Without a formula it is linear in every variable.
func New(s *sample.Sample, formula *regression.Formula, linear regression.Design) (*Model, error) {
	m := &Model{PostModel: regression.NewPostModel(formula.DesignOr(s, linear)), sample: s, family: regression.Logistic, variables: s.Variables()}
	if slices.ContainsFunc(s.Y, func(y float64) bool { return y != 0 && y != 1 }) {
		m.family = regression.LeastSquares
	}
	switch {
	case m.variables > 1:
		return m, m.addPowers(formula)
	case formula == nil || (formula.LinearS && !slices.ContainsFunc(formula.Terms, regression.Term.HoldsPost)):
		m.AddColumn(s, "S", scratch.Clone(s.S))
		m.Center[0] = m.Scalings[0].Center
		return m, nil
	}
	return m, m.addFunctions(formula)
}

func notFinite(t regression.Term) error {
	return fmt.Errorf("the term %s of the outcome model is not a finite number in every row", t.Name)
}

func (m *Model) addFunctions(formula *regression.Formula) error {
	terms := slices.Clip(formula.Terms)
	if formula.LinearS {
		terms = append(terms, regression.Term{Name: "S", S: func(dst, s []float64, _ int) { copy(dst, s) }})
	}
	m.functions = []regression.Term{}
	for _, t := range terms {
		if t.S == nil {
			continue
		}
		if err := m.sample.Stopped(); err != nil {
			return err
		}
		column := make([]float64, m.sample.Rows())
		for place, row := range m.sample.Order {
			t.S(column[place:place+1], m.sample.S[place:place+1], int(row))
			if t.X != nil {
				column[place] *= t.X[row]
			}
		}
		if !sample.Finite(column) {
			return notFinite(t)
		}
		m.AddColumn(m.sample, t.Name, column)
		m.functions = append(m.functions, t)
	}
	return nil
}

// Regrouped returns the model in a new order of the rows.
func (m *Model) Regrouped(r *sample.Regrouping) *Model {
	m = new(*m)
	m.PostModel, m.sample = m.PostModel.Regrouped(r), r.Sample
	return m
}

// Binary reports whether it is a logistic regression.
func (m *Model) Binary() bool { return m.family == regression.Logistic }

// Cubic reports whether the mean is a polynomial in S alone, of degree at most 3.
func (m *Model) Cubic() bool {
	return m.variables == 1 && m.functions == nil && !m.Binary() && !m.jumps()
}

func (m *Model) jumps() bool {
	return slices.ContainsFunc(m.Terms, func(t regression.PostTerm) bool { return t.At != nil })
}

// own returns the weights of the rows that have an outcome, which it may put in dst.
func (m *Model) own(dst, weights []float64) []float64 {
	if !m.Survivors {
		return weights
	}
	dst = scratch.ResizeColumn(dst, len(weights))
	simd.Mul(dst, weights, m.sample.S)
	return dst
}

// Straight reports whether the linear predictor is a line in S, with one slope for all rows.
func (m *Model) Straight() bool { return m.variables == 1 && m.functions == nil && m.Terms == nil }

// Fit is an arm's model under one set of weights.
type Fit struct {
	*Model
	arm            int
	beta, start    []float64
	weights, ridge []float64
	// first says that this is the fit of the full sample, which sets the anchor.
	first  bool
	anchor *regression.Anchor
}

// NewFit returns storage for a fit. full is that of the full sample, or nil if this is to be it.
func (m *Model) NewFit(arm int, full *Fit) *Fit {
	f := &Fit{Model: m, arm: arm, first: full == nil}
	if full == nil {
		return f
	}
	f.anchor = full.anchor
	if m.Binary() {
		f.start = full.beta
	}
	return f
}

// Refit takes a weight for each place; and a pseudo-outcome for each, or nil for the sample's outcomes.
func (f *Fit) Refit(weights, pseudo []float64, work *regression.Work) error {
	rows := f.sample.Arms[f.arm]
	f.beta = regression.StartAt(f.beta, f.start, len(f.Columns))
	f.weights = f.own(f.weights, weights)
	r := regression.Regression{Design: f.Design, Family: f.family, Rows: rows, Y: f.sample.Y[rows.Low:], Weights: f.weights}
	if pseudo != nil {
		r.Y = pseudo[rows.Low:]
	}
	if pseudo != nil && f.Binary() {
		r.Ridge = f.pseudoRidge(&r, work)
	}
	if _, err := work.Solver.SolveFrom(f.anchor, &r, f.beta); err != nil {
		return InArm(f.arm, err)
	}
	if f.first {
		f.anchor = work.Solver.Anchor(f.sample, &r, f.beta)
	}
	return nil
}

// InArm names an arm's outcome model in an error; nil stays nil.
func InArm(arm int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the outcome model of the %s arm: %w", sample.ArmNames[arm], err)
}
