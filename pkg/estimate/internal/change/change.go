package change

import (
	"iter"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/regions"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Engine fits each scenario's [Regression] in both arms.
type Engine struct {
	*regions.Fit
	tracer
	totals [][2][][]float64 // by cut, near arm and sum

	products []float64
	ofRow    []regions.Measures
}

// New returns an engine for one goroutine.
func New(l *Layout) *Engine {
	m := l.problem.Nodes.M
	e := &Engine{Fit: regions.NewFit(l.fit), tracer: tracer{Layout: l}, totals: make([][2][][]float64, len(l.cuts))}
	for cut := range e.totals {
		for near, sums := range l.sums {
			for range sums {
				e.totals[cut][near] = append(e.totals[cut][near], make([]float64, (l.high-l.low)*(m+1)))
			}
		}
	}
	return e
}

// Reset implements [engine.Engine].
func (e *Engine) Reset() {
	for _, byNear := range e.totals {
		for _, totals := range byNear {
			for _, total := range totals {
				clear(total)
			}
		}
	}
}

// Add implements [engine.Engine].
func (e *Engine) Add(b *nuisance.Block) {
	e.setBlock(b)
	for cut := range e.cuts {
		e.setCut(cut)
	}
	for i := range b.Rows {
		for near := range 2 {
			e.setRow(i, near)
			for cut := range e.cuts {
				e.trace(cut)
				for k, s := range e.sums[near] {
					e.traces[s.channel].addTo(e.totals[cut][near][k], e.multiplier(s))
				}
			}
		}
	}
}

// difference turns the measures below each cut into those of the cells.
func difference(cells []regions.Measures) {
	for k := len(cells) - 1; k > 0; k-- {
		for i := range 3 * 2 {
			below := cells[k-1][i/2][i%2]
			cells[k][i/2][i%2].Add(-below.Mass, -below.Response)
		}
	}
}

// Finish implements [engine.Engine].
func (e *Engine) Finish(iter.Seq[*nuisance.Block], bool) {
	for scenario, cells := range e.Regions {
		clear(cells)
		for k, cut := range e.picks[scenario] {
			for near := range 2 {
				c := &e.contractions[scenario][near]
				e.products = e.products[:0]
				for _, p := range c.products {
					e.products = append(e.products, simd.Dot(e.totals[cut][near][p.sum], p.table))
				}
				for estimator := range equation.Estimator(len(cells[k])) {
					c.addTo(&cells[k], estimator, e.products)
				}
			}
		}
		difference(cells)
		e.Complete(scenario)
	}
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	return &Engine{Fit: e.Fit, tracer: tracer{Layout: e.Layout}}
}

// Influence implements [engine.Influencer].
func (e *Engine) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	picks, n := e.picks[scenario], len(b.Rows)
	if scenario == 0 {
		e.setBlock(b)
		for cut := range e.cuts {
			e.setCut(cut)
		}
	}
	e.ofRow = scratch.Resize(e.ofRow, len(picks))
	clear(dst[0])
	clear(dst[1])
	for i := range n {
		clear(e.ofRow)
		for near := range 2 {
			e.setRow(i, near)
			for k, cut := range picks {
				e.trace(cut)
				c := &e.contractions[scenario][near]
				e.products = e.products[:0]
				for _, p := range c.products[:c.efficient] {
					s := e.sums[near][p.sum]
					e.products = append(e.products, e.multiplier(s)*e.traces[s.channel].dot(p.table))
				}
				c.addTo(&e.ofRow[k], equation.EIF, e.products)
			}
		}
		whole := e.ofRow[len(picks)-1]
		difference(e.ofRow)
		e.AddInfluence(dst, scenario, i, e.ofRow, &whole)
	}
}
