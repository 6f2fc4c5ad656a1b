package estimate

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// outer sums φφᵀ over rows, or over clusters.
type outer struct {
	q       int
	lower   []float64
	totals  []float64 // by coefficient and cluster
	columns [][]float64
}

// add takes influences stored by coefficient and then row.
func (o *outer) add(values []float64) {
	n := len(values) / o.q
	o.columns = o.columns[:0]
	for a := range o.q {
		o.columns = append(o.columns, values[a*n:][:n])
	}
	simd.Gram(o.lower, o.columns, o.columns)
}

func (o *outer) addToClusters(values []float64, rows []int, cluster []int32) {
	clusters := len(o.totals) / o.q
	for a := range o.q {
		for i, row := range rows {
			o.totals[a*clusters+int(cluster[row])] += values[a*len(rows)+i]
		}
	}
}

func (o *outer) finish() {
	o.add(o.totals)
	for a := range o.q {
		for b := range a {
			o.lower[b*o.q+a] = o.lower[a*o.q+b]
		}
	}
}

// covariances makes one more pass over the rows for the analytic errors: the
// variance of the influence function (Theorem 5).
func (r *Replicator) covariances() {
	cluster, clusters := r.plan.problem.Nuisance.Data().Cluster, 0
	if cluster != nil {
		clusters = int(slices.Max(cluster)) + 1
	}
	var sums []*outer
	for _, t := range r.tasks {
		q := len(t.arms[0])
		for _, c := range t.results {
			for _, target := range t.targets {
				c.Covariance[target] = make([]float64, q*q)
				sums = append(sums, &outer{q: q, lower: c.Covariance[target], totals: make([]float64, q*clusters)})
			}
		}
	}
	var arms [2][]float64
	var values []float64
	for b := range r.blocks {
		next := sums
		for _, t := range r.tasks {
			size := len(t.arms[0]) * len(b.Rows)
			arms[0], arms[1], values = scratch.Resize(arms[0], size), scratch.Resize(arms[1], size), scratch.Resize(values, size)
			for scenario := range t.results {
				t.Influence(arms, b, scenario)
				for _, target := range t.targets {
					contrast(values, target, arms)
					if cluster == nil {
						next[0].add(values)
					} else {
						next[0].addToClusters(values, b.Rows, cluster)
					}
					next = next[1:]
				}
			}
		}
	}
	for _, s := range sums {
		s.finish()
	}
}
