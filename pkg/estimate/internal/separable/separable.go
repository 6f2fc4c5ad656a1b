package separable

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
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
	problem  *engine.Problem
	basis    *working.Basis
	programs [2]*program
	// totals[own][i] belongs to programs[own].sums[i]. A plug total lacks the
	// weights of its own nodes until finish.
	totals [2][][]float64

	summer summer
	// straight says that each arm's mean outcome is a line in S with one slope.
	straight bool
	slopes   [2]float64

	gram   []float64
	system engine.System
	// For the influence of rows: eif coefficients and sensitivities, by scenario.
	centered    [][2][]float64
	sensitivity [][]float64
}

// New returns an engine for one goroutine.
func New(p *engine.Problem, b *working.Basis) *Engine {
	e := &Engine{problem: p, basis: b, gram: make([]float64, b.Size()*b.Size()), straight: p.OneFit && p.Nuisance.LinearOutcome()}
	m := p.Nodes.M
	for own := range 2 {
		e.programs[own] = newProgram(b, own, slices.ContainsFunc(p.Scenarios, func(s quadrature.Scenario) bool { return s.Additive }), e.straight)
		for _, s := range e.programs[own].sums {
			size := m
			if e.programs[own].shape(s) == matrixShape {
				size = m * m
			}
			e.totals[own] = append(e.totals[own], make([]float64, size))
		}
	}
	e.summer = (&nodeSummer{Engine: e})
	if polynomial(p.Nuisance, b) {
		e.summer = newCellSummer(e)
	}
	return e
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

// value contracts a total with a transition.
func (e *Engine) value(own, i int, t *quadrature.Transition) float64 {
	if i == none {
		return 0
	}
	p := e.programs[own]
	if p.sums[i].average == line {
		t = t.Between
	}
	return simd.Dot(e.totals[own][i], against(t, p.shape(p.sums[i])))
}

// against returns what a total of this shape is contracted with.
func against(t *quadrature.Transition, s shape) []float64 {
	return [...][]float64{matrixShape: t.Matrix, ownShape: t.RowSums, otherShape: t.Margin}[s]
}

// combine gives an estimator's version of a product, over the rows of one arm.
func (e *Engine) combine(estimator engine.Estimator, own, arm int, p product, t *quadrature.Transition) float64 {
	switch {
	case estimator == engine.EIF:
		return e.value(own, p.plug, t) + e.value(own, p.infl, t)
	case estimator == engine.PDOM:
		return e.value(own, p.plug, t)
	case own == arm:
		return e.value(own, p.line, t)
	default:
		return 0
	}
}

// Solve implements [engine.Engine].
func (e *Engine) Solve(dst [2][]float64, scenario int, estimator engine.Estimator) error {
	c, q := e.problem.Couplings[scenario], e.basis.Size()
	if len(e.centered) == 0 {
		for range e.problem.Couplings {
			e.centered = append(e.centered, [2][]float64{make([]float64, q), make([]float64, q)})
		}
		e.sensitivity = make([][]float64, len(e.centered))
	}
	for arm, eta := range e.centered[scenario] {
		if arm == 0 || estimator == engine.TPPD {
			for a := range q {
				for i := a * q; i <= a*q+a; i++ {
					e.gram[i] = e.combine(estimator, 0, arm, e.programs[0].gram[i], c.Plain[0]) +
						e.combine(estimator, 1, arm, e.programs[1].gram[i], c.Plain[1])
				}
			}
			if err := e.system.Factor(e.gram, q); err != nil {
				return err
			}
		}
		for a := range q {
			eta[a] = e.combine(estimator, 0, arm, e.programs[0].mean[arm][a], c.Outcome[0][arm]) +
				e.combine(estimator, 1, arm, e.programs[1].mean[arm][a], c.Outcome[1][arm])
			if estimator == engine.EIF {
				eta[a] += e.value(arm, e.programs[arm].residual[a], c.Outcome[arm][arm])
			}
			for own, p := range e.programs {
				if e.straight {
					eta[a] += e.slopes[arm] * e.combine(estimator, own, arm, p.slope[arm][a], c.Outcome[own][arm])
				}
				if t := c.Shift[own][arm]; t != nil {
					eta[a] += e.combine(estimator, own, arm, p.shift[a], t)
				}
			}
		}
		if err := e.system.Solve(eta); err != nil {
			return err
		}
		e.basis.Uncenter(dst[arm], eta)
	}
	return nil
}

// Linearise implements [engine.Engine].
func (e *Engine) Linearise(scenario int) engine.Conditioning {
	e.sensitivity[scenario] = e.system.Sensitivity(e.basis.Raw)
	return e.system.Conditioning()
}

// weighted returns a factor times the weights of a block's rows, which it may put in dst.
func weighted(dst []float64, basis *working.Basis, f factor, b *nuisance.Block) []float64 {
	product := b.Weight
	if f.level != none {
		intercepts, slope := b.MeanLine(f.level)
		simd.Affine(dst, 1, intercepts, slope*basis.Center[f.level])
		simd.Mul(dst, dst, product)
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
