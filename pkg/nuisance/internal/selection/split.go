package selection

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The sizes of a split, all heuristic.
const (
	// Beyond manyRows, a fold's loss of rows matters less than its cost.
	manyRows           = 50_000
	foldsOfFew         = 5
	foldsOfMany        = 4
	unitsForEachToTune = 6
	fewClusters        = 60 // allowing for uneven sizes
)

const foldStream = 0x1ea2

// Split deals a study's units into folds, for cross-fitting and held-out losses. A resample is a
// set of weights, so all copies of a row share a fold.
type Split struct {
	// Units and X are as learning sees them.
	sample.Units
	X []sample.Covariate

	Count int
	Folds []uint8 // by row
	// tune marks the units that a learner may set aside, and half a half of those of each kind.
	tune, half []bool
}

// NewSplit returns the split that a seed fixes.
func NewSplit(study sample.Study, seed uint64) *Split {
	rows := len(study.Treated)
	s := &Split{Units: study.Units, X: study.X, Count: foldsOfFew, tune: make([]bool, rows), half: make([]bool, rows)}
	if s.Cluster != nil {
		s.ignoreFewClusters()
	}
	if rows > manyRows {
		s.Count = foldsOfMany
	}
	s.Folds = s.Units.Folds(s.Count*unitsForEachToTune*2, rand.New(rand.NewPCG(seed, foldStream)))
	for row, part := range s.Folds {
		rest := int(part) / s.Count
		s.Folds[row], s.half[row], s.tune[row] = part%uint8(s.Count), rest%2 == 0, rest/2 == 0
	}
	return s
}

// ignoreFewClusters makes rows the units if there are under fewClusters, since no test on so few
// can show even a plain curve. A covariate that mostly tells those clusters apart could then
// memorise their effects, and is made constant.
func (s *Split) ignoreFewClusters() {
	cluster, sizes := s.Cluster, make([]float64, s.Units.Count())
	for _, c := range cluster {
		sizes[c]++
	}
	n := float64(len(cluster))
	if n*n/simd.Dot(sizes, sizes) >= fewClusters {
		return
	}
	s.Cluster, s.X = nil, slices.Clone(s.X)
	for k, x := range s.X {
		all, sums := sample.Describe(x.Values, sample.Ones(len(cluster))), make([]float64, len(sizes))
		for row, c := range cluster {
			sums[c] += x.Values[row] - all.Mean
		}
		between := 0.0
		for c, sum := range sums {
			between += sum * sum / max(sizes[c], 1)
		}
		if between > n*all.SD*all.SD/2 {
			s.X[k].Values = make([]float64, len(cluster))
		}
	}
}

// Gain compares two models' held-out losses, unit by unit.
type Gain struct {
	units  sample.Units
	byUnit []float64
}

// NewGain returns an empty comparison.
func (s *Split) NewGain() Gain { return Gain{s.Units, make([]float64, s.Units.Count())} }

// Add takes the fall in one row's loss.
func (g Gain) Add(row int, fall float64) { g.byUnit[g.units.Of(row)] += fall }

// Statistic returns the sum of the gains over its standard error.
func (g Gain) Statistic() float64 {
	var sum, squares, units float64
	for _, v := range g.byUnit {
		if v != 0 {
			sum, squares, units = sum+v, squares+v*v, units+1
		}
	}
	if units < 2 {
		return 0
	}
	return sum / math.Sqrt(squares-sum*sum/units)
}
