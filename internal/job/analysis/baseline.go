package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Widths returns the lengths of the vector's head, and of its body for one scenario.
func (p *Prepared) Widths() (head, body int) { return len(p.head), len(p.body) }

// Baseline analyses the full sample under the slice's scenarios. It fails only for
// faults of the settings or the data.
func (s *Slice) Baseline() (*pb.Baseline, *estimate.Result, error) {
	p := s.Prepared
	result, err := s.plan.Estimate()
	if scenario, ok := errors.AsType[*estimate.ScenarioError](err); ok {
		return nil, nil, fmt.Errorf("at rho = %g: %w", s.Scenarios()[scenario.Scenario].Rho, err)
	} else if err != nil {
		return nil, nil, err
	}
	b := &pb.Baseline{
		Density:         string(p.Nuisance.Density()),
		Warnings:        slices.Clone(p.notes),
		CostlyScenarios: p.Analysis.Grid != nil || slices.ContainsFunc(p.Analysis.Models[:], func(m *estimate.Model) bool { return !m.Separable() }),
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
	p.visit(result, true, func(s *slot, scenario int) {
		value, stdError := s.value(result, scenario), math.NaN()
		if s.blank != nil && s.blank(result, scenario) {
			value = math.NaN()
		} else if s.stdError != nil {
			stdError = s.stdError(result, scenario)
		}
		if b.Accelerations = append(b.Accelerations, 0); s.acceleration != nil {
			b.Accelerations[len(b.Estimates)] = float32(s.acceleration(result, scenario))
		}
		b.Estimates, b.StdErrors = append(b.Estimates, value), append(b.StdErrors, stdError)
	})
	return b, result, nil
}

// Bandwidths returns those of a fit, the control arm's first, if it has a kernel.
func (p *Prepared) Bandwidths(fit *nuisance.Fit) (list []*pb.Bandwidths) {
	for arm := range 2 {
		if h, ok := fit.Bandwidths(arm); ok {
			list = append(list, &pb.Bandwidths{Columns: p.kernelColumns, Values: append([]float64{h.S}, h.X...)})
		}
	}
	return list
}
