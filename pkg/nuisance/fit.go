package nuisance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// Fit is the three models fitted under one set of weights. It is not safe for
// concurrent use.
type Fit struct {
	model   *Model
	weights []float64 // in the model's order
	gaps    gapFit
	// With missing values, these take the place of weights in the fits of S and the outcome.
	postWeights, outcomeWeights []float64
	treatment                   []float64
	outcome                     [2][]float64
	laws                        [2]law
	second                      [2]*shiftLaw // the laws of T
	work                        workspace
	block                       Block
	// borrowed says that all but work and block belongs to another fit.
	borrowed bool
}

// view returns a fit that can be evaluated beside this one.
func (f *Fit) view() *Fit {
	own := *f
	own.work, own.block, own.borrowed = workspace{}, Block{}, true
	return &own
}

// workspace is the scratch storage of a Fit.
type workspace struct {
	equal           bool // the weights are those of the full sample
	solver          solver
	kernel          kernelWork
	scratch, bounds []float64
}

// Fit fits the models with a weight for each row; nil means equal weights.
// Weights count as numbers of copies, so they should average about 1. Searches
// start from the full-sample fit, and so the result depends on nothing but the
// weights. If dst is not nil it must come from this model, and its storage may be
// used again.
func (m *Model) Fit(dst *Fit, weights []float64) (*Fit, error) {
	if weights != nil && len(weights) != m.Rows() {
		return nil, fmt.Errorf("there are %d weights for %d rows", len(weights), m.Rows())
	}
	if weights == nil && m.full != nil && m.first == nil {
		if err := m.stopped(); err != nil {
			return nil, err
		}
		return m.full.view(), nil
	}
	f := dst
	if f == nil || f.borrowed {
		f = &Fit{model: m, weights: scratch.Column[float64](m.Rows())}
		for arm := range f.laws {
			var start law
			if m.first != nil && m.options.Density == Kernel {
				start = m.first.laws[arm]
			} else if m.full != nil {
				start = m.full.laws[arm]
			}
			f.laws[arm] = m.density.newLaw(arm, start)
			if m.points[arm] != nil {
				f.laws[arm] = pointLaw{arm, *m.points[arm], m.nodes.z}
			}
			f.second[arm] = m.newSecondLaw(arm)
		}
	}
	f.work.equal, f.work.solver.threads = weights == nil, 1
	if m.full == nil {
		f.work.solver.threads = m.options.Threads
	}
	if err := cmp.Or(m.stopped(), f.setWeights(weights)); err != nil {
		return nil, err
	}
	if err := cmp.Or(m.treatment.fit(f), f.fitGaps(weights)); err != nil {
		return nil, err
	}
	for arm, l := range f.laws {
		if err := m.outcome[arm].fit(f, arm); err != nil {
			return nil, fmt.Errorf("the outcome model of the %s arm: %w", armNames[arm], err)
		}
		if err := l.fit(f.postWeights, &f.work); err != nil {
			return nil, fmt.Errorf("the density of the %s arm: %w", armNames[arm], err)
		}
		if err := cmp.Or(f.fitSecond(arm), m.stopped()); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *Fit) fitGaps(weights []float64) error {
	m := f.model
	if m.gaps == nil {
		f.postWeights, f.outcomeWeights = f.weights, f.weights
		return nil
	}
	var start *gapFit
	if m.full != nil {
		start = &m.full.gaps
	}
	f.gaps.weights = m.weightsIn(f.gaps.weights, m.gaps.order, weights)
	if err := m.gaps.fit(&f.gaps, start, &f.work.solver); err != nil {
		return err
	}
	f.postWeights, f.outcomeWeights = resize(f.postWeights, m.Rows()), resize(f.outcomeWeights, m.Rows())
	m.gaps.reweight(f.postWeights, f.outcomeWeights, f.weights, m.order, &f.gaps)
	for arm, rows := range m.arms {
		if seen := f.outcomeWeights[rows.low:rows.high]; !simd.Finite(seen) || slices.Max(seen) == 0 {
			return fmt.Errorf("too few rows of the %s arm show both S and the outcome", armNames[arm])
		}
	}
	return nil
}

func (f *Fit) setWeights(weights []float64) error {
	for arm, rows := range f.model.arms {
		negative := false
		for i := rows.low; i < rows.high; i++ {
			w := f.model.weight(weights, f.model.order[i])
			f.weights[i] = w
			if w < 0 {
				negative = true
			}
		}
		total := simd.Sum(f.weights[rows.low:rows.high])
		if negative || math.IsNaN(total) || math.IsInf(total, 0) {
			return errors.New("weights must be finite and not negative")
		}
		if total == 0 {
			return fmt.Errorf("the %s arm has no rows", armNames[arm])
		}
	}
	return nil
}

// resize returns s with length n, keeping its storage but not its contents
// where it can.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return scratch.Column[T]((n + min(n/8, 1024) + 63) &^ 63)[:n]
	}
	return s[:n]
}
