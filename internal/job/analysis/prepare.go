// Package analysis turns an analysis's settings and its data set into numbers: the
// full sample's vector of estimates, and each replicate's.
package analysis

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Prepared is an analysis with its formulas compiled and its nuisance models
// fitted to the full sample. It is safe for concurrent use, and must not be changed.
// Of a stack of imputations, its exported fields are those of the first.
type Prepared struct {
	Settings *option.Settings
	Set      *dataset.Set
	Nuisance *nuisance.Model
	Analysis estimate.Analysis
	// Sorted holds each arm's values of S in order.
	Sorted [2][]float64
	// SortedT does the same for any second post-treatment variable.
	SortedT [2][]float64
	// People is the effective number of rows that show both S and the outcome.
	People float64

	Sampler *bootstrap.Sampler
	// formulas has each target's working model as it was compiled.
	formulas [3]compiled
	// kernelColumns names the kernel's variables, S first.
	kernelColumns []string
	notes         []message.Message
	head, body    []slot
	// later has the imputations after the first.
	later []imputation
}

// compiled is a target's formula, and the variables of its weight.
type compiled struct {
	formula.WorkingModel
	weight formula.Variables
}

// compile does what needs the data but no fit. The first copy of a stack speaks for it.
func compile(s *option.Settings, set *dataset.Set) (p *Prepared, options nuisance.Options, err error) {
	p = &Prepared{Settings: s, Set: set.Imputation(0)}
	if options, err = p.nuisanceOptions(p.Set); err != nil {
		return nil, options, err
	}
	if p.Analysis.Models, p.formulas, err = p.models(p.Set.Data, true); err != nil {
		return nil, options, err
	}
	design := bootstrap.Design{Rows: len(p.Set.S), Cluster: p.Set.Cluster, Stratum: p.Set.Stratum, Scheme: s.Scheme, Rescaled: set.Weights != nil}
	if p.Sampler, err = bootstrap.NewSampler(design, s.Seed); err != nil {
		return nil, options, err
	}
	return p, options, p.refuseFilled()
}

// refuseFilled refuses a working model or a weight in a covariate whose missing numbers were filled in.
func (p *Prepared) refuseFilled() error {
	for _, name := range p.Set.Filled {
		if slices.ContainsFunc(p.formulas[:], func(f compiled) bool { return f.Variables.Has(name) || f.weight.Has(name) }) {
			return message.Errorf("%s cannot be combined with a working model or weight in %s, which has missing values; use %s",
				message.Flag("missing", "weight"), message.Column(name), message.Flag("imputation"))
		}
	}
	return nil
}

// Check finds the faults of the settings that need the data but no fit. It counts the
// coefficients and means that the vector will have whatever the fit finds.
func Check(s *option.Settings, set *dataset.Set) (leastWidth int, err error) {
	p, _, err := compile(s, set)
	if err != nil {
		return 0, err
	}
	for _, m := range p.Analysis.Models {
		leastWidth += len(estimators) * (2 + len(m.Terms)*len(s.Scenarios))
	}
	return leastWidth, nil
}

