package nuisance

import (
	"math"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/second"
)

// SecondDensity returns that of T, which is [Normal] or [LocationScale]; or "" if there is no T.
func (m *Model) SecondDensity() Density {
	if m.second == nil {
		return ""
	}
	return m.options.SecondDensity
}

// Second is the part of a [Block] that concerns T.
type Second struct {
	// Residual is T less its location, over its scale, and Score is Φ⁻¹(F(T | S, X)); both
	// under the block's own arm.
	T, Residual, Score []float64
	// In an arm, the quantile of T at node j is location + scale·Shape[j], with those two
	// from [Block.LawOfT].
	Shape [2][]float64

	values second.Values
}

func (b *Block) evaluateSecond(rows density.Rows) {
	if b.Second == nil {
		b.Second = new(Second)
	}
	s := b.Second
	b.fit.second.Evaluate(&s.values, rows, &b.fit.work.Work)
	s.T, s.Residual, s.Score, s.Shape = s.values.T, s.values.Residual, s.values.Score, s.values.Shape
}

// LawOfT sets the location and the scale of T in an arm, given one value of S for each row.
func (b *Block) LawOfT(location, scale []float64, arm int, s []float64) {
	b.Second.values.Given(location, scale, arm, s)
}

// MeanGivenBoth sets dst to the mean outcome of an arm, given one value of S and one of T for each row.
func (b *Block) MeanGivenBoth(dst []float64, arm int, s, t []float64) {
	b.outcome[arm].MeanGivenBoth(dst, s, t)
}

// Degrees says of what degree, at most, T's quantiles are in S, and the mean outcome at those
// quantiles is in S and in T's shape. Each is at least [math.MaxInt8] where there is no polynomial.
func (b *Block) Degrees() (t int, outcome [2]int) {
	m, t := b.fit.model, 1
	if !m.second.Linear() {
		t = math.MaxInt8
	}
	if m.BinaryOutcome() {
		return t, [2]int{math.MaxInt8, math.MaxInt8}
	}
	for _, model := range m.outcome {
		for _, term := range model.Terms {
			outcome = [2]int{max(outcome[0], term.Powers[0]+t*term.Powers[1]), max(outcome[1], term.Powers[1])}
		}
	}
	return t, outcome
}
