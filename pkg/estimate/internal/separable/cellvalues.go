package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/quadrature"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// cellValuer gives a sum's value for each row from its features. Each is multiplied by what
// its pattern comes to under the transition, which a table gives by cell.
type cellValuer struct {
	expansion
	block *nuisance.Block
	// tables last as long as the layout, and multiples as long as the block and the scenario.
	tables    map[patternUnder][]float64
	multiples []keyed[patternUnder]
	products  poly // each feature's two halves multiplied, once it is needed
	carried   []float64
}

type patternUnder struct {
	pattern
	under *quadrature.Transition
}

func newCellValuer(e *Engine) *cellValuer {
	return &cellValuer{expansion: expansion{layout: newLayout(e)}, tables: map[patternUnder][]float64{}}
}

func (v *cellValuer) evaluate(b *nuisance.Block) {
	if !v.suits(b) {
		v.adopt(b)
		clear(v.tables)
	}
	v.block = b
	v.take(b)
	v.expand(v.columns)
	v.products = v.products.sized(len(v.features), 0)
}

func (v *cellValuer) forget() { v.multiples = v.multiples[:0] }

func (v *cellValuer) setValues(dst []float64, sum int, t *quadrature.Transition) {
	clear(dst)
	for k := range v.features {
		f := &v.features[k]
		if f.sum != sum {
			continue
		}
		if len(v.products[k]) == 0 {
			left, right := v.halves(f)
			v.products[k] = scratch.Resize(v.products[k], len(dst))
			simd.Mul(v.products[k], left, right)
		}
		key := (patternUnder{f.pattern, t})
		if f.average == plug && f.carrier == plain {
			simd.Axpy(dst, v.table(key)[0], v.products[k], dst)
		} else {
			simd.AddProduct(dst, v.products[k], v.multiple(key))
		}
	}
}

// multiple returns what a pattern comes to in each row.
func (v *cellValuer) multiple(p patternUnder) []float64 {
	values, known := lookUp(&v.multiples, p, len(v.cells))
	if known {
		return values
	}
	table, m := v.table(p), v.problem.Nodes.M
	if p.carrier == plain {
		for i, cell := range v.cells {
			values[i] = table[cell]
		}
		return values
	}
	means := v.block.Means(v.arm ^ p.carrier)
	for i, cell := range v.cells {
		values[i] = simd.Dot(means[i*m:][:m], table[p.place(cell)*m:])
	}
	return values
}

// table returns what a pattern comes to in each cell; or, if it has a carrier, a row of weights
// for the carrier's means.
func (v *cellValuer) table(p patternUnder) []float64 {
	table, known := v.tables[p]
	if !known {
		table = v.newTable(p)
		v.tables[p] = table
	}
	return table
}

func (v *cellValuer) newTable(p patternUnder) []float64 {
	nodes, matrix := v.problem.Nodes, p.under.Matrix
	m, weights, other := nodes.M, v.ownWeights(p.average, p.part), v.power(1, p.power)
	switch p.average {
	case line:
		matrix = p.under.Between.Matrix
	case plug:
		weights = append([]float64(nil), weights...)
		simd.Mul(weights, weights, nodes.Weights)
	}
	cells := len(weights) / m
	v.carried = scratch.Resize(v.carried, m)
	simd.MatVec(v.carried, matrix, other)
	if p.carrier == plain {
		table := make([]float64, cells)
		simd.MatVec(table, weights, v.carried)
		return table
	}
	table := make([]float64, cells*m)
	for cell := range cells {
		row := table[cell*m:][:m]
		switch {
		case p.carrier == 1:
			simd.SumRows(row, weights[cell*m:][:m], matrix)
			simd.Mul(row, row, other)
		case p.average == plug:
			simd.Mul(row, weights, v.carried)
		default: // the transpose of addInfluence
			for j, reach := range nodes.Reach[cell*m:][:m-1] {
				step := reach * (v.carried[j] + v.carried[j+1])
				row[j], row[j+1] = row[j]-step, step
			}
			simd.Mul(row, row, v.power(0, p.part-firstPower))
		}
	}
	return table
}
