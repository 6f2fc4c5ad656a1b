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
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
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
	// Levels, if not nil, asks for the mean and the share of each stratum, where S has few values and the
	// density [nuisance.Ordinal]. [nuisance.Model.Ties] gives those.
	Levels *Levels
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
	summation   summation
	traits      traitProblems
	// biases is [Plan.traitBiases], made when it is first needed, from up to biasDraws draws.
	biases    func() []engine.Sums
	biasDraws int
	// constant is the arm in which S is, or −1; and constantT that in which T is.
	constant, constantT int
}

// projection is a working model made ready, and the targets that share it.
type projection struct {
	model   *Model
	basis   *working.Basis
	targets []Target
}

// arms says which of them its engine must solve for.
func (p *projection) arms() [2]bool {
	wanted := func(t Target) bool { return p.model.linear() || slices.Contains(p.targets, t) }
	return [2]bool{wanted(Control), wanted(Treated)}
}

// NewPlan checks an analysis and computes what its replicates share.
func NewPlan(fitted *nuisance.Model, a Analysis) (*Plan, error) {
	p := &Plan{problem: engine.Problem{Nuisance: fitted, Nodes: quadrature.NewNodes(fitted.Nodes())}, analysis: a, folds: 1, constant: -1, constantT: -1}
	p.biases, p.biasDraws = sync.OnceValue(p.traitBiases), biasDraws
	for arm := range 2 {
		if _, ok := fitted.Data().Constant(arm); ok {
			p.constant = arm
		}
		if _, ok := fitted.Data().SecondConstant(arm); ok {
			p.constantT = arm
		}
	}
	for _, step := range []func() error{p.setModels, p.checkFeatures, p.setFolds, p.setScenarios, p.checkTies, p.checkRegions, p.setTraits, p.setSummation} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *Plan) setSummation() (err error) {
	switch {
	case p.problem.Nuisance.Data().T != nil:
		p.summation, err = newTwoVariables(p)
	case p.problem.Tied():
		p.summation = newWithTies(p)
	default:
		p.summation = newContinuous(p)
	}
	return err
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
	m := Linear()
	if p.problem.Nuisance.Data().T != nil {
		m = LinearInBoth()
	}
	m.Terms = slices.DeleteFunc(m.Terms, func(t Term) bool { return p.holdsConstant(t) || p.holdsConstantT(t) })
	return m
}

// holdsConstant reports whether a term has a factor in a potential value that is constant.
func (p *Plan) holdsConstant(t Term) bool {
	parts := t.parts()
	inPolynomial := func(m Monomial) bool { return [2]int{m.S0, m.S1}[p.constant] > 0 }
	return p.constant >= 0 && (parts.Power(p.constant) > 0 || parts.Curve(p.constant) != nil || t.throughout(inPolynomial))
}

// holdsConstantT is holdsConstant for T.
func (p *Plan) holdsConstantT(t Term) bool {
	return p.constantT >= 0 && t.throughout(func(m Monomial) bool { return [2]int{m.T0, m.T1}[p.constantT] > 0 })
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
		if a := slices.IndexFunc(m.Terms, p.holdsConstantT); a >= 0 {
			return fmt.Errorf("t%d is the same for everyone, so the working model cannot hold the term %s", p.constantT, m.Terms[a].Name)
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
	used.Add(feature.Monotonicity, slices.ContainsFunc(a.Scenarios, Scenario.monotone))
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

// checkRegions checks the grid, the cuts and the curves.
func (p *Plan) checkRegions() error {
	a := &p.analysis
	if a.Cuts != nil && !rising(a.Cuts) {
		return errors.New("the cuts of s1 − s0 must be finite and rising")
	}
	if a.Curves != nil && (len(a.Curves) != len(a.Scenarios) || slices.ContainsFunc(a.Curves, func(c *Curve) bool { return !c.goesWith(a.Curves[0], p.problem.Tied()) })) {
		return errors.New("there must be a curve for each scenario, all from one call of NewCurves")
	}
	return a.Grid.check()
}

func (p *Plan) setScenarios() error {
	if len(p.analysis.Scenarios) == 0 {
		return errors.New("the analysis has no scenarios")
	}
	if p.problem.Nuisance.Data().T != nil {
		return nil // its summation takes them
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
		if p.problem.Tied() {
			nodes = rectangle.NodesFor(scenario.Copula)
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

// CostlyScenarios reports whether each further scenario costs a replicate real work, and not next to nothing.
func (p *Plan) CostlyScenarios() bool { return p.summation.costlyScenarios() }
