package analysis

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Recipe is what it takes, without the data, to evaluate the working models at other strata.
type Recipe struct {
	// Covariates are those that the models name, without values.
	Covariates []nuisance.Covariate
	// Facts has what each target's formula took from the rows.
	Facts [3][][]float64
	// Lowest and Highest have the range that was seen of each of [Settings.PotentialValues].
	Lowest, Highest []float64
}

func (p *Prepared) recipe() *Recipe {
	r := new(Recipe)
	for _, variable := range p.Sorted {
		for _, sorted := range variable {
			r.Lowest, r.Highest = append(r.Lowest, sorted[0]), append(r.Highest, sorted[len(sorted)-1])
		}
	}
	for t, f := range p.formulas {
		r.Facts[t] = f.Facts
	}
	for _, x := range p.Set.X {
		if slices.ContainsFunc(p.formulas[:], func(f compiled) bool { return f.Variables.Has(x.Name) }) {
			r.Covariates = append(r.Covariates, nuisance.Covariate{Name: x.Name, Levels: x.Levels})
		}
	}
	return r
}

func (r *Recipe) recompile(s *Settings, t estimate.Target, covariates []nuisance.Covariate) (formula.WorkingModel, error) {
	rows := nuisance.Data{X: covariates}
	for k := range s.Posts {
		*columnsOf(&rows)[k] = []float64{}
	}
	return formula.Recall(s.Models[t].Source, r.Facts[t], rows)
}

// Recall returns a target's working model at other rows, which have the recipe's covariates.
func (r *Recipe) Recall(s *Settings, t estimate.Target, covariates []nuisance.Covariate) (*estimate.Model, error) {
	f, err := r.recompile(s, t, covariates)
	m := &estimate.Model{Terms: f.Terms, Link: s.Link}
	if t == estimate.Effect {
		m.Link = estimate.Identity
	}
	return m, err
}

// Slopes returns the places, among the effect's coefficients, of those whose terms hold a potential
// value. The recipe is nil for a record of the first release.
func Slopes(s *Settings, r *Recipe, terms []string) (places []int, err error) {
	var f formula.WorkingModel
	if r == nil {
		f.ByTerm, err = formula.PostsOfLabels(s.Models[estimate.Effect].Source, terms)
	} else {
		f, err = r.recompile(s, estimate.Effect, r.Covariates)
	}
	if err != nil || len(f.ByTerm) != len(terms) {
		return nil, errors.Join(ErrForeignCoefficients, err)
	}
	for place, holds := range f.ByTerm {
		if len(holds.Posts) > 0 {
			places = append(places, place)
		}
	}
	return places, nil
}

// ErrForeignCoefficients is the fault of a record whose parts do not agree.
var ErrForeignCoefficients = errors.New("the record is damaged: its coefficients are not those of its working model")
