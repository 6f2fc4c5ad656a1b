// Package regions solves the estimating equations of the means in some regions of (s1, s0), or of a
// regression on those means. An engine sums the regions' masses and responses, and this does the rest.
package regions

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
)

// faint is the share of the rows that a region is taken to hold at least (heuristic).
const faint = 1e-12

// Measure is the two sums of an estimating equation over a region.
type Measure struct{ Mass, Response float64 }

// Add adds to both.
func (m *Measure) Add(mass, response float64) { m.Mass, m.Response = m.Mass+mass, m.Response+response }

// Measures is indexed by estimator and arm.
type Measures [3][2]Measure

// Plan says what is fitted to the regions, which between them hold everyone.
type Plan struct {
	Problem *engine.Problem
	// These are by scenario: the number of regions, and a row of terms for each. All have the
	// same number of terms. If Designs is nil, each region has a mean of its own.
	Counts  []int
	Designs [][]float64
	// Shares says that the regions' probabilities follow the coefficients.
	Shares bool
}

func (p *Plan) terms() int {
	if p.Designs == nil {
		return p.Counts[0]
	}
	return len(p.Designs[0]) / p.Counts[0]
}

// solution is one arm's latest fit in a scenario.
type solution struct {
	fitted, shares []float64 // by region
	total          float64
	gram           []float64
	// sensitivity takes a row's residual in each region to its effect on each coefficient.
	sensitivity []float64
	// growth is the factor by which a correction raised each region's mass, or 1. The noise of its response grew alike.
	growth []float64
}

// Fit is the part of an [engine.Engine] that solves.
type Fit struct {
	engine.Correction
	// Regions has each scenario's sums, which the engine sets.
	Regions [][]Measures

	plan Plan
	size int // of a row of a design
	// shareArm is the one whose masses give the shares.
	shareArm int
	solved   [][2]solution

	system            engine.System
	gram, score, sums []float64
}

// NewFit returns one for a goroutine.
func NewFit(p Plan) *Fit {
	f := &Fit{plan: p, size: p.terms(), shareArm: 1, solved: make([][2]solution, len(p.Counts))}
	if _, constant := p.Problem.Nuisance.Data().Constant(1); constant {
		f.shareArm = 0
	}
	for _, count := range p.Counts {
		f.Regions = append(f.Regions, make([]Measures, count))
	}
	f.gram, f.score = make([]float64, f.size*f.size), make([]float64, f.size)
	if p.Designs == nil {
		f.gram = f.gram[:f.size] // its diagonal
	}
	return f
}

// Complete follows the setting of a scenario's sums. At a trait share of 1 it corrects them, and makes an
// arm's average the start from which eif steps, since pd+om has the whole bias.
func (f *Fit) Complete(scenario int) {
	if !f.plan.Problem.AtFullTrait(scenario) {
		return
	}
	regions := f.Regions[scenario]
	for arm := range 2 {
		var whole Measure
		f.sums = f.sums[:0]
		for _, region := range regions {
			own := region[equation.EIF][arm]
			f.sums = append(f.sums, own.Mass, own.Response)
			whole.Add(own.Mass, own.Response)
		}
		f.Correct(engine.Part{Scenario: scenario, Number: arm}, f.sums)
		s := &f.solved[scenario][arm]
		s.growth = s.growth[:0]
		for k := range regions {
			least := max(regions[k][equation.EIF][arm].Mass, regions[k][equation.PDOM][arm].Mass/2, faint*whole.Mass)
			s.growth = append(s.growth, max(f.sums[2*k]/least, 1))
			regions[k][equation.EIF][arm] = Measure{f.sums[2*k], f.sums[2*k+1]}
			start := &regions[k][equation.PDOM][arm]
			start.Response = start.Mass * whole.Response / whole.Mass
		}
	}
}

