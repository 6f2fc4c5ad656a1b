// Package engine is what the ways of summing the estimating equations have in
// common: their interface, their input, and the solver of their small systems.
package engine

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Estimator indexes the three estimating equations.
type Estimator int

// The estimators, which package estimate documents.
const (
	EIF Estimator = iota
	TPPD
	PDOM
)

// Problem is what every engine of a plan reads, and none changes.
type Problem struct {
	Nuisance  *nuisance.Model
	Nodes     *quadrature.Nodes
	Scenarios []quadrature.Scenario
	Couplings []quadrature.Coupling // the scenarios on the nodes
}

// Engine projects both arms' surfaces on one working model. A fit calls Reset,
// Add for each block, Finish, and then Solve for each scenario and estimator.
type Engine interface {
	Reset()
	Add(b *nuisance.Block)
	// Finish ends the first pass over the blocks, and may make more. exact
	// forbids approximations that are good enough for a replicate.
	Finish(again iter.Seq[*nuisance.Block], exact bool)
	// Solve sets each arm's coefficients.
	Solve(dst [2][]float64, scenario int, estimator Estimator) error
	// Linearise prepares Influence for a scenario whose EIF was the last thing
	// solved, and returns the condition number of its Jacobian.
	Linearise(scenario int) float64
	// Influence sets dst[arm][a·rows+i] to the effect of the block's row i on the
	// arm's coefficient a. A block's scenarios are asked for in order.
	Influence(dst [2][]float64, b *nuisance.Block, scenario int)
}

// Arm returns the index of a row's arm.
func Arm(treated bool) int {
	if treated {
		return 1
	}
	return 0
}

// ArmValues returns an arm's values of S in order.
func ArmValues(data nuisance.Data, arm int) []float64 {
	var s []float64
	for i, treated := range data.Treated {
		if Arm(treated) == arm {
			s = append(s, data.S[i])
		}
	}
	slices.Sort(s)
	return s
}
