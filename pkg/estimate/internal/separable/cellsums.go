package separable

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// polynomial reports whether every side is a polynomial in a shape that all
// rows share, which is what a cellSummer needs.
func polynomial(m *nuisance.Model, b *working.Basis) bool {
	return m.Density() != nuisance.Kernel && m.PolynomialOutcome() &&
		b.Weight.Monomial() && b.Weight.Power1+b.Weight.Power0 == 0 &&
		!slices.ContainsFunc(b.Terms, func(t working.Term) bool { return !t.Monomial() })
}

const bucketRows = 128

// The columns of a bucket. Those from colFactors on are the program's factors.
const (
	colOwnLocation = iota
	colOwnScale
	colOwnIntercept
	colOwnSlope // only under a bend
	colOtherLocation
	colOtherScale
	colOtherIntercept
	colOtherSlope
	colS
	colY
	colChance
	colScore
	colFactors
	armColumns = colOtherLocation
)

// cellSummer gives the totals of a nodeSummer at a cost for each row that does
// not grow with the nodes. A row's side is a polynomial in the shape, so only
// products of its coefficients need summing. Rows are sorted into buckets by
// the cell that holds their score, so that these are inner products.
type cellSummer struct {
	*Engine
	arm     int
	open    bool
	shapes  [2][]float64 // own, other
	curves  [2]curve
	columns int
	buckets []float64 // by cell, column and row
	filled  []int
	// moments[sum] is indexed by cell, the power of the other shape, and then
	// the weights of the nodes below and above S and each power of the own shape.
	moments [2][][]float64

	own, other, scaled []poly
	vectors            poly
	factor, nodes      []float64
}

// poly holds a coefficient for each power of the shape and each row of a bucket.
type poly [][bucketRows]float64

// terms returns the number of a side's coefficients, given its arm's mean outcome.
func (s side) terms(mean *curve) int {
	if s.mean {
		return s.power + mean.degree + 1
	}
	return s.power + 1
}

func sideOf(list []side, i int) side {
	if i == none {
		return unitSide
	}
	return list[i]
}

func newCellSummer(e *Engine) *cellSummer {
	m := e.problem.Nodes.M
	c := &cellSummer{Engine: e, filled: make([]int, m), vectors: make(poly, 7), columns: colFactors + len(e.programs[0].factors)}
	c.buckets = make([]float64, m*c.columns*bucketRows)
	for own, p := range e.programs {
		c.moments[own] = make([][]float64, len(p.sums))
	}
	return c
}

func (c *cellSummer) dimensions(p *program, s sum) (across, along int) {
	return sideOf(p.other, p.scaled[s.scaled].side).terms(&c.curves[1]), 2 + sideOf(p.own, s.own).terms(&c.curves[0])
}

func (c *cellSummer) add(b *nuisance.Block) {
	own, other := b.Arm, 1-b.Arm
	var intercepts [2][]float64
	var curves [2]curve
	for k, arm := range [2]int{own, other} {
		intercepts[k], curves[k] = curveOf(b, arm)
	}
	// Buckets hold the rows of one arm and one pair of shapes, under one fold's fit.
	if c.arm != own || c.curves != curves || !slices.Equal(c.shapes[0], b.Shape[own]) || !slices.Equal(c.shapes[1], b.Shape[other]) {
		c.flush()
		c.arm, c.curves = own, curves
		c.shapes = [2][]float64{append(c.shapes[0][:0], b.Shape[own]...), append(c.shapes[1][:0], b.Shape[other]...)}
		for k, s := range c.programs[own].sums { // flush leaves them all zero
			across, along := c.dimensions(c.programs[own], s)
			c.moments[own][k] = scratch.Resize(c.moments[own][k], len(c.filled)*across*along)
		}
	}
	c.open = true
	slopes := [2][]float64{b.MeanBend(own).Slopes, b.MeanBend(other).Slopes}
	factors := c.programs[own].factors
	for i, score := range b.Score {
		cell, _ := c.problem.Nodes.Locate(score)
		row := c.buckets[cell*c.columns*bucketRows+c.filled[cell]:]
		_ = row[colFactors*bucketRows]
		row[colOwnLocation*bucketRows], row[colOtherLocation*bucketRows] = b.Location[own][i], b.Location[other][i]
		row[colOwnScale*bucketRows], row[colOtherScale*bucketRows] = b.Scale[own][i], b.Scale[other][i]
		row[colOwnIntercept*bucketRows], row[colOtherIntercept*bucketRows] = intercepts[0][i], intercepts[1][i]
		row[colS*bucketRows], row[colY*bucketRows] = b.S[i], b.Y[i]
		row[colChance*bucketRows], row[colScore*bucketRows] = b.Chance[i], score
		if curves[0].varies {
			row[colOwnSlope*bucketRows] = slopes[0][i]
		}
		if curves[1].varies {
			row[colOtherSlope*bucketRows] = slopes[1][i]
		}
		for k, f := range factors {
			row[(colFactors+k)*bucketRows] = b.Weight[i] * factorValue(c.basis, f, b.Rows[i])
		}
		if c.filled[cell]++; c.filled[cell] == bucketRows {
			c.empty(cell)
		}
	}
}

