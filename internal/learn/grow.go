package learn

import (
	"cmp"
	"math"
	"slices"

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
	// threadRows is the least that is worth another goroutine.
	threadRows = 16_384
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
	node, low, high int // its rows are grower.order[low:high]
	total           total
	histogram       histogram

	gain      float64
	covariate int
	right     binSet
}

// grower grows trees on one sample, always splitting the leaf that gains most. Only
// the smaller child's histogram is summed; the other is its parent's less that.
type grower struct {
	features Features
	sample   *sample
	threads  int

	totals       []total // by row
	meanWeight   float64
	least        float64 // gain
	order, spare []int32
	leaves       [maxLeaves]leaf
	partial      []histogram // by thread
	ranked       []int
}

func newGrower(features Features, s *sample, threads int) *grower {
	n := len(s.weight)
	g := &grower{features: features, sample: s, threads: max(threads, 1), totals: make([]total, n), order: make([]int32, n), spare: make([]int32, n)}
	for _, w := range s.weight {
		g.meanWeight += w / float64(n)
	}
	for i, w := range s.weight {
		g.totals[i].weight = int64(w/g.meanWeight*unit + 0.5)
	}
	for range g.threads - 1 {
		g.partial = append(g.partial, features.newHistogram())
	}
	return g
}

// grow returns a multiple of the next tree, and takes that from the residuals.
func (g *grower) grow(rate float64) tree {
	s, squares := g.sample, 0.0
	for i, w := range s.weight {
		squares += w * s.residual[i] * w * s.residual[i]
	}
	size := math.Sqrt(squares / float64(len(s.weight)))
	if !(size > 0) {
		return tree{{}}
	}
	var all total
	for i, w := range s.weight {
		g.order[i], g.totals[i].residual = int32(i), int64(w*s.residual[i]*(unit/size))
		all = all.plus(g.totals[i])
	}
	g.least = leastSplit * unit
	leaves, t := g.leaves[:1], tree{{}}
	root := &leaves[0]
	root.node, root.low, root.high, root.total = 0, 0, len(g.order), all
	g.sum(root)
	g.choose(root)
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
		leaves = leaves[:len(leaves)+1]
		g.split(best, &leaves[len(leaves)-1], len(t))
		t = append(t, node{}, node{})
	}
	for k := range leaves {
		l := &leaves[k]
		value := rate * float64(l.total.residual) / float64(l.total.weight) * size / g.meanWeight
		t[l.node].value = value
		for _, i := range g.order[l.low:l.high] {
			s.residual[i] -= value
		}
	}
	return t
}

// split makes parent the larger child, and smaller the other.
func (g *grower) split(parent, smaller *leaf, children int) {
	rows, d := g.order[parent.low:parent.high], len(g.features)
	bins, left, right := g.sample.bins[parent.covariate:], 0, 0
	for _, i := range rows {
		side := parent.right.has(bins[int(i)*d])
		rows[left], g.spare[right] = i, i
		left, right = left+1-side, right+side
	}
	copy(rows[left:], g.spare[:right])
	middle := parent.low + left
	if left < right {
		smaller.node, smaller.low, smaller.high = children, parent.low, middle
		parent.node, parent.low = children+1, middle
	} else {
		smaller.node, smaller.low, smaller.high = children+1, middle, parent.high
		parent.node, parent.high = children, middle
	}
	g.sum(smaller)
	smaller.total = total{}
	for _, t := range smaller.histogram[0] {
		smaller.total = smaller.total.plus(t)
	}
	parent.total = parent.total.minus(smaller.total)
	for k, f := range g.features {
		for bin := range f.bins {
			parent.histogram[k][bin] = parent.histogram[k][bin].minus(smaller.histogram[k][bin])
		}
	}
	g.choose(parent)
	g.choose(smaller)
}

// sum fills a leaf's histogram.
func (g *grower) sum(l *leaf) {
	rows, d := g.order[l.low:l.high], len(g.features)
	if l.histogram == nil {
		l.histogram = g.features.newHistogram()
	}
	parts := min(g.threads, 1+len(rows)/threadRows)
	parallel.Each(parts, parts, func(part int) {
		h := l.histogram
		if part > 0 {
			h = g.partial[part-1]
		}
		for _, bins := range h {
			clear(bins)
		}
		for _, i := range rows[part*len(rows)/parts : (part+1)*len(rows)/parts] {
			t := g.totals[i]
			for k, bin := range g.sample.bins[int(i)*d:][:len(h)] {
				cell := &h[k][bin]
				cell.residual += t.residual
				cell.weight += t.weight
			}
		}
	})
	for _, h := range g.partial[:parts-1] {
		for k := range h {
			for bin, t := range h[k] {
				l.histogram[k][bin] = l.histogram[k][bin].plus(t)
			}
		}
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
	before, best := l.total.fall(), g.least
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
					best, cut = gain, i+1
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
