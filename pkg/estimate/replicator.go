package estimate

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

var errEmptyArm = errors.New("trimming leaves an arm with no rows")

// engine projects both arms' surfaces on one model.
type engine interface {
	reset()
	add(b *nuisance.Block)
	// finish ends the first pass over the blocks, and may make more. exact
	// forbids approximations that are good enough for a replicate.
	finish(again iter.Seq[*nuisance.Block], exact bool)
	// solve sets each arm's coefficients.
	solve(dst [2][]float64, scenario int, estimator Estimator) error
	// linearise prepares influence for a scenario whose EIF was the last thing
	// solved, and returns the condition number of its Jacobian.
	linearise(scenario int) float64
	// influence sets dst[arm][a·rows+i] to the effect of the block's row i on the
	// arm's coefficient a. A block's scenarios are asked for in order.
	influence(dst [2][]float64, b *nuisance.Block, scenario int)
}

// task is an engine and the place of its results.
type task struct {
	engine
	targets []Target
	results []*Coefficients // by scenario
	arms    [2][]float64
}

// Replicator estimates a plan again and again in the same storage. It is not
// safe for concurrent use: give each goroutine its own.
type Replicator struct {
	plan    *Plan
	fits    []*nuisance.Fit // by fold
	weights []float64
	masked  []float64
	tasks   []*task
	surface *surfaceSummer
	result  Result
}

// NewReplicator returns a replicator for the plan.
func (p *Plan) NewReplicator() *Replicator {
	r := &Replicator{plan: p, fits: make([]*nuisance.Fit, p.folds)}
	r.result.Projections = make([]Coefficients, len(p.couplings))
	r.addTask(&means{plan: p}, 2, []Target{Treated, Control, Effect}, []*Coefficients{&r.result.Means})
	var results []*Coefficients
	for s := range r.result.Projections {
		results = append(results, &r.result.Projections[s])
	}
	for first, b := range p.bases {
		if slices.Index(p.bases[:], b) < first {
			continue
		}
		var targets []Target
		for t := range p.bases {
			if p.bases[t] == b {
				targets = append(targets, Target(t))
			}
		}
		r.addTask(newEngine(p, b, targets), b.size(), targets, results)
	}
	if p.analysis.Grid != nil {
		r.surface = newSurfaceSummer(p)
		r.result.Surfaces = r.surface.results
	}
	return r
}

func newEngine(p *Plan, b *basis, targets []Target) engine {
	if b.Separable() {
		return newSeparable(p, b)
	}
	return newGeneral(p, b, [2]bool{
		slices.Contains(targets, Control) || b.linear(),
		slices.Contains(targets, Treated) || b.linear(),
	})
}

func (r *Replicator) addTask(e engine, size int, targets []Target, results []*Coefficients) {
	r.tasks = append(r.tasks, &task{e, targets, results, [2][]float64{make([]float64, size), make([]float64, size)}})
	for _, c := range results {
		for estimator := range c.Values {
			for _, t := range targets {
				c.Values[estimator][t] = make([]float64, size)
			}
		}
	}
}

// Estimate analyses the full sample, with analytic errors.
func (p *Plan) Estimate() (*Result, error) {
	r := p.NewReplicator()
	if err := r.run(nil, true); err != nil {
		return nil, err
	}
	r.covariances()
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

func (r *Replicator) run(weights []float64, exact bool) error {
	if rows := r.plan.nuisance.Rows(); weights != nil && len(weights) != rows {
		return fmt.Errorf("there are %d weights for %d rows", len(weights), rows)
	}
	r.weights = weights
	for fold := range r.fits {
		fit, err := r.plan.nuisance.Fit(r.fits[fold], r.mask(fold, false))
		if err != nil {
			return err
		}
		r.fits[fold] = fit
	}
	for _, t := range r.tasks {
		t.reset()
	}
	r.surface.reset()
	for b := range r.blocks {
		for _, t := range r.tasks {
			t.add(b)
		}
		r.surface.add(b)
	}
	r.surface.finish()
	for _, t := range r.tasks {
		t.finish(r.blocks, exact)
	}
	for s := range r.plan.couplings {
		for _, t := range r.tasks {
			if s >= len(t.results) {
				continue
			}
			if err := t.store(s, exact); err != nil {
				return &ScenarioError{s, err}
			}
		}
	}
	return nil
}

// mask returns the weights of the rows inside or outside a fold.
func (r *Replicator) mask(fold int, inside bool) []float64 {
	if len(r.fits) == 1 {
		return r.weights
	}
	r.masked = resize(r.masked, len(r.plan.analysis.Folds))
	for i, f := range r.plan.analysis.Folds {
		switch {
		case (int(f) == fold) != inside:
			r.masked[i] = 0
		case r.weights == nil:
			r.masked[i] = 1
		default:
			r.masked[i] = r.weights[i]
		}
	}
	return r.masked
}

func (r *Replicator) blocks(yield func(*nuisance.Block) bool) {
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
		if err := t.solve(t.arms, scenario, estimator); err != nil {
			return err
		}
		for _, target := range t.targets {
			contrast(c.Values[estimator][target], target, t.arms)
		}
	}
	if linearise {
		condition := t.linearise(scenario)
		for _, target := range t.targets {
			c.Condition[target] = condition
		}
	}
	return nil
}
