// Package estimate computes the estimators of Lu, Jiang and Ding, "Principal
// Stratification with Continuous Post-Treatment Variables", for projections of
// the surfaces m₁(s1, s0), m₀(s1, s0) and τ = m₁ − m₀ on working models.
//
// A [Plan] joins a fitted [nuisance.Model] to an [Analysis]. [Plan.Estimate]
// gives the estimates with analytic errors, and a [Replicator] gives them again
// under resampling weights, refitting every nuisance model. One nuisance fit
// serves all the scenarios.
package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Estimator is one of the paper's three estimators.
type Estimator int

const (
	// EIF solves the efficient influence function. Given the density, it is
	// consistent if the treatment model or the outcome model is right.
	EIF Estimator = iota
	// TPPD weights outcomes by the treatment probability and the principal density.
	TPPD
	// PDOM averages the outcome model over the principal density.
	PDOM
)

func (e Estimator) String() string { return [...]string{"eif", "tp+pd", "pd+om"}[e] }

// Target is a surface.
type Target int

// The surfaces m₁, m₀ and τ.
const (
	Treated Target = iota
	Control
	Effect
)

func (t Target) String() string { return [...]string{"eta1", "eta0", "tau"}[t] }

// Scenario is one set of the assumptions that no data can check.
type Scenario struct {
	Copula copula.Copula
	// Gamma1 departs from principal ignorability: E(Y₁ | S₁, S₀, X) is
	// E(Y₁ | S₁, X) times a multiple of exp(Gamma1·z₀), with z₀ the normal score
	// of S₀ given X. Gamma0 does the same for Y₀ with the score of S₁.
	Gamma1, Gamma0 float64
}

// MaxGamma bounds the size of a scenario's γ, to keep a tilted law within the nodes.
const MaxGamma = 1.5

// Analysis says what to estimate.
type Analysis struct {
	Scenarios []Scenario
	// Models holds the working model of each [Target]. If nil, Treated's is
	// [Linear], Control's is Treated's, and Effect's is Treated's without its
	// link. Effect's must be linear in its coefficients.
	Models [3]*Model
	// Folds, if not nil, gives each row's fold, counted from 0. Each fold is
	// then evaluated with nuisance models fitted to the other folds.
	Folds []uint8
	// Grid, if not nil, asks for the surfaces themselves.
	Grid *Grid
}

// Plan is an analysis made ready. It is safe for concurrent use.
type Plan struct {
	nuisance  *nuisance.Model
	analysis  Analysis
	nodes     *nodes
	couplings []coupling
	bases     [3]*basis // by target; targets with one model share one
	folds     int
}

// NewPlan checks an analysis and computes what its replicates share.
func NewPlan(fitted *nuisance.Model, a Analysis) (*Plan, error) {
	p := &Plan{nuisance: fitted, analysis: a, nodes: newNodes(fitted.Nodes()), folds: 1}
	if err := errors.Join(p.setModels(), p.setScenarios(), a.Grid.check()); err != nil {
		return nil, err
	}
	for _, b := range p.bases {
		if !b.Separable() && b.frames == nil {
			b.frames = p.frames(b.Model)
		}
	}
	if a.Folds != nil {
		if len(a.Folds) != fitted.Rows() {
			return nil, fmt.Errorf("there are %d fold numbers for %d rows", len(a.Folds), fitted.Rows())
		}
		p.folds = int(slices.Max(a.Folds)) + 1
	}
	return p, nil
}

func (p *Plan) setModels() error {
	models := &p.analysis.Models
	models[Treated] = cmp.Or(models[Treated], Linear())
	models[Control] = cmp.Or(models[Control], models[Treated])
	switch first := models[Treated]; {
	case models[Effect] != nil:
	case first.linear():
		models[Effect] = first
	case first.Custom != nil:
		models[Effect] = Linear()
		models[Effect].Weight = first.Weight
	default:
		models[Effect] = &Model{Terms: first.Terms, Weight: first.Weight}
	}
	if !models[Effect].linear() {
		return errors.New("the working model of the effect must be linear in its coefficients")
	}
	var centers, counts [2]float64
	data := p.nuisance.Data()
	for i, s := range data.S {
		arm := armOf(data.Treated[i])
		counts[arm]++
		centers[arm] += (s - centers[arm]) / counts[arm]
	}
	for t, m := range models {
		if first := slices.Index(models[:], m); first < t {
			p.bases[t] = p.bases[first]
			continue
		}
		if err := m.check(p.nuisance.Rows()); err != nil {
			return err
		}
		if err := m.checkWeight(data); err != nil {
			return err
		}
		p.bases[t] = newBasis(m, centers)
	}
	return nil
}

func armOf(treated bool) int {
	if treated {
		return 1
	}
	return 0
}

func (p *Plan) setScenarios() error {
	if len(p.analysis.Scenarios) == 0 {
		return errors.New("the analysis has no scenarios")
	}
	for _, s := range p.analysis.Scenarios {
		if s.Copula == nil {
			return errors.New("a scenario has no copula")
		}
		if gamma := max(math.Abs(s.Gamma1), math.Abs(s.Gamma0)); !(gamma <= MaxGamma) {
			return fmt.Errorf("gamma must lie between %g and %g", -MaxGamma, MaxGamma)
		}
		p.couplings = append(p.couplings, newCoupling([2]*nodes{p.nodes, p.nodes}, s))
	}
	return nil
}

// Model returns a target's working model, with the defaults settled.
func (p *Plan) Model(t Target) *Model { return p.analysis.Models[t] }

// Coefficients are the estimates of some parameters.
type Coefficients struct {
	// Values is indexed by [Estimator] and [Target].
	Values [3][3][]float64
	// Covariance is that of each target's [EIF] estimates, stored by rows:
	// Σ φφᵀ/n², with φ summed within clusters where the data have them.
	// Condition is the condition number of its scaled Jacobian. Only
	// [Plan.Estimate] sets these.
	Covariance [3][]float64
	Condition  [3]float64
}

// StdError returns the analytic standard error of an [EIF] estimate.
func (c *Coefficients) StdError(t Target, term int) float64 {
	return math.Sqrt(c.Covariance[t][term*len(c.Values[EIF][t])+term])
}

// Result is an analysis under one set of weights.
type Result struct {
	// Projections has the working models' coefficients for each scenario.
	Projections []Coefficients
	// Means has the means of Y and of S, in that order, under each treatment,
	// and their differences.
	Means Coefficients
	// Surfaces has one element for each scenario, if the analysis has a grid.
	Surfaces []Surface
}

// ScenarioError is a failure to estimate under one scenario.
type ScenarioError struct {
	Scenario int
	Err      error
}

func (e *ScenarioError) Error() string { return e.Err.Error() }
func (e *ScenarioError) Unwrap() error { return e.Err }
