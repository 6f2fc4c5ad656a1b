package separable

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// bucketRows returns the size of a bucket, given the study's. It is no power of two, so that the columns do not compete for the
// same lines of the cache. Both sizes are heuristic.
func bucketRows(rows int) int {
	if rows > nuisance.LeanRows {
		return 504
	}
	return 248
}

// cellSummer gives the totals of a nodeSummer from each moment's sum in each cell. Rows are
// sorted into buckets by their cell, so that those are inner products. Under a curved outcome
// a row also has its means at the nodes, and is added where it stands.
type cellSummer struct {
	expansion
	open bool
	// sums has, by moment, one for each cell; or, if the moment has a carrier, a row of
	// them. Those that are pooled are all in cell 0.
	sums [][]float64
	// ofFeature has the same for one feature.
	ofFeature []float64

	buckets []float64 // by cell, column and row
	room    int       // of each
	filled  []int
	places  []int // of a block's rows, in the buckets or the moments
	bucket  [][]float64

	values, nodes, plugs, carried []float64
}

func newCellSummer(e *Engine) *cellSummer {
	m := e.problem.Nodes.M
	return &cellSummer{expansion: expansion{layout: newLayout(e)}, room: bucketRows(e.problem.Nuisance.Rows()), filled: make([]int, m), nodes: make([]float64, m)}
}

// sizeOf returns the number of a moment's sums.
func (c *cellSummer) sizeOf(m moment) int {
	size := 1
	if !m.pooled {
		size *= len(c.nodes)
	}
	if m.carrier != plain {
		size *= len(c.nodes)
	}
	return size
}

func (c *cellSummer) add(b *nuisance.Block) {
	if !c.open || !c.suits(b) {
		c.flush()
		c.adopt(b)
		c.open, c.sums = true, grown(c.sums, len(c.moments))
		for k, m := range c.moments {
			c.sums[k] = scratch.Resize(c.sums[k], c.sizeOf(m))
			clear(c.sums[k])
		}
	}
	c.take(b)
	c.places = scratch.Resize(c.places, len(b.Rows))
	if c.curved {
		c.addCurved(b)
		return
	}
	c.buckets = scratch.Resize(c.buckets, len(c.filled)*len(c.inputs)*c.room)
	for low := 0; low < len(c.cells); {
		low = c.sort(low)
	}
}

// sort puts the block's rows, from low on, into their buckets until one is full, and
// returns the next row.
func (c *cellSummer) sort(low int) (high int) {
	cells, places, filled, size := c.cells, c.places[:len(c.cells)], c.filled, len(c.inputs)*c.room
	cell, count := 0, 0
	for high = low; high < len(cells) && count < c.room; high++ {
		cell = cells[high]
		places[high], count = cell*size+filled[cell], filled[cell]+1
		filled[cell] = count
	}
	for k, column := range c.inputs {
		if len(column) > 0 {
			scatter(c.buckets[k*c.room:], places[low:high], column[low:high])
		}
	}
	if count == c.room {
		c.empty(cell)
	}
	return high
}

// scatter is kept from its caller, where the loop would have too few registers.
//
//go:noinline
func scatter(dst []float64, places []int, values []float64) {
	for ; len(places) >= 4 && len(values) >= 4; places, values = places[4:], values[4:] {
		dst[places[0]], dst[places[1]], dst[places[2]], dst[places[3]] = values[0], values[1], values[2], values[3]
	}
	for i, place := range places {
		dst[place] = values[i]
	}
}

