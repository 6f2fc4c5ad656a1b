// Package engine is what the ways of summing the estimating equations have in
// common: their interface, their input, and the solver of their small systems.
package engine

import (
	"iter"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/radix"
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
	// OneFit says that all of a sample's blocks come from one fit of Nuisance itself.
	OneFit bool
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
	// Linearise prepares for influence in a scenario whose EIF was the last thing
	// solved, and describes its Jacobian.
	Linearise(scenario int) Conditioning
	// NewInfluencer returns one for a goroutine, once every scenario is linearised.
	NewInfluencer() Influencer
}

// Influencer gives the rows' influence on what an engine has solved, and does not change it.
type Influencer interface {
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

// Groups is the number of groups into which a [Dealer] deals a study.
const Groups = 256

// Dealer deals the rows, or whole clusters, into groups as if at random. The sums of an
// influence function over groups have the same variance and third cumulant in all as
// its values do, and take little room.
type Dealer struct {
	cluster []int32
	few     bool // each unit has a group of its own
}

// NewDealer returns a study's dealer.
func NewDealer(data nuisance.Data) Dealer {
	if data.Cluster != nil {
		return Dealer{data.Cluster, slices.Max(data.Cluster) < Groups}
	}
	return Dealer{few: len(data.S) <= Groups}
}

// Group returns a row's group.
func (d Dealer) Group(row int) int {
	if d.cluster != nil {
		row = int(d.cluster[row])
	}
	if d.few {
		return row
	}
	// Without the second multiplication neighbours would be spread evenly, and the sums
	// of sorted rows would vary too little.
	h := uint64(row+1) * 0x9e3779b97f4a7c15
	return int((h ^ h>>29) * 0xbf58476d1ce4e5b9 >> 32 % Groups)
}
