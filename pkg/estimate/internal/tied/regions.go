package tied

import (
	"iter"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/equation"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/estimate/internal/regions"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Partition is some regions of (s1, s0), each with a mean of its own. It is safe for concurrent use.
type Partition struct {
	layout *rectangle.Layout
	plan   regions.Plan
	// indicators has each region's projection on the nodes.
	indicators []window
}

// window is a function on the nodes that is 0 outside some of them.
type window struct {
	first  int
	values []float64
}

// NewPartition takes the number of regions, and the region of a point; −1 is none. shares asks for their probabilities too.
func NewPartition(l *rectangle.Layout, count int, of func(s1, s0 float64) int, shares bool) *Partition {
	p := &Partition{layout: l, plan: regions.Plan{Problem: l.Problem, Counts: slices.Repeat([]int{count}, len(l.Problem.Equations)), Shares: shares}}
	for region := range count {
		values := fine(l).project(func(dst []float64, s [2][]float64) {
			clear(dst)
			for k := range dst {
				if of(s[1][k], s[0][k]) == region {
					dst[k] = 1
				}
			}
		})
		first := max(slices.IndexFunc(values, func(v float64) bool { return v != 0 }), 0)
		for len(values) > first && values[len(values)-1] == 0 {
			values = values[:len(values)-1]
		}
		p.indicators = append(p.indicators, window{first, values[first:]})
	}
	return p
}

// set gives each region its part of an equation's measure.
func (p *Partition) set(dst []regions.Measures, estimator equation.Estimator, arm int, m newton.Measure) {
	for k, w := range p.indicators {
		dst[k][estimator][arm] = regions.Measure{Mass: simd.Dot(w.values, m.Mass[w.first:]), Response: simd.Dot(w.values, m.Response[w.first:])}
	}
}

// regionEngine is the engine of a partition.
type regionEngine struct {
	*regions.Fit
	rectangle.Share
	partition *Partition
}

// NewEngine returns one for the goroutine that has the summer.
func (p *Partition) NewEngine(summer *rectangle.Summer) engine.Engine {
	return &regionEngine{regions.NewFit(p.plan), summer.Share(func(int) bool { return true }), p}
}

// Finish implements [engine.Engine].
func (e *regionEngine) Finish(iter.Seq[*nuisance.Block], bool) {
	for scenario, sums := range e.Regions {
		for estimator := range equation.Estimator(len(sums[0])) {
			for arm := 0; arm < 2 && e.partition.layout.Wanted(scenario, estimator); arm++ {
				e.partition.set(sums, estimator, arm, e.Measure(scenario, estimator, arm))
			}
		}
		e.Complete(scenario)
	}
}

// NewInfluencer implements [engine.Engine].
func (e *regionEngine) NewInfluencer() engine.Influencer {
	return &regionInfluencer{e, e.partition.layout.NewRow(), make([]regions.Measures, len(e.partition.indicators))}
}

type regionInfluencer struct {
	fitted *regionEngine
	row    *rectangle.Row
	sums   []regions.Measures
}

// Influence implements [engine.Influencer].
func (r *regionInfluencer) Influence(dst [2][]float64, b *nuisance.Block, scenario int) {
	if scenario == 0 {
		r.row.SetBlock(b)
	}
	clear(dst[0])
	clear(dst[1])
	for i := range b.Rows {
		r.row.Set(i)
		var whole regions.Measures
		for arm, m := range r.row.Measures(scenario, equation.EIF) {
			r.fitted.partition.set(r.sums, equation.EIF, arm, m)
			whole[equation.EIF][arm].Mass = b.Weight[i]
		}
		r.fitted.AddInfluence(dst, scenario, i, r.sums, &whole)
	}
}
