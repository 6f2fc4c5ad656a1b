package learn

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// firstStride returns that of a task's smallest subsample.
func firstStride(t Task) int {
	stride := 1
	for t.Large && len(t.Rows)/(stride*growth) >= leastStageRows {
		stride *= growth
	}
	return stride
}

// stage is the part of the selection that is made on one subsample: a chunk of rows in every so many.
type stage struct {
	Task
	*evaluator
	stride int
	// products has the inner products of the terms that the last round ended with, and of Y.
	products []float64
}

// grow adds terms, and fits them all on the stage's rows. It reports whether it has any.
func (s *Series) grow(on *stage) bool {
	for round := 0; round < maxRounds && !Stopped(on.Stop); round++ {
		shortlist := s.scan(on)
		if len(shortlist) == 0 && (round > 0 || len(s.terms) == 1) {
			break
		}
		gain := s.extend(on, shortlist)
		if gain == 0 || (on.Large && gain < worthwhile*math.Sqrt(float64(len(on.Rows)))) {
			break
		}
	}
	return len(s.terms) > 1
}

// doubt returns what a term must gain beyond its toll. One that falls short is left for more rows to decide.
func (on *stage) doubt() float64 {
	if on.stride > 1 {
		return subsampleDoubt
	}
	return 0
}

// innerProducts returns the weighted Gram matrix of the terms, Y and the shortlist, in that order, and sets the shortlist's noise.
// It sums only what the stage does not have from its last round.
func (s *Series) innerProducts(on *stage, shortlist []candidate) []float64 {
	known, size := len(s.terms)+1, len(s.terms)+1+len(shortlist)
	gram, store := make([]float64, size*size), make([]float64, size*longChunk)
	first := 0
	for ; on.products != nil && first < known; first++ {
		copy(gram[first*size:], on.products[first*known:][:known])
	}
	// Each column is multiplied by the root of the weight.
	x, multiples := make([][]float64, size), make([]float64, known)
	simd.Affine(multiples[:len(s.terms)], -1, s.coefficients, 0)
	multiples[known-1] = 1
	var roots, residual, term [longChunk]float64
	for low := 0; low < len(on.Rows); low += on.stride * longChunk {
		n := on.setRows(on.Rows, low, longChunk, on.stride*longChunk)
		simd.Sqrt(roots[:n], on.Weight[low:])
		for j := range x {
			x[j] = store[j*longChunk:][:n]
		}
		for j, p := range s.terms {
			on.times(x[j], p, roots[:n])
		}
		simd.Mul(x[known-1], on.Y[low:], roots[:])
		simd.Combine(residual[:n], 0, multiples, x, 0)
		for j := range shortlist {
			on.times(x[known+j], shortlist[j].product, roots[:n])
			simd.Mul(term[:n], x[known+j], residual[:])
			shortlist[j].noise += simd.Dot(term[:n], term[:])
		}
		simd.GramFrom(gram, x, x, first)
	}
	for j := range size {
		for k := range j {
			gram[k*size+j] = gram[j*size+k]
		}
	}
	for j := range shortlist {
		shortlist[j].noise /= gram[(known+j)*(size+1)]
	}
	return gram
}

// extend takes terms from the shortlist and fits them. It returns the sum of their squared t statistics.
func (s *Series) extend(on *stage, shortlist []candidate) (statistics float64) {
	y, size := len(s.terms), len(s.terms)+1+len(shortlist)
	gram := s.innerProducts(on, shortlist)
	before := slices.Clone(gram)
	var taken []int
	// Gauss–Jordan elimination on a column leaves, in the rows not yet taken, the inner
	// products of what it does not explain; and in those taken, the coefficients.
	eliminate := func(j int) {
		pivot := gram[j*size:][:size]
		simd.Affine(pivot, 1/pivot[j], pivot, 0)
		for k := range size {
			row := gram[k*size:][:size]
			if k != j {
				simd.Axpy(row, -row[j], pivot, row)
			}
		}
		taken = append(taken, j)
	}
	for j := range y {
		eliminate(j)
	}
	for len(s.terms) < min(maxTerms, len(on.Rows)/rowsPerTerm) {
		best, most, gain := -1, on.doubt(), 0.0
		for j := y + 1; j < size; j++ {
			// A column that others nearly span would need a huge coefficient.
			if rest := gram[j*size+j]; rest > 1e-3*before[j*size+j] && !slices.Contains(taken, j) {
				fall, c := gram[j*size+y]*gram[j*size+y]/rest, shortlist[j-y-1]
				if merit := fall/c.noise - s.toll(c.product); merit > most*(1+1e-9) {
					best, most, gain = j, merit, fall
				}
			}
		}
		if best < 0 {
			break
		}
		eliminate(best)
		p := shortlist[best-y-1].product
		statistics += gain / shortlist[best-y-1].noise
		s.terms = append(s.terms, p)
		for _, q := range p.parts[:p.size] {
			s.importance[q.covariate] += gain * float64(on.stride) / float64(p.size)
		}
	}
	s.coefficients = s.coefficients[:0]
	for _, j := range taken {
		s.coefficients = append(s.coefficients, gram[j*size+y])
	}
	taken, on.products = append(taken, y), on.products[:0]
	for _, j := range taken {
		for _, k := range taken {
			on.products = append(on.products, before[j*size+k])
		}
	}
	return statistics
}
