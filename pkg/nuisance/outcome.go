package nuisance

import "github.com/strataboot/strataboot/internal/scratch"

// BinaryOutcome reports whether the outcome model is a logistic regression.
func (m *Model) BinaryOutcome() bool { return m.outcome[0].Binary() }

// PolynomialOutcome reports whether the mean outcome is at most a cubic in S, which
// [Block.MeanLine] and [Block.MeanBend] then give between them.
func (m *Model) PolynomialOutcome() bool { return m.outcome[0].Cubic() }

// LinearOutcome reports whether the mean outcome is a straight line in S with
// one slope for all rows, which [Block.MeanLine] then gives.
func (m *Model) LinearOutcome() bool {
	return m.PolynomialOutcome() && m.outcome[0].Straight() && m.outcome[1].Straight()
}

// Mean sets dst to the mean outcome of an arm at the values s of the
// post-treatment variable. s holds the same number of values for each row of
// the block, a row at a time. A study that has T needs [Block.MeanGivenBoth] instead.
func (b *Block) Mean(dst []float64, arm int, s []float64) { b.outcome[arm].Mean(dst, s) }

// Means returns the mean outcome of an arm at its [Block.Quantiles], in a study without T.
func (b *Block) Means(arm int) []float64 {
	if len(b.means[arm]) > 0 {
		return b.means[arm]
	}
	m := b.fit.model
	b.means[arm] = scratch.ResizeColumn(b.means[arm], len(m.density.Nodes().Z)*len(b.Rows))
	if b.Shape[arm] != nil && m.outcome[arm].Straight() {
		b.outcome[arm].MeanOnShape(b.means[arm], b.Location[arm], b.Scale[arm], b.Shape[arm])
	} else {
		b.Mean(b.means[arm], arm, b.Quantiles(arm))
	}
	return b.means[arm]
}

// MeanLine returns each row's mean outcome at S = 0 in an arm, and the slope
// in S. It is for models whose [Model.LinearOutcome] is true.
func (b *Block) MeanLine(arm int) (intercepts []float64, slope float64) {
	return b.outcome[arm].Offsets, b.outcome[arm].Slope()
}

// MeanBend returns an arm's departure from its line. It must not be changed.
func (b *Block) MeanBend(arm int) *Bend { return (*Bend)(&b.outcome[arm].Curvature) }

// Bend is what learning adds to the line of [Block.MeanLine]. With d = S − Center, row
// i's mean outcome is higher by Slopes[i]·d + Square·d² + Cube·d³.
type Bend struct {
	Center float64
	// Slopes is empty where the slope is the same in every row.
	Slopes       []float64
	Square, Cube float64
}

// Degree returns the highest power of S in the mean outcome.
func (b *Bend) Degree() int {
	switch {
	case b.Cube != 0:
		return 3
	case b.Square != 0:
		return 2
	}
	return 1
}

// Straight reports whether nothing is added.
func (b *Bend) Straight() bool { return len(b.Slopes) == 0 && b.Degree() == 1 }
