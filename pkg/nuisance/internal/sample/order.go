package sample

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/internal/radix"
)

// Shuffled returns the rows in a random order that only their values decide: neither their order in the
// file, nor the units in which they are measured.
func (s *Sample) Shuffled() []int32 {
	rows := s.inOrder()
	const stream = 0x0de2
	rand.New(rand.NewPCG(1, stream)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return rows
}

// inOrder returns the rows in order of their outcome, and then of their other values.
func (s *Sample) inOrder() []int32 {
	study, rows := &s.Study, make([]int32, len(s.Study.Y))
	for row := range rows {
		rows[row] = int32(row)
	}
	if !s.Lean {
		study.sort(rows)
		return rows
	}
	// Rows that are alike in every value may come out otherwise than above.
	keys := radix.Leading(study.Y)
	for low, high := 0, 0; low < len(keys); low = high {
		for ; high < len(keys) && keys[high]>>32 == keys[low]>>32; high++ {
			rows[high] = int32(keys[high])
		}
		if high > low+1 {
			study.sort(rows[low:high])
		}
	}
	return rows
}

func (s *Study) sort(rows []int32) {
	slices.SortFunc(rows, func(a, b int32) int {
		if order := cmp.Compare(s.Y[a], s.Y[b]); order != 0 {
			return order
		}
		return s.compare(a, b)
	})
}

// compare orders two rows whose outcomes are equal.
func (s *Study) compare(a, b int32) int {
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