// expand sets dst to the polynomials of some sides. which is 0 for the own arm.
func (c *cellSummer) expand(dst []poly, sides []side, which int, column func(int) []float64) []poly {
	location, scale, intercept := column(armColumns*which+colOwnLocation), column(armColumns*which+colOwnScale), column(armColumns*which+colOwnIntercept)
	n, mean := len(location), &c.curves[which]
	constant, linear, tmp := c.vectors[0][:n], c.vectors[1][:n], c.vectors[2][:n]
	for i, s := range sides {
		if i == len(dst) {
			dst = append(dst, nil)
		}
		p, first := scratch.Resize(dst[i], s.terms(mean)), 1
		dst[i] = p
		if s.mean && mean.bent() {
			mean.expand(p, location, scale, intercept, column(armColumns*which+colOwnSlope))
			first += mean.degree
		}
		simd.Affine(constant, 1, location, -c.basis.Center[c.arm^which])
		copy(linear, scale)
		for degree := first; degree < len(p); degree++ {
			if first == 1 && degree > s.power {
				simd.Axpy(constant, mean.slope, location, intercept)
				simd.Affine(linear, mean.slope, scale, 0)
			}
			if degree == 1 {
				copy(p[0][:], constant)
				copy(p[1][:], linear)
				continue
			}
			simd.Mul(p[degree][:n], p[degree-1][:], linear)
			for r := degree - 1; r >= 0; r-- {
				simd.Mul(p[r][:n], p[r][:], constant)
				if r > 0 {
					simd.Mul(tmp, p[r-1][:], linear)
					simd.Axpy(p[r][:n], 1, tmp, p[r][:])
				}
			}
		}
	}
	return dst
}

