package learn

import (
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
)

// shardRows is the share of the rows that a goroutine takes at a time.
const shardRows = 32_768

// binned is some rows that can be sorted down a tree.
type binned struct {
	// bins has each row's bin, a covariate at a time.
	bins []uint16
	// order lists the rows, and spans gives each node that has been reached its part of it.
	order, spare []uint16
	spans        [2 * maxLeaves][2]int
}

func (b *binned) set(features Features, rows []int32) {
	n := len(rows)
	b.bins, b.order, b.spare = scratch.Resize(b.bins, n*len(features)), scratch.Resize(b.order, n), scratch.Resize(b.spare, n)
	for k, f := range features {
		column := b.bins[k*n:][:n]
		for i, row := range rows {
			column[i] = uint16(f.positions[row])
		}
	}
}

// toRoot starts a tree.
func (b *binned) toRoot() {
	for i := range b.order {
		b.order[i] = uint16(i)
	}
	b.spans[0] = [2]int{0, len(b.order)}
}

func (b *binned) rows(node int) []uint16 { return b.order[b.spans[node][0]:b.spans[node][1]] }

// split sends the rows of a node to its children, and keeps their order. It has no branch to mispredict.
func (b *binned) split(t tree, at int) {
	n := &t[at]
	rows, column, left, right := b.rows(at), b.bins[int(n.covariate)*len(b.order):], 0, 0
	for _, i := range rows {
		side := n.right.has(column[i])
		rows[left], b.spare[right] = i, i
		left, right = left+1-side, right+side
	}
	copy(rows[left:], b.spare[:right])
	low := b.spans[at][0]
	b.spans[n.children], b.spans[n.children+1] = [2]int{low, low + left}, [2]int{low + left, low + len(rows)}
}

// descend sorts the rows into a tree's leaves.
func (b *binned) descend(t tree) {
	b.toRoot()
	for at := range t {
		if t[at].children != 0 {
			b.split(t, at)
		}
	}
}

// addTo adds a multiple of a tree, whose leaves the rows have reached, to their values.
func (b *binned) addTo(values []float64, multiple float64, t tree) {
	for at := range t {
		if v := multiple * t[at].value; t[at].children == 0 {
			for _, i := range b.rows(at) {
				values[i] += v
			}
		}
	}
}

// shard is some rows of a task.
type shard struct {
	binned
	residual, weight []float64
	// Only the rows to learn from have these. byRow is bins a row at a time.
	byRow  []uint16
	totals []total
}

// newShards divides the rows that are for tuning, or the others.
func newShards(features Features, t Task, tune bool) (shards []*shard) {
	var rows [][]int32
	for i, row := range t.Rows {
		if t.Tune[i] != tune {
			continue
		}
		if last := len(rows) - 1; last < 0 || len(rows[last]) == shardRows {
			room := min(len(t.Rows)-i, shardRows)
			rows, shards = append(rows, make([]int32, 0, room)), append(shards, &shard{residual: make([]float64, 0, room), weight: make([]float64, 0, room)})
		}
		s := shards[len(shards)-1]
		rows[len(rows)-1], s.residual, s.weight = append(rows[len(rows)-1], row), append(s.residual, t.Y[i]), append(s.weight, t.Weight[i])
	}
	parallel.Each(len(shards), t.Threads, func(k int) { shards[k].set(features, rows[k]) })
	return shards
}

// squares returns Σ w·r² and Σ (w·r)².
func (s *shard) squares() (loss, scores float64) {
	for i, w := range s.weight {
		v := w * s.residual[i]
		loss, scores = loss+v*s.residual[i], scores+v*v
	}
	return loss, scores
}

// sum adds the rows of a node to a histogram.
func (s *shard) sum(h histogram, node int) {
	d := len(h)
	for _, i := range s.rows(node) {
		t := s.totals[i]
		for k, bin := range s.byRow[int(i)*d:][:d] {
			cell := &h[k][bin]
			cell.residual += t.residual
			cell.weight += t.weight
		}
	}
}
