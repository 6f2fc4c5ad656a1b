package nuisance

import (
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
)

// Ties is what the [Ordinal] density found of S in an arm.
type Ties struct {
	// Values are those that have a probability of their own, in order. Any others share theirs with their neighbours.
	Values []float64
	// Complete says that there are no others.
	Complete bool
	// Hurdles are those among Values that have a logistic regression of their own.
	Hurdles []float64
}

// Ties returns an arm's, and reports whether the density is [Ordinal].
func (m *Model) Ties(arm int) (ties Ties, ok bool) {
	tied, ok := m.density.(density.Tied)
	if !ok {
		return ties, false
	}
	axis := tied.Axes()[arm]
	for _, c := range axis.Cells {
		if !c.Wide() {
			ties.Values = append(ties.Values, c.Least)
		}
	}
	ties.Complete, ties.Hurdles = axis.Discrete(), tied.Hurdles(arm)
	return ties, true
}

// Axes returns each arm's cells under the [Ordinal] density, and else nil. It is for package estimate.
func (m *Model) Axes() [2]*cells.Axis {
	if tied, ok := m.density.(density.Tied); ok {
		return tied.Axes()
	}
	return [2]*cells.Axis{}
}

// Cells returns the block's laws under the [Ordinal] density. It is for package estimate.
func (b *Block) Cells() *cells.Block { return &b.tied }

// setTied adds the mean outcome to an arm's law.
func (b *Block) setTied(arm int) {
	law := &b.laws[arm].Cells
	if b.nodeValues[arm] == nil {
		b.nodeValues[arm] = law.Axis.Values()
	}
	law.Means.Resize(len(law.Axis.Nodes), len(b.Rows))
	b.outcome[arm].MeanAt(law.Means, b.nodeValues[arm])
	b.tied.Laws[arm] = *law
}

func (b *Block) setTiedQuantiles(dst *density.Values) {
	law, scores := &dst.Cells, b.fit.model.density.Nodes().Z
	dst.Quantiles = scratch.ResizeColumn(dst.Quantiles, len(scores)*len(b.Rows))
	for j, z := range scores {
		above := distuv.UnitNormal.Survival(z)
		for i := range b.Rows {
			cell := 0
			for cell < len(law.Above) && above < law.Above[cell][i] {
				cell++
			}
			lower, upper := law.Ends(cell, i)
			dst.Quantiles[i*len(scores)+j] = law.Axis.Quantile(cell, (lower-above)/(lower-upper))
		}
	}
}

// possibleJumps returns the values at which an arm's mean outcome may jump: its few levels, or else its hurdles and the masses at its ends.
func (d *draft) possibleJumps(arm int) (values []float64) {
	if d.ordinal == nil {
		return nil
	}
	all, hurdles := d.ordinal.Axes()[arm].Cells, d.ordinal.Hurdles(arm)
	for k, c := range all {
		notable := len(all) <= cells.FewLevels || k == 0 || k == len(all)-1 || slices.Contains(hurdles, c.Least)
		if len(all) > 2 && !c.Wide() && notable && cells.IsMass(c.Rows, d.sample.Sizes[arm]) {
			values = append(values, c.Least)
		}
	}
	return values
}
