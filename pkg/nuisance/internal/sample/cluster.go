package sample

import "github.com/strataboot/strataboot/internal/simd"

// fewClusters is the effective number under which no test among them can show even a plain curve (heuristic).
const fewClusters = 60

func (u Units) sizes() []float64 {
	sizes := make([]float64, u.Count())
	for _, c := range u.Cluster {
		sizes[c]++
	}
	return sizes
}

// FewClusters reports whether there are clusters, and they count as under 60, allowing for their sizes.
func (u Units) FewClusters() bool {
	return u.Cluster != nil && EffectiveRows(u.sizes()) < fewClusters
}

// OfCluster reports whether over half of a column's variance lies between the clusters.
func (u Units) OfCluster(column []float64) bool {
	sizes := u.sizes()
	all, sums := Describe(column, Ones(len(column))), make([]float64, len(sizes))
	for row, c := range u.Cluster {
		sums[c] += column[row] - all.Mean
	}
	between := 0.0
	for c, sum := range sums {
		between += sum * sum / max(sizes[c], 1)
	}
	return between > simd.Sum(sizes)*all.SD*all.SD/2
}