// empty adds a bucket's rows to the moments.
func (c *cellSummer) empty(cell int) {
	p, n := c.programs[c.arm], c.filled[cell]
	c.filled[cell] = 0
	column := func(k int) []float64 { return c.buckets[(cell*c.columns+k)*bucketRows:][:n] }
	c.own, c.other = c.expand(c.own, p.own, 0, column), c.expand(c.other, p.other, 1, column)
	for k, s := range p.scaled {
		if k == len(c.scaled) {
			c.scaled = append(c.scaled, nil)
		}
		terms := sideOf(p.other, s.side).terms(&c.curves[1])
		c.scaled[k] = slices.Grow(c.scaled[k][:0], terms)[:terms]
		for r := range terms {
			if s.side == none {
				copy(c.scaled[k][r][:], column(colFactors+s.factor))
			} else {
				simd.Mul(c.scaled[k][r][:n], column(colFactors+s.factor), c.other[s.side][r][:])
			}
		}
	}
	nodes := c.problem.Nodes
	ones, inverse, fraction, mean := c.vectors[0][:n], c.vectors[1][:n], c.vectors[2][:n], c.vectors[3][:n]
	centered, left, upper := c.vectors[4][:n], c.vectors[5][:n], c.vectors[6][:n]
	simd.Fill(ones, 1)
	simd.Div(inverse, ones, column(colChance))
	simd.Affine(fraction, 1/nodes.Step, column(colScore), -nodes.Z[cell]/nodes.Step)
	c.curves[0].at(mean, column(colS), column(colOwnIntercept), column(colOwnSlope))
	simd.Affine(centered, 1, column(colS), -c.basis.Center[c.arm])

	for k, s := range p.sums {
		across, along := c.dimensions(p, s)
		moments := c.moments[c.arm][k][cell*across*along:]
		accumulate := func(at int, x []float64) {
			for r := range across {
				moments[r*along+at] += simd.Dot(x, c.scaled[s.scaled][r][:])
			}
		}
		if s.average == plug {
			if s.own == none {
				accumulate(2, ones)
			}
			for r := 0; s.own != none && r < along-2; r++ {
				accumulate(2+r, c.own[s.own][r][:n])
			}
			continue
		}
		// left becomes the own side at S, and upper the part of it at the node above.
		side := sideOf(p.own, s.own)
		switch {
		case s.response == residualResponse:
			simd.Axpy(left, -1, mean, column(colY))
		case s.response == outcomeResponse:
			copy(left, column(colY))
		case side.mean:
			copy(left, mean)
		default:
			copy(left, ones)
		}
		for range side.power {
			simd.Mul(left, left, centered)
		}
		if s.average == infl {
			power := 1.0
			for r := range c.own[s.own] {
				simd.Axpy(left, -power, c.own[s.own][r][:], left)
				power *= c.shapes[0][cell]
				if r > 0 {
					simd.Mul(upper, inverse, c.own[s.own][r][:])
					accumulate(2+r, upper)
				}
			}
		}
		simd.Mul(left, left, inverse)
		simd.Mul(upper, left, fraction)
		accumulate(0, left)
		accumulate(1, upper)
	}
}

// flush turns the moments of the open arm into totals on the nodes.
func (c *cellSummer) flush() {
	if !c.open {
		return
	}
	c.open = false
	for cell, n := range c.filled {
		if n > 0 {
			c.empty(cell)
		}
	}
	p, m := c.programs[c.arm], c.problem.Nodes.M
	c.factor, c.nodes = scratch.Resize(c.factor, m), scratch.Resize(c.nodes, m)
	for k, s := range p.sums {
		across, along := c.dimensions(p, s)
		total := c.totals[c.arm][k]
		simd.Fill(c.factor, 1)
		for r := range across {
			clear(c.nodes)
			for cell := range m - 1 {
				c.spread(s.average, cell, c.moments[c.arm][k][(cell*across+r)*along:][:along])
			}
			switch p.shape(s) {
			case ownShape:
				simd.Axpy(total, 1, c.nodes, total)
			case otherShape:
				simd.Axpy(total, c.nodes[0], c.factor, total)
			case matrixShape:
				for j, u := range c.nodes {
					simd.Axpy(total[j*m:][:m], u, c.factor, total[j*m:])
				}
			}
			simd.Mul(c.factor, c.factor, c.shapes[1])
		}
		clear(c.moments[c.arm][k])
	}
}

// spread adds a cell's moments to the weights of the own nodes.
func (c *cellSummer) spread(a average, cell int, moments []float64) {
	m, upper := len(c.nodes), moments[1]
	if a == infl {
		upper /= 2
	}
	c.nodes[cell] += moments[0] - upper
	c.nodes[cell+1] += upper
	if a == line || !slices.ContainsFunc(moments, func(v float64) bool { return v != 0 }) {
		return
	}
	values, steps := c.vectors[0][:m], c.vectors[1][:m-1]
	clear(values)
	for _, coefficient := range slices.Backward(moments[2:]) {
		simd.Mul(values, values, c.shapes[0])
		simd.Affine(values, 1, values, coefficient)
	}
	if a == plug {
		simd.Axpy(c.nodes, 1, values, c.nodes)
		return
	}
	simd.Axpy(steps, -1, values, values[1:])
	simd.Mul(steps, steps, c.problem.Nodes.Reach[cell*m:])
	simd.Axpy(c.nodes[:m-1], 1, steps, c.nodes)
	simd.Axpy(c.nodes[1:], 1, steps, c.nodes[1:])
}
