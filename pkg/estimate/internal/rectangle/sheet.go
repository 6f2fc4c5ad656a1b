package rectangle

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
)

// sheetValues is a sheet at a row, times the row's weight. Only its elements from low up to high are set.
type sheetValues struct {
	known     bool
	measure   []float64
	low, high int
}

// storage is what making a sheet needs.
type storage struct {
	// above has the mass from each pair of cells up, and along the same for the other arm's cells along the line.
	above, along []float64
	// mixed is given for a mixture, and multiples has its weights.
	mixed, multiples []float64
	half             []float64
}

func (r *Row) sheet(k int) *sheetValues {
	v, s := &r.sheets[k], &r.program().sheets[k]
	if v.known {
		return v
	}
	v.known, v.measure, v.low, v.high = true, scratch.ResizeColumn(v.measure, r.Size()), 0, r.Size()
	if s.average == equation.Line {
		r.setAlong(r.mix(s, equation.Line))
		if r.block.Arm == 1 {
			cell := &r.Axes[1].Cells[r.cells.Cell[r.index]]
			v.low, v.high = cell.Node*r.Sizes[0], min(cell.Node+2, r.Sizes[1])*r.Sizes[0]
		}
		clear(v.measure[v.low:v.high])
		r.addAlong(v.measure)
		return v
	}
	r.above = scratch.ResizeColumn(r.above, len(r.steps[1])*len(r.steps[0]))
	clear(r.above)
	own, given := r.block.Arm, r.mix(s, equation.Plug)
	switch {
	case s.average == equation.Plug:
		r.addAbove(r.steps[own], given, 1)
	case s.multiplied():
		r.addAbove(r.steps[own], given, 1)
		given = r.mix(s, equation.Infl)
		r.addAbove(r.slopes, given, 0)
	default:
		r.addAbove(r.all, given, 1)
	}
	hidden := s.average&equation.Infl != 0 && !r.Axes[own].Discrete()
	if hidden {
		r.setAlong(given)
		r.takeAlong()
	}
	r.spread(v.measure)
	if hidden {
		r.addAlong(v.measure)
	}
	return v
}

func (s *sheet) multiplied() bool {
	for _, c := range s.mixture {
		if c.times != 0 {
			return true
		}
	}
	return false
}

// strided is a part of [Row.given]: for each of the other arm's steps, one measure's integrals.
type strided struct {
	values []float64
	stride int
}

// mix returns those of a sheet's mixture, with the multipliers of one average.
func (r *Row) mix(s *sheet, average equation.Average) strided {
	edges, measures := r.grid.Edges, len(r.program().tables)
	if len(s.mixture) == 1 && !s.multiplied() {
		return strided{r.given[s.mixture[0].measure*edges:], measures * edges}
	}
	r.multiples = scratch.Resize(r.multiples, measures)
	clear(r.multiples)
	for _, c := range s.mixture {
		if c.times == 0 {
			r.multiples[c.measure]++
		} else {
			r.multiples[c.measure] += r.multipliers.Column(c.times, average)[r.index]
		}
	}
	others := len(r.steps[1-r.block.Arm])
	r.mixed = scratch.ResizeColumn(r.mixed, others*edges)
	clear(r.mixed)
	for k := range others {
		simd.SumRows(r.mixed[k*edges:][:edges], r.multiples, r.given[k*measures*edges:])
	}
	return strided{r.mixed, edges}
}

// strides returns those of the own and the other arm, in a table with so many columns.
func (r *Row) strides(columns int) (own, other int) {
	if r.block.Arm == 1 {
		return columns, 1
	}
	return 1, columns
}

