package analysis

import "slices"

// A domain is a subgroup of a survey. It keeps the whole design: a sampling unit that has no row in it still counts
// in its stratum, and can still be drawn. See [nuisance.Data.StratumUnits].

// RenumberedUnits returns the strata's numbers of units in the order that [Numbered] gives the strata of some rows. Both may be nil.
func RenumberedUnits(units []int, strata []int32) []int {
	if units == nil || strata == nil {
		return units
	}
	var renumbered []int
	seen := make([]bool, len(units))
	for _, h := range strata {
		if h >= 0 && int(h) < len(units) && !seen[h] {
			seen[h], renumbered = true, append(renumbered, units[h])
		}
	}
	return renumbered
}

// StratumOf returns that of a row, or 0 if there are no strata.
func (s *Set) StratumOf(row int) int {
	if s.Stratum == nil {
		return 0
	}
	return int(s.Stratum[row])
}

// UnitsWithRows counts them in each stratum. Of a stack it takes the first copy.
func (s *Set) UnitsWithRows() []int {
	counts, seen := make([]int, 1), make([]bool, s.Units())
	if s.Stratum != nil {
		counts = make([]int, slices.Max(s.Stratum)+1)
	}
	for row := range len(s.S) / max(s.Imputations, 1) {
		if !seen[s.Unit(row)] {
			seen[s.Unit(row)] = true
			counts[s.StratumOf(row)]++
		}
	}
	return counts
}

// Domain is [Set.Subset] for a set that has rows. If it has weights, the copy keeps the units that it leaves empty.
func (s *Set) Domain(keep func(row int) bool) *Set {
	whole := *s
	if s.Weights != nil && s.StratumUnits == nil {
		whole.StratumUnits = s.UnitsWithRows()
	}
	return whole.Subset(keep)
}
