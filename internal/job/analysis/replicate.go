package analysis

import (
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// Replicator runs replicates for a slice of the scenarios. It is not safe for
// concurrent use.
type Replicator struct {
	prepared   *Prepared
	replicator *estimate.Replicator
	withHead   bool
	weights    []float64
}

// Slice is some of the scenarios, made ready. It is safe for
// concurrent use.
type Slice struct {
	*Prepared
	plan      *estimate.Plan
	low, high int
}

// Slice prepares the scenarios from low up to high.
func (p *Prepared) Slice(low, high int) (*Slice, error) {
	a := p.Analysis
	a.Scenarios = a.Scenarios[low:high]
	plan, err := estimate.NewPlan(p.Nuisance, a)
	return &Slice{p, plan, low, high}, err
}

// Scenarios returns the slice's own.
func (s *Slice) Scenarios() []option.Scenario { return s.Settings.Scenarios[s.low:s.high] }

// Copula returns that of one of the slice's scenarios.
func (s *Slice) Copula(scenario int) copula.Copula {
	return s.Analysis.Scenarios[s.low+scenario].Copula
}

// NewReplicator returns a replicator for the slice.
func (s *Slice) NewReplicator() *Replicator {
	return &Replicator{prepared: s.Prepared, replicator: s.plan.NewReplicator(), withHead: s.low == 0}
}

// Run appends a replicate's part of the vector to dst. An error is the reason
// why the replicate has no value.
func (r *Replicator) Run(dst []float64, index int) ([]float64, error) {
	r.weights = r.prepared.Sampler.Weights(r.weights, index)
	result, err := r.replicator.Replicate(r.weights)
	if err != nil {
		return dst, err
	}
	r.prepared.visit(result, r.withHead, func(s *slot, scenario int) { dst = append(dst, s.value(result, scenario)) })
	return dst, nil
}

// TooManyFailures reports whether a job with so many failed units has failed:
// the rest would no longer be a fair sample.
func TooManyFailures(failed, requested int) bool { return failed*5 > requested }