// Prepare fails only for faults of the settings or the data.
func Prepare(s *option.Settings, set *dataset.Set) (*Prepared, error) {
	p, options, err := compile(s, set)
	if err != nil {
		return nil, err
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

// tally sets Sorted, SortedT and People.
func (p *Prepared) tally() {
	var weights []float64
	var rows [2]int
	for _, treated := range p.Set.Treated {
		rows[dataset.Arm(treated)]++
	}
	p.Sorted = [2][]float64{make([]float64, 0, rows[0]), make([]float64, 0, rows[1])}
	for i, v := range p.Set.S {
		if math.IsNaN(v) {
			continue
		}
		arm := dataset.Arm(p.Set.Treated[i])
		p.Sorted[arm] = append(p.Sorted[arm], v)
		if p.HasSecond() {
			p.SortedT[arm] = append(p.SortedT[arm], p.Set.T[i])
		}
		if math.IsNaN(p.Set.Y[i]) {
			continue
		}
		p.People++
		if p.Set.Weights != nil {
			weights = append(weights, p.Set.Weights[i])
		}
	}
	for arm := range rows {
		radix.SortFloats(p.Sorted[arm])
		radix.SortFloats(p.SortedT[arm])
	}
	if weights != nil {
		p.People = nuisance.EffectiveRows(weights)
	}
}

// setAnalysis completes the analysis, whose models are set.
func (p *Prepared) setAnalysis() (err error) {
	s, a := p.Settings, &p.Analysis
	for _, scenario := range s.Scenarios {
		c, err := copula.New(s.Copula, scenario.Rho)
		if err != nil {
			return err
		}
		own := estimate.Scenario{Copula: c, Gamma1: scenario.Gamma1, Gamma0: scenario.Gamma0, Additive: s.Additive}
		if p.HasSecond() {
			if own.Copula2, err = copula.New(s.Copula, scenario.Rho2); err != nil {
				return err
			}
		}
		a.Scenarios = append(a.Scenarios, own)
	}
	a.Relearn, a.Cuts, a.Threads = s.Relearn, s.Cuts, s.Nuisance.Threads
	if s.Folds > 1 {
		a.Folds = p.Folds(s.Folds)
	}
	if s.Surface > 0 {
		a.Grid = p.Grid(s.Surface)
	}
	if s.Curve != "" {
		if a.Curves, err = estimate.NewCurves(p.Nuisance, s.Curve, a.Scenarios); err != nil {
			return message.Errorf("%s: %w", message.Flag("curve"), err)
		}
	}
	return nil
}

// Settled returns the settings' nuisance options, with the densities that were chosen.
func (p *Prepared) Settled() nuisance.Options {
	o := p.Settings.Nuisance
	o.Density, o.SecondDensity = p.Nuisance.Density(), p.Nuisance.SecondDensity()
	return o
}

// Constant reports whether S takes one value throughout an arm.
func (p *Prepared) Constant(arm int) bool { return p.Quantile(arm, 0) == p.Quantile(arm, 1) }

// Quantile returns the value below which a share of an arm's S lies.
func (p *Prepared) Quantile(arm int, share float64) float64 {
	return p.Sorted[arm][int(math.Round(share*float64(len(p.Sorted[arm])-1)))]
}

func (p *Prepared) nuisanceOptions(set *dataset.Set) (o nuisance.Options, err error) {
	s := p.Settings
	design := func(f option.Formula, posts ...string) (d *nuisance.Design) {
		if f.Given() && err == nil {
			var holds formula.Variables
			d, holds, err = formula.Design(f.Source, set.Data, posts...)
			if err = f.Blame(err); err == nil {
				addIndicators(d, holds, set, len(s.Covariates))
			}
		}
		return d
	}
	o = s.Nuisance
	o.TreatmentModel, o.OutcomeModel, o.DensityModel = design(s.TreatmentModel), design(s.OutcomeModel, s.Post, s.Post2), design(s.DensityModel)
	if err != nil {
		return o, err
	}
	p.kernelColumns = []string{s.Post}
	if o.DensityModel != nil {
		for _, t := range o.DensityModel.Terms {
			p.kernelColumns = append(p.kernelColumns, t.Name)
		}
	} else {
		for _, x := range set.Informative().X {
			p.kernelColumns = append(p.kernelColumns, x.Name)
		}
	}
	if o.Selector == nuisance.Fixed {
		o.Bandwidths, err = s.Bandwidths(p.kernelColumns)
	}
	return o, err
}

// addIndicators gives a formula that names a filled covariate the marks of what was missing,
// which follow the covariates that were named.
func addIndicators(d *nuisance.Design, holds formula.Variables, set *dataset.Set, named int) {
	if !slices.ContainsFunc(set.Filled, holds.Has) {
		return
	}
	for _, mark := range set.X[named:] {
		if !slices.ContainsFunc(d.Terms, func(t nuisance.Term) bool { return t.Name == spelling.Backticked(mark.Name) }) {
			d.Terms = append(d.Terms, nuisance.Term{Name: mark.Name, X: mark.Values})
		}
	}
}

// models compiles each target's working model, and its weight if asked.
// Targets whose models are spelt alike share one.
func (p *Prepared) models(data nuisance.Data, weighted bool) (models [3]*estimate.Model, formulas [3]compiled, err error) {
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
			models[t], formulas[t] = models[first], formulas[first]
			continue
		}
		m := &estimate.Model{Link: seen[t].link}
		var weightErr error
		formulas[t].WorkingModel, err = formula.Terms(model.Source, data)
		if weighted {
			m.Weight, formulas[t].weight, weightErr = formula.Weight(weight.Source, data)
		}
		if _, unknown := errors.AsType[*formula.Error](weightErr); unknown && spelling.Backticked(weight.Source) == weight.Source && !slices.Contains(p.Settings.PotentialValues(), weight.Source) {
			weightErr = message.Errorf("%w\nThis flag says where the working model should fit. For a column of survey weights, give %s", weightErr, message.Flag("sampling-weights"))
		}
		if err := cmp.Or(model.Blame(err), weight.Blame(weightErr)); err != nil {
			return models, formulas, err
		}
		for _, note := range formulas[t].Notes {
			p.notes = message.AppendNew(p.notes, message.Text(note))
		}
		m.Terms = formulas[t].Terms
		models[t] = m
	}
	return models, formulas, nil
}

// Folds deals the rows, or the clusters, into folds at random, each arm evenly.
// A resample is a set of weights, so all copies of a row share its fold.
func (p *Prepared) Folds(count int) []uint8 {
	return p.Set.Folds(count, rand.New(rand.NewPCG(p.Settings.Seed, 0xf01d)))
}
