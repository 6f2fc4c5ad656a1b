package nuisance

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// Beyond manyRows, a fold's loss of rows matters less than its cost.
	manyRows           = 50_000
	foldsOfFew         = 5
	foldsOfMany        = 4
	unitsForEachToTune = 6
	fewClusters        = 60 // allowing for uneven sizes
	foldStream         = 0x1ea2
)

// split deals a study's units, which are its rows or its clusters, into folds for
// held-out losses. A resample is a set of weights, so all copies of a row share a fold.
type split struct {
	Data  // as learning sees it
	count int
	folds []uint8 // by row
	// tune marks the units that may be set aside, and half a half of those of each kind.
	tune, half []bool
}

// Unit returns the number of a row's cluster, or else of the row.
func (d Data) Unit(row int) int {
	if d.Cluster != nil {
		return int(d.Cluster[row])
	}
	return row
}

// Units returns the number of clusters, or else of rows.
func (d Data) Units() int {
	if d.Cluster != nil {
		return int(slices.Max(d.Cluster)) + 1
	}
	return len(d.S)
}

// Folds deals the rows, or the clusters, into so many folds at random, each arm
// evenly, and returns each row's fold.
func (d Data) Folds(count int, random *rand.Rand) []uint8 {
	const unset = math.MaxUint8
	folds, ofUnit := make([]uint8, len(d.S)), slices.Repeat([]uint8{unset}, d.Units())
	var dealt [2]int
	for _, row := range random.Perm(len(folds)) {
		unit, arm := d.Unit(row), 0
		if d.Treated[row] {
			arm = 1
		}
		if ofUnit[unit] == unset {
			ofUnit[unit] = uint8(dealt[arm] % count)
			dealt[arm]++
		}
		folds[row] = ofUnit[unit]
	}
	return folds
}

// withinClusters returns the study as learning sees it. No test on so few as fewClusters
// units can show even a plain curve, so rows then take their place. A covariate that
// mostly tells those clusters apart could then memorise their effects, and is made constant.
func withinClusters(d Data) Data {
	if d.Cluster == nil {
		return d
	}
	sizes := make([]float64, d.Units())
	for _, cluster := range d.Cluster {
		sizes[cluster]++
	}
	n := float64(len(d.S))
	if n*n/simd.Dot(sizes, sizes) >= fewClusters {
		return d
	}
	seen := Data{Treated: d.Treated, S: d.S, Y: d.Y, X: slices.Clone(d.X)}
	for k, x := range d.X {
		all, sums := describe(x.Values, slices.Repeat([]float64{1}, len(d.S))), make([]float64, len(sizes))
		for row, cluster := range d.Cluster {
			sums[cluster] += x.Values[row] - all.mean
		}
		between := 0.0
		for cluster, sum := range sums {
			between += sum * sum / max(sizes[cluster], 1)
		}
		if between > n*all.sd*all.sd/2 {
			seen.X[k].Values = make([]float64, len(d.S))
		}
	}
	return seen
}

func newSplit(d Data, seed uint64) *split {
	d = withinClusters(d)
	s := &split{Data: d, count: foldsOfFew, tune: make([]bool, len(d.S)), half: make([]bool, len(d.S))}
	if len(d.S) > manyRows {
		s.count = foldsOfMany
	}
	s.folds = d.Folds(s.count*unitsForEachToTune*2, rand.New(rand.NewPCG(seed, foldStream)))
	for row, part := range s.folds {
		rest := int(part) / s.count
		s.folds[row], s.half[row], s.tune[row] = part%uint8(s.count), rest%2 == 0, rest/2 == 0
	}
	return s
}

// gain compares two models' held-out losses, unit by unit.
type gain []float64

// statistic returns the sum of the gains over its standard error.
func (g gain) statistic() float64 {
	var sum, squares, units float64
	for _, v := range g {
		if v != 0 {
			sum, squares, units = sum+v, squares+v*v, units+1
		}
	}
	if units < 2 {
		return 0
	}
	return sum / math.Sqrt(squares-sum*sum/units)
}
