// Package engine is what the ways of summing the estimating equations have in
// common: their interface, their input, and the solver of their small systems.
package engine

import (
	"iter"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Problem is what every engine of a plan reads, and none changes.
type Problem struct {
	Nuisance  *nuisance.Model
	Nodes     *quadrature.Nodes
	Scenarios []equation.Scenario
	// These are the scenarios on the nodes. With a Trait, each scenario follows again at a trait share of 1.
	Couplings []quadrature.Coupling
	Equations []*equation.Set
	Trait     equation.Trait
	// OneFit says that all of a sample's blocks come from one fit of Nuisance itself.
	OneFit bool
}

// WithTrait returns the problem that has those further equations.
func (p Problem) WithTrait(t equation.Trait) *Problem {
	p.Trait, p.Equations = t, slices.Concat(p.Equations, t.Sets(p.Couplings))
	return &p
}

// Tied reports whether the law of S has cells in place of quantiles. Each coupling then has nodes of its own.
func (p *Problem) Tied() bool { return p.Nuisance.Density() == nuisance.Ordinal }

// AtFullTrait reports whether a scenario is one of those at a trait share of 1.
func (p *Problem) AtFullTrait(scenario int) bool { return scenario >= len(p.Scenarios) }

// Engine projects both arms' surfaces on one working model. It computes the averages that
// package equation asks for, and knows no estimator by name. A fit calls Reset,
// Add for each block, Finish, and then Solve for each scenario and estimator.
type Engine interface {
	Reset()
	Add(b *nuisance.Block)
	// Finish ends the first pass over the blocks, and may make more. exact
	// forbids approximations that are good enough for a replicate.
	Finish(again iter.Seq[*nuisance.Block], exact bool)
	// Solve sets each arm's coefficients.
	Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error
	// Linearise prepares for influence in a scenario whose EIF was the last thing
	// solved, and describes its Jacobian.
	Linearise(scenario int) Conditioning
	Corrector() *Correction
	// NewInfluencer returns one for a goroutine, once every scenario is linearised.
	NewInfluencer() Influencer
}

// Projector is an Engine that can project on a model linear in η.
type Projector interface {
	Engine
	// Mass returns the lower triangle of eif's, in a scenario whose EIF was the last thing solved. It is
	// in centred terms, whose coefficients raw maps to the model's own.
	Mass(scenario int) (lower, raw []float64)
}

// Influencer gives the rows' influence on what an engine has solved, and does not change it.
type Influencer interface {
	// Influence sets dst[arm][a·rows+i] to the effect of the block's row i on the
	// arm's coefficient a. Scenario 0 is the first that is asked of a block.
	Influence(dst [2][]float64, b *nuisance.Block, scenario int)
}

// Arm returns the index of a row's arm.
func Arm(treated bool) int {
	if treated {
		return 1
	}
	return 0
}

// ArmValues returns an arm's values of S in order, without those that are missing.
func ArmValues(data nuisance.Data, arm int) []float64 {
	var s []float64
	for i, treated := range data.Treated {
		if Arm(treated) == arm && !math.IsNaN(data.S[i]) {
			s = append(s, data.S[i])
		}
	}
	radix.SortFloats(s)
	return s
}
