package separable

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/trait"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// nodeSummer sums a program from each row's quantiles, by matrix products.
// Its matrices have a row of m nodes for each row of the block.
type nodeSummer struct {
	*Engine
	program *program

	cells []int
	// Starts of matrix rows, for each row of the block: its own, and its cell's.
	packed, inCell   []int
	multiples        [2][]float64
	fractions        []float64
	inverse          []float64    // of the chance
	responses        [3][]float64 // times inverse
	own, observed    [][]float64  // each own side at the nodes, and at S
	influenced       [][]float64  // what infl makes of each own side
	other            [][]float64
	factors, scaled  [][]float64
	curves           [][]float64 // by term, then the weight's
	mean, tmp, steps []float64

	multipliers trait.Multipliers
	values      []float64 // of one sum, by row
	carried     memo      // by scaled side, for the influence of rows
}

func (r *nodeSummer) flush() {}

func grown[S ~[]T, T any](list S, n int) S { return append(list, make(S, max(n-len(list), 0))...) }

// sides sets dst to the given functions of an arm's potential value at s, where its outcome has a mean.
func (r *nodeSummer) sides(dst [][]float64, sides []side, arm int, s, mean []float64) [][]float64 {
	b, n := r.basis, len(s)
	dst, r.curves, r.tmp = grown(dst, len(sides)), grown(r.curves, b.Size()+1), scratch.Resize(r.tmp, n)
	for a := range b.Terms {
		if curve := b.Terms[a].Curve(arm); curve != nil {
			r.curves[a] = scratch.Resize(r.curves[a], n)
			curve(r.curves[a], s)
		}
	}
	weight := &r.curves[b.Size()]
	if slices.ContainsFunc(sides, func(s side) bool { return s.weight }) {
		*weight = scratch.Resize(*weight, n)
		simd.Fill(*weight, 1)
		if curve := b.Weight.Curve(arm); curve != nil {
			curve(*weight, s)
		}
		working.TimesPower(*weight, r.tmp, s, 0, b.Weight.Power(arm))
	}
	simd.Affine(r.tmp, 1, s, -b.Center[arm])
	for i, side := range sides {
		dst[i] = scratch.Resize(dst[i], n)
		var product []float64
		times := func(x []float64) {
			if product != nil {
				simd.Mul(dst[i], product, x)
				x = dst[i]
			}
			product = x
		}
		for range side.power {
			times(r.tmp)
		}
		for _, a := range side.curves {
			if a != none {
				times(r.curves[a])
			}
		}
		if side.weight {
			times(*weight)
		}
		if side.mean {
			times(mean)
		}
		if !working.SameColumn(product, dst[i]) {
			copy(dst[i], product)
		}
	}
	return dst
}

// evaluate computes everything about a block that no scenario affects.
func (r *nodeSummer) evaluate(b *nuisance.Block) {
	p, nodes, n := r.programs[b.Arm], r.problem.Nodes, len(b.Rows)
	r.program = p
	for len(r.packed) < n {
		r.packed = append(r.packed, len(r.packed)*nodes.M)
	}
	r.cells, r.inCell, r.fractions = scratch.Resize(r.cells, n), scratch.Resize(r.inCell, n), scratch.Resize(r.fractions, n)
	var means [2][]float64
	if !r.straight {
		means = [2][]float64{b.Means(0), b.Means(1)}
	}
	r.other = r.sides(r.other, p.other, 1-b.Arm, b.Quantiles(1-b.Arm), means[1-b.Arm])
	r.own = r.sides(r.own, p.own, b.Arm, b.Quantiles(b.Arm), means[b.Arm])
	r.mean = scratch.Resize(r.mean, n)
	b.Mean(r.mean, b.Arm, b.S)
	r.observed = r.sides(r.observed, p.own, b.Arm, b.S, r.mean)
	for k := range r.responses {
		r.responses[k] = scratch.Resize(r.responses[k], n)
	}
	r.inverse = r.responses[noResponse]
	for i, score := range b.Score {
		r.cells[i], r.fractions[i] = nodes.Locate(score)
		r.inCell[i] = r.cells[i] * nodes.M
		r.inverse[i] = 1 / b.Chance[i]
		r.responses[outcomeResponse][i] = r.inverse[i] * b.Y[i]
		r.responses[residualResponse][i] = r.inverse[i] * (b.Y[i] - r.mean[i])
	}
	r.influenced = grown(r.influenced, len(p.own))
	for a := range p.own {
		r.influenced[a] = scratch.Resize(r.influenced[a], n*nodes.M)
		r.influenceWeights(r.influenced[a], r.own[a], r.observed[a])
	}
	r.multipliers.Set(r.problem, b)
	r.factors = grown(r.factors, len(p.factors))
	for k, f := range p.factors {
		r.factors[k] = scratch.Resize(r.factors[k], n)
		copy(r.factors[k], weighted(r.factors[k], r.basis, f, b, &r.multipliers))
	}
	r.carried.nextBlock()
	r.scaled = grown(r.scaled, len(p.scaled))
	for k, s := range p.scaled {
		if s.side == none || !p.inMatrix(k) {
			continue
		}
		// Rows of zeros pad it for the matrix product in carry.
		r.scaled[k] = scratch.Resize(r.scaled[k], (n+7)&^7*nodes.M)
		clear(r.scaled[k][n*nodes.M:])
		simd.ScaleRows(r.scaled[k], r.factors[s.factor], r.other[s.side], r.packed, nodes.M)
	}
}

