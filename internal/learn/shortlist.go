package learn

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// parents returns first those that the terms suggest, and their number.
func (s *Series) parents() (parents []product, suggested int) {
	parents = []product{{}}
	add := func(p product) {
		if p.size < maxParts && len(parents) < maxParents && !slices.Contains(parents, p) {
			parents = append(parents, p)
		}
	}
	simple := func(function int) {
		for k, f := range s.features {
			if function < len(f.basis) {
				add(product{1, [maxParts]part{{int16(k), int16(function)}}})
			}
		}
	}
	for _, t := range s.terms {
		for k := range t.size {
			add(t.without(k))
		}
		add(t.family())
	}
	suggested = len(parents)
	simple(0)
	simple(1)
	// Three covariates can act together though no two of them do.
	for k := 0; k < len(s.features) && len(s.features) <= tripleCovariates; k++ {
		for l := range k {
			if len(s.features[k].basis) > 0 && len(s.features[l].basis) > 0 {
				add(product{2, [maxParts]part{{covariate: int16(l)}, {covariate: int16(k)}}})
			}
		}
	}
	simple(2)
	simple(3)
	return parents, suggested
}

// scan returns the most promising products that are not yet terms.
func (s *Series) scan(on *stage) []candidate {
	e, t := on.evaluator, on.Task
	parents, suggested := s.parents()
	var parts []part
	for k, f := range s.features {
		for j := range f.basis {
			parts = append(parts, part{int16(k), int16(j)})
		}
	}
	sums := newScanner(s.features, len(parents), suggested)
	var residual [chunk]float64
	// For a shortlist the variances need not come from every row.
	scanned, varied, varianceStride := 0, 0, min(1+len(t.Rows)/(6*chunk), 4)
	stride := chunk * max(on.stride, 1+int(float64(len(parents)*len(parts))*float64(len(t.Rows))/scanBudget))
	for low := 0; low < len(t.Rows); low += stride {
		n := e.setRows(t.Rows, low, chunk, stride)
		s.weightedResiduals(residual[:n], e, t, low)
		withVariance := low/stride%varianceStride == 0
		scanned += n
		if withVariance {
			varied += n
		}
		sums.add(e, parents, residual[:n], withVariance)
	}
	var list []candidate
	for i := range len(parents) * len(parts) {
		score, variance := sums.of(i/len(parts), parts[i%len(parts)])
		statistic := score * score / variance * float64(varied) / float64(scanned)
		if p, ok := parents[i/len(parts)].times(parts[i%len(parts)]); ok && variance > 0 && statistic > leastToll/2.0 {
			if merit := statistic - s.toll(p)/2; merit > 0 {
				list = append(list, candidate{product: p, merit: merit})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return cmp.Compare(math.Round(1e6*b.merit), math.Round(1e6*a.merit)) })
	var shortlist []candidate
	for _, c := range list {
		if len(shortlist) < shortlisted && !slices.Contains(s.terms, c.product) && !slices.ContainsFunc(shortlist, func(d candidate) bool { return d.product == c.product }) {
			shortlist = append(shortlist, c)
		}
	}
	return shortlist
}

// weightedResiduals sets dst for the evaluator's rows, which start at the task's row low.
func (s *Series) weightedResiduals(dst []float64, e *evaluator, t Task, low int) {
	e.sum(dst, s.terms, s.coefficients)
	simd.Axpy(dst, -1, dst, t.Y[low:])
	simd.Mul(dst, dst, t.Weight[low:])
}
