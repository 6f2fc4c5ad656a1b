package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Baseline is the full sample's analysis. Its vector has a value for each of Head, and then one for
// each of Body in each scenario. The protobuf message of the same name documents the rest.
type Baseline struct {
	Head, Body []Parameter
	// An estimate is NaN if it is not to be shown, and an analytic error if there is none.
	Estimates, StdErrors   []float64
	Accelerations, Between []float32

	Covariances, Diagonal, CurvePoints   []float64
	TraitCovariances, MarginalCovariance []float64
	Recipe                               *Recipe
	CostlyScenarios                      bool

	Densities []nuisance.Density // by post-treatment variable
	Lessons   []nuisance.Lesson
	Warnings  []message.Message
}

// Widths returns the lengths of the vector's head, and of its body for one scenario.
func (p *Prepared) Widths() (head, body int) { return len(p.head), len(p.body) }

// Baseline analyses the full sample under the slice's scenarios. It fails only for
// faults of the settings or the data. Of a stack, the result is the first imputation's.
func (s *Slice) Baseline() (b *Baseline, first *estimate.Result, err error) {
	var all []*Baseline
	for k, plan := range s.plans {
		result, err := plan.Estimate()
		if err != nil {
			return nil, nil, inImputation(k, s.locate(err))
		}
		first, all = cmp.Or(first, result), append(all, s.read(result))
	}
	if len(all) > 1 {
		err = s.poolBaselines(all)
	}
	s.describe(all[0])
	return all[0], first, err
}

// Estimate is the result of [Slice.Baseline] alone.
func (s *Slice) Estimate() (*estimate.Result, error) {
	result, err := s.plans[0].Estimate()
	return result, s.locate(err)
}

// Halved returns the models whose learners have half of their rows, and the working models' coefficients under those, without errors.
func (s *Slice) Halved() (*nuisance.Model, *estimate.Result, error) {
	model, err := s.Nuisance.Halved()
	if err != nil {
		return nil, nil, err
	}
	a := &s.Analysis
	plan, err := estimate.NewPlan(model, estimate.Analysis{Scenarios: a.Scenarios[s.low:s.high], Models: a.Models, Folds: a.Folds})
	if err != nil {
		return nil, nil, err
	}
	result, err := plan.NewReplicator().Linearised(nil)
	return model, result, s.locate(err)
}

// locate names the ρ at which an estimate failed.
func (s *Slice) locate(err error) error {
	if scenario, ok := errors.AsType[*estimate.ScenarioError](err); ok && !s.Constant(0) && !s.Constant(1) && s.Settings.Copula != copula.Monotone {
		return fmt.Errorf("at %s: %w", s.Settings.Where(s.Scenarios()[scenario.Scenario]), err)
	}
	return err
}

// describe adds what is no estimate.
func (s *Slice) describe(b *Baseline) {
	b.Densities, b.Lessons, b.Warnings = Densities(s.Nuisance), s.Nuisance.Lessons(), slices.Clone(s.notes)
	b.Diagonal, b.Recipe = s.diagonalTerms(), s.recipe()
	b.CostlyScenarios = s.plans[0].CostlyScenarios()
	for k := s.low; k < s.high && s.Analysis.Curves != nil; k++ {
		b.CurvePoints = append(b.CurvePoints, s.Analysis.Curves[k].At...)
	}
	for _, slot := range s.head {
		b.Head = append(b.Head, slot.Parameter)
	}
	for _, slot := range s.body {
		b.Body = append(b.Body, slot.Parameter)
	}
}

// read returns a baseline that has only a result's numbers.
func (p *Prepared) read(result *estimate.Result) *Baseline {
	b := new(Baseline)
	for scenario, c := range result.Projections {
		b.Covariances = append(b.Covariances, slices.Concat(c.Covariance[:]...)...)
		for _, t := range result.Traits {
			if p.keepsCovariance(t.Share) {
				b.TraitCovariances = append(b.TraitCovariances, t.Projections[scenario].Covariance[estimate.Effect]...)
			}
			b.MarginalCovariance = slices.Clone(t.Marginal.Covariance[estimate.Effect]) // the last share is 1
		}
	}
	p.visit(result, true, func(s *slot, own *estimate.Result, scenario int) {
		value, stdError := s.value(own, scenario), math.NaN()
		if (s.blank != nil && s.blank(result, own, scenario)) || (own != result && s.Trait.Value > 0 && p.tooOpposed(scenario)) {
			value = math.NaN()
		} else if s.stdError != nil {
			stdError = s.stdError(own, scenario)
		}
		b.Accelerations = append(b.Accelerations, 0)
		if s.acceleration != nil {
			b.Accelerations[len(b.Estimates)] = float32(s.acceleration(own, scenario))
		}
		b.Estimates, b.StdErrors = append(b.Estimates, value), append(b.StdErrors, stdError)
	})
	p.trial.inflate(b)
	return b
}

// keepsCovariance reports whether [Baseline.TraitCovariances] has that of a share.
func (p *Prepared) keepsCovariance(share float64) bool {
	return !p.Settings.Replicated && (share == halfShare || share == 1)
}

// Bandwidths are an arm's, in the columns' own units.
type Bandwidths struct {
	Columns []string
	Values  []float64
}

// Bandwidths returns those of a fit, by arm, if it has a kernel. An arm where S is constant has no columns.
func (p *Prepared) Bandwidths(fit *nuisance.Fit) (list []Bandwidths) {
	for arm := range 2 {
		if h, ok := fit.Bandwidths(arm); ok {
			list = append(list, Bandwidths{p.kernelColumns, append([]float64{h.S}, h.X...)})
		} else if p.Nuisance.Density() == nuisance.Kernel {
			list = append(list, Bandwidths{})
		}
	}
	return list
}