// influenceWeights sets dst to the weights that a·infl[A·B] puts on E(B | node),
// by the trapezoid rule for K(S) − E K with K(s) = ∫ˢ E(B | t) dA(t).
func (r *nodeSummer) influenceWeights(dst, values, observed []float64) {
	nodes, m := r.problem.Nodes, r.problem.Nodes.M
	r.steps, r.tmp = scratch.Resize(r.steps, len(dst)+1), scratch.Resize(r.tmp, len(dst))
	simd.ScaleRows(r.tmp, r.inverse, nodes.Reach, r.inCell, m)
	// reach is 0 at the last node, so the rows can be run together.
	steps := r.steps[1:len(dst)]
	r.steps[0], r.steps[len(dst)] = 0, 0
	simd.Axpy(steps, -1, values, values[1:])
	simd.Mul(steps, steps, r.tmp)
	simd.Axpy(dst, 1, r.steps, r.steps[1:])
	for i, cell := range r.cells {
		rest := r.inverse[i] * (observed[i] - values[i*m+cell])
		dst[i*m+cell] += rest * (1 - r.fractions[i]/2)
		dst[i*m+cell+1] += rest * r.fractions[i] / 2
	}
}

// left returns the matrix of own-node weights of a plug or infl sum.
func (r *nodeSummer) left(s sum) []float64 {
	if s.average == infl {
		return r.influenced[s.own]
	}
	return r.own[s.own]
}

// lineWeights returns a line sum's weights on the nodes below and above each S.
func (r *nodeSummer) lineWeights(s sum) (below, above []float64) {
	below, above = scratch.Resize(r.multiples[0], len(r.cells)), scratch.Resize(r.multiples[1], len(r.cells))
	r.multiples = [2][]float64{below, above}
	copy(below, r.responses[s.response])
	if s.own != none {
		simd.Mul(below, below, r.observed[s.own])
	}
	simd.Mul(above, below, r.fractions)
	simd.Axpy(below, -1, above, below)
	return below, above
}

func (r *nodeSummer) add(b *nuisance.Block) {
	r.evaluate(b)
	p, m, n := r.program, r.problem.Nodes.M, len(b.Rows)
	for k, s := range p.sums {
		total, right := r.totals[b.Arm][k], r.scaled[s.scaled]
		factor := r.factors[p.scaled[s.scaled].factor]
		switch shape := p.shape(s); {
		case s.average == line && shape == ownShape:
			below, above := r.lineWeights(s)
			for i, cell := range r.cells {
				total[cell] += factor[i] * below[i]
				total[cell+1] += factor[i] * above[i]
			}
		case s.average == line:
			below, above := r.lineWeights(s)
			simd.AddRows(total, r.inCell, below, right, m)
			simd.AddRows(total[m:], r.inCell, above, right, m)
		case shape == matrixShape:
			simd.MulAdd(total, r.left(s), right, m, m, n, true)
		case shape == otherShape:
			simd.SumRows(total, factor, r.other[p.scaled[s.scaled].side])
		case s.own == none:
			simd.Affine(total, 1, total, simd.Sum(factor))
		default:
			simd.SumRows(total, factor, r.left(s))
		}
	}
}
