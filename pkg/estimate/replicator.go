package estimate

import (
	"fmt"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// task is an engine and the place of its results.
type task struct {
	engine.Engine
	targets []Target
	results []*Coefficients // by scenario
	arms    [2][]float64
	trait   traitTask
	// marginals is nil but for the effect's model, with the trait.
	marginals *marginals
}

// Replicator estimates a plan again and again in the same storage. It is not
// safe for concurrent use: give each goroutine its own.
type Replicator struct {
	plan    *Plan
	fits    []*nuisance.Fit // by fold
	weights []float64
	// kept, if not nil, takes the place of weights in the sums but not in the fits.
	kept, masked []float64
	// doubt is the share by which the full sample's correction at a trait share of 1 is lessened.
	doubt   float64
	tasks   []*task
	surface surfaceSummer // nil without a grid
	// These are those of [engines].
	together, light bool
	result          Result
}

// NewReplicator returns a replicator for the plan.
func (p *Plan) NewReplicator() *Replicator {
	r := &Replicator{plan: p, fits: make([]*nuisance.Fit, p.folds)}
	byScenario := func(list *[]Coefficients) (results []*Coefficients) {
		*list = make([]Coefficients, len(p.analysis.Scenarios))
		for s := range *list {
			results = append(results, &(*list)[s])
		}
		return results
	}
	all, results := []Target{Treated, Control, Effect}, byScenario(&r.result.Projections)
	for _, share := range p.analysis.Traits {
		r.result.Traits = append(r.result.Traits, TraitResult{Share: share})
	}
	effect := []Target{Effect}
	e := p.summation.newEngines()
	r.surface, r.together, r.light = e.surface, e.together, e.light
	r.addTask(e.means, e.meansSize, all, []*Coefficients{&r.result.Means})
	for k, j := range p.projections {
		r.addTask(e.projections[k], j.basis.Size(), j.targets, results)
		r.addTraits(p.problemOf(&j), effect, func(t *TraitResult) *[]Coefficients { return &t.Projections })
		if t := r.tasks[len(r.tasks)-1]; t.trait.results != nil {
			t.marginals = newMarginals(j.model)
		}
	}
	if e.bins != nil {
		r.addTask(e.bins, 2*(len(p.analysis.Cuts)+1), all, byScenario(&r.result.Bins))
		r.addTraits(p.traits.bins, effect, func(t *TraitResult) *[]Coefficients { return &t.Bins })
	}
	if e.strata != nil {
		r.addTask(e.strata, 2*p.analysis.Levels.Strata(), all, byScenario(&r.result.Strata))
		r.addTraits(p.traits.bins, effect, func(t *TraitResult) *[]Coefficients { return &t.Strata })
	}
	if e.curves != nil {
		for k := 0; k < len(results) && p.analysis.Curves[0].HasLevels(); k++ {
			r.result.LevelShares = append(r.result.LevelShares, make([]float64, CurvePoints))
		}
		r.addTask(&curveEngine{Engine: e.curves, curves: p.analysis.Curves, shares: r.result.LevelShares}, CurvePoints, all, byScenario(&r.result.Curves))
		if !p.problem.Nuisance.BinaryOutcome() {
			all = effect
		}
		r.addTraits(p.traits.curves, all, func(t *TraitResult) *[]Coefficients { return &t.Curves })
	}
	if g := p.analysis.Grid; g != nil {
		for range results {
			r.result.Surfaces = append(r.result.Surfaces, newSurface(g))
		}
	}
	return r
}

func (r *Replicator) addTask(e engine.Engine, size int, targets []Target, results []*Coefficients) {
	r.tasks = append(r.tasks, &task{Engine: e, targets: targets, results: results, arms: [2][]float64{make([]float64, size), make([]float64, size)}})
	for _, c := range results {
		for estimator := range c.Values {
			for _, t := range targets {
				c.Values[estimator][t] = make([]float64, size)
			}
		}
	}
}

// Estimate analyses the full sample, with analytic errors.
func (p *Plan) Estimate() (*Result, error) { return p.EstimateRows(nil) }

// EstimateRows is Estimate with its sums taken over the rows that keep accepts, or over all
// if it is nil. The nuisance models are still those of the full sample.
func (p *Plan) EstimateRows(keep func(row int) bool) (*Result, error) {
	strata, err := newStrata(p.problem.Nuisance.Data())
	if err != nil {
		return nil, err
	}
	r := p.NewReplicator()
	if keep != nil {
		r.kept = scratch.Column[float64](p.problem.Nuisance.Rows())
		for row := range r.kept {
			if keep(row) {
				r.kept[row] = 1
			}
		}
	}
	if err := r.run(nil, true); err != nil {
		return nil, err
	}
	r.covariances(strata)
	if err := r.completeTraitCovariances(); err != nil {
		return nil, err
	}
	result := r.result
	return &result, nil
}

// Replicate analyses the sample under row weights, which count as numbers of
// copies; nil means equal weights. The result is valid until the next call.
func (r *Replicator) Replicate(weights []float64) (*Result, error) {
	if err := r.run(weights, false); err != nil {
		return nil, err
	}
	return &r.result, nil
}

// Linearised is Replicate that also sets each [Coefficients.Condition] and
// [Coefficients.Least], and the surfaces' errors.
func (r *Replicator) Linearised(weights []float64) (*Result, error) {
	if err := r.run(weights, true); err != nil {
		return nil, err
	}
	return &r.result, nil
}

func (r *Replicator) run(weights []float64, exact bool) error {
	if rows := r.plan.problem.Nuisance.Rows(); weights != nil && len(weights) != rows {
		return fmt.Errorf("there are %d weights for %d rows", len(weights), rows)
	}
	r.weights = weights
	r.setCorrections()
	model := r.plan.problem.Nuisance
	if r.plan.analysis.Relearn {
		clear(r.fits)
		if weights != nil {
			var err error
			if model, err = model.Relearn(weights); err != nil {
				return err
			}
		}
	}
	if err := r.refit(model); err != nil {
		return err
	}
	r.sum(r.tasks, r.surface, exact)
	if r.surface != nil {
		totals := r.surface.Finish()
		for s := range r.result.Surfaces {
			r.result.Surfaces[s].set(r.plan.analysis.Grid, &totals.Sums[s], totals.Total)
		}
	}
	for s := range r.plan.analysis.Scenarios {
		for _, t := range r.tasks {
			if s >= len(t.results) {
				continue
			}
			if err := t.store(s, exact); err != nil {
				return &ScenarioError{s, err}
			}
			if s == 0 && t.marginals != nil {
				r.setMarginals(t)
			}
		}
	}
	return nil
}

// refit fits the model outside each fold.
func (r *Replicator) refit(model *nuisance.Model) error {
	for fold := range r.fits {
		fit, err := model.Fit(r.fits[fold], r.mask(fold, false))
		if err != nil {
			return err
		}
		r.fits[fold] = fit
	}
	return nil
}

// sum gives the rows to some tasks, and to the summer of the surfaces unless that is nil.
func (r *Replicator) sum(tasks []*task, surfaces surfaceSummer, exact bool) {
	for _, t := range tasks {
		t.Reset()
	}
	if surfaces != nil {
		surfaces.Reset(exact)
	}
	for b := range r.blocks {
		for _, t := range tasks {
			t.Add(b)
		}
		if surfaces != nil {
			surfaces.Add(b)
		}
	}
	for _, t := range tasks {
		t.Finish(r.blocks, exact)
	}
}

// mask returns the weights of the rows inside or outside a fold.
func (r *Replicator) mask(fold int, inside bool) []float64 {
	weights := r.weights
	if inside && r.kept != nil {
		weights = r.kept
	}
	if len(r.fits) == 1 {
		return weights
	}
	r.masked = scratch.Resize(r.masked, len(r.plan.analysis.Folds))
	for i, f := range r.plan.analysis.Folds {
		switch {
		case (int(f) == fold) != inside:
			r.masked[i] = 0
		case weights == nil:
			r.masked[i] = 1
		default:
			r.masked[i] = weights[i]
		}
	}
	return r.masked
}

func (r *Replicator) blocks(yield func(*nuisance.Block) bool) {
	if len(r.fits) == 1 && r.kept == nil {
		r.fits[0].OwnBlocks(r.light)(yield)
		return
	}
	for fold, fit := range r.fits {
		for b := range fit.Blocks(r.mask(fold, true)) {
			if !yield(b) {
				return
			}
		}
	}
}

// contrast sets dst to a target's combination of the two arms.
func contrast(dst []float64, t Target, arms [2][]float64) {
	switch t {
	case Treated:
		copy(dst, arms[1])
	case Control:
		copy(dst, arms[0])
	case Effect:
		simd.Axpy(dst, -1, arms[0], arms[1])
	}
}

func (t *task) store(scenario int, linearise bool) error {
	c := t.results[scenario]
	for _, estimator := range [...]Estimator{PDOM, TPPD, EIF} {
		if err := t.Solve(t.arms, scenario, equation.Estimator(estimator)); err != nil {
			return err
		}
		for _, target := range t.targets {
			contrast(c.Values[estimator][target], target, t.arms)
		}
	}
	if linearise {
		conditioning := t.Linearise(scenario)
		for _, target := range t.targets {
			c.Condition[target], c.Least[target] = conditioning.Number, conditioning.Least
			c.Empty[target] = conditioning.Empty
		}
	}
	return t.storeTraits(scenario, linearise)
}

// setMarginals follows the task's first scenario.
func (r *Replicator) setMarginals(t *task) {
	t.marginals.setMatrix(t.Engine.(engine.Projector).Mass(len(t.results)))
	for k := range r.result.Traits {
		t.marginals.set(&r.result.Traits[k])
	}
}
