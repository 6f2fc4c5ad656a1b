package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The terms of the effects that every analysis reports.
const (
	MeanOutcome = "E(Y)"
	MeanPost    = "E(S)"
	// Diagonal starts the terms of the effect along s1 = s0.
	Diagonal = "s1=s0: "
)

var (
	estimators = []estimate.Estimator{estimate.EIF, estimate.TPPD, estimate.PDOM}
	targets    = []estimate.Target{estimate.Treated, estimate.Control, estimate.Effect}
)

type reading func(r *estimate.Result, scenario int) float64

// slot is one value of the vector: its name, and how to read it from a result.
type slot struct {
	*pb.Parameter
	value    reading
	stdError reading // nil if there is none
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
	for _, e := range estimators {
		for _, t := range targets {
			for a, term := range []string{MeanOutcome, MeanPost} {
				p.head = append(p.head, newSlot(pb.Parameter_KIND_EFFECT, e, t, term, means, coefficient(a)))
			}
			for a, term := range p.analysis.Models[t].Names() {
				p.body = append(p.body, newSlot(pb.Parameter_KIND_COEFFICIENT, e, t, term, projection, coefficient(a)))
			}
		}
	}
	p.addDiagonal()
	p.addLogRatio()
	strata := p.spec.At
	if m := p.analysis.Models; len(strata) == 0 && p.linked() && !m[0].Conditional() && !m[1].Conditional() && !m[2].Conditional() {
		strata = []string{"s1=" + p.spell(p.quantile(1, 0.5)) + ",s0=" + p.spell(p.quantile(0, 0.5))}
	}
	for _, at := range strata {
		if err := p.addStratum(at); err != nil {
			return fmt.Errorf("--at %s: %w", at, err)
		}
	}
	if p.analysis.Grid != nil {
		p.addSurface()
	}
	return nil
}

// spell rounds a value of S to about a thousandth of its range.
func (p *Prepared) spell(s float64) string {
	return strconv.FormatFloat(s, 'f', int(max(0, 3-math.Floor(math.Log10(p.quantile(1, 1)-p.quantile(1, 0))))), 64)
}

func (p *Prepared) linked() bool { return p.spec.Link != string(estimate.Identity) }

func (p *Prepared) addEffect(t estimate.Target, term string, f function) {
	for _, e := range estimators {
		p.body = append(p.body, newSlot(pb.Parameter_KIND_EFFECT, e, t, term, projection, f))
	}
}

// addDiagonal adds the effect along s1 = s0 = s: a polynomial's coefficients in
// s, or any other model's values at the quartiles of S.
func (p *Prepared) addDiagonal() {
	m := p.analysis.Models[estimate.Effect]
	if m.Conditional() {
		return
	}
	if slices.ContainsFunc(m.Terms, func(t estimate.Term) bool { return t.S1 != nil || t.S0 != nil || t.Joint != nil }) {
		var seen []string
		for _, share := range []float64{0.25, 0.5, 0.75} {
			s := (p.quantile(0, share) + p.quantile(1, share)) / 2
			if term := Diagonal + "s=" + p.spell(s); !slices.Contains(seen, term) {
				seen = append(seen, term)
				p.addEffect(estimate.Effect, term, prediction(m, s, s, 0))
			}
		}
		return
	}
	var byDegree [][]float64
	for a, t := range m.Terms {
		degree := t.Power1 + t.Power0
		for len(byDegree) <= degree {
			byDegree = append(byDegree, make([]float64, len(m.Terms)))
		}
		byDegree[degree][a] = 1
	}
	for degree, weights := range byDegree {
		if name := append([]string{"(Intercept)", "s"}, fmt.Sprintf("s^%d", degree))[min(degree, 2)]; slices.Max(weights) > 0 {
			p.addEffect(estimate.Effect, Diagonal+name, combination(weights))
		}
	}
}

func prediction(m *estimate.Model, s1, s0 float64, row int) function {
	return func(gradient, eta []float64) float64 { return m.Predict(gradient, s1, s0, row, eta) }
}

