package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// valuer gives each sum's value for each row, which the analytic errors need and the totals have lost.
type valuer interface {
	evaluate(b *nuisance.Block)
	// forget drops what it has kept for the transitions of the last scenario.
	forget()
	// setValues is for the block last evaluated.
	setValues(dst []float64, sum int, t *quadrature.Transition)
}

// keyed is some values that are kept for a while.
type keyed[K comparable] struct {
	key    K
	values []float64
}

// lookUp returns the values of a key; or else room for so many, in storage that the list had before.
func lookUp[K comparable](list *[]keyed[K], key K, n int) (values []float64, known bool) {
	for _, kept := range *list {
		if kept.key == key {
			return kept.values, true
		}
	}
	last := len(*list)
	*list = grown((*list)[:cap(*list)], last+1)[:last+1]
	(*list)[last] = keyed[K]{key, scratch.Resize((*list)[last].values, n)}
	return (*list)[last].values, false
}

// indexUnder is a sum, or a scaled side, under a transition.
type indexUnder struct {
	index int
	under *quadrature.Transition
}

// influencer is the [engine.Influencer] of an engine.
type influencer struct {
	*Engine
	valuer
	values []keyed[indexUnder]
	scores poly
	// The next score is these multiples of these columns.
	multiples []float64
	columns   [][]float64
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	if polynomial(e.problem.Nuisance, e.basis) {
		return &influencer{Engine: e, valuer: newCellValuer(e)}
	}
	return &influencer{Engine: e, valuer: &nodeSummer{Engine: e}}
}

// addValues adds a multiple of a sum's values, at so many rows, to the next score.
func (r *influencer) addValues(rows int, multiple float64, sum int, t *quadrature.Transition) {
	if sum == none {
		return
	}
	values, known := lookUp(&r.values, indexUnder{sum, t}, rows)
	if !known {
		r.setValues(values, sum, t)
	}
	r.multiples, r.columns = append(r.multiples, multiple), append(r.columns, values)
}

// Influence implements [engine.Influencer].
func (r *influencer) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	e, own := r.Engine, b.Arm
	if scenario == 0 {
		r.evaluate(b)
	}
	c, p, q, n := e.problem.Couplings[scenario], e.programs[own], e.basis.Size(), len(b.Rows)
	r.forget()
	r.values = r.values[:0]
	for arm := range dst {
		r.scores = r.scores.sized(q, n)
		for a := range q {
			t := c.Outcome[own][arm]
			r.multiples, r.columns = r.multiples[:0], r.columns[:0]
			r.addValues(n, 1, p.mean[arm][a].plug, t)
			r.addValues(n, 1, p.mean[arm][a].infl, t)
			if e.straight {
				r.addValues(n, e.slopes[arm], p.slope[arm][a].plug, t)
				r.addValues(n, e.slopes[arm], p.slope[arm][a].infl, t)
			}
			if arm == own {
				r.addValues(n, 1, p.residual[a], t)
			}
			if shift := c.Shift[own][arm]; shift != nil {
				r.addValues(n, 1, p.shift[a].plug, shift)
				r.addValues(n, 1, p.shift[a].infl, shift)
			}
			for k, eta := range e.centered[scenario][arm] {
				g := p.gram[max(a, k)*q+min(a, k)]
				r.addValues(n, -eta, g.plug, c.Plain[own])
				r.addValues(n, -eta, g.infl, c.Plain[own])
			}
			simd.Combine(r.scores[a], 0, r.multiples, r.columns, 0)
		}
		for a := range q {
			simd.Combine(dst[arm][a*n:][:n], 0, e.sensitivity[scenario][a*q:][:q], r.scores, 0)
		}
	}
}
