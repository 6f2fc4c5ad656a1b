// Package analysis turns an analysis's settings and its data set into numbers: the full sample's
// vector of named estimates, each replicate's vector, and the intervals that those give. The jobs of the
// command line and the call in pkg/analysis both run it, so it knows no file, flag parser or protobuf.
package analysis

import (
	"math"
	"math/rand/v2"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Prepared is an analysis with its formulas compiled and its nuisance models
// fitted to the full sample. It is safe for concurrent use, and must not be changed.
// Of a stack of imputations, its exported fields are those of the first.
type Prepared struct {
	Settings *Settings
	Set      *Set
	Nuisance *nuisance.Model
	Analysis estimate.Analysis
	// CurveSelection says how the curves were chosen. It is nil if there are none, or if their knots are fixed.
	CurveSelection *estimate.CurveSelection
	// Sorted holds each post-treatment variable's values in each arm, in order.
	Sorted [][2][]float64
	// People is the effective number of rows that show both S and the outcome.
	People float64

	Sampler *bootstrap.Sampler
	trial   clusterTrial
	// formulas has each target's working model as it was compiled.
	formulas [3]compiled
	// kernelColumns names the kernel's variables, S first.
	kernelColumns []string
	notes         []message.Message
	head, body    []slot
	// traits are the shares of the vector, in order.
	traits []float64
	// later has the imputations after the first.
	later []imputation
}

// Prepare fails only for faults of the settings or the data.
func Prepare(s *Settings, set *Set) (*Prepared, error) {
	set, joined := s.joinTies(set)
	p, options, err := compile(s, set)
	if err != nil {
		return nil, err
	}
	if joined {
		p.notes = append(p.notes, message.New("Some values of %s differ only by a computer's rounding, and are taken as tied.", message.Column(s.Posts[0].Column)))
	}
	parallel.All(options.Threads, func() { p.Nuisance, err = nuisance.New(p.Set.Informative(), options) }, p.tally)
	if err != nil {
		return nil, err
	}
	if err := p.setAnalysis(); err != nil {
		return nil, err
	}
	if err := p.addImputations(set); err != nil {
		return nil, err
	}
	return p, p.setSlots()
}

// tally sets Sorted and People.
func (p *Prepared) tally() {
	var weights []float64
	var rows [2]int
	for i, treated := range p.Set.Treated {
		rows[Arm(treated)]++
		if p.Set.LacksPost(i) || math.IsNaN(p.Set.Y[i]) {
			continue
		}
		p.People++
		if p.Set.Weights != nil {
			weights = append(weights, p.Set.Weights[i])
		}
	}
	if weights != nil {
		p.People = nuisance.EffectiveRows(weights)
	}
	for _, values := range p.Set.Posts() {
		sorted := [2][]float64{make([]float64, 0, rows[0]), make([]float64, 0, rows[1])}
		for i, v := range values {
			if !math.IsNaN(v) {
				arm := Arm(p.Set.Treated[i])
				sorted[arm] = append(sorted[arm], v)
			}
		}
		radix.SortFloats(sorted[0])
		radix.SortFloats(sorted[1])
		p.Sorted = append(p.Sorted, sorted)
	}
}

// setAnalysis completes the analysis, whose models are set.
func (p *Prepared) setAnalysis() (err error) {
	s, a := p.Settings, &p.Analysis
	for _, scenario := range s.Scenarios {
		own := estimate.Scenario{Gamma1: scenario[Gamma1], Gamma0: scenario[Gamma0], Additive: s.Additive}
		for k, v := range s.Posts {
			if *copulasOf(&own)[k], err = copula.New(s.Copula, scenario[v.Copula]); err != nil {
				return Blame(message.Flag(v.Copula.String()), err)
			}
		}
		a.Scenarios = append(a.Scenarios, own)
	}
	a.Relearn, a.Cuts, a.Levels, a.Threads = s.Relearn, s.Cuts, p.fewLevels(), s.Nuisance.Threads
	if s.Folds > 1 {
		a.Folds = p.Folds(s.Folds)
	}
	if s.Surface > 0 {
		a.Grid = p.Grid(s.Surface)
	}
	if s.Curve != "" {
		return p.setCurves()
	}
	return nil
}

// Constant reports whether every post-treatment variable takes one value throughout an arm.
func (p *Prepared) Constant(arm int) bool {
	for variable := range p.Sorted {
		if _, constant := p.ConstantIn(variable, arm); !constant {
			return false
		}
	}
	return true
}

// ConstantIn reports whether one of them does, and gives that value; never −0.
func (p *Prepared) ConstantIn(variable, arm int) (value float64, ok bool) {
	sorted := p.Sorted[variable][arm]
	return sorted[0] + 0, sorted[0] == sorted[len(sorted)-1]
}

// PartlyConstant reports whether, in some arm, one variable is constant and another is not.
func (p *Prepared) PartlyConstant() bool {
	for k := range 2 * len(p.Sorted) {
		if _, constant := p.ConstantIn(k/2, k%2); constant && !p.Constant(k%2) {
			return true
		}
	}
	return false
}

// Quantile returns the value below which a share of an arm's S lies.
func (p *Prepared) Quantile(arm int, share float64) float64 {
	return p.Sorted[0][arm][int(math.Round(share*float64(len(p.Sorted[0][arm])-1)))]
}

// Folds deals the rows, or the clusters, into folds at random, each arm evenly.
// A resample is a set of weights, so all copies of a row share its fold.
func (p *Prepared) Folds(count int) []uint8 {
	return p.Set.Folds(count, rand.New(rand.NewPCG(p.Settings.Seed, 0xf01d)))
}

// Planar reports whether the strata are points of one plane, (s1, s0), in which a surface can be drawn.
func (p *Prepared) Planar() bool { return len(p.Sorted) == 1 }
