// Package locationscale has the laws S = m(X) + σ(X)·ε, under which the rows of a group share the
// shape of ε. In the normal model m is linear, σ constant and ε normal. In the general one m
// and log σ are additive splines or are learned, and the law of ε is a kernel estimate.
package locationscale

import (
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// The ridge penalties, as numbers of rows that vote for a coefficient of zero. Those on log σ
// stand for prior standard deviations of about 0.15 (linear) and 0.05 (curved) per standardised
// column. All are heuristic.
const (
	meanCurveRidge = 2
	// ScaleLinearRidge is for a column of log σ that is a variable itself.
	ScaleLinearRidge = 25
	scaleCurveRidge  = 200
	// learnedScaleRidge is for columns that a test has already chosen.
	learnedScaleRidge = 5
)

// The nodes reach ±5.9; and ±7.9 under the normal law, whose scores can be far out.
var (
	generalNodes = density.NewNodes(48, 0.25)
	normalNodes  = density.NewNodes(64, 0.25)
)

// Model is what the fits share.
type Model struct {
	Sample *sample.Sample
	// Variable is 0 for a law of S. It is 1 for one of T, whose designs may hold S.
	Variable int
	Normal   bool
	// Mean and Scale are each arm's designs of m and of log σ.
	Mean, Scale [2]regression.Design
	// On has the nodes at which ε's quantiles are given.
	On density.Nodes

	groups [2]grouping
}

// NewNormal is the [density.Builder] of the normal model.
func NewNormal(in density.Input) (density.Model, error) {
	m := &Model{Sample: in.Sample, Normal: true, On: normalNodes, Mean: [2]regression.Design{in.Design, in.Design}}
	if in.Selector != nil {
		m.Mean = [2]regression.Design{in.Means[0].Fitted.Design, in.Means[1].Fitted.Design}
	}
	return m, nil
}

// New is the [density.Builder] of the general model.
func New(in density.Input) (density.Model, error) {
	m := &Model{Sample: in.Sample, On: generalNodes}
	if in.Selector != nil {
		return m, m.learn(in.Selector, in.Means)
	}
	mean, scale := FixedDesigns(in)
	m.Mean, m.Scale = [2]regression.Design{mean, mean}, [2]regression.Design{scale, scale}
	return m, nil
}

// FixedDesigns returns those of the general model where nothing is learned: a formula's
// columns, or else a spline in each covariate.
func FixedDesigns(in density.Input) (mean, scale regression.Design) {
	mean, scale = in.Design, regression.InterceptOnly()
	if in.Formula == nil {
		mean = mean.WithSplines(in.Sample)
	}
	mean.Ridge, scale.Ridge = make([]float64, len(mean.Columns)), []float64{0}
	for j, column := range mean.Columns {
		if column == nil {
			continue
		}
		mean.Ridge[j] = in.Design.RidgeOf(j)
		ridge := ScaleLinearRidge + mean.Ridge[j]
		if j >= len(in.Design.Columns) {
			ridge, mean.Ridge[j] = scaleCurveRidge, meanCurveRidge
		}
		scale = scale.With(mean.Names[j], column)
		scale.Ridge = append(scale.Ridge, ridge)
	}
	return mean, scale
}

// Nodes implements [density.Model].
func (m *Model) Nodes() density.Nodes { return m.On }

// SharedShape implements [density.Model].
func (*Model) SharedShape() bool { return true }

// NewLaws implements [density.Model].
func (m *Model) NewLaws(full [2]density.Law) (laws [2]density.Law) {
	for arm := range laws {
		start, _ := full[arm].(*Law)
		laws[arm] = m.NewLaw(arm, start)
	}
	return laws
}

// Groups implements [density.Grouped]. A place's group is the pair of its groups under the two arms' laws.
func (m *Model) Groups() (count int, of func(place int) int) {
	treated := max(m.groups[1].count, 1)
	return max(m.groups[0].count, 1) * treated, func(place int) int { return m.groups[0].at(place)*treated + m.groups[1].at(place) }
}

// Regrouped implements [density.Grouped].
func (m *Model) Regrouped(r *sample.Regrouping) density.Model {
	m = new(*m)
	m.Sample = r.Sample
	for arm := range m.groups {
		m.Mean[arm], m.Scale[arm] = m.Mean[arm].Regrouped(r), m.Scale[arm].Regrouped(r)
		if m.groups[arm].count > 0 {
			m.groups[arm].of = sample.Permuted(m.groups[arm].of, r.From)
		}
	}
	return m
}
