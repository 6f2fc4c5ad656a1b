package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Detail says how much a baseline holds.
type Detail int

// Each level adds to the one before.
const (
	Estimates Detail = iota
	Diagnosed
	Pictured
)

// Widths returns the lengths of the vector's head, and of its body for one scenario.
func (p *Prepared) Widths() (head, body int) { return len(p.head), len(p.body) }

// Baseline analyses the full sample; all must be the slice of every scenario.
// It fails only for faults of the spec or the data.
func (p *Prepared) Baseline(all *Slice, detail Detail) (*pb.Baseline, error) {
	result, err := all.plan.Estimate()
	if scenario := new(estimate.ScenarioError); errors.As(err, &scenario) {
		return nil, fmt.Errorf("at rho = %g: %w", Scenarios(p.spec)[scenario.Scenario].Rho, err)
	} else if err != nil {
		return nil, err
	}
	b := &pb.Baseline{
		Warnings:        slices.Clone(p.notes),
		CostlyScenarios: p.analysis.Grid != nil || slices.ContainsFunc(p.analysis.Models[:], func(m *estimate.Model) bool { return !m.Separable() }),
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
		}
		if s.stdError != nil {
			stdError = s.stdError(result, scenario)
		}
		b.Estimates, b.StdErrors = append(b.Estimates, value), append(b.StdErrors, stdError)
	})
	if detail >= Diagnosed {
		if err := p.diagnose(b, result); err != nil {
			return nil, err
		}
	}
	if detail >= Pictured {
		b.Picture = p.picture()
	}
	return b, nil
}
