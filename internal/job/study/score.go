package study

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/pkg/bootstrap"
)

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// coefficient names one of a sample's estimates.
type coefficient struct{ estimator, target, term int }

func (s sample) place(scenario int, c coefficient) int {
	return len(s.Head) + scenario*len(s.Body) + (c.estimator*len(targets)+c.target)*s.terms + c.term
}

func (s sample) truth(scenario int, c coefficient) float64 {
	return s.truths[scenario][c.target][c.term]
}

func (s sample) distribution(scenario int, c coefficient) bootstrap.Distribution {
	at := s.place(scenario, c)
	return bootstrap.NewDistribution(s.Estimates[at], s.replicates[at]).Accelerated(float64(s.Accelerations[at]))
}

func (s sample) covers(scenario int, c coefficient, low, high float64) float64 {
	if s.stretch != 1 {
		estimate := s.Estimates[s.place(scenario, c)]
		low, high = estimate+s.stretch*(low-estimate), estimate+s.stretch*(high-estimate)
	}
	return indicator(low <= s.truth(scenario, c) && s.truth(scenario, c) <= high)
}

// score compares a sample's analysis with the truth, and returns its vector.
func (s *Study) score(in sample) []float64 {
	v, out := s.Vector, make([]float64, s.Vector.Width())
	studied := coefficient{target: slices.Index(targets, s.spec.Target), term: slices.Index(Terms, s.spec.Term)}
	out[Truth] = in.truth(0, studied)
	for k, check := range v.Checks {
		out[Warned+1+k] = indicator(slices.Contains(in.failed, check))
	}
	out[Warned] = indicator(len(in.failed) > 0)
	for studied.estimator = range Estimators {
		out[v.ErrorAt(studied.estimator)] = in.Estimates[in.place(0, studied)] - out[Truth]
		if in.replicates != nil {
			s.scoreIntervals(in, studied, func(method int) []float64 { return out[v.MeasureAt(studied.estimator, method, 0):] })
			s.scoreAll(out, in, studied.estimator)
		}
	}
	studied.estimator = 0
	out[AnalyticCovered] = indicator(math.Abs(out[v.ErrorAt(0)]) <= in.stretch*distuv.UnitNormal.Quantile((1+s.spec.Level)/2)*in.StdErrors[in.place(0, studied)])
	for studied.term = 0; v.ByTerm && studied.term < in.terms; studied.term++ {
		s.scoreTerm(out, in, studied)
	}
	return out
}

// scoreIntervals sets Covered, Length and BandCovered among each method's measures.
func (s *Study) scoreIntervals(in sample, c coefficient, measures func(method int) []float64) {
	var estimates, accelerations []float64
	var columns [][]float64
	for k := range BandGrid {
		at := in.place(1+k, c)
		estimates, columns, accelerations = append(estimates, in.Estimates[at]), append(columns, in.replicates[at]), append(accelerations, float64(in.Accelerations[at]))
	}
	d, band := in.distribution(0, c), bootstrap.NewBand(estimates, columns)
	band.Accelerate(accelerations)
	for m, method := range s.Vector.Methods {
		out := measures(m)
		low, high := d.Interval(method, s.spec.Level)
		out[Covered], out[Length], out[BandCovered] = in.covers(0, c, low, high), in.stretch*(high-low), 1
		lows, highs := band.Limits(method, s.spec.Level)
		for k := range BandGrid {
			out[BandCovered] *= in.covers(1+k, c, lows[k], highs[k])
		}
	}
}

// scoreAll sets an estimator's AllCovered.
func (s *Study) scoreAll(out []float64, in sample, estimator int) {
	count := len(targets) * in.terms
	for k := range count {
		c := coefficient{estimator, k / in.terms, k % in.terms}
		d := in.distribution(0, c)
		for m, method := range s.Vector.Methods {
			low, high := d.Interval(method, s.spec.Level)
			out[s.Vector.MeasureAt(estimator, m, AllCovered)] += in.covers(0, c, low, high) / float64(count)
		}
	}
}

func (s *Study) scoreTerm(out []float64, in sample, c coefficient) {
	v, at := s.Vector, in.place(0, c)
	head := out[v.TermAt(c.term):]
	head[TermTruth], head[TermError] = in.truth(0, c), in.Estimates[at]-in.truth(0, c)
	head[TermDistance] = math.Abs(head[TermError]) / in.StdErrors[at]
	if in.replicates == nil {
		return
	}
	s.scoreIntervals(in, c, func(method int) []float64 { return out[v.TermMeasureAt(c.term, method, 0):] })
	for k := range BandGrid {
		d := in.distribution(1+k, c)
		for m, method := range v.Methods {
			low, high := d.Interval(method, s.spec.Level)
			out[v.TermMeasureAt(c.term, m, CoveredAt+k)] = in.covers(1+k, c, low, high)
		}
	}
}
