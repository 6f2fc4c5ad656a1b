package learn

import (
	"math"
	"math/bits"
	"slices"
)

// packed is the number of trees whose leaves fit the bits of one word.
const packed = 64 / maxLeaves

// scorer finds a row's leaves in a few trees at once, with no descent (Lucchese and others 2015). Each covariate's bin rules
// out some leaves, and in each tree only one is left.
type scorer struct {
	covariates []int
	// allowed has, for each of those covariates and each bin, a bit for every leaf that it does not rule out.
	allowed [][]uint64
	// values is by tree and leaf, and is 0 for a tree that is not there.
	values [packed][maxLeaves]float64
}

func newScorer(features Features, trees []tree) *scorer {
	s := new(scorer)
	for k, t := range trees {
		below, leaves := make([]uint64, len(t)), 0 // by node
		for at, n := range slices.Backward(t) {
			if n.children == 0 {
				below[at], s.values[k][leaves] = 1<<(k*maxLeaves+leaves), n.value
				leaves++
				continue
			}
			below[at] = below[n.children] | below[n.children+1]
			allowed := s.allowedBy(int(n.covariate), features[n.covariate].bins)
			for bin := range allowed {
				allowed[bin] &^= below[int(n.children)+1-n.right.has(uint16(bin))]
			}
		}
	}
	return s
}

func (s *scorer) allowedBy(covariate, bins int) []uint64 {
	k := slices.Index(s.covariates, covariate)
	if k < 0 {
		k = len(s.covariates)
		s.covariates, s.allowed = append(s.covariates, covariate), append(s.allowed, slices.Repeat([]uint64{math.MaxUint64}, bins))
	}
	return s.allowed[k]
}

// addTo adds the trees to the values of some rows. It overwrites left, which has room for each.
func (s *scorer) addTo(values []float64, rows *binned, left []uint64) {
	left = left[:len(values)]
	for i := range left {
		left[i] = math.MaxUint64
	}
	for k, covariate := range s.covariates {
		allowed := s.allowed[k]
		for i, bin := range rows.bins[covariate*len(left):][:len(left)] {
			left[i] &= allowed[bin]
		}
	}
	for i, leaves := range left {
		sum := values[i]
		for k := range packed {
			sum += s.values[k][bits.TrailingZeros64(leaves>>(k*maxLeaves))%maxLeaves]
		}
		values[i] = sum
	}
}
