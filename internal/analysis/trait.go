package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/estimate"
)

const (
	// MaxTraits bounds the shares that may be asked for.
	MaxTraits = 101
	// leastKendallTau is the dependence below which the trait share is not given: its equation is
	// singular where the ranks are opposite (heuristic).
	leastKendallTau = -0.9
	// halfShare is the one whose analytic error, with those at 0 and 1, gives the error at any share.
	halfShare = 0.5
)

// DefaultTraits returns the shares that are given unless others are asked for.
func DefaultTraits() []float64 { return []float64{1} }

// TraitShare is that of a parameter. Its zero value marks one of the usual results.
type TraitShare struct {
	Given bool
	Value float64
}

// CheckTraits refuses what are no trait shares.
func CheckTraits(shares []float64) error {
	if i := slices.IndexFunc(shares, func(share float64) bool { return !(share >= 0 && share <= 1) }); i >= 0 {
		return fmt.Errorf("a trait share must lie between 0 and 1, and %g does not", shares[i])
	}
	if len(shares) > MaxTraits {
		return fmt.Errorf("%d shares are over the limit of %d", len(shares), MaxTraits)
	}
	return nil
}

// traitShares returns those of the vector: the ones that were asked for, and what the test and the tipping points need.
func (s *Settings) traitShares() []float64 {
	if len(s.Traits) == 0 {
		return nil
	}
	shares := append(slices.Clone(s.Traits), 1)
	if !s.Replicated {
		shares = append(shares, halfShare)
	}
	slices.Sort(shares)
	return slices.Compact(shares)
}

// addTraits repeats eif's slots of the effect, and of the efficacy, at each trait share.
func (p *Prepared) addTraits() {
	model := p.Analysis.Models[estimate.Effect]
	if !model.HasTrait(!p.Planar()) || p.PartlyConstant() {
		return
	}
	p.traits = p.Settings.traitShares()
	usual := slices.DeleteFunc(slices.Clone(p.body), func(s slot) bool { return !s.HasTrait() })
	for k, share := range p.traits {
		for _, s := range usual {
			s.Trait, s.trait = TraitShare{true, share}, k
			p.body = append(p.body, s)
		}
	}
	for k := 0; p.traits != nil && k < len(model.Slopes()); k++ {
		marginal := func(r *estimate.Result, _ int) *estimate.Coefficients { return &r.Traits[len(r.Traits)-1].Marginal }
		s := newSlot(MarginalKind, estimate.EIF, estimate.Effect, model.Terms[model.Slopes()[k]].Name, marginal, coefficient(k))
		s.Trait = TraitShare{true, 1}
		p.head = append(p.head, s)
	}
}

// HasTrait reports whether a parameter of a scenario is also given at the trait shares.
func (p Parameter) HasTrait() bool {
	return p.Kind != SurfaceKind && p.Estimator == estimate.EIF.String() && (p.Target == estimate.Effect.String() || p.Target == Efficacy)
}

// atTraits returns a result as it is at each share.
func atTraits(r *estimate.Result) []estimate.Result {
	views := slices.Repeat([]estimate.Result{*r}, len(r.Traits))
	for k, t := range r.Traits {
		views[k].Projections, views[k].Bins, views[k].Curves, views[k].Strata = t.Projections, t.Bins, t.Curves, t.Strata
	}
	return views
}

// tooOpposed reports whether a scenario is one in which the trait share is not given.
func (p *Prepared) tooOpposed(scenario int) bool {
	for _, c := range copulasOf(&p.Analysis.Scenarios[scenario]) {
		if *c != nil && (*c).Tau() < leastKendallTau && !p.Constant(0) && !p.Constant(1) {
			return true
		}
	}
	return false
}

// Shortened returns the analysis with none of its values at a trait share, for a job that is too large with them.
func (p *Prepared) Shortened() *Prepared {
	out, ofTrait := new(*p), func(s slot) bool { return s.Trait.Given }
	out.traits, out.head, out.body = nil, slices.DeleteFunc(slices.Clone(p.head), ofTrait), slices.DeleteFunc(slices.Clone(p.body), ofTrait)
	out.notes = append(slices.Clip(p.notes), message.New("The trait share is left out, since with it the job would have too many estimates. "+
		"Ask for fewer values of %s or %s, or for fewer replicates.", message.Flag("trait"), message.Flag("rho")))
	return out
}

// TraitPath is one value over the trait shares, in which it is linear.
type TraitPath struct {
	Usual, Full Value
	// HalfError is the analytic error at a share of ½. It is NaN if there is none.
	HalfError float64
}

// At returns the value at a share.
func (p TraitPath) At(share float64) Value {
	if share == 0 {
		return p.Usual
	}
	mix := func(usual, full float64) float64 { return (1-share)*usual + share*full }
	v := Value{
		Estimate: mix(p.Usual.Estimate, p.Full.Estimate), Replicates: make([]float64, len(p.Usual.Replicates)),
		Acceleration: mix(p.Usual.Acceleration, p.Full.Acceleration), Between: mix(p.Usual.Between, p.Full.Between),
	}
	for i, usual := range p.Usual.Replicates {
		v.Replicates[i] = mix(usual, p.Full.Replicates[i])
	}
	// The variance is a parabola in the share.
	usual, full := p.Usual.AnalyticError*p.Usual.AnalyticError, p.Full.AnalyticError*p.Full.AnalyticError
	variance := mix(usual, full)
	if share != 1 {
		variance += 4 * share * (1 - share) * (p.HalfError*p.HalfError - (usual+full)/2)
	}
	v.AnalyticError = math.Sqrt(max(variance, 0))
	return v
}

// TraitPaths finds the paths of a baseline's values.
type TraitPaths struct {
	baseline *Baseline
	columns  [][]float64
	places   map[Parameter]int // in the body
}

// NewTraitPaths takes the replicates of each value of the vector.
func NewTraitPaths(b *Baseline, columns [][]float64) TraitPaths {
	t := TraitPaths{b, columns, map[Parameter]int{}}
	for k, p := range b.Body {
		if p.Trait.Given {
			t.places[p] = k
		}
	}
	return t
}

// Of returns that of the usual value at a place in the vector, if the baseline has it.
func (t TraitPaths) Of(place int) (path TraitPath, ok bool) {
	b := t.baseline
	if place < len(b.Head) {
		return path, false
	}
	k := (place - len(b.Head)) % len(b.Body)
	at := func(share float64) (v Value, ok bool) {
		p := b.Body[k]
		p.Trait = TraitShare{true, share}
		other, ok := t.places[p]
		if !ok {
			return Value{AnalyticError: math.NaN()}, false
		}
		return b.Value(place-k+other, t.columns[place-k+other]), true
	}
	half, _ := at(halfShare)
	path = TraitPath{Usual: b.Value(place, t.columns[place]), HalfError: half.AnalyticError}
	path.Full, ok = at(1)
	return path, ok && !math.IsNaN(path.Usual.Estimate+path.Full.Estimate)
}
