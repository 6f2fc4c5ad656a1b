package analysis

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate"
)

// MeanOutcome is the term of the average effect on the outcome.
const MeanOutcome = "E(Y)"

// Kind is the part of the result that a parameter belongs to.
type Kind int

// The kinds.
const (
	CoefficientKind Kind = iota + 1 // of a working model
	EffectKind                      // an average, or a working model's value at some strata
	SurfaceKind                     // a cell of a surface
	BinKind                         // a bin of s1 − s0
	CurveKind                       // a point of a curve
	MarginalKind                    // the effect's slope in one term alone, for the [VariationTest]
	StratumKind                     // a pair of levels of S
)

// Parameter names one value of a vector.
type Parameter struct {
	Kind                    Kind
	Estimator, Target, Term string
	// S1 and S0 are the centre of a surface's cell, or a stratum's levels.
	S1, S0 float64
	// Index is the place of a bin or a point among the others.
	Index int
	Trait TraitShare
}

var (
	estimators = []estimate.Estimator{estimate.EIF, estimate.TPPD, estimate.PDOM}
	targets    = []estimate.Target{estimate.Treated, estimate.Control, estimate.Effect}
)

type reading func(r *estimate.Result, scenario int) float64

// slot is one value of the vector: its name, and how to read it from a result.
type slot struct {
	Parameter
	value        reading
	stdError     reading // nil if there is none
	acceleration reading // for BCa; nil for 0
	// blank, if not nil, says that the full sample tells nothing about the value.
	// It is given the usual result, and that which the slot reads.
	blank func(usual, r *estimate.Result, scenario int) bool
	// trait is the place of its share, if it has one, among the result's.
	trait int
}

// visit goes through the slots in the vector's order, each with the result that it reads.
func (p *Prepared) visit(r *estimate.Result, withHead bool, f func(s *slot, r *estimate.Result, scenario int)) {
	for i := 0; withHead && i < len(p.head); i++ {
		f(&p.head[i], r, 0)
	}
	views := atTraits(r)
	for scenario := range r.Projections {
		for i := range p.body {
			s, own := &p.body[i], r
			if s.Trait.Given {
				own = &views[s.trait]
			}
			f(s, own, scenario)
		}
	}
}

// Function is a smooth function of a target's coefficients. It sets gradient
// unless that is nil.
type Function func(gradient, eta []float64) float64

func combination(weights []float64) Function {
	return func(gradient, eta []float64) float64 {
		copy(gradient, weights)
		return simd.Dot(weights, eta)
	}
}

func coefficient(a int) Function {
	return combination(append(make([]float64, a), 1))
}

func projection(r *estimate.Result, scenario int) *estimate.Coefficients {
	return &r.Projections[scenario]
}
func means(r *estimate.Result, _ int) *estimate.Coefficients { return &r.Means }

// newSlot reads a function of coefficients, with its error by the delta method.
func newSlot(kind Kind, e estimate.Estimator, t estimate.Target, term string,
	from func(*estimate.Result, int) *estimate.Coefficients, f Function,
) slot {
	s := slot{Parameter: Parameter{Kind: kind, Estimator: e.String(), Target: t.String(), Term: term}}
	s.value = func(r *estimate.Result, scenario int) float64 { return f(nil, from(r, scenario).Values[e][t]) }
	// The other two estimators borrow eif's, since theirs would need the influence of every fit.
	s.acceleration = func(r *estimate.Result, scenario int) float64 {
		c := from(r, scenario)
		gradient := make([]float64, len(c.Values[e][t]))
		f(gradient, c.Values[estimate.EIF][t])
		return c.Acceleration(t, gradient)
	}
	if e == estimate.EIF {
		s.stdError = func(r *estimate.Result, scenario int) float64 {
			c := from(r, scenario)
			gradient, variance := make([]float64, len(c.Values[e][t])), 0.0
			f(gradient, c.Values[e][t])
			for a, g := range gradient {
				variance += g * simd.Dot(gradient, c.Covariance[t][a*len(gradient):])
			}
			return math.Sqrt(max(variance, 0))
		}
	}
	return s
}

func (p *Prepared) setSlots() error {
	averages := []string{MeanOutcome}
	for _, v := range p.Settings.Posts {
		averages = append(averages, v.Mean())
	}
	for _, e := range estimators {
		for _, t := range targets {
			for a, term := range averages {
				if term != MeanOutcome || !p.Settings.Nuisance.Survivors {
					p.head = append(p.head, newSlot(EffectKind, e, t, term, means, coefficient(a)))
				}
			}
			for a, term := range p.Analysis.Models[t].Names() {
				p.body = append(p.body, newSlot(CoefficientKind, e, t, term, projection, coefficient(a)))
			}
		}
	}
	p.addDiagonal()
	p.addLogRatio()
	strata := p.Settings.Strata
	if len(strata) == 0 && p.Linked() && !p.conditional() {
		share := 0.5
		if p.Settings.Nuisance.Survivors {
			share = 1
		}
		medians, err := p.Settings.ParseStratum("s1=" + p.spell(p.Quantile(1, share)) + ",s0=" + p.spell(p.Quantile(0, share)))
		if err != nil {
			return err
		}
		strata = []Stratum{medians}
	}
	for _, s := range strata {
		if err := p.addStratum(s); err != nil {
			return s.Blame(err)
		}
	}
	if p.Analysis.Grid != nil {
		p.addSurface()
	}
	p.addBins()
	p.addCurve()
	p.addStrata()
	p.addTraits()
	return nil
}

// spell rounds a value of S to about a thousandth of its range.
func (p *Prepared) spell(s float64) string {
	span := cmp.Or(p.Quantile(1, 1)-p.Quantile(1, 0), p.Quantile(0, 1)-p.Quantile(0, 0))
	return strconv.FormatFloat(s, 'f', int(max(0, 3-math.Floor(math.Log10(span)))), 64)
}

// Linked reports whether the two means' models have a link.
func (p *Prepared) Linked() bool { return p.Settings.Link != estimate.Identity }

func (p *Prepared) conditional() bool {
	return slices.ContainsFunc(p.Analysis.Models[:], (*estimate.Model).Conditional)
}
