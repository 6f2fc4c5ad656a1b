package sample

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
)

// Units are what is drawn independently: the clusters, or else the rows.
type Units struct {
	Treated []bool
	Cluster []int32 // by row, or nil
}

// Of returns the number of a row's unit.
func (u Units) Of(row int) int {
	if u.Cluster != nil {
		return int(u.Cluster[row])
	}
	return row
}

// Arm returns that of a row.
func (u Units) Arm(row int) int {
	if u.Treated[row] {
		return 1
	}
	return 0
}

// Count returns the number of units.
func (u Units) Count() int {
	if u.Cluster != nil {
		return int(slices.Max(u.Cluster)) + 1
	}
	return len(u.Treated)
}

// Folds deals the units into so many folds at random, each arm evenly, and returns each row's fold.
func (u Units) Folds(count int, random *rand.Rand) []uint8 {
	return u.Deal(count, slices.Values(random.Perm(len(u.Treated))))
}

// Deal is Folds for rows that come in a given order.
func (u Units) Deal(count int, rows iter.Seq[int]) []uint8 {
	const unset = math.MaxUint8
	folds, ofUnit := make([]uint8, len(u.Treated)), slices.Repeat([]uint8{unset}, u.Count())
	var dealt [2]int
	for row := range rows {
		unit, arm := u.Of(row), u.Arm(row)
		if ofUnit[unit] == unset {
			ofUnit[unit] = uint8(dealt[arm] % count)
			dealt[arm]++
		}
		folds[row] = ofUnit[unit]
	}
	return folds
}
