package learn

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/strataboot/strataboot/internal/parallel"
)

const (
	maxLeaves   = 16
	minLeafRows = 40
	// leastSplit is the gain that a split needs, as a squared t statistic.
	leastSplit = 7
	// unit is a typical weight, or weighted residual, as an integer. Integers add to
	// the same in any order, so neither threads nor rounding can change a split.
	unit = 1 << 20
)

// total is Σ w·r and Σ w over some rows.
type total struct{ residual, weight int64 }

func (t total) plus(u total) total  { return total{t.residual + u.residual, t.weight + u.weight} }
func (t total) minus(u total) total { return total{t.residual - u.residual, t.weight - u.weight} }

// fall is what fitting the rows' mean takes from their sum of squares.
func (t total) fall() float64 { return float64(t.residual) * float64(t.residual) / float64(t.weight) }

// histogram has a total for each covariate and bin.
type histogram [][]total

func (features Features) newHistogram() (h histogram) {
	for _, f := range features {
		h = append(h, make([]total, f.bins))
	}
	return h
}

// leaf is a node that may yet be split, and its best split.
type leaf struct {
	node      int
	total     total
	histogram histogram

	gain      float64
	covariate int
	right     binSet
	leftTotal total
}

// grower grows trees on one sample, always splitting the leaf that gains most. Only
// the lighter child's histogram is summed; the other is its parent's less that.
type grower struct {
	features Features
	shards   []*shard
	rows     int
	// partial has a histogram for each thread but the first.
	partial []histogram

	meanWeight float64
	squares    []float64 // Σ (w·r)², by shard
	leaves     [maxLeaves]leaf
	ranked     []int
}

func newGrower(features Features, shards []*shard, threads int) *grower {
	g := &grower{features: features, shards: shards, squares: make([]float64, len(shards))}
	for _, s := range shards {
		for _, w := range s.weight {
			g.rows, g.meanWeight = g.rows+1, g.meanWeight+w
		}
	}
	g.meanWeight /= float64(g.rows)
	for range min(threads, len(shards)) - 1 {
		g.partial = append(g.partial, features.newHistogram())
	}
	parallel.Each(len(shards), threads, func(k int) {
		s, n, d := shards[k], len(shards[k].weight), len(features)
		s.totals, s.byRow = make([]total, n), make([]uint16, n*d)
		for i, w := range s.weight {
			s.totals[i].weight = int64(w/g.meanWeight*unit + 0.5)
			for x := range d {
				s.byRow[i*d+x] = s.bins[x*n+i]
			}
		}
		_, g.squares[k] = s.squares()
	})
	return g
}

// grow returns a multiple of the next tree, and takes that from the residuals.
func (g *grower) grow(rate float64) tree {
	size := 0.0
	for _, squares := range g.squares {
		size += squares
	}
	if size = math.Sqrt(size / float64(g.rows)); !(size > 0) {
		return tree{{}}
	}
	leaves, t := g.leaves[:1], tree{{}}
	leaves[0].node = 0
	g.sum(&leaves[0], func(s *shard) {
		s.toRoot()
		for i, w := range s.weight {
			s.totals[i].residual = int64(w * s.residual[i] * (unit / size))
		}
	})
	g.choose(&leaves[0])
	for len(leaves) < maxLeaves {
		best := &leaves[0]
		for k := range leaves {
			if leaves[k].gain > best.gain {
				best = &leaves[k]
			}
		}
		if best.gain == 0 {
			break
		}
		gain := best.gain / unit * size * size / g.meanWeight * rate * (2 - rate)
		t[best.node] = node{children: int32(len(t)), covariate: int32(best.covariate), right: best.right, gain: gain}
		t, leaves = append(t, node{}, node{}), leaves[:len(leaves)+1]
		g.split(t, best, &leaves[len(leaves)-1])
	}
	for k := range leaves {
		l := &leaves[k]
		t[l.node].value = rate * float64(l.total.residual) / float64(l.total.weight) * size / g.meanWeight
	}
	parallel.Each(len(g.shards), 1+len(g.partial), func(k int) {
		g.shards[k].addTo(g.shards[k].residual, -1, t)
		_, g.squares[k] = g.shards[k].squares()
	})
	return t
}