// addAbove applies some stencils of the own arm. plug is the multiple of a step that each holds.
func (r *Row) addAbove(stencils []Stencil, given strided, plug float64) {
	ownStride, otherStride := r.strides(len(r.steps[0]))
	weight, others := r.block.Weight[r.index], len(r.steps[1-r.block.Arm])
	for t := range stencils {
		s, out := &stencils[t], r.above[t*ownStride:]
		if r.coupling.comonotone {
			for k := range others {
				out[k*otherStride] += weight * r.underEqualRanks(s, r.score(r.block.Arm, t), plug, given, k)
			}
			continue
		}
		constant, w0, w1, w2, w3 := weight*s.Constant, weight*s.Weights[0], weight*s.Weights[1], weight*s.Weights[2], weight*s.Weights[3]
		for k, at, to := 0, 0, 0; k < others; k, at, to = k+1, at+given.stride, to+otherStride {
			four := given.values[at+s.First : at+s.First+4 : at+s.First+4]
			out[to] += constant*given.values[at] + (w0*four[0] + w1*four[1]) + (w2*four[2] + w3*four[3])
		}
	}
}

// score returns that of the cut below a cell.
func (r *Row) score(arm, cell int) float64 {
	if cell == 0 {
		return math.Inf(-1)
	}
	return r.cells.Laws[arm].Scores[cell-1][r.index]
}

// underEqualRanks applies a stencil at a score to the mass from one of the other arm's cells up. That is a margin's,
// at whichever of the two cuts decides.
func (r *Row) underEqualRanks(s *Stencil, score, plug float64, given strided, cell int) float64 {
	own := r.block.Arm
	other := r.score(1-own, cell)
	decides := score > other || (score == other && own == 0)
	if r.coupling.monotone && cell > 0 && !math.IsInf(score, 0) {
		decides = own == 0
	}
	if decides {
		return s.Apply(given.values)
	}
	return plug * given.values[cell*given.stride]
}

// setAlong sets the line's masses, times the row's weights.
func (r *Row) setAlong(given strided) {
	r.along = scratch.Resize(r.along, len(r.steps[1-r.block.Arm]))
	low, high, weight := &r.line[0], &r.line[1], r.block.Weight[r.index]*r.inverse
	for k := range r.along {
		if !r.coupling.comonotone {
			own := given.values[k*given.stride:]
			r.along[k] = weight * (low.Apply(own) + high.Apply(own))
			continue
		}
		perChance := low.Constant
		if !math.IsInf(r.ends[0], 0) {
			perChance = low.Weights[0] + low.Weights[1] + low.Weights[2] + low.Weights[3]
		}
		r.along[k] = weight * (r.underEqualRanks(low, r.ends[0], perChance, given, k) + r.underEqualRanks(high, r.ends[1], -perChance, given, k))
	}
}

// takeAlong takes the line from the row's own cell.
func (r *Row) takeAlong() {
	ownStride, otherStride := r.strides(len(r.steps[0]))
	for t := range r.cells.Cell[r.index] + 1 {
		for k, mass := range r.along {
			r.above[t*ownStride+k*otherStride] -= mass
		}
	}
}

// addAlong adds the line to a measure, at the row's own S.
func (r *Row) addAlong(dst []float64) {
	own, upper := r.block.Arm, r.cells.Upper[r.index]
	ownStride, otherStride := r.strides(r.Sizes[0])
	dst = dst[r.Axes[own].Cells[r.cells.Cell[r.index]].Node*ownStride:]
	nodes := r.Axes[1-own].Nodes
	for node, multiples := range r.Spreads[1-own] {
		mass := 0.0
		for k := max(nodes[node].Cell-1, 0); k < min(nodes[node].Cell+3, len(multiples)); k++ {
			mass += multiples[k] * r.along[k]
		}
		dst[node*otherStride] += (1 - upper) * mass
		if upper != 0 {
			dst[ownStride+node*otherStride] += upper * mass
		}
	}
}

// spread takes the masses from each pair of cells up to those of the nodes.
func (r *Row) spread(dst []float64) {
	high, wide := len(r.steps[1]), len(r.steps[0])
	r.half, r.above = scratch.ResizeColumn(r.half, padded(high)*r.Sizes[0]), append(r.above, make([]float64, (padded(high)-high)*wide)...)
	clear(r.half)
	clear(dst)
	simd.MulAdd(r.half, r.above, r.right, padded(high), r.Sizes[0], wide, false)
	simd.MulAdd(dst, r.left, r.half, r.Sizes[1], r.Sizes[0], high, false)
}
