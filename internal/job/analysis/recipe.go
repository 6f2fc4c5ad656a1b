package analysis

import (
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func (p *Prepared) recipe() (*pb.Recipe, error) {
	r := &pb.Recipe{Lowest: []float64{p.Quantile(0, 0), p.Quantile(1, 0)}, Highest: []float64{p.Quantile(0, 1), p.Quantile(1, 1)}}
	for arm := 0; p.HasSecond() && arm < 2; arm++ {
		r.Lowest, r.Highest = append(r.Lowest, slices.Min(p.SortedT[arm])), append(r.Highest, slices.Max(p.SortedT[arm]))
	}
	for t, model := range p.Settings.Models {
		if !strings.Contains(model.Source, "ns") && !strings.Contains(model.Source, "factor") {
			continue
		}
		facts, err := formula.Facts(model.Source, p.Set.Data)
		if err != nil {
			return nil, err
		}
		for _, values := range facts {
			r.Facts = append(r.Facts, &pb.Recipe_Fact{Target: uint32(t), Values: values})
		}
	}
	for _, x := range p.Set.X {
		if slices.ContainsFunc(p.Settings.Models[:], func(f option.Formula) bool { return formula.Mentions(f.Source, x.Name) }) {
			r.Covariates = append(r.Covariates, &pb.Recipe_Covariate{Name: x.Name, Levels: x.Levels})
		}
	}
	return r, nil
}

// Recall returns a target's working model at other rows, which have the recipe's covariates.
func Recall(s *option.Settings, r *pb.Recipe, t estimate.Target, covariates []nuisance.Covariate) (m *estimate.Model, err error) {
	var facts [][]float64
	for _, fact := range r.GetFacts() {
		if fact.Target == uint32(t) {
			facts = append(facts, fact.Values)
		}
	}
	m = (&estimate.Model{Link: s.Link})
	if t == estimate.Effect {
		m.Link = estimate.Identity
	}
	rows := nuisance.Data{X: covariates}
	if s.Post2 != "" {
		rows.T = []float64{}
	}
	m.Terms, err = formula.Recall(s.Models[t].Source, facts, rows)
	return m, err
}
