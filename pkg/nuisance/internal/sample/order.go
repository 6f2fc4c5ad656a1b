package sample

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// Shuffled returns the rows in a random order that only their values decide: neither their order in the
// file, nor the units in which they are measured.
func (s Study) Shuffled() []int32 {
	type keyed struct {
		outcome float64
		row     int32
	}
	sorted := make([]keyed, len(s.Y))
	for row, y := range s.Y {
		sorted[row] = keyed{y, int32(row)}
	}
	slices.SortFunc(sorted, func(a, b keyed) int {
		if order := cmp.Compare(a.outcome, b.outcome); order != 0 {
			return order
		}
		return s.compare(a.row, b.row)
	})
	rows := make([]int32, len(sorted))
	for i, k := range sorted {
		rows[i] = k.row
	}
	const stream = 0x0de2
	rand.New(rand.NewPCG(1, stream)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return rows
}

// compare orders two rows whose outcomes are equal.
func (s Study) compare(a, b int32) int {
	order := cmp.Compare(s.S[a], s.S[b])
	for k := 0; order == 0 && k < len(s.X); k++ {
		order = cmp.Compare(s.X[k].Values[a], s.X[k].Values[b])
	}
	for _, column := range [...][]float64{s.T, s.Weights, s.Outcome} {
		if order == 0 && column != nil {
			order = cmp.Compare(column[a], column[b])
		}
	}
	if order == 0 {
		order = cmp.Compare(s.Arm(int(a)), s.Arm(int(b)))
	}
	return order
}
