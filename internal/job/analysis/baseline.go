package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Widths returns the lengths of the vector's head, and of its body for one scenario.
func (p *Prepared) Widths() (head, body int) { return len(p.head), len(p.body) }

// Baseline analyses the full sample under the slice's scenarios. It fails only for
// faults of the settings or the data. Of a stack, the result is the first imputation's.
func (s *Slice) Baseline() (b *pb.Baseline, first *estimate.Result, err error) {
	var all []*pb.Baseline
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
	all[0].Recipe = s.recipe()
	return all[0], first, err
}

// Estimate is the result of [Slice.Baseline] alone.
func (s *Slice) Estimate() (*estimate.Result, error) {
	result, err := s.plans[0].Estimate()
	return result, s.locate(err)
}

// locate names the ρ at which an estimate failed.
func (s *Slice) locate(err error) error {
	if scenario, ok := errors.AsType[*estimate.ScenarioError](err); ok && !s.Constant(0) && !s.Constant(1) {
		return fmt.Errorf("at %s: %w", s.Settings.Where(s.Scenarios()[scenario.Scenario]), err)
	}
	return err
}

// describe adds what is no estimate.
func (s *Slice) describe(b *pb.Baseline) {
	p := s.Prepared
	b.Density, b.Diagonal = string(p.Nuisance.Density()), p.diagonalTerms()
	b.Warnings, b.WarningMarkup = message.EncodeAll(p.notes)
	b.Density2 = string(p.Nuisance.SecondDensity())
	b.CostlyScenarios = p.Analysis.Grid != nil || slices.ContainsFunc(p.Analysis.Models[:], func(m *estimate.Model) bool { return !m.Separable() })
	for k := s.low; k < s.high && p.Analysis.Curves != nil; k++ {
		b.CurvePoints = append(b.CurvePoints, p.Analysis.Curves[k].At...)
	}
	for _, l := range p.Nuisance.Lessons() {
		lesson := &pb.Lesson{Model: string(l.Part), Form: string(l.Form), Covariates: l.Covariates}
		if l.Part != nuisance.Treatment {
			lesson.Arm = dataset.ArmName(l.Arm)
		}
		b.Lessons = append(b.Lessons, lesson)
	}
	for _, s := range p.head {
		b.Head = append(b.Head, s.Parameter)
	}
	for _, s := range p.body {
		b.Body = append(b.Body, s.Parameter)
	}
}

// read returns a baseline that has only a result's numbers.
func (p *Prepared) read(result *estimate.Result) *pb.Baseline {
	b := new(pb.Baseline)
	for _, c := range result.Projections {
		b.Covariances = append(b.Covariances, slices.Concat(c.Covariance[:]...)...)
	}
	p.visit(result, true, func(s *slot, scenario int) {
		value, stdError := s.value(result, scenario), math.NaN()
		if s.blank != nil && s.blank(result, scenario) {
			value = math.NaN()
		} else if s.stdError != nil {
			stdError = s.stdError(result, scenario)
		}
		b.Accelerations = append(b.Accelerations, 0)
		if s.acceleration != nil {
			b.Accelerations[len(b.Estimates)] = float32(s.acceleration(result, scenario))
		}
		b.Estimates, b.StdErrors = append(b.Estimates, value), append(b.StdErrors, stdError)
	})
	return b
}

// Bandwidths returns those of a fit, the control arm's first, if it has a kernel.
func (p *Prepared) Bandwidths(fit *nuisance.Fit) (list []*pb.Bandwidths) {
	for arm := range 2 {
		if h, ok := fit.Bandwidths(arm); ok {
			list = append(list, &pb.Bandwidths{Columns: p.kernelColumns, Values: append([]float64{h.S}, h.X...)})
		} else if p.Nuisance.Density() == nuisance.Kernel {
			list = append(list, new(pb.Bandwidths))
		}
	}
	return list
}