// empty adds a bucket's rows to the sums.
func (c *cellSummer) empty(cell int) {
	c.bucket = scratch.Resize(c.bucket, len(c.inputs))
	for k := range c.bucket {
		c.bucket[k] = c.buckets[(cell*len(c.inputs)+k)*c.room:][:c.filled[cell]]
	}
	c.filled[cell] = 0
	c.expand(c.bucket)
	for i := range c.tiles {
		t, all := &c.tiles[i], c.columns
		products := simd.Tile(&[2][]float64{all[t.rights[0]], all[t.rights[1]]}, &[4][]float64{all[t.lefts[0]], all[t.lefts[1]], all[t.lefts[2]], all[t.lefts[3]]})
		for j := range products {
			for l, k := range &t.moments[j] {
				if k != none {
					sums := c.sums[k]
					sums[min(cell, len(sums)-1)] += products[j][l] // a pooled moment has only one
				}
			}
		}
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
	c.expand(c.inputs)
	for i, cell := range c.cells {
		c.places[i] = cell * m
	}
	c.values = scratch.Resize(c.values, len(c.cells))
	for k, moment := range c.moments {
		sums := c.sums[k]
		left, right := c.halves(moment)
		switch {
		case moment.carrier != plain && !moment.pooled:
			simd.Mul(c.values, left, right)
			simd.AddRows(sums, c.places, c.values, means[moment.carrier], m)
		case moment.carrier != plain:
		case moment.pooled:
			sums[0] += simd.Dot(left, right)
		default:
			left, right = left[:len(c.cells)], right[:len(c.cells)]
			for i, cell := range c.cells {
				sums[cell] += left[i] * right[i]
			}
		}
	}
	for carrier, atNodes := range means {
		c.addPlugs(carrier, atNodes)
	}
}

// addPlugs adds a carrier's pooled moments, by one matrix product.
func (c *cellSummer) addPlugs(carrier int, means []float64) {
	m, n, count := len(c.nodes), len(c.cells), 0
	each := func(visit func(k, row int)) {
		count = 0
		for k, moment := range c.moments {
			if moment.carrier == carrier && moment.pooled {
				visit(k, count)
				count++
			}
		}
	}
	each(func(int, int) {})
	rows := (count + 7) &^ 7
	c.plugs, c.carried = scratch.Resize(c.plugs, rows*n), scratch.Resize(c.carried, rows*m)
	clear(c.plugs[count*n:])
	clear(c.carried)
	each(func(k, row int) {
		left, right := c.halves(c.moments[k])
		simd.Mul(c.plugs[row*n:][:n], left, right)
	})
	simd.MulAdd(c.carried, c.plugs, means, rows, m, n, false)
	each(func(k, row int) { simd.Axpy(c.sums[k], 1, c.carried[row*m:], c.sums[k]) })
}

// sumsOf returns a feature's, laid out as those of its moments are.
func (c *cellSummer) sumsOf(f *feature) []float64 {
	m := len(c.nodes)
	c.ofFeature = scratch.Resize(c.ofFeature, len(c.sums[f.shares[0].moment]))
	dst := c.ofFeature
	clear(dst)
	for k := range f.shares {
		s := &f.shares[k]
		multiple, sums := c.multipleOf(s), c.sums[s.moment]
		switch {
		case s.nodePower == 0:
			simd.Axpy(dst, multiple, sums, dst)
		case f.carrier == plain:
			simd.Mul(c.values, sums, c.power(0, s.nodePower))
			simd.Axpy(dst, multiple, c.values, dst)
		default:
			for cell, node := range c.power(0, s.nodePower) {
				simd.Axpy(dst[cell*m:][:m], multiple*node, sums[cell*m:], dst[cell*m:])
			}
		}
	}
	return dst
}

// flush turns the sums into totals on the nodes.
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
	for k := range c.features {
		f := &c.features[k]
		total, shape, other, weights := c.totals[c.arm][f.sum], p.shape(p.sums[f.sum]), c.power(1, f.power), c.ownWeights(f.average, f.part)
		cells, sums := len(weights)/m, c.sumsOf(f)
		clear(c.nodes)
		if f.carrier == plain {
			simd.SumRows(c.nodes, sums[:cells], weights)
		}
		for cell := 0; cell < cells && f.carrier != plain; cell++ {
			row := sums[cell*m:][:m]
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
			simd.Axpy(total, 1, sums, total)
		case f.carrier == 1:
			simd.MulAdd(total, weights, sums, m, m, cells, true)
		case shape == ownShape:
			simd.Axpy(total, 1, c.nodes, total)
		case shape == otherShape:
			simd.Axpy(total, c.nodes[0], other, total)
		default:
			simd.MulAdd(total, c.nodes, other, m, m, 1, true)
		}
	}
}
