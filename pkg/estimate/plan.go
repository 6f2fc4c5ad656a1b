package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/strataboot/strataboot/internal/feature"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate/internal/change"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/means"
	"github.com/strataboot/strataboot/pkg/estimate/internal/nested"
	"github.com/strataboot/strataboot/pkg/estimate/internal/pointwise"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/separable"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Scenario is one set of the assumptions that no data can check.
type Scenario struct {
	Copula copula.Copula
	// Gamma1 departs from principal ignorability: E(Y₁ | S₁, S₀, X) is
	// E(Y₁ | S₁, X) times a multiple of exp(Gamma1·z₀), with z₀ the normal score
	// of S₀ given X. Gamma0 does the same for Y₀ with the score of S₁.
	Gamma1, Gamma0 float64
	// Additive makes it E(Y₁ | S₁, X) + Gamma1·{z₀ − E(z₀ | S₁, X)} instead, which suits an
	// outcome that changes sign. γ is then in the outcome's units, and has no bound.
	Additive bool
	// Copula2 joins T₁ and T₀, given S₁, S₀ and X, in a study that has [nuisance.Data.T]. Scenarios
	// that share their Copula are quickest when they follow each other.
	Copula2 copula.Copula
}

// MaxGamma bounds the size of a γ that multiplies, to keep a tilted law within the nodes (heuristic).
const MaxGamma = 1.5

// Analysis says what to estimate. Where S is constant in an arm the copulas have no bearing,
// and the default model lacks that arm's value. Where there is a T, the default model is
// [LinearInBoth]; and links, weights in the potential values, gammas, grids, cuts and curves are refused.
type Analysis struct {
	Scenarios []Scenario
	// Models holds the working model of each [Target]. If nil, Treated's is
	// [Linear], Control's is Treated's, and Effect's is Treated's without its
	// link. Effect's must be linear in its coefficients.
	Models [3]*Model
	// Folds, if not nil, gives each row's fold, counted from 0. Each fold is
	// then evaluated with nuisance models fitted to the other folds.
	Folds []uint8
	// Relearn makes each replicate learn the nuisance models anew, by
	// [nuisance.Model.Relearn].
	Relearn bool
	// Grid, if not nil, asks for the surfaces themselves.
	Grid *Grid
	// Cuts, if not nil, asks for the means in the bins of s1 − s0 that they make: the
	// dissociative and associative effects. A bin holds its upper cut.
	Cuts []float64
	// Curves, if not nil, has one for each scenario, from [NewCurves].
	Curves []*Curve
	// Traits asks for a [TraitResult] at each of these shares.
	Traits []float64
	// Threads is the number of goroutines that the analytic errors may keep busy; 0 means 1.
	// No result depends on it.
	Threads int
}

// Plan is an analysis made ready. It is safe for concurrent use.
type Plan struct {
	problem     engine.Problem
	analysis    Analysis
	projections []projection
	folds       int
	bins        *change.Layout  // nil without cuts
	curves      *curvePlan      // nil without curves
	second      *nested.Program // nil without T
	traits      traitProblems
	// biases is [Plan.traitBiases], made when it is first needed, from up to biasDraws draws.
	biases    func() []engine.Sums
	biasDraws int
	// constant is the arm in which S is, or −1.
	constant int
}

// projection is a working model made ready, and the targets that share it.
type projection struct {
	model   *Model
	basis   *working.Basis
	frames  pointwise.Frames // unless the model is separable
	targets []Target
}

// newEngines returns that of the means, with its size, and that of each projection.
func (p *Plan) newEngines() (ofMeans engine.Engine, size int, engines []engine.Engine) {
	if p.second == nil {
		for k := range p.projections {
			engines = append(engines, p.projections[k].newEngine(p.problemOf(&p.projections[k])))
		}
		return means.New(&p.problem), 2, engines
	}
	for _, e := range nested.New(p.second) {
		engines = append(engines, e)
	}
	return engines[0], nested.MeansSize, engines[1:]
}

// newEngine chooses the cheapest way to sum the model's equations.
func (p *projection) newEngine(problem *engine.Problem) engine.Engine {
	if p.model.Separable() {
		return separable.New(problem, p.basis)
	}
	wanted := func(t Target) bool { return p.model.linear() || slices.Contains(p.targets, t) }
	return pointwise.New(problem, p.basis, p.frames, [2]bool{wanted(Control), wanted(Treated)})
}

// NewPlan checks an analysis and computes what its replicates share.
func NewPlan(fitted *nuisance.Model, a Analysis) (*Plan, error) {
	p := &Plan{problem: engine.Problem{Nuisance: fitted, Nodes: quadrature.NewNodes(fitted.Nodes())}, analysis: a, folds: 1, constant: -1}
	p.biases, p.biasDraws = sync.OnceValue(p.traitBiases), biasDraws
	for arm := range 2 {
		if _, ok := fitted.Data().Constant(arm); ok {
			p.constant = arm
		}
	}
	for _, step := range []func() error{p.setModels, p.checkFeatures, p.setFolds, p.setScenarios, p.setTraits, p.setSecond, p.setRegions} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	for k := range p.projections {
		if j := &p.projections[k]; !j.model.Separable() {
			j.frames = pointwise.NewFrames(p.problemOf(j), j.basis.Model)
		}
	}
	return p, nil
}

func (p *Plan) setFolds() error {
	a, rows := &p.analysis, p.problem.Nuisance.Rows()
	if a.Folds != nil {
		if len(a.Folds) != rows {
			return fmt.Errorf("there are %d fold numbers for %d rows", len(a.Folds), rows)
		}
		p.folds = int(slices.Max(a.Folds)) + 1
	}
	p.problem.OneFit = p.folds == 1 && !a.Relearn
	return nil
}

