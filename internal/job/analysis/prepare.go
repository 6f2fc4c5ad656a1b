// Package analysis turns an analysis's settings and its data set into numbers: the
// full sample's vector of estimates, and each replicate's.
package analysis

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Prepared is an analysis with its formulas compiled and its nuisance models
// fitted to the full sample. It is safe for concurrent use, and must not be changed.
type Prepared struct {
	Settings *option.Settings
	Set      *dataset.Set
	Nuisance *nuisance.Model
	Analysis estimate.Analysis
	// Sorted holds each arm's values of S in order.
	Sorted [2][]float64

	Sampler *bootstrap.Sampler
	// kernelColumns names the kernel's variables, S first.
	kernelColumns []string
	notes         []string
	head, body    []slot
}

func compile(s *option.Settings, set *dataset.Set) (p *Prepared, options nuisance.Options, err error) {
	p = &Prepared{Settings: s, Set: set}
	if options, err = p.nuisanceOptions(); err == nil {
		p.Analysis.Models, err = p.models(set.Data, true)
	}
	return p, options, err
}

// Check finds the faults of the settings that need the data but no fit.
func Check(s *option.Settings, set *dataset.Set) error {
	_, _, err := compile(s, set)
	return err
}

// Prepare fails only for faults of the settings or the data.
func Prepare(s *option.Settings, set *dataset.Set) (*Prepared, error) {
	p, options, err := compile(s, set)
	if err != nil {
		return nil, err
	}
	design := bootstrap.Design{Rows: len(set.S), Cluster: set.Cluster, Stratum: set.Stratum, Scheme: s.Scheme}
	if p.Sampler, err = bootstrap.NewSampler(design, s.Seed); err != nil {
		return nil, err
	}
	if p.Nuisance, err = nuisance.New(set.Informative(), options); err != nil {
		return nil, err
	}
	for _, scenario := range s.Scenarios {
		c, err := copula.New(s.Copula, scenario.Rho)
		if err != nil {
			return nil, err
		}
		p.Analysis.Scenarios = append(p.Analysis.Scenarios, estimate.Scenario{Copula: c, Gamma1: scenario.Gamma1, Gamma0: scenario.Gamma0})
	}
	p.Analysis.Relearn = s.Relearn
	if s.Folds > 1 {
		p.Analysis.Folds = p.Folds(s.Folds)
	}
	for i, v := range set.S {
		p.Sorted[p.arm(i)] = append(p.Sorted[p.arm(i)], v)
	}
	slices.Sort(p.Sorted[0])
	slices.Sort(p.Sorted[1])
	if s.Surface > 0 {
		p.Analysis.Grid = p.Grid(s.Surface)
	}
	return p, p.setSlots()
}

func (p *Prepared) arm(row int) int {
	if p.Set.Treated[row] {
		return 1
	}
	return 0
}

// Quantile returns the value below which a share of an arm's S lies.
func (p *Prepared) Quantile(arm int, share float64) float64 {
	return p.Sorted[arm][int(math.Round(share*float64(len(p.Sorted[arm])-1)))]
}

func (p *Prepared) nuisanceOptions() (o nuisance.Options, err error) {
	s := p.Settings
	design := func(f option.Formula, post string) (d *nuisance.Design) {
		if f.Given() && err == nil {
			d, err = formula.Design(f.Source, p.Set.Data, post)
			err = f.Blame(err)
		}
		return d
	}
	o = s.Nuisance
	o.TreatmentModel, o.OutcomeModel, o.DensityModel = design(s.TreatmentModel, ""), design(s.OutcomeModel, s.Post), design(s.DensityModel, "")
	if err != nil {
		return o, err
	}
	p.kernelColumns = []string{s.Post}
	if o.DensityModel != nil {
		for _, t := range o.DensityModel.Terms {
			p.kernelColumns = append(p.kernelColumns, t.Name)
		}
	} else {
		for _, x := range p.Set.Informative().X {
			p.kernelColumns = append(p.kernelColumns, x.Name)
		}
	}
	if o.Selector == nuisance.Fixed {
		o.Bandwidths, err = s.Bandwidths(p.kernelColumns)
	}
	return o, err
}

// models compiles each target's working model, and its weight if asked.
// Targets whose models are spelt alike share one.
func (p *Prepared) models(data nuisance.Data, weighted bool) (models [3]*estimate.Model, err error) {
	type spelt struct {
		model, weight string
		link          estimate.Link
	}
	var seen [3]spelt
	for t := range models {
		model, weight := p.Settings.Models[t], p.Settings.Weights[t]
		seen[t] = spelt{model.Source, weight.Source, p.Settings.Link}
		if estimate.Target(t) == estimate.Effect {
			seen[t].link = estimate.Identity
		}
		if first := slices.Index(seen[:], seen[t]); first < t {
			models[t] = models[first]
			continue
		}
		m := &estimate.Model{Link: seen[t].link}
		var notes []string
		var weightErr error
		m.Terms, notes, err = formula.Terms(model.Source, data)
		if weighted {
			m.Weight, weightErr = formula.Weight(weight.Source, data)
		}
		if err := cmp.Or(model.Blame(err), weight.Blame(weightErr)); err != nil {
			return models, err
		}
		for _, note := range notes {
			if !slices.Contains(p.notes, note) {
				p.notes = append(p.notes, note)
			}
		}
		models[t] = m
	}
	return models, nil
}

// Folds deals the rows, or the clusters, into folds at random, each arm evenly.
// A resample is a set of weights, so all copies of a row share its fold.
func (p *Prepared) Folds(count int) []uint8 {
	return p.Set.Folds(count, rand.New(rand.NewPCG(p.Settings.Seed, 0xf01d)))
}
