package rectangle

import (
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Row gives the measures of one row at a time. It is for one goroutine.
type Row struct {
	*Layout
	block       *nuisance.Block
	cells       *cells.Block
	multipliers trait.Multipliers
	index       int // in the block
	// inverse is 1/P(the row's own arm | X), and factors has the value of each that is one number.
	inverse float64
	factors [equation.Factors]float64
	// means has each arm's mean outcome at every pair of nodes.
	means [2][]float64

	// The stencils are on grid. steps is by arm and cell: that at the cut below it, the first being the constant.
	grid        *Grid
	steps       [2][]Stencil
	slopes, all []Stencil // infl's, and plug's and infl's together
	line        [2]Stencil
	ends        [2]float64

	coupling *coupling
	// given has, for each of the other arm's steps and each measure, the integrals against the own arm's functions.
	given  []float64
	sheets []sheetValues
	sums   cells.Columns
	storage
}

// NewRow returns one.
func (l *Layout) NewRow() *Row {
	r := &Row{Layout: l}
	for arm, axis := range l.Axes {
		r.means[arm], r.steps[arm] = make([]float64, l.Size()), make([]Stencil, len(axis.Cells))
	}
	return r
}

// SetBlock comes before its rows.
func (r *Row) SetBlock(b *nuisance.Block) {
	r.block, r.cells = b, b.Cells()
	r.multipliers.Set(r.Problem, b)
}

// Set takes a row of the block.
func (r *Row) Set(i int) {
	b := r.block
	r.index, r.grid, r.coupling, r.inverse = i, nil, nil, 1/b.Chance[i]
	r.factors = [equation.Factors]float64{equation.One: 1, equation.Outcome: b.Y[i], equation.Residual: b.Y[i] - r.cells.MeanAtS(b.Arm, i)}
	wide := r.Sizes[0]
	for node, means := range r.cells.Laws[0].Means {
		r.means[0][node] = means[i]
	}
	for node, means := range r.cells.Laws[1].Means {
		copy(r.means[0][node*wide:][:wide], r.means[0])
		simd.Fill(r.means[1][node*wide:][:wide], means[i])
	}
}

func (r *Row) setStencils(g *Grid) {
	r.grid = g
	own, i := r.block.Arm, r.index
	for arm, steps := range r.steps {
		law := &r.cells.Laws[arm]
		steps[0] = Stencil{Constant: 1, First: 1}
		for cut, scores := range law.Scores {
			g.setStep(&steps[cut+1], scores[i], law.Above[cut][i])
		}
	}
	r.slopes, r.all = scratch.Resize(r.slopes, len(r.steps[own])), scratch.Resize(r.all, len(r.steps[own]))
	r.slopes[0], r.all[0] = Stencil{First: 1}, r.steps[own][0]
	for cut, scores := range r.cells.Laws[own].Scores {
		step, slope := &r.steps[own][cut+1], &r.slopes[cut+1]
		surprise := -step.Constant
		if r.cells.Cell[i] > cut {
			surprise++
		}
		*slope = Stencil{Constant: 1, First: step.First}
		slope.Weights[0], slope.Weights[1], slope.Weights[2], slope.Weights[3] = g.Slope(g.Locate(scores[i]))
		slope.scale(r.inverse * surprise)
		r.all[cut+1] = Stencil{Constant: step.Constant + slope.Constant, First: step.First}
		for k, w := range &slope.Weights {
			r.all[cut+1].Weights[k] = step.Weights[k] + w
		}
	}
}

// setLine takes exact chances at the ends under equal ranks, where they meet those of the other arm's cuts.
func (r *Row) setLine() {
	low, high := r.cells.Low[r.index], r.cells.High[r.index]
	if !r.coupling.comonotone {
		r.grid.Line(&r.line, low, high)
		return
	}
	r.ends = r.grid.setEnds(&r.line, low, high, func(_ *Stencil, score float64) float64 { return distuv.UnitNormal.Survival(score) })
}

// setCoupling applies the other arm's stencils to a scenario's tables.
func (r *Row) setCoupling(scenario int) {
	c := &r.couplings[r.Coupling(scenario)]
	if c == r.coupling {
		return
	}
	newGrid, previous := c.grid != r.grid, r.coupling
	r.coupling = c
	if newGrid {
		r.setStencils(c.grid)
	}
	if newGrid || previous.comonotone != c.comonotone {
		r.setLine()
	}
	p := r.program()
	others, width := r.steps[1-r.block.Arm], len(p.tables)*c.grid.Edges
	r.given = scratch.ResizeColumn(r.given, len(others)*width)
	for k := range others {
		given := r.given[k*width:][:width]
		simd.Affine(given, others[k].Constant, p.stacked, 0)
		simd.SumRows(given, others[k].Weights[:], p.stacked[others[k].First*width:])
	}
	r.sheets = append(r.sheets, make([]sheetValues, max(len(p.sheets)-len(r.sheets), 0))...)
	for k := range r.sheets {
		r.sheets[k].known = false
	}
}

func (r *Row) program() *program { return &r.coupling.programs[r.block.Arm] }

// addSum adds one of the coupling's sums, times the row's weight, to a measure.
func (r *Row) addSum(dst []float64, sum int) {
	for _, s := range r.program().sums[sum] {
		values := r.sheet(s.sheet)
		low, high := values.low, values.high
		if s.of == equation.Mean {
			simd.AddProduct(dst[low:high], values.measure[low:], r.means[s.arm][low:])
		} else {
			simd.Axpy(dst[low:high], r.factors[s.of], values.measure[low:], dst[low:])
		}
	}
}

// Measures returns each arm's for an estimator in a scenario. They are valid until the next call.
func (r *Row) Measures(scenario int, estimator equation.Estimator) (measures [2]newton.Measure) {
	r.setCoupling(scenario)
	sums := &r.program().equations[scenario/len(r.couplings)][estimator]
	r.sums.Resize(4, r.Size())
	set := func(k, sum int) []float64 {
		clear(r.sums[k])
		if sum >= 0 {
			r.addSum(r.sums[k], sum)
		}
		return r.sums[k]
	}
	for arm, own := range sums {
		measures[arm] = newton.Measure{Mass: measures[0].Mass, Response: set(2+arm, own.response)}
		if arm == 0 || own.mass != sums[0].mass {
			measures[arm].Mass = set(arm, own.mass)
		}
	}
	return measures
}
