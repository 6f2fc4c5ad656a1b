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
	arms  [2]armFit

	weights []float64 // by place
	rows    []rowWeights

	// These are storage for one arm, and start at its first place. stays has the weights for those that left early.
	stays, own []float64
	odds       [complete][]float64
	compared   []float64 // by place
}

type armFit struct {
	beta            [][]float64 // by model of odds
	early, followUp censoring.Fit
}

// rowWeights is what a fit gives one row.
type rowWeights struct {
	// showsEither is 1 − d. post is the number of rows that it stands for in the law of S, apart from that. timed is the
	// further factor for the rows that lack an outcome, and outcome is that times the weight for censoring.
	showsEither, post, timed, outcome float64
	// incompleteOdds is the odds against being complete, as far as what the row shows can tell.
	incompleteOdds float64
	// y is its pseudo-outcome, or else its outcome.
	y float64
}

// NewFit returns storage for a fit. full is that of the full sample, or nil if this is to be it.
func (m *Model) NewFit(full *Fit) *Fit { return &Fit{model: m, full: full} }

// Refit takes a weight for each row, or nil.
func (f *Fit) Refit(resample []float64, s *regression.Solver) error {
	f.weights = f.model.sample.WeightsOf(f.weights, f.model.sample.Order, resample)
	return f.refit(s, false)
}

// refit also chooses the periods of each hazard, if asked, once its weights are known.
func (f *Fit) refit(s *regression.Solver, choose bool) error {
	f.rows = scratch.ResizeColumn(f.rows, len(f.weights))
	for arm := range f.arms {
		if err := f.fitEarlyCensoring(s, arm, choose); err != nil {
			return inArm("censoring", arm, err)
		}
		if err := f.fitMissingness(s, arm); err != nil {
			return inArm("missing values", arm, err)
		}
		if err := f.fitFollowUp(s, arm, choose); err != nil {
			return inArm("censoring", arm, err)
		}
	}
	return nil
}

func (f *Fit) fitEarlyCensoring(s *regression.Solver, arm int, choose bool) error {
	model, fit, rows := f.model.arms[arm].early, &f.arms[arm].early, f.model.sample.Arms[arm]
	f.stays = scratch.ResizeColumn(f.stays, rows.Len())
	simd.Fill(f.stays, 1)
	if model == nil {
		return nil
	}
	fit.Weights = scratch.ResizeColumn(fit.Weights, len(model.Places))
	for i, place := range model.Places {
		fit.Weights[i] = f.weights[place]
	}
	var full *censoring.Fit
	if f.full != nil {
		full = &f.full.arms[arm].early
	}
	if err := fitHazards(model, fit, full, s, choose); err != nil {
		return err
	}
	for i, place := range model.Places {
		f.stays[int(place)-rows.Low] = fit.Inverse[i]
	}
	return nil
}

func fitHazards(model *censoring.Model, fit, full *censoring.Fit, s *regression.Solver, choose bool) error {
	if choose {
		if err := model.ChoosePeriods(fit.Weights, s); err != nil {
			return err
		}
	}
	return model.Refit(fit, full, s)
}

func (f *Fit) fitMissingness(s *regression.Solver, arm int) error {
	m, rows := f.model, f.model.sample.Arms[arm]
	for p := range f.odds {
		f.odds[p] = regression.StartAt(f.odds[p], nil, rows.Len())
	}
	f.arms[arm].beta = scratch.Resize(f.arms[arm].beta, len(m.arms[arm].odds))
	for k := range m.arms[arm].odds {
		if err := f.fitOdds(s, arm, k); err != nil {
			return err
		}
	}
	for i, row := range m.sample.Order[rows.Low:rows.High] {
		r := rowWeights{showsEither: 1 / (1 + f.odds[lacksBoth][i]), incompleteOdds: f.odds[lacksS][i] + f.odds[lacksY][i], y: m.sample.Y[rows.Low+i]}
		switch m.patterns[rows.Low+i] {
		case complete:
			r.post = f.stays[i] * (1 + f.odds[lacksS][i])
			r.timed = 1 + f.odds[lacksY][i]/r.post
			r.outcome = r.timed
		case lacksY:
			r.post = 1
		}
		f.rows[row] = r
	}
	return nil
}