// Solve implements [engine.Engine]. It takes a Newton step of the estimator's equation from
// pd+om's solution. That solves it, except where a region's own mass is under half of
// pd+om's: the step is then shortened, so that a thin region cannot run wild.
func (f *Fit) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	for arm, out := range dst {
		eta, s := out[:f.size], &f.solved[scenario][arm]
		clear(eta)
		for _, from := range [...]equation.Estimator{equation.PDOM, estimator} {
			if err := f.step(eta, scenario, from, arm); err != nil {
				return err
			}
		}
		regions := f.Regions[scenario]
		s.fitted, s.shares, s.total = scratch.Resize(s.fitted, len(regions)), scratch.Resize(s.shares, len(regions)), f.total(scenario, estimator, f.shareArm)
		if f.plan.Designs == nil {
			copy(s.fitted, eta)
		} else {
			simd.MatVec(s.fitted, f.plan.Designs[scenario], eta)
		}
		for k := range regions {
			s.shares[k] = regions[k][estimator][f.shareArm].Mass / s.total
		}
		copy(out[f.size:], s.shares)
		s.gram = append(s.gram[:0], f.gram...)
	}
	return nil
}

func (f *Fit) total(scenario int, estimator equation.Estimator, arm int) (mass float64) {
	for k := range f.Regions[scenario] {
		mass += f.Regions[scenario][k][estimator][arm].Mass
	}
	return mass
}

func (f *Fit) step(eta []float64, scenario int, estimator equation.Estimator, arm int) error {
	q, least := f.size, faint*f.total(scenario, equation.PDOM, arm)
	clear(f.gram)
	clear(f.score)
	for k := range f.Regions[scenario] {
		region := &f.Regions[scenario][k]
		own := region[estimator][arm]
		mass := max(own.Mass, region[equation.PDOM][arm].Mass/2, least)
		if f.plan.Designs == nil {
			f.gram[k] = mass
			eta[k] += (own.Response - own.Mass*eta[k]) / mass
			continue
		}
		g := f.plan.Designs[scenario][k*q:][:q]
		simd.Axpy(f.score, own.Response-own.Mass*simd.Dot(g, eta), g, f.score)
		for a, v := range g {
			simd.Axpy(f.gram[a*q:][:a+1], mass*v, g, f.gram[a*q:])
		}
	}
	if f.plan.Designs == nil {
		return nil
	}
	err := f.system.Factor(f.gram, q)
	if err == nil {
		err = f.system.Solve(f.score)
	}
	simd.Axpy(eta, 1, f.score, eta)
	return err
}

// Linearise implements [engine.Engine].
func (f *Fit) Linearise(scenario int) engine.Conditioning {
	for arm := range f.solved[scenario] {
		s := &f.solved[scenario][arm]
		f.setSensitivity(s, scenario)
		for k, growth := range s.growth {
			row := s.sensitivity[k*f.size:][:f.size]
			simd.Affine(row, growth, row, 0)
		}
	}
	if f.plan.Designs == nil {
		return engine.Conditioning{Number: 1, Least: 1}
	}
	return f.system.Conditioning()
}

func (f *Fit) setSensitivity(s *solution, scenario int) {
	if f.plan.Designs == nil {
		s.sensitivity = make([]float64, f.size*f.size)
		for k, mass := range s.gram {
			s.sensitivity[k*f.size+k] = 1 / mass
		}
		return
	}
	_ = f.system.Factor(s.gram, f.size) // as in its step
	s.sensitivity = append(s.sensitivity[:0], f.plan.Designs[scenario]...)
	for row := range slices.Chunk(s.sensitivity, f.size) {
		_ = f.system.Solve(row) // a design is finite
	}
}

// AddInfluence adds that of a block's row to what [engine.Influencer] sets, given the row's sums in each
// region and in all. It does not change the fit.
func (f *Fit) AddInfluence(dst [2][]float64, scenario, row int, regions []Measures, whole *Measures) {
	values := f.size
	if f.plan.Shares {
		values += len(regions)
	}
	for arm, out := range dst {
		s, n := &f.solved[scenario][arm], len(out)/values
		for k := range regions {
			own, first, end := &regions[k][equation.EIF], 0, f.size
			if f.plan.Designs == nil {
				first, end = k, k+1
			}
			for a := first; a < end; a++ {
				out[a*n+row] += s.sensitivity[k*f.size+a] * (own[arm].Response - own[arm].Mass*s.fitted[k])
			}
			if f.plan.Shares {
				out[(f.size+k)*n+row] = (own[f.shareArm].Mass - s.shares[k]*whole[equation.EIF][f.shareArm].Mass) / s.total
			}
		}
	}
}
