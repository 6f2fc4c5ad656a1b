package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// The inputs from which the symbols follow. Those from colFactors on are the program's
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
	colFactors
	armColumns = colOtherLocation
)

// poly is some columns.
type poly [][]float64

// sized returns a poly of so many columns and rows, in the same storage.
func (p poly) sized(terms, rows int) poly {
	p = grown(p[:cap(p)], terms)[:terms]
	for r := range p {
		p[r] = scratch.Resize(p[r], rows)
	}
	return p
}

// expansion gives the columns of a recipe, for a block or for any rows of its layout.
type expansion struct {
	layout
	// These describe the block last taken. An input that nothing needs is empty.
	cells       []int
	inputs      [][]float64
	derived     poly
	multipliers trait.Multipliers

	// columns are those of the rows last expanded.
	columns      [][]float64
	store, spare poly
}

// take sets the cells and the inputs of a block that suits the layout.
func (x *expansion) take(b *nuisance.Block) {
	nodes, factors, n := x.problem.Nodes, x.programs[x.arm].factors, len(b.Rows)
	x.cells, x.derived, x.inputs = scratch.Resize(x.cells, n), x.derived.sized(3+len(factors), n), scratch.Resize(x.inputs, colFactors+len(factors))
	c := x.inputs
	clear(c)
	for which, arm := range [2]int{b.Arm, 1 - b.Arm} {
		own := c[which*armColumns:]
		own[colOwnLocation] = b.Location[arm]
		if x.used[scale.of(which)] {
			own[colOwnScale] = b.Scale[arm]
		}
		if !x.curved && (which == 0 || x.used[mean0.of(which)]) {
			own[colOwnIntercept], _ = b.MeanLine(arm)
			own[colOwnSlope] = b.MeanBend(arm).Slopes
		}
	}
	c[colS], c[colY], c[colChance], c[colFraction] = b.S, b.Y, b.Chance, x.derived[0]
	nodes.LocateAll(x.cells, c[colFraction], b.Score)
	if x.curved {
		means := b.Means(b.Arm)
		c[colOwnIntercept], c[colOwnSlope] = x.derived[1], x.derived[2]
		b.Mean(x.derived[1], b.Arm, b.S)
		for i, cell := range x.cells {
			x.derived[2][i] = means[i*nodes.M+cell]
		}
	}
	x.multipliers.Set(x.problem, b)
	for k, f := range factors {
		c[colFactors+k] = weighted(x.derived[3+k], x.basis, f, b, &x.multipliers)
	}
}

// expand sets the columns from some inputs.
func (x *expansion) expand(c [][]float64) {
	n, count := len(c[colS]), x.firstProduct+len(x.products)
	x.store, x.spare = x.store.sized(count, n), x.spare.sized(2, n)
	x.columns = append(x.columns[:0], x.store...)
	out := x.columns
	copy(out[firstFactor:], c[colFactors:])
	for which := range 2 {
		x.expandArm(out[location.of(which):], c[which*armColumns:], which)
	}
	if x.curved {
		out[meanAtS], out[meanAtNode] = c[colOwnIntercept], c[colOwnSlope]
	} else {
		x.curves[0].at(out[meanAtS], c[colS], c[colOwnIntercept], c[colOwnSlope], x.spare)
	}
	out[observedY], out[fraction] = c[colY], c[colFraction]
	simd.Affine(out[observedS], 1, c[colS], -x.basis.Center[x.arm])
	simd.Axpy(out[residual], -1, out[meanAtS], c[colY])
	simd.Fill(out[onesColumn], 1)
	simd.Div(out[inverse], out[onesColumn], c[colChance])
	for k, p := range x.products {
		simd.Mul(out[x.firstProduct+k], out[p[0]], out[p[1]])
	}
}

// expandArm takes columns and inputs that start with an arm's.
func (x *expansion) expandArm(out, c [][]float64, which int) {
	curve := &x.curves[which]
	out[scale] = c[colOwnScale]
	simd.Affine(out[location], 1, c[colOwnLocation], -x.basis.Center[x.arm^which])
	if x.used[mean0.of(which)] {
		curve.at(out[mean0], c[colOwnLocation], c[colOwnIntercept], c[colOwnSlope], x.spare)
	}
	if x.used[mean1.of(which)] {
		curve.derivatives(out[mean1], out[mean2], c[colOwnLocation], c[colOwnSlope], x.spare)
	}
}

// halves returns the two columns of a moment.
func (x *expansion) halves(m moment) (left, right []float64) {
	return x.columns[m.left], x.columns[m.right]
}
