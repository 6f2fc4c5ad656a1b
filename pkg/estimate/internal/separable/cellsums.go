package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

const bucketRows = 248 // no power of two, so that the columns do not compete for the same lines of the cache

// cellSummer gives the totals of a nodeSummer from each feature's sum in each cell. Rows are
// sorted into buckets by their cell, so that those are inner products. Under a curved outcome
// a row also has its means at the nodes, and is added where it stands.
type cellSummer struct {
	expansion
	open bool
	// moments has, by feature, a sum for each cell; or, if the feature has a carrier, a row of
	// them. Those of plug are all in cell 0.
	moments [][]float64

	buckets []float64 // by cell, column and row
	filled  []int
	places  []int // of a block's rows, in the buckets or the moments
	bucket  [][]float64

	values, nodes, plugs, products []float64
}

func newCellSummer(e *Engine) *cellSummer {
	m := e.problem.Nodes.M
	return &cellSummer{expansion: expansion{layout: newLayout(e)}, filled: make([]int, m), nodes: make([]float64, m)}
}

func (c *cellSummer) add(b *nuisance.Block) {
	if !c.open || !c.suits(b) {
		c.flush()
		c.adopt(b)
		c.open, c.moments = true, grown(c.moments, len(c.features))
		for k, f := range c.features {
			size := len(c.nodes)
			if f.carrier != plain && f.average != plug {
				size *= size
			}
			c.moments[k] = scratch.Resize(c.moments[k], size)
			clear(c.moments[k])
		}
	}
	c.take(b)
	c.places = scratch.Resize(c.places, len(b.Rows))
	if c.curved {
		c.addCurved(b)
		return
	}
	c.buckets = scratch.Resize(c.buckets, len(c.filled)*len(c.columns)*bucketRows)
	for low := 0; low < len(c.cells); {
		low = c.sort(low)
	}
}

// sort puts the block's rows, from low on, into their buckets until one is full, and
// returns the next row.
func (c *cellSummer) sort(low int) (high int) {
	cell := 0
	for high = low; high < len(c.cells) && c.filled[cell] < bucketRows; high++ {
		cell = c.cells[high]
		c.places[high] = cell*len(c.columns)*bucketRows + c.filled[cell]
		c.filled[cell]++
	}
	for k, column := range c.columns {
		if len(column) > 0 {
			buckets, places := c.buckets[k*bucketRows:], c.places[low:high]
			for i, v := range column[low:high] {
				buckets[places[i]] = v
			}
		}
	}
	if c.filled[cell] == bucketRows {
		c.empty(cell)
	}
	return high
}

// empty adds a bucket's rows to the moments.
func (c *cellSummer) empty(cell int) {
	c.bucket = grown(c.bucket, len(c.columns))
	for k := range c.bucket {
		c.bucket[k] = c.buckets[(cell*len(c.columns)+k)*bucketRows:][:c.filled[cell]]
	}
	c.filled[cell] = 0
	c.expand(c.bucket)
	for k := range c.features {
		f := &c.features[k]
		c.moments[k][f.place(cell)] += simd.Dot(c.halves(f))
	}
}

// place returns where a pattern's numbers for a cell are kept.
func (p pattern) place(cell int) int {
	if p.average == plug {
		return 0
	}
	return cell
}

func (c *cellSummer) addCurved(b *nuisance.Block) {
	m, means := len(c.nodes), [2][]float64{b.Means(b.Arm), b.Means(1 - b.Arm)}
	c.expand(c.columns)
	for i, cell := range c.cells {
		c.places[i] = cell * m
	}
	c.values = scratch.Resize(c.values, len(c.cells))
	for k := range c.features {
		f, moments := &c.features[k], c.moments[k]
		left, right := c.halves(f)
		switch {
		case f.carrier != plain && f.average != plug:
			simd.Mul(c.values, left, right)
			simd.AddRows(moments, c.places, c.values, means[f.carrier], m)
		case f.carrier != plain:
		case f.average == plug:
			moments[0] += simd.Dot(left, right)
		default:
			left, right = left[:len(c.cells)], right[:len(c.cells)]
			for i, cell := range c.cells {
				moments[cell] += left[i] * right[i]
			}
		}
	}
	for carrier, atNodes := range means {
		c.addPlugs(carrier, atNodes)
	}
}

// addPlugs adds a carrier's features of plug, by one matrix product.
func (c *cellSummer) addPlugs(carrier int, means []float64) {
	m, n, count := len(c.nodes), len(c.cells), 0
	each := func(visit func(k, row int)) {
		count = 0
		for k, f := range c.features {
			if f.carrier == carrier && f.average == plug {
				visit(k, count)
				count++
			}
		}
	}
	each(func(int, int) {})
	rows := (count + 7) &^ 7
	c.plugs, c.products = scratch.Resize(c.plugs, rows*n), scratch.Resize(c.products, rows*m)
	clear(c.plugs[count*n:])
	clear(c.products)
	each(func(k, row int) {
		left, right := c.halves(&c.features[k])
		simd.Mul(c.plugs[row*n:][:n], left, right)
	})
	simd.MulAdd(c.products, c.plugs, means, rows, m, n, false)
	each(func(k, row int) { simd.Axpy(c.moments[k], 1, c.products[row*m:], c.moments[k]) })
}

// flush turns the moments into totals on the nodes.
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
	p, m := c.programs[c.arm], len(c.nodes)
	c.values = scratch.Resize(c.values, m)
	for k, f := range c.features {
		total, shape, other, weights := c.totals[c.arm][f.sum], p.shape(p.sums[f.sum]), c.power(1, f.power), c.ownWeights(f.average, f.part)
		cells := len(weights) / m
		clear(c.nodes)
		if f.carrier == plain {
			simd.SumRows(c.nodes, c.moments[k][:cells], weights)
		}
		for cell := 0; cell < cells && f.carrier != plain; cell++ {
			row := c.moments[k][cell*m:][:m]
			switch {
			case f.carrier == 1:
				simd.Mul(row, row, other)
			case f.average == plug:
				simd.Mul(c.nodes, row, weights)
			default:
				simd.Mul(c.values, row, c.power(0, f.part-firstPower))
				c.addInfluence(c.nodes, c.values, cell)
			}
		}
		switch {
		case f.carrier == 1 && shape == otherShape:
			simd.Axpy(total, 1, c.moments[k], total)
		case f.carrier == 1:
			simd.MulAdd(total, weights, c.moments[k], m, m, cells, true)
		case shape == ownShape:
			simd.Axpy(total, 1, c.nodes, total)
		case shape == otherShape:
			simd.Axpy(total, c.nodes[0], other, total)
		default:
			simd.MulAdd(total, c.nodes, other, m, m, 1, true)
		}
	}
}
