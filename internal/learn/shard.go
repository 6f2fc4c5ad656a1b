package learn

import (
	"runtime"
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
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
			column[i] = f.positions[row].bin()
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

// split sends the rows of a node to its children, and keeps their order.
func (b *binned) split(t tree, at int) {
	n := &t[at]
	rows := b.rows(at)
	left := partition(rows, b.spare, b.bins[int(n.covariate)*len(b.order):], &n.right)
	copy(rows[left:], b.spare[:len(rows)-left])
	low := b.spans[at][0]
	b.spans[n.children], b.spans[n.children+1] = [2]int{low, low + left}, [2]int{low + left, low + len(rows)}
}

// partition moves to the front the rows whose bins are not in a set, and returns their number. The others go to spare.
// It has no branch to mispredict, and is kept from its caller, where it would have too few registers.
//
//go:noinline
func partition(rows, spare, bins []uint16, set *binSet) (left int) {
	for k, i := range rows {
		rows[left], spare[k-left] = i, i
		left += 1 - set.has(bins[i])
	}
	return left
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
		v := multiple * t[at].value
		if t[at].children == 0 {
			for _, i := range b.rows(at) {
				values[i] += v
			}
		}
	}
}

// shard is some rows of a task.
type shard struct {
	binned
	// first is the place of its first row in the task.
	first            int
	residual, weight []float64
	// Only the rows to learn from have these. byRow is bins a row at a time.
	byRow  []uint16
	totals []total
}

// newShards divides the rows that are for tuning, or the others.
func newShards(features Features, t Task, tune bool) []*shard {
	// A shard's rows are those of its kind from its start up to the next one's.
	var starts []int
	count := 0
	for i, kind := range t.Tune {
		if count == len(starts)*shardRows && kind == tune {
			starts = append(starts, i)
		}
		count += simd.One(kind == tune)
	}
	shards := make([]*shard, len(starts))
	parallel.Each(len(shards), t.Threads, func(k int) {
		n := min(count-k*shardRows, shardRows)
		s, rows := &shard{first: starts[k], residual: make([]float64, n), weight: make([]float64, n)}, make([]int32, n)
		for i, at := starts[k], 0; at < n; i++ {
			rows[at], s.residual[at], s.weight[at] = t.Rows[i], t.Y[i], t.Weight[i]
			at += simd.One(t.Tune[i] == tune)
		}
		s.set(features, rows)
		shards[k] = s
	})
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

// sum adds the rows of a node to a histogram. They are scattered, so a loop that does nothing
// else first fetches a few hundred, and its waits for memory overlap.
func (s *shard) sum(h histogram, starts []int, node int) {
	d := len(starts) - 1
	for rows := range slices.Chunk(s.rows(node), chunk) {
		var touched int64
		for _, i := range rows {
			touched += s.totals[i].weight + int64(s.byRow[int(i)*d]) + int64(s.byRow[int(i)*d+d-1])
		}
		runtime.KeepAlive(touched)
		s.sumRows(h, starts, rows)
	}
}

func (s *shard) sumRows(h histogram, starts []int, rows []uint16) {
	d := len(starts) - 1
	for ; len(rows) >= 4; rows = rows[4:] {
		t0, t1, t2, t3 := s.totals[rows[0]], s.totals[rows[1]], s.totals[rows[2]], s.totals[rows[3]]
		b0, b1, b2, b3 := s.byRow[int(rows[0])*d:][:d], s.byRow[int(rows[1])*d:][:d], s.byRow[int(rows[2])*d:][:d], s.byRow[int(rows[3])*d:][:d]
		for k, start := range starts[:d] {
			c0, c1, c2, c3 := &h[start+int(b0[k])], &h[start+int(b1[k])], &h[start+int(b2[k])], &h[start+int(b3[k])]
			*c0 = c0.plus(t0)
			*c1 = c1.plus(t1)
			*c2 = c2.plus(t2)
			*c3 = c3.plus(t3)
		}
	}
	for _, i := range rows {
		for k, bin := range s.byRow[int(i)*d:][:d] {
			h[starts[k]+int(bin)] = h[starts[k]+int(bin)].plus(s.totals[i])
		}
	}
}

// start takes the residuals in some units, and adds them, without the weights, to the root's histogram.
func (s *shard) start(h histogram, starts []int, scale float64) {
	s.toRoot()
	totals := s.totals[:len(s.weight)]
	for i, w := range s.weight {
		totals[i].residual = int64(w * s.residual[i] * scale)
	}
	for k, start := range starts[:len(starts)-1] {
		own, bins, rest := h[start:], s.bins[k*len(totals):][:len(totals)], totals
		for ; len(bins) >= 4 && len(rest) >= 4; bins, rest = bins[4:], rest[4:] {
			c0, c1, c2, c3 := &own[bins[0]], &own[bins[1]], &own[bins[2]], &own[bins[3]]
			c0.residual += rest[0].residual
			c1.residual += rest[1].residual
			c2.residual += rest[2].residual
			c3.residual += rest[3].residual
		}
		for i, bin := range bins {
			own[bin].residual += rest[i].residual
		}
	}
}
