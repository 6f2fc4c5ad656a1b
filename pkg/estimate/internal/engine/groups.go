package engine

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Groups is the number of groups of [RandomGroups].
const Groups = 256

// RandomGroups divides the rows, or whole clusters, into groups as if at random. The sums of an
// influence function over groups have the same variance and third cumulant in all as
// its values do, and take little room.
type RandomGroups struct {
	cluster []int32
	few     bool // each unit has a group of its own
}

// NewRandomGroups returns those of a study.
func NewRandomGroups(data nuisance.Data) RandomGroups {
	if data.Cluster != nil {
		return RandomGroups{data.Cluster, slices.Max(data.Cluster) < Groups}
	}
	return RandomGroups{few: len(data.S) <= Groups}
}

// Of returns a row's group.
func (g RandomGroups) Of(row int) int {
	if g.cluster != nil {
		row = int(g.cluster[row])
	}
	if g.few {
		return row
	}
	// Without the second multiplication neighbours would be spread evenly, and the sums
	// of sorted rows would vary too little.
	h := uint64(row+1) * 0x9e3779b97f4a7c15
	return int((h ^ h>>29) * 0xbf58476d1ce4e5b9 >> 32 % Groups)
}
