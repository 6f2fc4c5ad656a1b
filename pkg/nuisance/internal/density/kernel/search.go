package kernel

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The limits of the search, all heuristic.
const (
	// An arm of more than exactRows is cross-validated on a few subsamples.
	exactRows     = 5000
	subsampleRows = 2000
	subsamples    = 4

	// A search ends when its next step would gain less log likelihood than this.
	// A replicate's optimum lies about ½ a parameter from the full sample's.
	fullTolerance      = 1e-5
	replicateTolerance = 0.02

	// saddle keeps a start away from 0, where every gradient vanishes.
	saddle = 0.35
)

// search is likelihood cross-validation for one arm. Its coordinates have no
// bounds: the bandwidth of S is floor·cosh x₀, and a covariate's is 1/|x|, so
// that smoothing a covariate out is the ordinary point x = 0.
type search struct {
	law           *Law
	samples       []*sources
	spare         [subsamples]sources
	rates, slopes []float64

	// best is where the last search ended. On the full sample, preconditioner then gets
	// the inverse square root of the curvature there.
	best           []float64
	preconditioner *mat.Dense

	bfgs         optimize.BFGS
	here, trial  optimize.Location
	step, origin []float64
	x, gradient  []float64
}

func (l *Law) crossValidate(weights []float64) error {
	s := &l.search
	s.law = l
	share := s.subsample(weights)
	for _, src := range s.samples {
		if len(src.groups) == 0 || slices.Min(src.groups) == slices.Max(src.groups) {
			return errors.New("cross-validation needs more than one row or cluster")
		}
	}
	p := len(l.rates)
	for _, v := range []*[]float64{
		&s.rates, &s.slopes, &s.best, &s.step, &s.origin, &s.x, &s.gradient,
		&s.here.X, &s.here.Gradient, &s.trial.X, &s.trial.Gradient,
	} {
		*v = scratch.ResizeColumn(*v, p)
	}
	if l.start == nil {
		s.explore(weights, share)
	} else {
		offSaddle(s.origin, l.start.search.best)
		s.minimise(l.start.search.preconditioner, replicateTolerance)
	}
	s.setRates(l.rates, s.best)
	if !sample.Finite(l.rates) {
		return errors.New("cross-validation found no bandwidths")
	}
	if share < 1 {
		tighten := math.Pow(share, -2/l.order())
		for d, v := range l.variables {
			if !v.factor {
				l.rates[d] *= tighten
			} else if l.rates[d] > 0.1 { // a factor that matters: λ shrinks as h²
				l.rates[d] += math.Log(tighten)
			}
		}
		l.rates[0] = min(l.rates[0], rateOf(l.floors[l.arm]))
	}
	return nil
}

// subsample chooses the samples, and returns the share of the arm in each.
// Rows are dealt by a hash of their place, so every fit uses the same ones.
func (s *search) subsample(weights []float64) float64 {
	l, rows := s.law, s.law.sample.Arms[s.law.arm]
	s.samples = s.samples[:0]
	parts := uint64((rows.High - rows.Low + subsampleRows - 1) / subsampleRows)
	if rows.High-rows.Low <= exactRows {
		parts = 1
		if l.clusters == nil { // or else the rows must be in order of cluster
			s.samples = append(s.samples, &l.sources)
			return 1
		}
	}
	for k := range min(parts, subsamples) {
		s.spare[k].places = s.spare[k].places[:0]
		s.samples = append(s.samples, &s.spare[k])
	}
	for i := rows.Low; i < rows.High; i++ {
		const golden = 0x9e3779b97f4a7c15
		if k := (uint64(i-rows.Low) * golden >> 32) * parts >> 32; k < subsamples && weights[i] > 0 {
			s.spare[k].places = append(s.spare[k].places, i)
		}
	}
	for _, src := range s.samples {
		src.pack(l.model, l.arm, weights)
	}
	return 1 / float64(parts)
}

func offSaddle(dst, x []float64) {
	for d, v := range x {
		dst[d] = max(math.Abs(v), saddle)
	}
}

func (s *search) setRates(rates, x []float64) {
	rates[0] = rateOf(s.law.floors[s.law.arm] * math.Cosh(x[0]))
	for d := 1; d < len(x); d++ {
		rates[d] = x[d] * x[d] / 2
	}
}

// loss returns the negative log likelihood at x, and sets its gradient.
func (s *search) loss(gradient, x []float64) float64 {
	s.setRates(s.rates, x)
	clear(s.slopes)
	loss := 0.0
	for _, src := range s.samples {
		loss -= s.law.likelihood(s.slopes, s.rates, src, &s.law.work.triangle)
	}
	for d, slope := range s.slopes {
		gradient[d] = -slope * x[d]
	}
	gradient[0] = 2 * s.slopes[0] * s.rates[0] * math.Tanh(x[0])
	return loss
}

