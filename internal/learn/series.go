package learn

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/strataboot/strataboot/internal/simd"
)

// The limits on a series are heuristic.
const (
	maxRounds   = 12
	maxTerms    = 120
	rowsPerTerm = 20
	maxParents  = 64
	shortlisted = 32
	leastToll   = 3
	// A parent that no term suggests is tried with only the first smoothParts of a basis.
	smoothParts = 6
	// tripleCovariates is the most among which every three are tried.
	tripleCovariates = 8
	// scanBudget bounds the rows of a scan times its candidates.
	scanBudget = 4e8
)

// Series is a sum of smooth functions of one covariate, and of products of up to
// four such. Where the truth is smooth it errs far less than trees do.
//
// It grows by forward selection, as in Friedman's MARS:
//
//	repeat:
//	    scan: score every parent × part against the residuals
//	    shortlist the best, and sum their inner products with the terms so far
//	    take from the shortlist, one at a time, those that beat their toll
//	until none is taken
//
// A parent is 1, a simple part or pair, or a term less one part. A toll is a value
// of the squared t statistic, and grows with the number of terms that are as simple.
type Series struct {
	features     Features
	terms        []product
	coefficients []float64
	// low and high are the range of the fit, which bounds a prediction.
	low, high  float64
	importance []float64
}

// candidate is a product with the evidence for it.
type candidate struct {
	product
	// noise is the variance of the residuals where the product is large, and merit
	// its squared t statistic less half its toll.
	noise, merit float64
}

// NewSeries learns a series, or returns nil if no term beats chance.
func NewSeries(features Features, t Task) *Series {
	s := &Series{features: features, terms: []product{{}}, importance: make([]float64, len(features))}
	s.coefficients = []float64{simd.Dot(t.Weight, t.Y) / simd.Sum(t.Weight)}
	e := newEvaluator(features)
	for range maxRounds {
		if shortlist := s.scan(e, t); len(shortlist) == 0 || Stopped(t.Stop) || !s.extend(e, t, shortlist) {
			break
		}
	}
	if len(s.terms) == 1 {
		return nil
	}
	fitted := make([]float64, len(t.Rows))
	s.low, s.high = math.Inf(-1), math.Inf(1)
	s.Predict(fitted, t.Rows)
	s.low, s.high = slices.Min(fitted), slices.Max(fitted)
	return s
}

// Predict sets dst to the series at some rows.
func (s *Series) Predict(dst []float64, rows []int32) {
	e := newEvaluator(s.features)
	for low := 0; low < len(rows); low += chunk {
		high := min(low+chunk, len(rows))
		e.setRows(rows[low:high])
		e.sum(dst[low:high], s.terms, s.coefficients)
	}
	simd.Clamp(dst, dst, s.low, s.high)
}

// Importance returns each covariate's part of the fall in the sum of squares.
func (s *Series) Importance() []float64 { return s.importance }

// toll is low for a term whose covariates are already known to act together.
func (s *Series) toll(p product) float64 {
	roughness := 0.0
	for _, q := range p.parts[:p.size] {
		if f := &s.features[q.covariate]; f.factor {
			roughness += math.Log(float64(len(f.basis)))
		} else {
			roughness += math.Log(float64(q.function) + 1)
		}
	}
	if family := p.family(); slices.ContainsFunc(s.terms, func(t product) bool { return t.family() == family }) {
		return leastToll + roughness
	}
	return 8 + 2*combin.LogGeneralizedBinomial(float64(len(s.features)), float64(p.size)) + 2*roughness
}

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
func (s *Series) scan(e *evaluator, t Task) []candidate {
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
	stride := chunk * (1 + int(float64(len(parents)*len(parts))*float64(len(t.Rows))/scanBudget))
	for low := 0; low < len(t.Rows); low += stride {
		n := min(chunk, len(t.Rows)-low)
		e.setRows(t.Rows[low:][:n])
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

// innerProducts returns the weighted Gram matrix of the terms, the shortlist and Y,
// in that order, and sets the shortlist's noise.
func (s *Series) innerProducts(e *evaluator, t Task, shortlist []candidate) []float64 {
	known, size := len(s.terms), len(s.terms)+len(shortlist)+1
	gram, store := make([]float64, size*size), make([]float64, 2*size*chunk)
	x, weighted := make([][]float64, size), make([][]float64, size)
	var residual, term [chunk]float64
	for low := 0; low < len(t.Rows); low += chunk {
		n := min(chunk, len(t.Rows)-low)
		e.setRows(t.Rows[low:][:n])
		s.weightedResiduals(residual[:n], e, t, low)
		for j := range size {
			x[j], weighted[j] = store[2*j*chunk:][:n], store[(2*j+1)*chunk:][:n]
			switch {
			case j < known:
				e.product(x[j], s.terms[j])
			case j < size-1:
				e.product(x[j], shortlist[j-known].product)
				simd.Mul(term[:n], x[j], residual[:])
				shortlist[j-known].noise += simd.Dot(term[:n], term[:])
			default:
				copy(x[j], t.Y[low:])
			}
			simd.Mul(weighted[j], x[j], t.Weight[low:])
		}
		simd.Gram(gram, x, weighted)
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

// extend takes terms from the shortlist and fits them, and reports whether it took any.
func (s *Series) extend(e *evaluator, t Task, shortlist []candidate) bool {
	known, size := len(s.terms), len(s.terms)+len(shortlist)+1
	gram, y := s.innerProducts(e, t, shortlist), size-1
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
	for j := range known {
		eliminate(j)
	}
	for len(s.terms) < min(maxTerms, len(t.Rows)/rowsPerTerm) {
		best, most, gain := -1, 0.0, 0.0
		for j := known; j < y; j++ {
			// A column that others nearly span would need a huge coefficient.
			if rest := gram[j*size+j]; rest > 1e-3*before[j*size+j] && !slices.Contains(taken, j) {
				fall, c := gram[j*size+y]*gram[j*size+y]/rest, shortlist[j-known]
				if merit := fall/c.noise - s.toll(c.product); merit > most*(1+1e-9) {
					best, most, gain = j, merit, fall
				}
			}
		}
		if best < 0 {
			break
		}
		eliminate(best)
		p := shortlist[best-known].product
		s.terms = append(s.terms, p)
		for _, q := range p.parts[:p.size] {
			s.importance[q.covariate] += gain / float64(p.size)
		}
	}
	s.coefficients = s.coefficients[:0]
	for _, j := range taken {
		s.coefficients = append(s.coefficients, gram[j*size+y])
	}
	return len(s.terms) > known
}
