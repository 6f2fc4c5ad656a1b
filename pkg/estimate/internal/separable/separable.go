package separable

import (
	"iter"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// summer adds blocks to a program's totals.
type summer interface {
	add(b *nuisance.Block)
	// flush completes the totals for the blocks added so far.
	flush()
}

// Engine projects both arms' surfaces on a separable model.
type Engine struct {
	engine.Correction
	problem  *engine.Problem
	basis    *working.Basis
	programs [2]*program
	// totals[own][i] belongs to programs[own].sums[i]. A plug total lacks the
	// weights of its own nodes until finish.
	totals [2][][]float64
	shapes [2][]shape
	recent [2][][2]contraction

	summer summer
	// straight says that each arm's mean outcome is a line in S with one slope.
	straight bool
	slopes   [2]float64

	responses [][3][2][]summand // by scenario, estimator and arm
	gram      []float64
	system    engine.System
	// For the influence of rows: eif coefficients and sensitivities, by scenario.
	centered    [][2][]float64
	sensitivity [][]float64
}

// New returns an engine for one goroutine.
func New(p *engine.Problem, b *working.Basis) *Engine {
	e := &Engine{problem: p, basis: b, gram: make([]float64, b.Size()*b.Size()), straight: p.OneFit && p.Nuisance.LinearOutcome()}
	m := p.Nodes.M
	e.programs = [2]*program{newProgram(b, 0), newProgram(b, 1)}
	e.setResponses()
	for own := range 2 {
		e.recent[own] = make([][2]contraction, len(e.programs[own].sums))
		for _, s := range e.programs[own].sums {
			size, shape := m, e.programs[own].shape(s)
			if shape == matrixShape {
				size = m * m
			}
			e.shapes[own] = append(e.shapes[own], shape)
			e.totals[own] = append(e.totals[own], make([]float64, size))
		}
	}
	e.summer = &nodeSummer{Engine: e}
	if polynomial(p.Nuisance, b) {
		e.summer = newCellSummer(e)
	}
	return e
}

// Light reports whether an engine would take only a few numbers for each row, and not its quantiles.
func Light(p *engine.Problem, b *working.Basis) bool {
	inSeries := p.Trait.Form == equation.Series || p.Trait.Form == equation.SeriesOfEffect
	return polynomial(p.Nuisance, b) && p.Nuisance.PolynomialOutcome() && !inSeries
}

// Reset implements [engine.Engine].
func (e *Engine) Reset() {
	for _, totals := range e.totals {
		for _, t := range totals {
			clear(t)
		}
	}
}

// Add implements [engine.Engine].
func (e *Engine) Add(b *nuisance.Block) {
	for arm := 0; e.straight && arm < 2; arm++ {
		_, e.slopes[arm] = b.MeanLine(arm)
	}
	e.summer.add(b)
}

// Finish implements [engine.Engine].
func (e *Engine) Finish(iter.Seq[*nuisance.Block], bool) {
	e.summer.flush()
	n := e.problem.Nodes
	for own, p := range e.programs {
		clear(e.recent[own])
		for i, s := range p.sums {
			total := e.totals[own][i]
			switch {
			case s.average != plug:
			case p.shape(s) == ownShape:
				simd.Mul(total, total, n.Weights)
			case p.shape(s) == matrixShape:
				for j, w := range n.Weights {
					simd.Affine(total[j*n.M:][:n.M], w, total[j*n.M:], 0)
				}
			}
		}
	}
}

// weighted returns a factor times the weights of a block's rows, which it may put in dst.
func weighted(dst []float64, basis *working.Basis, f factor, b *nuisance.Block, m *trait.Multipliers) []float64 {
	product := b.Weight
	if f.level != none {
		intercepts, slope := b.MeanLine(f.level)
		simd.Affine(dst, 1, intercepts, slope*basis.Center[f.level])
		simd.Mul(dst, dst, product)
		product = dst
	}
	if f.times != 0 {
		simd.Mul(dst, product, m.Column(f.times, f.average))
		product = dst
	}
	times := func(x []float64, center float64) {
		for i, row := range b.Rows {
			dst[i] = product[i] * (x[row] - center)
		}
		product = dst
	}
	if basis.Weight.X != nil {
		times(basis.Weight.X, 0)
	}
	for _, a := range f.terms {
		if a != none {
			times(basis.Terms[a].X, basis.XCenter[a])
		}
	}
	return product
}
