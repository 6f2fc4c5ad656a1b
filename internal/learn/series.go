package learn

import (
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

	// A large task's subsamples have at least leastStageRows, and each has growth times the rows of the last.
	leastStageRows = 12_000
	growth         = 4
	// See [stage.doubt].
	subsampleDoubt = 6
	// A large task's round is followed by another on the same rows only if its squared t statistics add up to worthwhile·√n. The next gains about
	// a tenth as much, and a squared error of c/n in two models biases an estimate by about c/√n standard errors.
	worthwhile = 0.5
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
//
// A large task takes its plain terms from a subsample, which grows to all the rows as the choice comes into doubt. The coefficients
// are always those of all the rows.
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
	for stride := firstStride(t); stride > 1 && s.grow(&stage{Task: t, evaluator: e, stride: stride}); {
		stride /= growth
	}
	s.grow(&stage{Task: t, evaluator: e, stride: 1})
	if len(s.terms) == 1 {
		return nil
	}
	s.low, s.high = math.Inf(1), math.Inf(-1)
	store := make([]float64, longChunk)
	for low := 0; low < len(t.Rows); low += longChunk {
		fitted := store[:e.setRows(t.Rows, low, longChunk, longChunk)]
		e.sum(fitted, s.terms, s.coefficients)
		for _, v := range fitted {
			if v < s.low || v > s.high {
				s.low, s.high = min(s.low, v), max(s.high, v)
			}
		}
		if t.Residuals != nil {
			simd.Axpy(t.Residuals[low:][:len(fitted)], -1, fitted, t.Y[low:])
		}
	}
	return s
}

// Predict sets dst to the series at some rows.
func (s *Series) Predict(dst []float64, rows []int32) {
	e := newEvaluator(s.features)
	for low := 0; low < len(rows); low += longChunk {
		n := e.setRows(rows, low, longChunk, longChunk)
		e.sum(dst[low:][:n], s.terms, s.coefficients)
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
