package dataset

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// setDesign gives a set its clusters, strata and sampling weights.
func (c *checker) setDesign(s *Set, t *table.Table) error {
	a, summary, people := c.analysis, c.summary, int(c.summary.RowsUsed)
	for _, group := range []struct {
		name  string
		codes *[]int32
	}{{a.ClusterBy, &s.Cluster}, {a.StratifyBy, &s.Stratum}} {
		if column := named(t, group.name); column != nil {
			if !slices.Equal(column.Values, slices.Repeat(column.Values[:people], t.Rows/people)) {
				return message.Errorf("%s differs between the imputations, so their rows are not the same people in the same order; "+
					"give %s, the column that numbers the people, and do not impute clusters or strata", message.Column(group.name), message.Flag("id"))
			}
			*group.codes = slices.Repeat(analysis.Numbered(column.Values[:people]), t.Rows/people)
		}
	}
	if a.SamplingWeights == "" {
		return nil
	}
	s.Weights, summary.Strata = slices.Clone(named(t, a.SamplingWeights).Values), 1
	c.nestClusters(s)
	summary.EffectiveRows = nuisance.EffectiveRows(s.Weights[:people])
	if s.Stratum != nil {
		summary.Strata = uint64(slices.Max(s.Stratum)) + 1
		if row := singletonStratum(s, people); row >= 0 {
			return message.Errorf("the stratum %s = %s has only one sampling unit among the rows used, which says nothing of its variance; merge it with a like stratum",
				message.Column(a.StratifyBy), labelAt(named(t, a.StratifyBy), row))
		}
	}
	return nil
}

// nestClusters tells apart the clusters of different strata, which surveys often number alike.
func (c *checker) nestClusters(s *Set) {
	if s.Cluster == nil || s.Stratum == nil {
		return
	}
	pairs := make([][2]int32, len(s.Cluster))
	for row := range pairs {
		pairs[row] = [2]int32{s.Stratum[row], s.Cluster[row]}
	}
	if nested := analysis.Numbered(pairs); slices.Max(nested) > slices.Max(s.Cluster) {
		s.Cluster = nested
		c.warn("The values of %s repeat across the strata of %s, and are taken as different clusters in each.",
			message.Column(c.analysis.ClusterBy), message.Column(c.analysis.StratifyBy))
	}
}

// singletonStratum returns a row of a stratum that has only one unit, or −1.
func singletonStratum(s *Set, people int) int {
	first, several := slices.Repeat([]int{-1}, people), make([]bool, people)
	for row, h := range s.Stratum[:people] {
		if first[h] < 0 {
			first[h] = row
		}
		several[h] = several[h] || s.Unit(row) != s.Unit(first[h])
	}
	return slices.IndexFunc(s.Stratum[:people], func(h int32) bool { return !several[h] })
}
