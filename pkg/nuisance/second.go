package nuisance

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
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
	// under the block's own arm. Both are 0 where T is constant, and in a row whose Chance is +Inf.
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

// blankUnassayed gives a harmless residual and score to the rows that stand for none.
func (s *Second) blankUnassayed(chance []float64) {
	for i, c := range chance {
		if math.IsInf(c, 1) {
			s.Residual[i], s.Score[i] = 0, 0
		}
	}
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

// chooseSecond returns a copy that has a law of T. Under [Simplest] that is chosen by
// its own held-out loss, so S keeps the density that it would have alone.
func (d draft) chooseSecond() (draft, error) {
	if d.options.SecondDensity != Simplest {
		return d.withSecond(d.options.SecondDensity)
	}
	normal, least, err := d.trySecond(Normal)
	if err != nil {
		return d, err
	}
	if rival, losses, err := d.trySecond(LocationScale); err == nil && d.beats(losses, least) {
		return rival, nil
	}
	return normal, nil
}

// trySecond also returns minus the log density of each row's T, under a fit to the other folds.
func (d draft) trySecond(kind Density) (draft, []float64, error) {
	d, err := d.withSecond(kind)
	if err != nil {
		return d, nil, err
	}
	m, err := d.withDensity(densityKinds[0])
	if err != nil {
		return d, nil, err
	}
	losses, nodes := slices.Repeat([]float64{math.NaN()}, m.Rows()), m.density.Nodes()
	all := sample.Describe(m.sample.T, m.sample.UnitWeights())
	m.eachHeldOut(func(b *Block) {
		if m.sample.ConstantT[b.Arm] != nil {
			return
		}
		t, shape := &b.Second.values, b.Second.Shape[b.Arm]
		logs, x := make([]float64, len(b.Rows)), make([]float64, len(b.Rows))
		for i, score := range t.Score {
			j := nodes.Step(score)
			logs[i], x[i] = t.Scale[i]/all.SD*(shape[j+1]-shape[j]), (t.T[i]-all.Mean)/all.SD
		}
		nodes.LogLosses(logs, slices.Clone(t.Score), x)
		for i, row := range b.Rows {
			if weight := b.Weight[i] * (b.Propensity[i] / b.Chance[i]); weight != 0 {
				losses[row] = weight * logs[i]
			}
		}
	})
	return d, losses, nil
}

// withSecond returns a copy that has a law of T.
func (d draft) withSecond(kind Density) (_ draft, err error) {
	d = d.fork()
	d.options.SecondDensity = kind
	if d.input.Selector == nil {
		d.second = second.Fixed(d.input, kind == Normal)
	} else {
		d.second, err = second.Learned(d.input.Selector, d.meansOfT, kind == Normal)
	}
	return d, err
}