func (f *Fit) fitFollowUp(s *regression.Solver, arm int, choose bool) error {
	model, fit := f.model.arms[arm].followUp, &f.arms[arm].followUp
	if model == nil {
		return nil
	}
	fit.Weights = scratch.ResizeColumn(fit.Weights, len(model.Rows))
	for i, row := range model.Rows {
		fit.Weights[i] = f.weights[model.Places[i]] * f.rows[row].post * f.rows[row].timed
	}
	var full *censoring.Fit
	if f.full != nil {
		full = &f.full.arms[arm].followUp
	}
	if err := fitHazards(model, fit, full, s, choose); err != nil {
		return err
	}
	for i, row := range model.Rows {
		f.rows[row].outcome *= fit.Inverse[i]
		if model.Augmented() {
			f.rows[row].y = fit.Outcomes[i]
		}
	}
	return nil
}

// residualWeight returns the factor for the difference between a row's y and its mean. A pseudo-outcome holds its own weight for censoring.
func (r *rowWeights) residualWeight(pseudo bool) float64 {
	if pseudo {
		return r.timed
	}
	return r.outcome
}

// Responses has what the other models are fitted to. Its columns are by place.
type Responses struct {
	// PostWeights and OutcomeWeights are those of the law of S, and of the outcome.
	PostWeights, OutcomeWeights []float64
	// Outcomes, unless it is nil, has pseudo-outcomes that take the place of the sample's.
	Outcomes []float64
}

// NewResponses returns storage for them.
func (m *Model) NewResponses() Responses {
	r := Responses{PostWeights: scratch.Column[float64](m.sample.Rows()), OutcomeWeights: scratch.Column[float64](m.sample.Rows())}
	if m.Augmented {
		r.Outcomes = scratch.Column[float64](m.sample.Rows())
	}
	return r
}

// Reweight sets the responses, given the rows' own weights. All are by place in s, which may be regrouped.
func (f *Fit) Reweight(dst Responses, weights []float64, s *sample.Sample) error {
	f.reweight(dst, weights, s)
	for arm, rows := range s.Arms {
		if seen := dst.OutcomeWeights[rows.Low:rows.High]; !simd.Finite(seen) || slices.Max(seen) == 0 {
			return fmt.Errorf("too few rows of the %s arm show both S and the outcome", sample.ArmNames[arm])
		}
	}
	return nil
}

func (f *Fit) reweight(dst Responses, weights []float64, s *sample.Sample) {
	for arm, rows := range s.Arms {
		// Where only S and X bear on whether the outcome is seen, its regression
		// needs no weighting, and is more precise without.
		a := &f.model.arms[arm]
		weighted := a.early != nil || a.followUp != nil || slices.ContainsFunc(a.odds, func(o *oddsModel) bool { return o.pattern == lacksS })
		for place := rows.Low; place < rows.High; place++ {
			r := &f.rows[s.Order[place]]
			dst.PostWeights[place] = weights[place] * r.post * a.shrink
			dst.OutcomeWeights[place] = dst.PostWeights[place]
			if factor := r.residualWeight(dst.Outcomes != nil); weighted || factor == 0 {
				dst.OutcomeWeights[place] *= factor
			}
			if dst.Outcomes != nil {
				dst.Outcomes[place] = r.y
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
		r := &f.rows[row]
		b.OutcomeWeight[i] = r.outcome
		b.Y[i] = b.Mean[i] + r.residualWeight(f.model.Augmented)*(r.y-b.Mean[i])
		if r.post == 0 {
			b.Chance[i], b.Score[i] = math.Inf(1), 0
		} else {
			b.Chance[i] = b.Propensity[i] * r.showsEither / r.post
		}
	}
}
