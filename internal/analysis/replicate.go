package analysis

import (
	"errors"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// ErrNotFinite fails a replicate.
var ErrNotFinite = errors.New("an estimate is not a finite number")

// Replicator runs replicates for a slice of the scenarios. It is not safe for
// concurrent use.
type Replicator struct {
	slice *Slice
	// replicators has one for each imputation, made when first needed.
	replicators []*estimate.Replicator
	weights     []float64
}

// Slice is some of the scenarios, made ready. It is safe for
// concurrent use.
type Slice struct {
	*Prepared
	plans     []*estimate.Plan // by imputation
	pool      *bootstrap.Pool  // nil unless there are several
	low, high int
}

// Slice prepares the scenarios from low up to high.
func (p *Prepared) Slice(low, high int) (*Slice, error) {
	s, a := &Slice{Prepared: p, low: low, high: high}, p.Analysis
	a.Scenarios, a.Traits = a.Scenarios[low:high], p.traits
	if a.Curves != nil {
		a.Curves = a.Curves[low:high]
	}
	for k, own := range append([]imputation{{p.Nuisance, a.Models}}, p.later...) {
		a.Models = own.models
		plan, err := estimate.NewPlan(own.fitted, a)
		if err != nil {
			return nil, inImputation(k, err)
		}
		s.plans = append(s.plans, plan)
	}
	if p.later != nil {
		return s, s.setPool()
	}
	return s, nil
}

// Scenarios returns the slice's own.
func (s *Slice) Scenarios() []Scenario { return s.Settings.Scenarios[s.low:s.high] }

// Copulas returns one of the slice's scenarios without its gammas.
func (s *Slice) Copulas(scenario int) estimate.Scenario {
	own := s.Analysis.Scenarios[s.low+scenario]
	own.Gamma1, own.Gamma0 = 0, 0
	return own
}

// NewReplicator returns a replicator for the slice.
func (s *Slice) NewReplicator() *Replicator {
	return &Replicator{slice: s, replicators: make([]*estimate.Replicator, len(s.plans))}
}

func (s *Slice) appendValues(dst []float64, result *estimate.Result) []float64 {
	s.visit(result, s.low == 0, func(at *slot, r *estimate.Result, scenario int) { dst = append(dst, at.value(r, scenario)) })
	return dst
}

// Run appends a replicate's part of the vector to dst. An error is the reason
// why the replicate has no value. The replicates take a stack's imputations in turn.
func (r *Replicator) Run(dst []float64, index int) ([]float64, error) {
	s, k, start := r.slice, index%len(r.replicators), len(dst)
	if r.replicators[k] == nil {
		r.replicators[k] = s.plans[k].NewReplicator()
	}
	r.weights = s.Sampler.Weights(r.weights, index)
	result, err := r.replicators[k].Replicate(r.weights)
	if err != nil {
		return dst, err
	}
	dst = s.appendValues(dst, result)
	if s.pool != nil {
		s.pool.Replicate(dst[start:], k, index)
	}
	if !simd.Finite(dst[start:]) {
		return dst[:start], ErrNotFinite
	}
	return dst, nil
}