// addPair adds a value that is made of one function for each arm.
func (p *Prepared) addPair(target, term string, treated, control function, combine func(f1, f0 float64) float64) {
	for _, e := range estimators {
		p.body = append(p.body, slot{
			Parameter: &pb.Parameter{Kind: pb.Parameter_KIND_EFFECT, Estimator: e.String(), Target: target, Term: term},
			value: func(r *estimate.Result, scenario int) float64 {
				eta := &r.Projections[scenario].Values[e]
				return combine(treated(nil, eta[estimate.Treated]), control(nil, eta[estimate.Control]))
			},
		})
	}
}

// addLogRatio adds η₁ − η₀ under a link: the coefficients of log f₁/f₀, or of
// the log odds ratio.
func (p *Prepared) addLogRatio() {
	names := p.analysis.Models[estimate.Treated].Names()
	if !p.linked() || !slices.Equal(names, p.analysis.Models[estimate.Control].Names()) {
		return
	}
	target := "log_ratio"
	if p.spec.Link == string(estimate.Logit) {
		target = "log_odds_ratio"
	}
	for a, term := range names {
		p.addPair(target, term, coefficient(a), coefficient(a), func(f1, f0 float64) float64 { return f1 - f0 })
	}
}

// addStratum adds the working models' values at a stratum. Its covariates are
// put in one more row, after the data, where they do not affect knots or levels.
func (p *Prepared) addStratum(at string) error {
	s, data, err := p.stratum(at)
	if err != nil {
		return err
	}
	models := p.analysis.Models
	if slices.ContainsFunc(models[:], (*estimate.Model).Conditional) {
		if models, err = p.models(data, false); err != nil {
			if fault, ok := errors.AsType[*formula.Error](err); ok {
				return fmt.Errorf("give a usable value for each covariate of the working model, for there %s", strings.TrimSuffix(fault.Cause, " for some rows"))
			}
			return err
		}
	}
	var functions [3]function
	for t, m := range models {
		functions[t] = prediction(m, s[1], s[0], len(data.S))
		if v := functions[t](nil, make([]float64, len(m.Terms))); math.IsNaN(v) {
			return errors.New("the working model has no value there; give one for each of its covariates")
		}
		p.addEffect(estimate.Target(t), at, functions[t])
	}
	if p.linked() {
		p.addPair("ratio", at, functions[estimate.Treated], functions[estimate.Control], func(f1, f0 float64) float64 { return f1 / f0 })
	}
	for arm, v := range s {
		if v < p.quantile(arm, 0) || v > p.quantile(arm, 1) {
			p.notes = append(p.notes, fmt.Sprintf("--at %s lies outside the observed range of s%d, so it is an extrapolation.", at, arm))
		}
	}
	return nil
}

func (p *Prepared) stratum(at string) (s [2]float64, data nuisance.Data, err error) {
	given, _ := assignments("at", at) // Check has tried it
	s, data = [2]float64{math.NaN(), math.NaN()}, p.set.Data
	values := slices.Repeat([]float64{math.NaN()}, len(data.X))
	for _, g := range given {
		k, arm := slices.Index(p.spec.Covariates, g.name), slices.Index([]string{"s0", "s1"}, g.name)
		switch {
		case arm >= 0:
			s[arm], err = g.number("at")
		case k < 0 || k >= len(values):
			err = fmt.Errorf("%s is not s1, s0 or a covariate", spelling.Quote(g.name))
		case data.X[k].Levels == nil:
			values[k], err = g.number("at")
		default:
			if values[k] = float64(slices.Index(data.X[k].Levels, g.text)); values[k] < 0 {
				err = fmt.Errorf("the levels of %s are %s", spelling.Quote(g.name), spelling.List(data.X[k].Levels))
			}
		}
		if err != nil {
			return s, data, err
		}
	}
	if math.IsNaN(s[0]+s[1]) || math.IsInf(s[0]+s[1], 0) {
		return s, data, errors.New("give both s1 and s0, as in s1=2,s0=1")
	}
	if slices.ContainsFunc(p.analysis.Models[:], (*estimate.Model).Conditional) {
		data.X = slices.Clone(data.X)
		for k, v := range values {
			data.X[k].Values = append(slices.Clip(data.X[k].Values), v)
		}
	}
	return s, data, nil
}
