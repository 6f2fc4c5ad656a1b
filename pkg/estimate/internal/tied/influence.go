package tied

import (
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/products"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// influencer is the [engine.Influencer] of a projector.
type influencer struct {
	fitted     *Projector
	evaluators []*evaluator
	products   *products.Summer
	row        *rectangle.Row
	// scores has the rows' terms in each arm's equation.
	scores [2]cells.Columns
	one    newton.Equation
}

// NewInfluencer implements [engine.Engine].
func (e *Projector) NewInfluencer() engine.Influencer {
	r := &influencer{fitted: e, evaluators: e.newEvaluators(), row: e.layout.NewRow(), one: newton.New(e.models[0].Size())}
	if e.program != nil {
		r.products = e.program.NewSummer()
	}
	return r
}

// Influence implements [engine.Influencer].
func (r *influencer) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	e, q, n := r.fitted, len(r.one.Eta), len(b.Rows)
	if scenario == 0 && r.products != nil {
		r.products.Evaluate(b)
	}
	if scenario == 0 && (e.row != nil || e.totals != nil) {
		r.row.SetBlock(b)
	}
	for arm := range r.scores {
		r.scores[arm].Resize(q, n)
		if e.byProducts(scenario) {
			r.products.Scores(r.scores[arm], scenario, arm, e.solvers[scenario][equation.EIF][arm].Eta)
		}
	}
	if !e.byProducts(scenario) {
		r.setScores(b, scenario)
	}
	for arm, wanted := range e.arms {
		for a := 0; wanted && a < q; a++ {
			simd.Combine(dst[arm][a*n:][:n], 0, e.sensitivity[scenario][arm][a*q:][:q], r.scores[arm], 0)
		}
	}
}

func (r *influencer) setScores(b *nuisance.Block, scenario int) {
	e := r.fitted
	v := r.evaluators[e.layout.Coupling(scenario)%len(r.evaluators)]
	for i, row := range b.Rows {
		r.row.Set(i)
		for arm, m := range r.row.Measures(scenario, equation.EIF) {
			if !e.arms[arm] {
				continue
			}
			r.one.ClearSums()
			copy(r.one.Eta, e.solvers[scenario][equation.EIF][arm].Eta)
			m = v.weigh(m, v.ofRow, row)
			v.terms.Add(&r.one, m, false)
			for a, score := range r.one.Score {
				r.scores[arm][a][i] = score
			}
		}
	}
}
