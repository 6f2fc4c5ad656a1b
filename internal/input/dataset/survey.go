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
	s.Weights = slices.Clone(named(t, a.SamplingWeights).Values)
	c.nestClusters(s)
	summary.EffectiveRows = nuisance.EffectiveRows(s.Weights[:people])
	units := c.keepEmptyUnits(s, t)
	summary.Strata = uint64(len(units))
	if h := slices.Index(units, 1); h >= 0 && s.Stratum != nil {
		return message.Errorf("the stratum %s = %s has only one sampling unit, which says nothing of its variance; merge it with a like stratum",
			message.Column(a.StratifyBy), labelAt(named(t, a.StratifyBy), slices.Index(s.Stratum, int32(h))))
	}
	return nil
}

// StratumUnits names a column that a table may have beside those of [Wants]: the number of sampling units that each
// row's stratum has in the whole file. No file's column has this name.
const StratumUnits = "\x00units"

// keepEmptyUnits makes the set a domain, if some of the file's sampling units have no row left in it. It returns each stratum's units.
func (c *checker) keepEmptyUnits(s *Set, t *table.Table) []int {
	units := s.UnitsWithRows()
	k := slices.IndexFunc(t.Columns, func(column table.Column) bool { return column.Name == StratumUnits })
	for row := 0; k >= 0 && row < len(s.S); row++ {
		if h, inFile := s.StratumOf(row), int(t.Columns[k].Values[row]); inFile > units[h] {
			c.summary.EmptyUnits += uint64(inFile - units[h])
			units[h], s.StratumUnits = inFile, units
		}
	}
	return units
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
