package analysis

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The terms of the effects that every analysis reports.
const (
	MeanOutcome = "E(Y)"
	MeanPost    = "E(S)"
	// MeanPost2 is there only with a second post-treatment variable.
	MeanPost2 = "E(T)"
	// Diagonal starts the terms of the effect along s1 = s0, and DiagonalOfBoth along t1 = t0 too.
	Diagonal       = "s1=s0: "
	DiagonalOfBoth = "s1=s0, t1=t0: "
)

var (
	estimators = []estimate.Estimator{estimate.EIF, estimate.TPPD, estimate.PDOM}
	targets    = []estimate.Target{estimate.Treated, estimate.Control, estimate.Effect}
)

type reading func(r *estimate.Result, scenario int) float64

// slot is one value of the vector: its name, and how to read it from a result.
type slot struct {
	*pb.Parameter
	value        reading
	stdError     reading // nil if there is none
	acceleration reading // for BCa; nil for 0
	// blank, if not nil, says that the full sample tells nothing about the value.
	blank func(r *estimate.Result, scenario int) bool
}

// visit goes through the slots in the vector's order.
func (p *Prepared) visit(r *estimate.Result, withHead bool, f func(s *slot, scenario int)) {
	for i := 0; withHead && i < len(p.head); i++ {
		f(&p.head[i], 0)
	}
	for scenario := range r.Projections {
		for i := range p.body {
			f(&p.body[i], scenario)
		}
	}
}

// function is a smooth function of a target's coefficients. It sets gradient
// unless that is nil.
type function func(gradient, eta []float64) float64

func combination(weights []float64) function {
	return func(gradient, eta []float64) float64 {
		copy(gradient, weights)
		return simd.Dot(weights, eta)
	}
}

func coefficient(a int) function {
	return combination(append(make([]float64, a), 1))
}

func projection(r *estimate.Result, scenario int) *estimate.Coefficients {
	return &r.Projections[scenario]
}
func means(r *estimate.Result, _ int) *estimate.Coefficients { return &r.Means }

// newSlot reads a function of coefficients, with its error by the delta method.
func newSlot(kind pb.Parameter_Kind, e estimate.Estimator, t estimate.Target, term string,
	from func(*estimate.Result, int) *estimate.Coefficients, f function,
) slot {
	s := slot{Parameter: &pb.Parameter{Kind: kind, Estimator: e.String(), Target: t.String(), Term: term}}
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
	averages := []string{MeanOutcome, MeanPost}
	if p.HasSecond() {
		averages = append(averages, MeanPost2)
	}
	for _, e := range estimators {
		for _, t := range targets {
			for a, term := range averages {
				p.head = append(p.head, newSlot(pb.Parameter_KIND_EFFECT, e, t, term, means, coefficient(a)))
			}
			for a, term := range p.Analysis.Models[t].Names() {
				p.body = append(p.body, newSlot(pb.Parameter_KIND_COEFFICIENT, e, t, term, projection, coefficient(a)))
			}
		}
	}
	p.addDiagonal()
	p.addLogRatio()
	strata := p.Settings.Strata
	if len(strata) == 0 && p.Linked() && !p.conditional() {
		medians, err := option.ParseStratum("s1=" + p.spell(p.Quantile(1, 0.5)) + ",s0=" + p.spell(p.Quantile(0, 0.5)))
		if err != nil {
			return err
		}
		strata = []option.Stratum{medians}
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
