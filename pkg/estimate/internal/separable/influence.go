package separable

import (
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// valuer gives each sum's value for each row, which the analytic errors need and the totals have lost.
type valuer interface {
	evaluate(b *nuisance.Block)
	nextScenario()
	// addValues is for the block last evaluated.
	addValues(dst []float64, sum int, t *quadrature.Transition)
}

// influencer is the [engine.Influencer] of an engine.
type influencer struct {
	*Engine
	valuer
	efficient [][2][2][]summand // by scenario, own arm and arm
	values    memo              // by sum
	scores    poly
	// The next score is these multiples of these columns.
	multiples []float64
	columns   [][]float64
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	r := &influencer{Engine: e, valuer: &nodeSummer{Engine: e}, efficient: make([][2][2][]summand, len(e.problem.Equations))}
	if polynomial(e.problem.Nuisance, e.basis) {
		r.valuer = newCellValuer(e)
	}
	for scenario, set := range e.problem.Equations {
		for own := range 2 {
			r.efficient[scenario][own] = [2][]summand{e.summands(set, equation.EIF, own, 0), e.summands(set, equation.EIF, own, 1)}
		}
	}
	return r
}

// allAverages bounds a sum of them.
const allAverages = int(equation.Plug|equation.Infl|equation.Line) + 1

// addAverage adds a multiple of a product's average, at a block's rows, to the next score.
func (r *influencer) addAverage(b *nuisance.Block, multiple float64, sums product, t *equation.Term) {
	// Its first sum and its averages name it.
	first := slices.IndexFunc(sums[:], func(sum int) bool { return sum != none })
	if first < 0 {
		return
	}
	values, known := r.values.lookUp(sums[first]*allAverages+int(t.Average), t.Under[b.Arm], len(b.Rows))
	if !known {
		clear(values)
	}
	for a, sum := range sums {
		if !known && sum != none && t.Average&flags[a] != 0 {
			r.addValues(values, sum, t.Under[b.Arm])
		}
	}
	r.multiples, r.columns = append(r.multiples, multiple), append(r.columns, values)
}

// Influence implements [engine.Influencer].
func (r *influencer) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	if scenario == 0 {
		r.evaluate(b)
		r.values.nextBlock()
	}
	r.nextScenario()
	r.values.nextScenario()
	gram, q, n := r.programs[b.Arm].gram, r.basis.Size(), len(b.Rows)
	for arm := range dst {
		mass, summands := &r.problem.Equations[scenario][equation.EIF][b.Arm][arm].Mass, r.efficient[scenario][b.Arm][arm]
		r.scores = r.scores.sized(q, n)
		for a := range q {
			r.multiples, r.columns = r.multiples[:0], r.columns[:0]
			for k := range summands {
				s := &summands[k]
				r.addAverage(b, s.multiple(), s.products[a], &s.Term)
			}
			for k, eta := range r.centered[scenario][arm] {
				r.addAverage(b, -eta, gram[max(a, k)*q+min(a, k)], mass)
			}
			simd.Combine(r.scores[a], 0, r.multiples, r.columns, 0)
		}
		for a := range q {
			simd.Combine(dst[arm][a*n:][:n], 0, r.sensitivity[scenario][a*q:][:q], r.scores, 0)
		}
	}
}
