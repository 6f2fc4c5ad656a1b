package nuisance

import (
	"errors"
	"fmt"
	"math"
)

// Fit is the three models fitted under one set of weights. It is not safe for
// concurrent use.
type Fit struct {
	model     *Model
	weights   []float64 // in the model's order
	treatment []float64
	outcome   [2][]float64
	laws      [2]law
	work      workspace
	block     Block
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
// weights. If dst is not nil it must come from this model, and its storage is
// used again.
func (m *Model) Fit(dst *Fit, weights []float64) (*Fit, error) {
	if weights != nil && len(weights) != m.Rows() {
		return nil, fmt.Errorf("there are %d weights for %d rows", len(weights), m.Rows())
	}
	f := dst
	if f == nil {
		f = &Fit{model: m, weights: make([]float64, m.Rows())}
		for arm := range f.laws {
			var start law
			if m.first != nil && m.options.Density == Kernel {
				start = m.first.laws[arm]
			} else if m.full != nil {
				start = m.full.laws[arm]
			}
			f.laws[arm] = m.density.newLaw(arm, start)
		}
	}
	f.work.equal = weights == nil
	if err := f.setWeights(weights); err != nil {
		return nil, err
	}
	if err := m.treatment.fit(f); err != nil {
		return nil, err
	}
	for arm, l := range f.laws {
		if err := m.outcome[arm].fit(f, arm); err != nil {
			return nil, fmt.Errorf("the outcome model of the %s arm: %w", armNames[arm], err)
		}
		if err := l.fit(f.weights, &f.work); err != nil {
			return nil, fmt.Errorf("the density of the %s arm: %w", armNames[arm], err)
		}
	}
	return f, nil
}

func (f *Fit) setWeights(weights []float64) error {
	for arm, rows := range f.model.arms {
		total, least := 0.0, 0.0
		for i := rows.low; i < rows.high; i++ {
			w := 1.0
			if weights != nil {
				w = weights[f.model.order[i]]
			}
			f.weights[i] = w
			total += w
			if w < least {
				least = w
			}
		}
		if least < 0 || math.IsNaN(total) || math.IsInf(total, 0) {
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
		return make([]T, n, (n+min(n/8, 1024)+63)&^63)
	}
	return s[:n]
}
