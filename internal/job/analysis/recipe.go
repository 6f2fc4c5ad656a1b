package analysis

import (
	"errors"
	"slices"

	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func (p *Prepared) recipe() *pb.Recipe {
	r := &pb.Recipe{Lowest: []float64{p.Quantile(0, 0), p.Quantile(1, 0)}, Highest: []float64{p.Quantile(0, 1), p.Quantile(1, 1)}}
	for arm := 0; p.HasSecond() && arm < 2; arm++ {
		r.Lowest, r.Highest = append(r.Lowest, slices.Min(p.SortedT[arm])), append(r.Highest, slices.Max(p.SortedT[arm]))
	}
	for t, f := range p.formulas {
		for _, values := range f.Facts {
			r.Facts = append(r.Facts, &pb.Recipe_Fact{Target: uint32(t), Values: values})
		}
	}
	for _, x := range p.Set.X {
		if slices.ContainsFunc(p.formulas[:], func(f compiled) bool { return f.Variables.Has(x.Name) }) {
			r.Covariates = append(r.Covariates, &pb.Recipe_Covariate{Name: x.Name, Levels: x.Levels})
		}
	}
	return r
}

// RecipeCovariates returns those that the working models name, without values.
func RecipeCovariates(r *pb.Recipe) (covariates []nuisance.Covariate) {
	for _, x := range r.GetCovariates() {
		covariates = append(covariates, nuisance.Covariate{Name: x.Name, Levels: x.Levels})
	}
	return covariates
}

func recompile(s *option.Settings, r *pb.Recipe, t estimate.Target, covariates []nuisance.Covariate) (formula.WorkingModel, error) {
	var facts [][]float64
	for _, fact := range r.GetFacts() {
		if fact.Target == uint32(t) {
			facts = append(facts, fact.Values)
		}
	}
	rows := nuisance.Data{X: covariates}
	if s.Post2 != "" {
		rows.T = []float64{}
	}
	return formula.Recall(s.Models[t].Source, facts, rows)
}

// Recall returns a target's working model at other rows, which have the recipe's covariates.
func Recall(s *option.Settings, r *pb.Recipe, t estimate.Target, covariates []nuisance.Covariate) (*estimate.Model, error) {
	f, err := recompile(s, r, t, covariates)
	m := &estimate.Model{Terms: f.Terms, Link: s.Link}
	if t == estimate.Effect {
		m.Link = estimate.Identity
	}
	return m, err
}

// Slopes returns the places, among the coefficients of a record's effect, of those whose terms hold a potential value.
func Slopes(s *option.Settings, b *pb.Baseline) (places []int, err error) {
	var labels []string
	for _, p := range b.Body {
		if p.Kind == pb.Parameter_KIND_COEFFICIENT && p.Estimator == estimate.EIF.String() && p.Target == estimate.Effect.String() {
			labels = append(labels, p.Term)
		}
	}
	var f formula.WorkingModel
	if b.Recipe == nil {
		f.ByTerm, err = formula.PostsOfLabels(s.Models[estimate.Effect].Source, labels)
	} else {
		f, err = recompile(s, b.Recipe, estimate.Effect, RecipeCovariates(b.Recipe))
	}
	if err != nil || len(f.ByTerm) != len(labels) {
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
