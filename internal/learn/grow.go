package learn

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
)

// The limits on a tree are heuristic.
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

// histogram has a total for each bin of each covariate in turn.
type histogram []total

func (h histogram) add(other histogram) {
	for at, t := range other {
		h[at] = h[at].plus(t)
	}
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
	// starts has where each covariate's bins start in a histogram, and then its length.
	starts []int
	// weights is the root's histogram without residuals, and partial has one for each thread but the first.
	weights histogram
	partial []histogram

	meanWeight float64
	squares    []float64 // Σ (w·r)², by shard
	leaves     [maxLeaves]leaf
	ranked     []int
}

func newGrower(features Features, shards []*shard, threads int) *grower {
	g := &grower{features: features, shards: shards, starts: []int{0}, squares: make([]float64, len(shards))}
	for _, s := range shards {
		g.rows += len(s.weight)
		g.meanWeight += simd.Sum(s.weight)
	}
	g.meanWeight /= float64(g.rows)
	for k, f := range features {
		g.starts = append(g.starts, g.starts[k]+f.bins)
	}
	for range min(threads, len(shards)) - 1 {
		g.partial = append(g.partial, g.newHistogram())
	}
	parallel.Each(len(shards), threads, func(k int) {
		s, n, d := shards[k], len(shards[k].weight), len(features)
		s.totals, s.byRow = make([]total, n), make([]uint16, n*d)
		for i, w := range s.weight {
			s.totals[i].weight = int64(w/g.meanWeight*unit + 0.5)
		}
		for x := range d {
			for i, bin := range s.bins[x*n:][:n] {
				s.byRow[i*d+x] = bin
			}
		}
		_, g.squares[k] = s.squares()
	})
	return g
}

func (g *grower) newHistogram() histogram { return make(histogram, g.starts[len(g.features)]) }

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
	g.sumRoot(&leaves[0], unit/size)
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
	parent.node, lighter.node = children, children+1
	if 2*parent.leftTotal.weight < parent.total.weight {
		parent.node, lighter.node = lighter.node, parent.node
	}
	if len(t) == 2*maxLeaves-1 { // the last two leaves need only their totals
		parallel.Each(len(g.shards), 1+len(g.partial), func(k int) { g.shards[k].split(t, at) })
		parent.node, lighter.node, lighter.total, parent.total = children, children+1, parent.total.minus(parent.leftTotal), parent.leftTotal
		return
	}
	g.sum(lighter, func(s *shard, h histogram) {
		s.split(t, at)
		s.sum(h, g.starts, lighter.node)
	})
	parent.total = parent.total.minus(lighter.total)
	for at, taken := range lighter.histogram {
		parent.histogram[at] = parent.histogram[at].minus(taken)
	}
	g.choose(parent)
	g.choose(lighter)
}

// sumRoot sums the weights only for the first tree, since they do not change.
func (g *grower) sumRoot(root *leaf, scale float64) {
	if g.weights == nil {
		g.sum(root, func(s *shard, h histogram) {
			s.toRoot()
			s.sum(h, g.starts, 0)
		})
		g.weights = slices.Clone(root.histogram)
	}
	g.sum(root, func(s *shard, h histogram) { s.start(h, g.starts, scale) })
	root.histogram.add(g.weights)
	root.total = g.totalOf(root.histogram)
}

func (g *grower) totalOf(h histogram) (all total) {
	for _, t := range h[:g.starts[1]] {
		all = all.plus(t)
	}
	return all
}

// sum fills a leaf's histogram and total, with what add gives for each shard.
func (g *grower) sum(l *leaf, add func(*shard, histogram)) {
	if l.histogram == nil {
		l.histogram = g.newHistogram()
	}
	var next atomic.Int64
	parallel.Each(1+len(g.partial), 1+len(g.partial), func(thread int) {
		h := l.histogram
		if thread > 0 {
			h = g.partial[thread-1]
		}
		clear(h)
		for k := int(next.Add(1)) - 1; k < len(g.shards); k = int(next.Add(1)) - 1 {
			add(g.shards[k], h)
		}
	})
	for _, h := range g.partial {
		l.histogram.add(h)
	}
	l.total = g.totalOf(l.histogram)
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
		h := l.histogram[g.starts[k]:]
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