// explore searches the full sample from the rule's bandwidths and from wider
// and narrower ones, since the likelihood can have several peaks.
func (s *search) explore(weights []float64, share float64) {
	l, p := s.law, len(s.best)
	rule := make([]float64, p)
	l.rule(rule, l.arm, weights, share)
	winner, least := slices.Repeat([]float64{math.NaN()}, p), math.Inf(1)
	for _, widen := range []float64{1, 0.5, 2.5} {
		s.x[0] = math.Acosh(max(widen*bandwidthOf(rule[0])/l.floors[l.arm], 1))
		for d := 1; d < p; d++ {
			s.x[d] = min(math.Sqrt(2*rule[d])/widen, 20)
		}
		offSaddle(s.origin, s.x)
		// A later start must win by more than rounding could.
		if loss := s.minimise(s.curvature(), fullTolerance); loss < least-0.01 {
			least = loss
			copy(winner, s.best)
		}
	}
	copy(s.best, winner)
	offSaddle(s.origin, winner)
	s.preconditioner = s.curvature()
}

// curvature returns H^(−½) for the Hessian H of the loss at the origin, from
// differences of the gradient, with each eigenvalue made at least 1.
func (s *search) curvature() *mat.Dense {
	const h = 0.05
	p := len(s.origin)
	hessian, other := mat.NewSymDense(p, nil), make([]float64, p)
	for d := range p {
		copy(s.x, s.origin)
		s.x[d] += h
		s.loss(s.gradient, s.x)
		s.x[d] -= 2 * h
		s.loss(other, s.x)
		for e := range d + 1 {
			hessian.SetSym(d, e, (s.gradient[e]-other[e])/(2*h))
		}
	}
	preconditioner := mat.NewDense(p, p, nil)
	var eigen mat.EigenSym
	if !sample.Finite(hessian.RawSymmetric().Data) || !eigen.Factorize(hessian, true) {
		return preconditioner
	}
	eigen.VectorsTo(preconditioner)
	values := eigen.Values(nil)
	preconditioner.Apply(func(_, j int, v float64) float64 { return v / math.Sqrt(max(math.Abs(values[j]), 1)) }, preconditioner)
	return preconditioner
}

// minimise runs BFGS in the coordinates y, with x = origin + preconditioner·y, in which
// a full first step is about right. optimize.Minimize would start with a step
// of its own length, so the loop is here. It sets best and returns the loss.
func (s *search) minimise(preconditioner *mat.Dense, tolerance float64) float64 {
	move := func(x, from, y []float64) {
		for d := range x {
			x[d] = from[d] + simd.Dot(preconditioner.RawRowView(d), y)
		}
	}
	evaluate := func(at *optimize.Location) {
		move(s.x, s.origin, at.X)
		at.F = s.loss(s.gradient, s.x)
		clear(at.Gradient)
		for d, g := range s.gradient {
			simd.Axpy(at.Gradient, g, preconditioner.RawRowView(d), at.Gradient)
		}
	}
	clear(s.here.X)
	evaluate(&s.here)
	s.bfgs.InitDirection(&s.here, s.step)
	for steps := 0; steps < 200 && s.law.sample.Stopped() == nil; steps++ {
		slope := simd.Dot(s.step, s.here.Gradient)
		if !(slope < 0) { // the curvature was negative along the last step
			s.bfgs.InitDirection(&s.here, s.step)
			slope = simd.Dot(s.step, s.here.Gradient)
		}
		// No step moves a coordinate by more than 1 + half its size.
		move(s.best, s.origin, s.here.X)
		move(s.x, s.best, s.step)
		length := 1.0
		for d, from := range s.best {
			length = min(length, (1+math.Abs(from)/2)/math.Abs(s.x[d]-from))
		}
		if -slope/2 < tolerance {
			floats.AddScaled(s.here.X, length, s.step)
			break
		}
		if !s.backtrack(evaluate, length, slope) {
			break
		}
		s.bfgs.NextDirection(&s.here, s.step)
	}
	move(s.best, s.origin, s.here.X)
	return s.here.F
}

// backtrack moves here along the step, and reports whether it gained anything.
func (s *search) backtrack(evaluate func(*optimize.Location), length, slope float64) bool {
	for range 8 {
		floats.AddScaledTo(s.trial.X, s.here.X, length, s.step)
		evaluate(&s.trial)
		if optimize.ArmijoConditionMet(s.trial.F, s.here.F, slope, length, 1e-4) {
			s.here, s.trial = s.trial, s.here
			return true
		}
		length *= 0.3
	}
	return false
}
