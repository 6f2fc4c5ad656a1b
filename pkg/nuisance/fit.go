package nuisance

import (
	"fmt"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/point"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/missing"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/outcome"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/second"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/treatment"
)

// Fit is the three models fitted under one set of weights. It is not safe for
// concurrent use.
type Fit struct {
	model *Model
	// weights are by place. Those of responses take their place in the fits of S and the outcome, and
	// differ from them where values are missing.
	weights, storage []float64
	responses        missing.Responses

	treatment *treatment.Fit
	outcome   [2]*outcome.Fit
	laws      [2]density.Law
	second    *second.Fit
	missing   *missing.Fit

	work  density.Work
	block Block
	// borrowed says that all but work and block belongs to another fit.
	borrowed bool
	// densitiesOnly says that the treatment and outcome models are the full sample's, and stay so.
	densitiesOnly bool
}

// view returns a fit that can be evaluated beside this one.
func (f *Fit) view() *Fit {
	own := *f
	own.work, own.block, own.borrowed = density.Work{}, Block{}, true
	for arm, law := range f.laws {
		own.laws[arm] = law.View()
	}
	return &own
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
	if err := m.sample.Stopped(); err != nil {
		return nil, err
	}
	if weights == nil && m.full != nil && m.original == nil {
		return m.full.view(), nil
	}
	if dst == nil || dst.borrowed {
		dst = m.newFit()
	}
	if err := dst.refit(weights); err != nil {
		return nil, err
	}
	return dst, nil
}

func (m *Model) newFit() *Fit {
	f, full := &Fit{model: m}, m.full
	if full == nil {
		full = new(Fit)
		f.work.Solver.Threads = m.sample.Threads
	}
	f.treatment, f.laws = m.treatment.NewFit(full.treatment), m.density.NewLaws(full.laws)
	for arm, constant := range m.sample.Constant {
		f.outcome[arm] = m.outcome[arm].NewFit(arm, full.outcome[arm])
		if constant != nil && m.Density() != Ordinal {
			f.laws[arm] = &point.Law{Arm: arm, Value: *constant, Nodes: m.density.Nodes()}
		}
	}
	if m.second != nil {
		f.second = m.second.NewFit(m.density.Nodes(), full.second)
	}
	if m.missing != nil {
		f.missing, f.responses = m.missing.NewFit(full.missing), m.missing.NewResponses()
	}
	return f
}

// newDensityFit returns storage for a fit that is only to judge the densities.
func (m *Model) newDensityFit() *Fit {
	f := m.newFit()
	if m.sample.Lean { // among fewer rows it matters which are trimmed
		f.treatment, f.outcome, f.densitiesOnly = m.full.treatment, m.full.outcome, true
	}
	return f
}

func (f *Fit) refit(resample []float64) error {
	s := f.model.sample
	f.work.FullSample = resample == nil
	f.weights = s.Weights(&f.storage, resample)
	if err := s.CheckWeights(f.weights); err != nil {
		return err
	}
	if f.missing == nil {
		f.responses = missing.Responses{PostWeights: f.weights, OutcomeWeights: f.weights}
	}
	if !f.densitiesOnly {
		if err := f.treatment.Refit(f.weights, &f.work.Work); err != nil {
			return err
		}
	}
	if f.missing != nil {
		if err := f.missing.Refit(resample, &f.work.Solver); err != nil {
			return err
		}
		if err := f.missing.Reweight(f.responses, f.weights, s); err != nil {
			return err
		}
	}
	for arm := range f.laws {
		if err := f.refitArm(arm); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fit) refitArm(arm int) error {
	if !f.densitiesOnly {
		if err := f.outcome[arm].Refit(f.responses.OutcomeWeights, f.responses.Outcomes, &f.work.Work); err != nil {
			return err
		}
	}
	if err := f.laws[arm].Fit(f.responses.PostWeights, &f.work); err != nil {
		return density.InArm(arm, err)
	}
	if f.second != nil {
		if err := f.second.Refit(arm, f.responses.PostWeights, &f.work); err != nil {
			return err
		}
	}
	return f.model.sample.Stopped()
}

// Unmatched returns the share of an arm for which no complete row stands, because rows of
// their kind are always missing or censored: a violation of positivity. No weight is large there,
// and the result rests on the models alone. Among the rows whose fitted chance of being complete is
// under a tenth, it is what the weights fall short of their number; or 0 if they reach half of it,
// as chance may cause.
func (f *Fit) Unmatched(arm int) float64 {
	if f.missing == nil {
		return 0
	}
	return f.missing.Unmatched(arm)
}