// linear returns the default model.
func (p *Plan) linear() *Model {
	if p.problem.Nuisance.Data().T != nil {
		return LinearInBoth()
	}
	m := Linear()
	m.Terms = slices.DeleteFunc(m.Terms, p.holdsConstant)
	return m
}

// holdsConstant reports whether a term has a factor in a potential value that is constant.
func (p *Plan) holdsConstant(t Term) bool {
	parts := t.parts()
	return p.constant >= 0 && (parts.Power(p.constant) > 0 || parts.Curve(p.constant) != nil)
}

func (p *Plan) setModels() error {
	models := &p.analysis.Models
	models[Treated] = cmp.Or(models[Treated], p.linear())
	models[Control] = cmp.Or(models[Control], models[Treated])
	switch first := models[Treated]; {
	case models[Effect] != nil:
	case first.linear():
		models[Effect] = first
	case first.Custom != nil:
		models[Effect] = p.linear()
		models[Effect].Weight = first.Weight
	default:
		models[Effect] = &Model{Terms: first.Terms, Weight: first.Weight}
	}
	if !models[Effect].linear() {
		return errors.New("the working model of the effect must be linear in its coefficients")
	}
	var centers, counts [2]float64
	data := p.problem.Nuisance.Data()
	for i, s := range data.S {
		arm := engine.Arm(data.Treated[i])
		if !math.IsNaN(s) {
			counts[arm]++
			centers[arm] += (s - centers[arm]) / counts[arm]
		}
	}
	for t, m := range models {
		if k := slices.IndexFunc(p.projections, func(j projection) bool { return j.model == m }); k >= 0 {
			p.projections[k].targets = append(p.projections[k].targets, Target(t))
			continue
		}
		if err := m.check(p.problem.Nuisance.Rows()); err != nil {
			return err
		}
		if a := slices.IndexFunc(m.Terms, p.holdsConstant); a >= 0 {
			return fmt.Errorf("s%d is %g for everyone, so the working model cannot hold the term %s", p.constant, centers[p.constant], m.Terms[a].Name)
		}
		if err := m.checkWeight(data); err != nil {
			return err
		}
		p.projections = append(p.projections, projection{model: m, basis: working.NewBasis(m.forEngines(), centers), targets: []Target{Target(t)}})
	}
	return nil
}

// checkFeatures refuses what cannot be combined.
func (p *Plan) checkFeatures() error {
	a := &p.analysis
	used := feature.Used{}
	used.Add(feature.SecondVariable, p.problem.Nuisance.Data().T != nil)
	used.Add(feature.Gamma, slices.ContainsFunc(a.Scenarios, func(s Scenario) bool { return s.Gamma1 != 0 || s.Gamma0 != 0 }))
	used.Add(feature.Bins, a.Cuts != nil)
	used.Add(feature.Curves, a.Curves != nil)
	used.Add(feature.Surfaces, a.Grid != nil)
	for _, m := range a.Models {
		weight := m.Weight.parts()
		weight.X = nil
		used.Add(feature.Link, !m.linear())
		used.Add(feature.WeightInPotential, !weight.Constant() || m.Weight.Polynomial != nil)
	}
	return used.Check()
}

// setRegions prepares the grid, the bins and the curves.
func (p *Plan) setRegions() (err error) {
	a := &p.analysis
	err = a.Grid.check()
	if err == nil && a.Cuts != nil {
		p.bins, err = binLayout(p.traits.bins, a.Cuts)
	}
	if err == nil && a.Curves != nil {
		p.curves, err = newCurvePlan(p.traits.curves, a.Curves)
	}
	return err
}

func (p *Plan) setScenarios() error {
	if len(p.analysis.Scenarios) == 0 {
		return errors.New("the analysis has no scenarios")
	}
	if p.problem.Nuisance.Data().T != nil {
		return nil // setSecond takes them
	}
	if err := p.refuseSecond(); err != nil {
		return err
	}
	for _, s := range p.analysis.Scenarios {
		if s.Copula == nil {
			return errors.New("a scenario has no copula")
		}
		scenario, nodes := equation.Scenario{Copula: s.Copula, Gamma: [2]float64{s.Gamma0, s.Gamma1}, Additive: s.Additive}, p.problem.Nodes
		switch {
		case !simd.Finite(scenario.Gamma[:]) && s.Additive:
			return errors.New("gamma must be a finite number")
		case !(max(math.Abs(s.Gamma1), math.Abs(s.Gamma0)) <= MaxGamma) && !s.Additive:
			return fmt.Errorf("gamma must lie between %g and %g", -MaxGamma, MaxGamma)
		case p.constant >= 0 && scenario.Gamma[1-p.constant] != 0:
			return fmt.Errorf("s%d is constant, so no outcome can depend on it, and gamma%d has no meaning; use gamma%[1]d", p.constant, 1-p.constant)
		case p.constant >= 0:
			scenario.Copula, _ = copula.New(copula.Independent, 0) // it exists
		}
		p.problem.Scenarios = append(p.problem.Scenarios, scenario)
		coupling := quadrature.NewCoupling([2]*quadrature.Nodes{nodes, nodes}, scenario.Copula)
		p.problem.Couplings = append(p.problem.Couplings, coupling)
		p.problem.Equations = append(p.problem.Equations, equation.NewSet(coupling, scenario))
	}
	return nil
}

// Model returns a target's working model, with the defaults settled.
func (p *Plan) Model(t Target) *Model { return p.analysis.Models[t] }
