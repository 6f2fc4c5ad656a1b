package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The columns from which features are made. Those from colFactors on are the program's
// factors, times the rows' weights.
const (
	colOwnLocation = iota
	colOwnScale
	colOwnIntercept // under a curved outcome, its mean at S
	colOwnSlope     // only where the slope varies; under a curved outcome, its mean at the node below S
	colOtherLocation
	colOtherScale
	colOtherIntercept
	colOtherSlope
	colS
	colY
	colChance
	colFraction
	colNode // the own shape at the node below S
	colFactors
	armColumns = colOtherLocation
)

// poly holds, for each power of a shape, each row's coefficient.
type poly [][]float64

// sized returns a poly of so many terms and rows, in the same storage.
func (p poly) sized(terms, rows int) poly {
	p = grown(p[:cap(p)], terms)[:terms]
	for r := range p {
		p[r] = scratch.Resize(p[r], rows)
	}
	return p
}

// expansion gives the two halves of each feature, for a block or for any rows of its layout.
type expansion struct {
	layout
	// These describe the block last taken. A column that nothing needs is empty.
	cells       []int
	columns     [][]float64
	derived     poly
	multipliers trait.Multipliers

	// left is by own average and part, and right by scaled side and power.
	left, right, own, other []poly
	spare                   poly
}

// take sets the cells and the columns of a block that suits the layout.
func (x *expansion) take(b *nuisance.Block) {
	nodes, factors, n := x.problem.Nodes, x.programs[x.arm].factors, len(b.Rows)
	x.cells, x.derived, x.columns = scratch.Resize(x.cells, n), x.derived.sized(4+len(factors), n), grown(x.columns, colFactors+len(factors))
	c := x.columns
	for which, arm := range [2]int{b.Arm, 1 - b.Arm} {
		own := c[which*armColumns:]
		own[colOwnLocation], own[colOwnScale] = b.Location[arm], b.Scale[arm]
		if !x.curved {
			own[colOwnIntercept], _ = b.MeanLine(arm)
			own[colOwnSlope] = b.MeanBend(arm).Slopes
		}
	}
	fractions, below := x.derived[0], x.derived[1]
	c[colS], c[colY], c[colChance], c[colFraction], c[colNode] = b.S, b.Y, b.Chance, fractions, below
	for i, score := range b.Score {
		x.cells[i], fractions[i] = nodes.Locate(score)
		below[i] = x.shapes[0][x.cells[i]]
	}
	if x.curved {
		means := b.Means(b.Arm)
		c[colOwnIntercept], c[colOwnSlope] = x.derived[2], x.derived[3]
		b.Mean(x.derived[2], b.Arm, b.S)
		for i, cell := range x.cells {
			x.derived[3][i] = means[i*nodes.M+cell]
		}
	}
	x.multipliers.Set(x.problem, b)
	for k, f := range factors {
		c[colFactors+k] = weighted(x.derived[4+k], x.basis, f, b, &x.multipliers)
	}
}

func (x *expansion) halves(f *feature) (left, right []float64) {
	return x.left[f.ownAverage][f.part], x.right[f.scaled][f.power]
}

// expand sets the halves from some columns.
func (x *expansion) expand(c [][]float64) {
	p, n := x.programs[x.arm], len(c[colS])
	x.spare = x.spare.sized(4, n)
	x.own, x.other = x.expandSides(x.own, p.own, 0, c), x.expandSides(x.other, p.other, 1, c[armColumns:])
	x.left, x.right = grown(x.left, len(x.ownAverages)), grown(x.right, len(p.scaled))
	for k, s := range p.scaled {
		x.right[k] = x.right[k].sized(x.terms(sideOf(p.other, s.side), 1), n)
		if s.side == none {
			copy(x.right[k][0], c[colFactors+s.factor])
			continue
		}
		for r, coefficient := range x.other[s.side] {
			simd.Mul(x.right[k][r], c[colFactors+s.factor], coefficient)
		}
	}
	inverse, mean, centered := x.spare[0], x.spare[1], x.spare[2]
	simd.Fill(inverse, 1)
	simd.Div(inverse, inverse, c[colChance])
	simd.Affine(centered, 1, c[colS], -x.basis.Center[x.arm])
	if x.curved {
		mean = c[colOwnIntercept]
	} else {
		x.curves[0].at(mean, c[colS], c[colOwnIntercept], c[colOwnSlope])
	}
	for k, s := range x.ownAverages {
		_, parts := x.parts(s)
		x.left[k] = x.left[k].sized(parts, n)
		x.expandOwnAverage(x.left[k], s, c, inverse, mean, centered)
	}
}

// expandSides sets dst to the polynomials of an arm's sides. c starts with the arm's columns.
func (x *expansion) expandSides(dst []poly, sides []side, which int, c [][]float64) []poly {
	location, scale := c[colOwnLocation], c[colOwnScale]
	constant, carry := x.spare[0], x.spare[1]
	simd.Affine(constant, 1, location, -x.basis.Center[x.arm^which])
	dst = grown(dst, len(sides))
	for i, s := range sides {
		p, known := dst[i].sized(x.terms(s, which), len(location)), 2
		dst[i] = p
		switch {
		case s.mean && !x.curved:
			x.curves[which].expand(p, location, scale, c[colOwnIntercept], c[colOwnSlope])
			known = x.curves[which].degree + 1
		case s.power == 0:
			simd.Fill(p[0], 1)
		default:
			copy(p[0], constant)
			copy(p[1], scale)
		}
		for ; known < len(p); known++ {
			simd.Mul(p[known], p[known-1], scale)
			for r := known - 1; r >= 0; r-- {
				simd.Mul(p[r], p[r], constant)
				if r > 0 {
					simd.Mul(carry, p[r-1], scale)
					simd.Axpy(p[r], 1, carry, p[r])
				}
			}
		}
	}
	return dst
}

// expandOwnAverage takes each row's inverse chance, its mean outcome at S, and its S less the centre.
func (x *expansion) expandOwnAverage(parts poly, s sum, c [][]float64, inverse, mean, centered []float64) {
	side, value := sideOf(x.programs[x.arm].own, s.own), parts[atCell]
	switch {
	case s.average == plug && s.own == none:
		simd.Fill(parts[firstPower], 1)
		return
	case s.average == plug:
		for r, coefficient := range x.own[s.own] {
			copy(parts[firstPower+r], coefficient)
		}
		return
	case s.response == residualResponse:
		simd.Axpy(value, -1, mean, c[colY])
	case s.response == outcomeResponse:
		copy(value, c[colY])
	case side.mean:
		copy(value, mean)
	default:
		simd.Fill(value, 1)
	}
	for range side.power {
		simd.Mul(value, value, centered)
	}
	if s.average == infl {
		own, below := x.own[s.own], x.spare[3]
		copy(below, own[len(own)-1])
		for r := len(own) - 1; r >= 0; r-- {
			simd.Mul(parts[firstPower+r], inverse, own[r])
			if r > 0 {
				simd.Mul(below, below, c[colNode])
				simd.Axpy(below, 1, own[r-1], below)
			}
		}
		if side.mean && x.curved {
			simd.Mul(below, below, c[colOwnSlope])
		}
		simd.Axpy(value, -1, below, value)
	}
	simd.Mul(value, value, inverse)
	simd.Mul(parts[inCell], value, c[colFraction])
}
