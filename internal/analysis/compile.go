package analysis

import (
	"cmp"
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/feature"
	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// compiled is a target's formula, and the variables of its weight.
type compiled struct {
	formula.WorkingModel
	weight formula.Variables
}

// compile does what needs the data but no fit. The first copy of a stack speaks for it.
func compile(s *Settings, set *Set) (p *Prepared, options nuisance.Options, err error) {
	p = &Prepared{Settings: s, Set: set.Imputation(0)}
	if !s.plainClusters {
		p.trial = p.Set.clusterTrial()
	}
	if p.trial.clusters > 0 && s.Scheme == bootstrap.Bayesian {
		p.notes = append(p.notes, message.New("With so few clusters, %s makes the intervals too narrow; leave it out.", message.Flag("resample", "bayesian")))
	}
	if err := p.checkBinary(); err != nil {
		return nil, options, err
	}
	if options, err = p.nuisanceOptions(p.Set); err != nil {
		return nil, options, err
	}
	if p.Analysis.Models, p.formulas, err = p.models(p.Set.Data, true); err != nil {
		return nil, options, err
	}
	design := bootstrap.Design{Rows: len(p.Set.S), Cluster: p.Set.Cluster, Stratum: p.Set.Stratum, Scheme: s.Scheme, Rescaled: set.Weights != nil, StratumUnits: p.Set.StratumUnits}
	if p.Sampler, err = p.trial.newSampler(design, p.Set.Treated, s.Seed); err != nil {
		return nil, options, err
	}
	return p, options, p.refuseFilled()
}

// refuseFilled refuses a working model or a weight in a covariate whose missing numbers were filled in.
func (p *Prepared) refuseFilled() error {
	used := p.Settings.features()
	for _, name := range p.Set.Filled {
		held := slices.ContainsFunc(p.formulas[:], func(f compiled) bool { return f.Variables.Has(name) || f.weight.Has(name) })
		used.AddAs(feature.FilledInModel, held, message.New("a working model or weight in %s, which has missing values", message.Column(name)))
	}
	return used.Check()
}

func (p *Prepared) nuisanceOptions(set *Set) (o nuisance.Options, err error) {
	s := p.Settings
	design := func(f Formula, posts ...string) (d *nuisance.Design) {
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
	o.ShrinkClusterLevel = p.trial.clusters > 0
	o.TreatmentModel, o.OutcomeModel, o.DensityModel = design(s.TreatmentModel), design(s.OutcomeModel, s.Posts.Columns()...), design(s.DensityModel)
	if err != nil {
		return o, err
	}
	p.kernelColumns = []string{s.Posts[0].Column}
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
func addIndicators(d *nuisance.Design, holds formula.Variables, set *Set, named int) {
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
		if p.Settings.Nuisance.Survivors {
			if err := amongSurvivors(m, formulas[t], model); err != nil {
				return models, formulas, err
			}
		}
		models[t] = m
	}
	return models, formulas, nil
}
