package learn

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// scanner sums, for each parent and part with the product x, the score Σ w·r·x and its
// variance Σ (w·r·x)². It takes a covariate's functions a row at a time, by matrix products.
type scanner struct {
	features           Features
	parents, suggested int
	// sums has the scores and then the variances, by covariate, parent and function.
	sums [2][][]float64
	// left has each parent times the weighted residual, and then the squares of those.
	left   [2][]float64
	values []float64
	starts []int
}

func whole(n int) int { return (n + 7) &^ 7 }

func newScanner(features Features, parents, suggested int) *scanner {
	s := &scanner{features: features, parents: parents, suggested: suggested, starts: make([]int, chunk)}
	for k := range s.sums {
		s.left[k] = make([]float64, whole(parents)*chunk)
		for _, f := range features {
			s.sums[k] = append(s.sums[k], make([]float64, whole(parents)*whole(len(f.basis))))
		}
	}
	return s
}

// tried returns the number of the parents that are tried with a function.
func (s *scanner) tried(f *feature, function int) int {
	if function >= smoothParts && !f.factor {
		return s.suggested
	}
	return s.parents
}

// of returns zeros for a pair that is not tried.
func (s *scanner) of(parent int, p part) (score, variance float64) {
	f := &s.features[p.covariate]
	at := parent*whole(len(f.basis)) + int(p.function)
	if parent < s.tried(f, int(p.function)) {
		return s.sums[0][p.covariate][at], s.sums[1][p.covariate][at]
	}
	return 0, 0
}

// add takes the evaluator's rows.
func (s *scanner) add(e *evaluator, parents []product, residual []float64, withVariance bool) {
	n := len(residual)
	for a, parent := range parents {
		left := s.left[0][a*chunk:][:n]
		e.times(left, parent, residual)
		if withVariance {
			simd.Mul(s.left[1][a*chunk:][:n], left, left)
		}
	}
	for k := range s.features {
		f, width := &s.features[k], whole(len(s.features[k].basis))
		bins, shares := e.locate(k)
		for i, bin := range bins {
			s.starts[i] = 2 * width * int(bin)
		}
		s.values = scratch.Resize(s.values, n*width)
		simd.LineRows(s.values, shares, f.byKnot, s.starts, width)
		s.multiply(0, k, n)
		if withVariance {
			simd.Mul(s.values, s.values, s.values)
			s.multiply(1, k, n)
		}
	}
}

var ones = slices.Repeat([]float64{1}, longChunk)

func (s *scanner) multiply(kind, covariate, rows int) {
	f := &s.features[covariate]
	width := whole(len(f.basis))
	for a := 0; a < s.parents; a += 8 {
		columns := width
		if a >= s.tried(f, width-1) {
			columns = min(width, whole(smoothParts))
		}
		simd.MulAddBand(s.sums[kind][covariate][a*width:], s.left[kind][a*chunk:], s.values, columns, rows, simd.Strides{CRow: width, ARow: chunk, AStep: 1, BStep: width})
	}
}
