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
	// patterns numbers those of the features, and bySum lists each sum's features. They and the tables last as long as the layout.
	patterns []pattern
	numbers  []int
	bySum    [][]int
	tables   map[patternUnder][]float64
	// These are by moment, by feature and by pattern, for the rows of the block.
	ofMoments, ofFeatures poly
	multiples             memo

	belowS, carried []float64
	// The next combination is these multiples of these columns.
	weightsOfTerms []float64
	terms          [][]float64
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
		v.index()
	}
	n := len(b.Rows)
	v.block = b
	v.take(b)
	v.expand(v.inputs)
	v.multiples.nextBlock()
	v.ofMoments, v.ofFeatures, v.belowS = v.ofMoments.sized(len(v.moments), n), v.ofFeatures.sized(len(v.features), 0), scratch.Resize(v.belowS, n)
	for k, m := range v.moments {
		left, right := v.halves(m)
		simd.Mul(v.ofMoments[k], left, right)
	}
	for i, cell := range v.cells {
		v.belowS[i] = v.shapes[0][cell]
	}
}

func (v *cellValuer) nextScenario() { v.multiples.nextScenario() }

func (v *cellValuer) index() {
	clear(v.tables)
	v.patterns, v.numbers, v.bySum = nil, nil, make([][]int, len(v.programs[v.arm].sums))
	for k, f := range v.features {
		v.numbers, v.bySum[f.sum] = append(v.numbers, intern(&v.patterns, f.pattern)), append(v.bySum[f.sum], k)
	}
}

// valuesOf returns a feature's, by Horner's rule in the node.
func (v *cellValuer) valuesOf(feature int) []float64 {
	if len(v.ofFeatures[feature]) > 0 {
		return v.ofFeatures[feature]
	}
	values, shares, highest := scratch.Resize(v.ofFeatures[feature], len(v.cells)), v.features[feature].shares, 0
	v.ofFeatures[feature] = values
	for k := range shares {
		highest = max(highest, shares[k].nodePower)
	}
	for power := highest; power >= 0; power-- {
		v.weightsOfTerms, v.terms = v.weightsOfTerms[:0], v.terms[:0]
		if power < highest {
			simd.Mul(values, values, v.belowS)
			v.addTerm(1, values)
		}
		for k := range shares {
			if s := &shares[k]; s.nodePower == power {
				v.addTerm(v.multipleOf(s), v.ofMoments[s.moment])
			}
		}
		simd.Combine(values, 0, v.weightsOfTerms, v.terms, 0)
	}
	return values
}

func (v *cellValuer) addTerm(weight float64, column []float64) {
	v.weightsOfTerms, v.terms = append(v.weightsOfTerms, weight), append(v.terms, column)
}

func (v *cellValuer) addValues(dst []float64, sum int, t *quadrature.Transition) {
	for _, k := range v.bySum[sum] {
		if multiples := v.multiple(v.numbers[k], t); len(multiples) == 1 {
			simd.Axpy(dst, multiples[0], v.valuesOf(k), dst)
		} else {
			simd.AddProduct(dst, v.valuesOf(k), multiples)
		}
	}
}

// multiple returns what a pattern comes to in each row, or once if that is the same in all.
func (v *cellValuer) multiple(number int, t *quadrature.Transition) []float64 {
	p, n := &v.patterns[number], len(v.cells)
	if p.average == plug && p.carrier == plain {
		n = 1
	}
	values, known := v.multiples.lookUp(number, t, n)
	if known {
		return values
	}
	table, m := v.table(patternUnder{*p, t}), v.problem.Nodes.M
	switch {
	case p.carrier != plain:
		means := v.block.Means(v.arm ^ p.carrier)
		for i, cell := range v.cells {
			values[i] = simd.Dot(means[i*m:][:m], table[p.place(cell)*m:])
		}
	case p.average == plug:
		values[0] = table[0]
	default:
		simd.Gather(values, table, v.cells, 0)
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
