package learn

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
)

const (
	maxTrees = 300
	// patience is the number of trees that may pass without a gain on the tuning rows.
	patience = 12
)

// Trees is a sum of regression trees, grown by gradient boosting on histograms
// (Friedman 2001; Ke and others 2017).
//
//	repeat:
//	    grow a tree on the residuals of the rows that are not for tuning
//	    add a small multiple of it
//	until the loss on the tuning rows stops falling; keep the trees up to its least
type Trees struct {
	features Features
	trees    []tree
}

// rate is larger for more rows, whose trees are less noisy and cost more.
func rate(rows int) float64 { return min(max(0.1*math.Cbrt(float64(rows)/10_000), 0.1), 0.3) }

// sample is some of a task's rows, with their bins stored a row at a time.
type sample struct {
	bins             []uint16
	residual, weight []float64
}

func newSample(features Features, t Task, tune bool) *sample {
	s := new(sample)
	var rows []int32
	for i, row := range t.Rows {
		if t.Tune[i] == tune {
			rows, s.residual, s.weight = append(rows, row), append(s.residual, t.Y[i]), append(s.weight, t.Weight[i])
		}
	}
	s.bins = features.bin(nil, rows)
	return s
}

func (features Features) bin(dst []uint16, rows []int32) []uint16 {
	d := len(features)
	dst = scratch.Resize(dst, len(rows)*d)
	for k, f := range features {
		for i, row := range rows {
			dst[i*d+k] = uint16(f.positions[row])
		}
	}
	return dst
}

// subtract takes a tree from the residuals, and returns their weighted sum of squares.
func (s *sample) subtract(t tree, d int) (loss float64) {
	for i, w := range s.weight {
		r := s.residual[i] - t.value(s.bins[i*d:][:d])
		s.residual[i] = r
		loss += w * r * r
	}
	return loss
}

// NewTrees boosts trees, or returns nil if none lowers the loss on the tuning rows.
func NewTrees(features Features, t Task) *Trees {
	train, tune := newSample(features, t, false), newSample(features, t, true)
	if len(tune.weight) == 0 || len(train.weight) < 2*minLeafRows {
		return nil
	}
	g := newGrower(features, train, t.Threads)
	var trees []tree
	kept, least := 0, tune.subtract(tree{{}}, len(features))
	for len(trees) < maxTrees && len(trees) < kept+patience && !Stopped(t.Stop) {
		next := g.grow(rate(len(t.Rows)))
		if len(next) == 1 {
			break
		}
		trees = append(trees, next)
		if loss := tune.subtract(next, len(features)); loss < least {
			kept, least = len(trees), loss
		}
	}
	if kept == 0 {
		return nil
	}
	return &Trees{features, trees[:kept]}
}

// Predict sets dst to the sum of the trees at some rows.
func (t *Trees) Predict(dst []float64, rows []int32) {
	var bins []uint16
	d := len(t.features)
	clear(dst)
	for low := 0; low < len(rows); low += chunk {
		out := dst[low:min(low+chunk, len(rows))]
		bins = t.features.bin(bins, rows[low:][:len(out)])
		for _, tree := range t.trees {
			for i := range out {
				out[i] += tree.value(bins[i*d:][:d])
			}
		}
	}
}

// Importance returns each covariate's part of the fall in the sum of squares.
func (t *Trees) Importance() []float64 {
	importance := make([]float64, len(t.features))
	for _, tree := range t.trees {
		for _, n := range tree {
			importance[n.covariate] += n.gain
		}
	}
	return importance
}

// tree has its root first.
type tree []node

// node is a leaf if it has no children. They are at children and the place after it.
type node struct {
	children, covariate int32
	right               binSet
	value, gain         float64
}

// binSet is a set of bins.
type binSet [maxBins / 64]uint64

func (s *binSet) add(bin int)        { s[bin>>6] |= 1 << (bin & 63) }
func (s *binSet) has(bin uint16) int { return int(s[bin%maxBins>>6] >> (bin & 63) & 1) }

func (t tree) value(bins []uint16) float64 {
	n := &t[0]
	for n.children != 0 {
		n = &t[int(n.children)+n.right.has(bins[n.covariate])]
	}
	return n.value
}
