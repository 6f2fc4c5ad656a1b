package change

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// faint is the share of the rows that a cell is taken to hold at least (heuristic).
const faint = 1e-12

// measure is the two sums of an estimating equation over a region.
type measure struct{ mass, response float64 }

func (m *measure) add(mass, response float64) { m.mass, m.response = m.mass+mass, m.response+response }

// measures is indexed by estimator and arm.
type measures [3][2]measure

// solution is one arm's latest fit in a scenario.
type solution struct {
	fitted, shares []float64 // by cell
	total          float64
	gram           []float64
	// sensitivity takes a row's residual in each cell to its effect on each coefficient.
	sensitivity []float64
	// growth is the factor by which a correction raised each cell's mass, or 1. The noise of its response grew alike.
	growth []float64
}

// Engine fits each scenario's [Regression] in both arms.
type Engine struct {
	engine.Correction
	tracer
	totals [][2][][]float64 // by cut, near arm and sum
	cells  [][]measures     // by scenario
	solved [][2]solution

	system      engine.System
	gram, score []float64
	products    []float64
	ofRow       []measures
}

// New returns an engine for one goroutine.
func New(l *Layout) *Engine {
	m := l.problem.Nodes.M
	e := &Engine{tracer: tracer{Layout: l}, totals: make([][2][][]float64, len(l.cuts)), solved: make([][2]solution, len(l.picks))}
	for cut := range e.totals {
		for near, sums := range l.sums {
			for range sums {
				e.totals[cut][near] = append(e.totals[cut][near], make([]float64, (l.high-l.low)*(m+1)))
			}
		}
	}
	for _, picks := range l.picks {
		e.cells = append(e.cells, make([]measures, len(picks)))
	}
	e.gram, e.score = make([]float64, l.size*l.size), make([]float64, l.size)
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
func difference(cells []measures) {
	for k := len(cells) - 1; k > 0; k-- {
		for i := range 3 * 2 {
			below := cells[k-1][i/2][i%2]
			cells[k][i/2][i%2].add(-below.mass, -below.response)
		}
	}
}

// Finish implements [engine.Engine].
func (e *Engine) Finish(iter.Seq[*nuisance.Block], bool) {
	for scenario, cells := range e.cells {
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
		if e.problem.AtFullTrait(scenario) {
			e.correct(scenario, cells)
		}
	}
}

// correct also makes an arm's average the start from which eif steps, since pd+om has the whole bias.
func (e *Engine) correct(scenario int, cells []measures) {
	for arm := range 2 {
		var whole measure
		e.products = e.products[:0]
		for _, cell := range cells {
			own := cell[equation.EIF][arm]
			e.products = append(e.products, own.mass, own.response)
			whole.add(own.mass, own.response)
		}
		e.Correct(engine.Part{Scenario: scenario, Number: arm}, e.products)
		s := &e.solved[scenario][arm]
		s.growth = s.growth[:0]
		for k := range cells {
			least := max(cells[k][equation.EIF][arm].mass, cells[k][equation.PDOM][arm].mass/2, faint*whole.mass)
			s.growth = append(s.growth, max(e.products[2*k]/least, 1))
			cells[k][equation.EIF][arm] = measure{e.products[2*k], e.products[2*k+1]}
			start := &cells[k][equation.PDOM][arm]
			start.response = start.mass * whole.response / whole.mass
		}
	}
}

// Solve implements [engine.Engine]. It takes a Newton step of the estimator's equation from
// pd+om's solution. That solves it, except where a cell's own mass is under half of
// pd+om's: the step is then shortened, so that a thin cell cannot run wild.
func (e *Engine) Solve(dst [2][]float64, scenario int, estimator equation.Estimator) error {
	for arm, out := range dst {
		eta, s := out[:e.size], &e.solved[scenario][arm]
		clear(eta)
		for _, from := range [...]equation.Estimator{equation.PDOM, estimator} {
			if err := e.step(eta, scenario, from, arm); err != nil {
				return err
			}
		}
		cells := e.cells[scenario]
		s.fitted, s.shares, s.total = scratch.Resize(s.fitted, len(cells)), scratch.Resize(s.shares, len(cells)), e.total(scenario, estimator, e.shareArm)
		simd.MatVec(s.fitted, e.regressions[scenario].Design, eta)
		for k := range cells {
			s.shares[k] = cells[k][estimator][e.shareArm].mass / s.total
		}
		copy(out[e.size:], s.shares)
		s.gram = append(s.gram[:0], e.gram...)
	}
	return nil
}

func (e *Engine) total(scenario int, estimator equation.Estimator, arm int) (mass float64) {
	for _, cell := range e.cells[scenario] {
		mass += cell[estimator][arm].mass
	}
	return mass
}

func (e *Engine) step(eta []float64, scenario int, estimator equation.Estimator, arm int) error {
	q, least := e.size, faint*e.total(scenario, equation.PDOM, arm)
	clear(e.gram)
	clear(e.score)
	for k, cell := range e.cells[scenario] {
		g, own := e.regressions[scenario].Design[k*q:][:q], cell[estimator][arm]
		mass := max(own.mass, cell[equation.PDOM][arm].mass/2, least)
		simd.Axpy(e.score, own.response-own.mass*simd.Dot(g, eta), g, e.score)
		for a, v := range g {
			simd.Axpy(e.gram[a*q:][:a+1], mass*v, g, e.gram[a*q:])
		}
	}
	err := e.system.Factor(e.gram, q)
	if err == nil {
		err = e.system.Solve(e.score)
	}
	simd.Axpy(eta, 1, e.score, eta)
	return err
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(scenario int) engine.Conditioning {
	for arm := range e.solved[scenario] {
		s := &e.solved[scenario][arm]
		_ = e.system.Factor(s.gram, e.size) // as in its step
		s.sensitivity = append(s.sensitivity[:0], e.regressions[scenario].Design...)
		for row := range slices.Chunk(s.sensitivity, e.size) {
			_ = e.system.Solve(row) // a design is finite
		}
		for k, growth := range s.growth {
			row := s.sensitivity[k*e.size:][:e.size]
			simd.Affine(row, growth, row, 0)
		}
	}
	return e.system.Conditioning()
}

// NewInfluencer implements [engine.Engine].
func (e *Engine) NewInfluencer() engine.Influencer {
	return &Engine{tracer: tracer{Layout: e.Layout}, solved: e.solved}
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
		whole := e.ofRow[len(picks)-1][equation.EIF][e.shareArm].mass
		difference(e.ofRow)
		for arm, out := range dst {
			s := &e.solved[scenario][arm]
			for k := range e.ofRow {
				own := &e.ofRow[k][equation.EIF]
				for a, v := range s.sensitivity[k*e.size:][:e.size] {
					out[a*n+i] += v * (own[arm].response - own[arm].mass*s.fitted[k])
				}
				if e.shares {
					out[(e.size+k)*n+i] = (own[e.shareArm].mass - s.shares[k]*whole) / s.total
				}
			}
		}
	}
}
