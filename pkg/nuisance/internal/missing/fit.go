package missing

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Fit is the model under one set of weights.
type Fit struct {
	model *Model
	full  *Fit
	beta  [2][complete][]float64
	cox   [2]censoring.Fit

	// The next four are by row. showsEither is 1 − d. postWeight is the number of rows that one stands
	// for in the law of S, apart from that; and outcomeWeight is the further factor for its outcome.
	showsEither, postWeight, outcomeWeight []float64
	// incompleteOdds is the odds against being complete, as far as what the row shows can tell.
	incompleteOdds []float64

	weights, compared []float64 // by place
	odds              [complete][]float64
}

// NewFit returns storage for a fit. full is that of the full sample, or nil if this is to be it.
func (m *Model) NewFit(full *Fit) *Fit { return &Fit{model: m, full: full} }

// Refit takes a weight for each row, or nil.
func (f *Fit) Refit(resample []float64, s *regression.Solver) error {
	f.weights = f.model.sample.WeightsOf(f.weights, f.model.sample.Order, resample)
	return f.refit(s)
}

func (f *Fit) refit(s *regression.Solver) error {
	for _, column := range [...]*[]float64{&f.showsEither, &f.postWeight, &f.outcomeWeight, &f.incompleteOdds} {
		*column = scratch.ResizeColumn(*column, len(f.weights))
	}
	for arm := range f.beta {
		for p := range complete {
			if err := f.fitOdds(s, arm, p); err != nil {
				return inArm("missing values", arm, err)
			}
		}
		f.setWeights(arm)
		if err := f.fitCensoring(s, arm); err != nil {
			return inArm("censoring", arm, err)
		}
	}
	return nil
}

func (f *Fit) fitOdds(s *regression.Solver, arm int, p pattern) error {
	o, rows := f.model.odds[arm][p], f.model.sample.Arms[arm]
	f.odds[p] = regression.StartAt(f.odds[p], nil, rows.Len())
	if o == nil || simd.Dot(o.lacks, f.weights[rows.Low:]) == 0 {
		return nil
	}
	var start []float64
	if f.full != nil {
		start = f.full.beta[arm][p]
	}
	f.beta[arm][p] = regression.StartAt(f.beta[arm][p], start, len(o.design.Columns))
	f.compared = f.model.comparedWeights(f.compared, f.weights, p)
	r := regression.Regression{Design: o.design, Family: regression.Logistic, Rows: rows, Y: o.lacks, Weights: f.compared}
	if err := s.Solve(&r, f.beta[arm][p]); err != nil {
		return err
	}
	o.design.Predict(f.odds[p], f.beta[arm][p], rows.Low)
	simd.Exp(f.odds[p], f.odds[p])
	return nil
}

func (f *Fit) setWeights(arm int) {
	rows := f.model.sample.Arms[arm]
	for i, row := range f.model.sample.Order[rows.Low:rows.High] {
		var post, outcome, odds float64
		switch f.model.patterns[rows.Low+i] {
		case complete:
			post = 1 + f.odds[lacksS][i]
			outcome = 1 + f.odds[lacksY][i]/post
			odds = f.odds[lacksS][i] + f.odds[lacksY][i]
		case lacksY:
			post, odds = 1, f.odds[lacksY][i]
		case lacksS:
			odds = f.odds[lacksS][i]
		}
		f.showsEither[row] = 1 / (1 + f.odds[lacksBoth][i])
		f.postWeight[row], f.outcomeWeight[row], f.incompleteOdds[row] = post, outcome, odds
	}
}

func (f *Fit) fitCensoring(s *regression.Solver, arm int) error {
	cox, fit := f.model.cox[arm], &f.cox[arm]
	if cox == nil {
		return nil
	}
	fit.Weights = scratch.ResizeColumn(fit.Weights, len(cox.Rows))
	for i, row := range cox.Rows {
		fit.Weights[i] = f.weights[cox.Places[i]] * f.postWeight[row] * f.outcomeWeight[row]
	}
	var full *censoring.Fit
	if f.full != nil {
		full = &f.full.cox[arm]
	}
	if err := cox.Refit(fit, full, s); err != nil {
		return err
	}
	cox.Reweight(f.outcomeWeight, fit)
	return nil
}

// Reweight sets post and outcome to the weights under which those two are fitted. All three are by
// place in s, which may be regrouped.
func (f *Fit) Reweight(post, outcome, weights []float64, s *sample.Sample) error {
	f.reweight(post, outcome, weights, s)
	for arm, rows := range s.Arms {
		if seen := outcome[rows.Low:rows.High]; !simd.Finite(seen) || slices.Max(seen) == 0 {
			return fmt.Errorf("too few rows of the %s arm show both S and the outcome", sample.ArmNames[arm])
		}
	}
	return nil
}

func (f *Fit) reweight(post, outcome, weights []float64, s *sample.Sample) {
	m := f.model
	for arm, rows := range s.Arms {
		// Where only S and X bear on whether the outcome is seen, its regression
		// needs no weighting, and is more precise without.
		weighted := m.odds[arm][lacksS] != nil || m.cox[arm] != nil
		for place := rows.Low; place < rows.High; place++ {
			row := s.Order[place]
			post[place] = weights[place] * f.postWeight[row] * m.shrink[arm]
			outcome[place] = post[place]
			if weighted || f.outcomeWeight[row] == 0 {
				outcome[place] *= f.outcomeWeight[row]
			}
		}
	}
}

// Block is some rows that are evaluated but for their missing values. Package nuisance documents its columns.
type Block struct {
	Rows                 []int
	Propensity, Y, Score []float64
	// Mean has the mean outcome at each row's S.
	Mean                  []float64
	Chance, OutcomeWeight []float64
}

// Complete sets a block's last two columns, and changes its Y and Score, so that its rows can be
// summed as if they were complete. It overwrites Mean.
func (f *Fit) Complete(b Block) {
	// A row with no outcome has no residual to correct a curve that runs wild at its S.
	simd.Clamp(b.Mean, b.Mean, f.model.least, f.model.most)
	for i, row := range b.Rows {
		b.OutcomeWeight[i] = f.outcomeWeight[row]
		b.Y[i] = b.Mean[i] + f.outcomeWeight[row]*(b.Y[i]-b.Mean[i])
		if f.postWeight[row] == 0 {
			b.Chance[i], b.Score[i] = math.Inf(1), 0
		} else {
			b.Chance[i] = b.Propensity[i] * f.showsEither[row] / f.postWeight[row]
		}
	}
}