// split makes parent the heavier child, and lighter the other.
func (g *grower) split(t tree, parent, lighter *leaf) {
	at, children := parent.node, int(t[parent.node].children)
	if parent.node, lighter.node = children, children+1; 2*parent.leftTotal.weight < parent.total.weight {
		parent.node, lighter.node = lighter.node, parent.node
	}
	if len(t) == 2*maxLeaves-1 { // the last two leaves need only their totals
		parallel.Each(len(g.shards), 1+len(g.partial), func(k int) { g.shards[k].split(t, at) })
		parent.node, lighter.node, lighter.total, parent.total = children, children+1, parent.total.minus(parent.leftTotal), parent.leftTotal
		return
	}
	g.sum(lighter, func(s *shard) { s.split(t, at) })
	parent.total = parent.total.minus(lighter.total)
	for k, bins := range parent.histogram {
		for bin, taken := range lighter.histogram[k] {
			bins[bin] = bins[bin].minus(taken)
		}
	}
	g.choose(parent)
	g.choose(lighter)
}

// sum fills a leaf's histogram and total, once prepare has brought each shard's rows to it.
func (g *grower) sum(l *leaf, prepare func(*shard)) {
	if l.histogram == nil {
		l.histogram = g.features.newHistogram()
	}
	var next atomic.Int64
	parallel.Each(1+len(g.partial), 1+len(g.partial), func(thread int) {
		h := l.histogram
		if thread > 0 {
			h = g.partial[thread-1]
		}
		for _, bins := range h {
			clear(bins)
		}
		for k := int(next.Add(1)) - 1; k < len(g.shards); k = int(next.Add(1)) - 1 {
			prepare(g.shards[k])
			g.shards[k].sum(h, l.node)
		}
	})
	for _, h := range g.partial {
		for k, bins := range l.histogram {
			for bin, t := range h[k] {
				bins[bin] = bins[bin].plus(t)
			}
		}
	}
	l.total = total{}
	for _, t := range l.histogram[0] {
		l.total = l.total.plus(t)
	}
}

// choose finds a leaf's best split, and leaves its gain 0 if none beats chance. A
// factor's levels are put in order of their means, among which the best cut lies.
func (g *grower) choose(l *leaf) {
	const lightest = minLeafRows * unit
	l.gain = 0
	if l.total.weight < 2*lightest {
		return
	}
	before, best := l.total.fall(), float64(leastSplit*unit)
	for k, f := range g.features {
		h := l.histogram[k]
		g.ranked = g.ranked[:0]
		for bin := range f.bins {
			if h[bin].weight > 0 {
				g.ranked = append(g.ranked, bin)
			}
		}
		least := 0.0
		if f.factor {
			mean := func(bin int) float64 { return float64(h[bin].residual) / float64(h[bin].weight+10*unit) }
			slices.SortStableFunc(g.ranked, func(a, b int) int { return cmp.Compare(mean(a), mean(b)) })
			least = float64(len(g.ranked)-2) * unit // what ordering noise would gain
		}
		var left total
		cut := 0
		for i, bin := range g.ranked {
			left = left.plus(h[bin])
			if right := l.total.minus(left); left.weight >= lightest && right.weight >= lightest {
				if gain := left.fall() + right.fall() - before - least; gain > best {
					best, cut, l.leftTotal = gain, i+1, left
				}
			}
		}
		if cut == 0 {
			continue
		}
		l.gain, l.covariate, l.right = best, k, binSet{}
		for _, bin := range g.ranked[cut:] {
			l.right.add(bin)
		}
		for bin := g.ranked[cut]; !f.factor && bin < f.bins; bin++ {
			l.right.add(bin)
		}
	}
}
