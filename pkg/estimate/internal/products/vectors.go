package products

import (
	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// window is the length of a stencil's weights once they are padded to a whole vector.
const window = 8

// stencils has one for each row of a block: where it starts among the rows' vectors, and its padded weights.
type stencils struct {
	starts  []int
	weights []float64
}

func (s *stencils) resize(rows int) {
	s.starts, s.weights = scratch.ResizeColumn(s.starts, rows), scratch.ResizeColumn(s.weights, rows*window)
}

// addTo adds a multiple of each to the rows' vectors.
func (s *stencils) addTo(vectors, multiples []float64) {
	simd.AddRows(vectors, s.starts, multiples, s.weights, window)
}

// sideValues is a side at the rows of a block. All but the first is computed when it is first asked for.
type sideValues struct {
	expected []float64 // E(A | X)
	atS      []float64
	rises    cells.Columns // by cell
	// plug and infl have a vector for each row in turn.
	plug, infl []float64
}

// vectors computes those of a block.
type vectors struct {
	*Program
	block *nuisance.Block
	cells *cells.Block
	// inverse is 1/P(the row's own arm | X).
	inverse []float64
	sides   [2][]sideValues

	// steps is by arm and cut. slopes, and surprises, a·{1(S > cut) − P(S > cut | X)}, are by the own arm's cut.
	steps     [2][]stencils
	slopes    []stencils
	surprises cells.Columns
	// ends are those of each row's line, and line their sum as vectors.
	ends [2]stencils
	line []float64

	ones, spare, hidden []float64
}

func newVectors(p *Program) vectors {
	v := vectors{Program: p}
	for arm, axis := range p.layout.Axes {
		v.sides[arm], v.steps[arm] = make([]sideValues, len(p.sides[arm])), make([]stencils, len(axis.Cells)-1)
	}
	v.slopes = make([]stencils, max(len(v.steps[0]), len(v.steps[1])))
	return v
}

func (v *vectors) setBlock(b *nuisance.Block) {
	n := len(b.Rows)
	v.block, v.cells, v.line = b, b.Cells(), v.line[:0]
	for _, column := range [...]*[]float64{&v.inverse, &v.ones, &v.spare, &v.hidden} {
		*column = scratch.ResizeColumn(*column, n)
	}
	simd.Fill(v.ones, 1)
	simd.Div(v.inverse, v.ones, b.Chance)
	for arm := range v.sides {
		v.setSteps(arm)
		for k := range v.sides[arm] {
			s := &v.sides[arm][k]
			s.atS, s.rises, s.plug, s.infl = s.atS[:0], s.rises[:0], s.plug[:0], s.infl[:0]
			v.setExpected(s, &v.Program.sides[arm][k], &v.cells.Laws[arm])
		}
	}
	v.setEnds()
}

func (v *vectors) setSteps(arm int) {
	law, own := &v.cells.Laws[arm], arm == v.block.Arm
	if own {
		v.surprises.Resize(len(law.Scores), len(v.ones))
	}
	for cut, scores := range law.Scores {
		steps, slopes := &v.steps[arm][cut], &v.slopes[cut]
		steps.resize(len(scores))
		if own {
			slopes.resize(len(scores))
		}
		for i, score := range scores {
			first, fraction := v.grid.Locate(score)
			w := steps.weights[i*window:][:4]
			steps.starts[i] = i*edges + first
			w[0], w[1], w[2], w[3] = rectangle.Cubic(fraction)
			if own {
				w = slopes.weights[i*window:][:4]
				w[0], w[1], w[2], w[3] = v.grid.Slope(first, fraction)
				v.surprises[cut][i] = v.inverse[i] * (float64(min(max(v.cells.Cell[i]-cut, 0), 1)) - law.Above[cut][i])
			}
		}
		if own {
			copy(slopes.starts, steps.starts)
		}
	}
}

func (v *vectors) setEnds() {
	v.ends[0].resize(len(v.ones))
	v.ends[1].resize(len(v.ones))
	var ends [2]rectangle.Stencil
	for i, low := range v.cells.Low {
		v.grid.Line(&ends, low, v.cells.High[i])
		for k := range ends {
			v.ends[k].starts[i], *(*[4]float64)(v.ends[k].weights[i*window:]) = i*edges+ends[k].First, ends[k].Weights
		}
	}
}

func (v *vectors) setExpected(dst *sideValues, s *side, law *cells.Law) {
	dst.expected = scratch.ResizeColumn(dst.expected, len(v.ones))
	if !s.mean {
		simd.Combine(dst.expected, 0, s.values, law.Masses, 0)
		return
	}
	clear(dst.expected)
	for node, value := range s.values {
		simd.Mul(v.spare, law.Masses[node], law.Means[node])
		simd.Axpy(dst.expected, value, v.spare, dst.expected)
	}
}

// expected returns a side's mean in each row.
func (v *vectors) expected(arm, k int) []float64 {
	if k == none {
		return v.ones
	}
	return v.sides[arm][k].expected
}

// atS returns an own side's value at each row's S.
func (v *vectors) atS(k int) []float64 {
	if k == none {
		return v.ones
	}
	own := v.block.Arm
	dst, s, law := &v.sides[own][k].atS, &v.Program.sides[own][k], &v.cells.Laws[own]
	if len(*dst) > 0 {
		return *dst
	}
	*dst = scratch.ResizeColumn(*dst, len(v.ones))
	for i, cell := range v.cells.Cell {
		lower := law.Axis.Cells[cell].Node
		upper := min(lower+1, len(s.values)-1)
		from, to := s.values[lower], s.values[upper]
		if s.mean {
			from, to = from*law.Means[lower][i], to*law.Means[upper][i]
		}
		(*dst)[i] = from + v.cells.Upper[i]*(to-from)
	}
	return *dst
}

func (v *vectors) rises(arm, k int) cells.Columns {
	dst, s := &v.sides[arm][k].rises, &v.Program.sides[arm][k]
	if len(*dst) > 0 {
		return *dst
	}
	dst.Resize(len(s.rises), len(v.ones))
	for cell, r := range s.rises {
		if s.mean {
			simd.Combine((*dst)[cell], 0, r.multiples, v.cells.Laws[arm].Means[r.first:], 0)
		} else {
			simd.Fill((*dst)[cell], r.sum)
		}
	}
	return *dst
}

// begin gives each row a vector that is only a constant. There is room after the last for a padded stencil.
func begin(dst *[]float64, constants []float64) []float64 {
	*dst = scratch.ResizeColumn(*dst, len(constants)*edges+window)
	clear(*dst)
	for i, c := range constants {
		(*dst)[i*edges] = c
	}
	return *dst
}

// plug returns a side's own vectors.
func (v *vectors) plug(arm, k int) []float64 {
	s := &v.sides[arm][k]
	if len(s.plug) == 0 {
		begin(&s.plug, s.expected)
		for cut, rises := range v.rises(arm, k)[1:] {
			v.steps[arm][cut].addTo(s.plug, rises)
		}
	}
	return s.plug
}

// surprise sets dst to what infl makes of an own side alone.
func (v *vectors) surprise(dst []float64, k int) {
	simd.Axpy(dst, -1, v.expected(v.block.Arm, k), v.atS(k))
	simd.Mul(dst, dst, v.inverse)
}

// infl returns the vectors of that average of an own side.
func (v *vectors) infl(k int) []float64 {
	own := v.block.Arm
	s := &v.sides[own][k]
	if len(s.infl) > 0 {
		return s.infl
	}
	v.surprise(v.hidden, k)
	begin(&s.infl, v.hidden)
	for cut, rises := range v.rises(own, k)[1:] {
		simd.Mul(v.spare, rises, v.surprises[cut])
		simd.Axpy(v.hidden, -1, v.spare, v.hidden)
		v.slopes[cut].addTo(s.infl, v.spare)
	}
	if !v.layout.Axes[own].Discrete() { // what the steps leave of the surprise is what the row's cell hides
		v.ends[0].addTo(s.infl, v.hidden)
		v.ends[1].addTo(s.infl, v.hidden)
	}
	return s.infl
}

// lines returns the vectors of the rows' lines.
func (v *vectors) lines() []float64 {
	if len(v.line) == 0 {
		begin(&v.line, v.ones)
		v.ends[0].addTo(v.line, v.ones)
		v.ends[1].addTo(v.line, v.ones)
	}
	return v.line
}
