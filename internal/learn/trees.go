package learn

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
)

// The limits on boosting are heuristic.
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
	scorers  []*scorer
}

// rate is larger for more rows, whose trees are less noisy and cost more.
func rate(rows int) float64 { return min(max(0.1*math.Cbrt(float64(rows)/10_000), 0.1), 0.3) }

// NewTrees boosts trees, or returns nil if none lowers the loss on the tuning rows.
func NewTrees(features Features, t Task) *Trees {
	if t.Large { // as much of a gain shows in fewer trees at a higher rate
		return boost(features, t, maxTrees, int(math.Round(patience*rate(0)/rate(len(t.Rows)))))
	}
	return boost(features, t, maxTrees, patience)
}

func boost(features Features, t Task, most, patience int) *Trees {
	if len(features) == 0 {
		return nil
	}
	g, tune := newGrower(features, newShards(features, t, false), t.Threads), newShards(features, t, true)
	if len(tune) == 0 || g.rows < 2*minLeafRows {
		return nil
	}
	losses := make([]float64, len(tune))
	// subtract takes a tree from the residuals for tuning, and returns their loss.
	subtract := func(next tree) (loss float64) {
		parallel.Each(len(tune), t.Threads, func(k int) {
			tune[k].descend(next)
			tune[k].addTo(tune[k].residual, -1, next)
			losses[k], _ = tune[k].squares()
		})
		for _, v := range losses {
			loss += v
		}
		return loss
	}
	var trees []tree
	kept, least := 0, subtract(tree{{}})
	for len(trees) < most && len(trees) < kept+patience && !Stopped(t.Stop) {
		next := g.grow(rate(len(t.Rows)))
		trees = append(trees, next)
		loss := subtract(next)
		if len(next) == 1 { // a lone leaf is never kept
			break
		}
		if loss < least {
			kept, least = len(trees), loss
		}
	}
	if kept == 0 {
		return nil
	}
	if t.Residuals != nil {
		setResiduals(t, [2][]*shard{g.shards, tune}, trees[kept:])
	}
	all := &Trees{features: features, trees: trees[:kept]}
	for some := range slices.Chunk(all.trees, packed) {
		all.scorers = append(all.scorers, newScorer(features, some))
	}
	return all
}

// setResiduals takes them from the shards that are learned from and those for tuning, once some trees have been put back.
func setResiduals(t Task, shards [2][]*shard, dropped []tree) {
	for kind, own := range shards {
		parallel.Each(len(own), t.Threads, func(k int) {
			s := own[k]
			for _, tree := range dropped {
				s.descend(tree)
				s.addTo(s.residual, 1, tree)
			}
			for i, at := s.first, 0; at < len(s.residual); i++ {
				if simd.One(t.Tune[i]) == kind {
					t.Residuals[i] = s.residual[at]
					at++
				}
			}
		})
	}
}

// Predict sets dst to the sum of the trees at some rows.
func (t *Trees) Predict(dst []float64, rows []int32) {
	const cached = 2048
	var b binned
	left := make([]uint64, min(len(rows), cached))
	clear(dst)
	for low := 0; low < len(rows); low += cached {
		high := min(low+cached, len(rows))
		b.set(t.features, rows[low:high])
		for _, s := range t.scorers {
			s.addTo(dst[low:high], &b, left)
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

// tree has its root first, and each node before its children.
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
