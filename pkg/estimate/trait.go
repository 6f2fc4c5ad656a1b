package estimate

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
)

// TraitResult is an analysis at one trait share, a departure from principal ignorability that is not in
// the paper. It is the share of the association of S with Y, within an arm and given X, that belongs to the
// person. At 0 the estimates are the usual ones. At 1, S only marks who the person is: the mean outcome under
// either treatment is symmetric in the ranks of s1 and s0, so a treatment that does nothing has no effect in
// any stratum. In between they are linear in the share. It is meant for copulas of positive dependence,
// and says nothing where Kendall's τ is near −1. The equation at 1 has its second-order bias taken
// out, which costs a plan up to 18 replicates, once.
//
// Only [EIF]'s estimates of the [Effect] are set; for a binary outcome, Curves has the two arms too.
type TraitResult struct {
	Share float64
	// These are by scenario, as in [Result]. In a study that has T, Projections is nil if a term of
	// the effect's model joins the two arms' values, or if only one of S and T is constant in an arm.
	Projections, Bins, Curves, Strata []Coefficients
	// Marginal has, in the first scenario, the effect's slope in each of [Model.Slopes] alone, given the terms
	// that hold no potential value. They are all 0 just if the coefficients of those terms are. At a share of 1
	// they stay well determined where those are not, so a test should take them.
	Marginal Coefficients
}

// traitProblems has the problem of each engine: the plan's own, or that with the equations at a trait share of 1.
type traitProblems struct{ effect, bins, curves *engine.Problem }

// setTraits chooses the cheapest form that each engine can take.
func (p *Plan) setTraits() error {
	a := &p.analysis
	p.traits = traitProblems{&p.problem, &p.problem, &p.problem}
	if slices.ContainsFunc(a.Traits, func(share float64) bool { return !(share >= 0 && share <= 1) }) {
		return errors.New("a trait share must lie between 0 and 1")
	}
	if len(a.Traits) == 0 || (p.problem.Nuisance.Data().T != nil && p.constant != p.constantT) {
		return nil
	}
	binary := p.problem.Nuisance.BinaryOutcome()
	with := func(form equation.TraitForm) *engine.Problem {
		if p.constant >= 0 && binary {
			form = equation.BorrowedRatio
		} else if p.constant >= 0 {
			form = equation.BorrowedDifference
		}
		return p.problem.WithTrait(equation.Trait{Form: form, Constant: p.constant})
	}
	if p.problem.Tied() { // a step in the score has no form at ρ = 1 that is smooth where the arms are alike
		all := with(equation.SeriesOfEffect)
		if binary && a.Curves != nil {
			all = with(equation.Series)
		}
		p.traits = traitProblems{all, all, all}
		return nil
	}
	if !a.Models[Effect].joinsArms() {
		p.traits.effect = with(equation.Comonotone)
	} else if p.problem.Nuisance.Data().T == nil {
		p.traits.effect = with(equation.SeriesOfEffect)
	}
	if a.Cuts != nil {
		p.traits.bins = with(equation.SeriesOfEffect)
	}
	switch {
	case a.Curves == nil:
	case a.Curves[0].model != nil:
		p.traits.curves = with(equation.Comonotone)
	case binary:
		p.traits.curves = with(equation.Series)
	default:
		p.traits.curves = with(equation.SeriesOfEffect)
	}
	return nil
}

// problemOf returns that of a projection's engine.
func (p *Plan) problemOf(j *projection) *engine.Problem {
	if slices.Contains(j.targets, Effect) {
		return p.traits.effect
	}
	return &p.problem
}

// holds reports whether a term, or each monomial of it, depends on each arm's potential values.
func (t *Term) holds() (arms [][2]bool) {
	own := [2]bool{t.Power0 > 0 || t.S0 != nil || t.Joint != nil, t.Power1 > 0 || t.S1 != nil || t.Joint != nil}
	if t.Polynomial == nil {
		return [][2]bool{own}
	}
	for _, m := range t.Polynomial {
		arms = append(arms, [2]bool{own[0] || m.S0+m.T0 > 0, own[1] || m.S1+m.T1 > 0})
	}
	return arms
}

// joinsArms reports whether any term, times the weight, depends on both arms' values at once.
func (m *Model) joinsArms() bool {
	weight := m.Weight.holds()[0]
	return slices.ContainsFunc(m.Terms, func(t Term) bool {
		return slices.ContainsFunc(t.holds(), func(arms [2]bool) bool { return (arms[0] || weight[0]) && (arms[1] || weight[1]) })
	})
}

// HasTrait reports whether [TraitResult.Projections] can be given for this model of the effect.
func (m *Model) HasTrait(second bool) bool { return !second || !m.joinsArms() }

// Slopes lists the terms that hold a potential value. It is nil if all do, for their
// coefficients then carry the level of the effect too.
func (m *Model) Slopes() (terms []int) {
	for a, t := range m.Terms {
		if slices.ContainsFunc(t.holds(), func(arms [2]bool) bool { return arms[0] || arms[1] }) {
			terms = append(terms, a)
		}
	}
	if len(terms) == len(m.Terms) {
		return nil
	}
	return terms
}

// traitTask is the part of a task that gives its results at each trait share.
type traitTask struct {
	shares  []float64
	targets []Target
	results [][]Coefficients // by share and scenario
}

// addTraits gives the latest task its results at each share, if its problem has the equations.
func (r *Replicator) addTraits(p *engine.Problem, targets []Target, list func(*TraitResult) *[]Coefficients) {
	if p.Trait.Form == equation.NoTrait {
		return
	}
	t := r.tasks[len(r.tasks)-1]
	t.trait = traitTask{shares: r.plan.analysis.Traits, targets: targets}
	for k := range r.result.Traits {
		results := make([]Coefficients, len(t.results))
		for s := range results {
			for _, target := range targets {
				results[s].Values[EIF][target] = make([]float64, len(t.arms[0]))
			}
		}
		*list(&r.result.Traits[k]), t.trait.results = results, append(t.trait.results, results)
	}
}

// atShare sets dst to a value at a trait share, given those at 0 and at 1. It may be the latter.
func atShare(dst []float64, share float64, usual, full []float64) {
	simd.Affine(dst, share, full, 0)
	simd.Axpy(dst, 1-share, usual, dst)
}

func (t *task) solveAtFullTrait(scenario int) error {
	return t.Solve(t.arms, len(t.results)+scenario, equation.EIF)
}

// storeTraits follows [task.store] for the same scenario.
func (t *task) storeTraits(scenario int, linearise bool) error {
	if t.trait.results == nil {
		return nil
	}
	if err := t.solveAtFullTrait(scenario); err != nil {
		return err
	}
	if linearise {
		t.Linearise(len(t.results) + scenario)
	}
	usual := t.results[scenario]
	for k, share := range t.trait.shares {
		c := &t.trait.results[k][scenario]
		for _, target := range t.trait.targets {
			values := c.Values[EIF][target]
			contrast(values, target, t.arms)
			atShare(values, share, usual.Values[EIF][target], values)
			c.Condition[target], c.Least[target] = usual.Condition[target], usual.Least[target]
		}
	}
	return nil
}

// completeTraitCovariances follows [Replicator.covariances].
func (r *Replicator) completeTraitCovariances() error {
	if len(r.result.Traits) == 0 {
		return nil
	}
	if err := r.addDoubt(); err != nil {
		return err
	}
	for _, t := range r.tasks {
		for k := 0; t.marginals != nil && k < len(r.result.Traits); k++ {
			t.marginals.setCovariance(&r.result.Traits[k])
		}
	}
	return nil
}
