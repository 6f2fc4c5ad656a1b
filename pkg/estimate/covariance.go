package estimate

import (
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
)

// outer sums φφᵀ over rows, or over clusters.
type outer struct {
	q       int
	lower   []float64
	totals  []float64 // by coefficient and cluster
	grouped []float64 // by coefficient and group
	strata  []float64 // by coefficient and stratum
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

// scatter adds each row's influences to the sums of its bin.
func (o *outer) scatter(sums, values []float64, bins []int) {
	count := len(sums) / o.q
	for a := range o.q {
		for i, bin := range bins {
			sums[a*count+bin] += values[a*len(bins)+i]
		}
	}
}

func (o *outer) finish(s *strata) {
	if o.add(o.totals); s != nil {
		s.center(o)
	}
	for a := range o.q {
		for b := range a {
			o.lower[b*o.q+a] = o.lower[a*o.q+b]
		}
	}
}

// covariances makes one more pass over the rows for the analytic errors: the
// variance of the influence function (Theorem 5). design is nil without sampling weights.
func (r *Replicator) covariances(design *strata) {
	cluster, clusters := r.plan.problem.Nuisance.Data().Cluster, 0
	if cluster != nil {
		clusters = int(slices.Max(cluster)) + 1
	}
	var sums []*outer
	count := 0
	if design != nil {
		count = len(design.units)
	}
	for _, t := range r.tasks {
		q := len(t.arms[0])
		for _, c := range t.results {
			for _, target := range t.targets {
				c.Covariance[target], c.grouped[target] = make([]float64, q*q), make([]float64, q*engine.Groups)
				sums = append(sums, &outer{q: q, lower: c.Covariance[target], totals: make([]float64, q*clusters), grouped: c.grouped[target], strata: make([]float64, q*count)})
			}
		}
	}
	var arms [2][]float64
	var values, scales []float64
	var groups, units, layers []int
	dealer := engine.NewDealer(r.plan.problem.Nuisance.Data())
	for b := range r.blocks {
		groups, units, layers, scales = groups[:0], units[:0], layers[:0], scales[:0]
		for _, row := range b.Rows {
			if groups = append(groups, dealer.Group(row)); cluster != nil {
				units = append(units, int(cluster[row]))
			}
			if design != nil {
				layers, scales = append(layers, design.at(row)), append(scales, design.scale(design.at(row)))
			}
		}
		next := sums
		for _, t := range r.tasks {
			size := len(t.arms[0]) * len(b.Rows)
			arms[0], arms[1], values = scratch.Resize(arms[0], size), scratch.Resize(arms[1], size), scratch.Resize(values, size)
			for scenario := range t.results {
				t.Influence(arms, b, scenario)
				for _, target := range t.targets {
					if contrast(values, target, arms); design != nil {
						for column := range slices.Chunk(values, len(scales)) {
							simd.Mul(column, column, scales)
						}
						next[0].scatter(next[0].strata, values, layers)
					}
					if cluster == nil {
						next[0].add(values)
					} else {
						next[0].scatter(next[0].totals, values, units)
					}
					next[0].scatter(next[0].grouped, values, groups)
					next = next[1:]
				}
			}
		}
	}
	for _, s := range sums {
		s.finish(design)
	}
}
