package ordinal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// leastSpread bounds the share of its standard deviation that the covariates are taken to leave of S (heuristic).
const leastSpread = 0.15

// cellWidth returns that of a wide cell, as a share of what they leave. The error that cells cause falls at least as
// its fourth power, and so keeps in step with the standard errors. Studies of known laws at ρ = 0.9 set its size.
func cellWidth(rows int) float64 {
	return min(max(0.45*math.Pow(float64(rows)/1e4, -1.0/8), 0.3), 0.55)
}

// nodes are only for quantiles, which the estimators do not use.
var nodes = density.NewNodes(40, 0.25)

// Model is what the fits share.
type Model struct{ arms [2]*arm }

// arm is one arm's model.
type arm struct {
	*layout
	// designs has that of each hurdle.
	designs         []regression.Design
	location, scale regression.Design
	// chosen says that the layout must stay as it is.
	chosen bool

	rest *cumulative
	// within is ranks, but in normal scores where [layout.byScore].
	within [][2]float32
}

// layout is the part of an arm's model that a resample does not learn again.
type layout struct {
	axis *cells.Axis
	rows sample.Span
	// These start at the arm's first place. A row that lacks S has the cell unseen.
	cell []uint8
	// ranks has the shares of a row's cell that lie below its value, and up to it.
	ranks [][2]float32

	hurdles []hurdle
	link    link
}

const unseen = math.MaxUint8

// hurdle is a cell with a regression of its own.
type hurdle struct {
	cell int
	// These start at the arm's first place: 1 in the cell, and 1 unless an earlier hurdle took the row.
	inside, atRisk []float64
}

// Found reports whether S has ties in either arm.
func Found(s *sample.Sample) bool { return cells.HasTies(seen(s, 0)) || cells.HasTies(seen(s, 1)) }

func seen(s *sample.Sample, arm int) []float64 {
	sorted := scratch.Column[float64](s.Arms[arm].Len())[:0]
	for _, row := range s.Order[s.Arms[arm].Low:s.Arms[arm].High] {
		if v := s.Study.S[row]; !math.IsNaN(v) {
			sorted = append(sorted, v)
		}
	}
	radix.SortFloats(sorted)
	return sorted
}

// New returns a model that has only the input's design. It may learn, and must then be completed.
func New(in density.Input) (*Model, error) {
	m := new(Model)
	for k := range m.arms {
		a := &arm{location: in.Design}
		if previous, ok := in.Previous[k].(*Law); ok {
			a.layout, a.chosen = previous.layout, true
		} else if err := a.lay(in.Sample, k); err != nil {
			return nil, density.InArm(k, err)
		}
		a.designs, m.arms[k] = slices.Repeat([]regression.Design{in.Design}, len(a.hurdles)), a
	}
	return m, nil
}

// Complete returns the model with the terms that it has now.
func (m *Model) Complete() density.Model {
	for _, a := range m.arms {
		a.rest, a.within = a.newRest(nil), slices.Clone(a.ranks)
		for i, cell := range a.cell {
			for k := 0; k < 2 && a.byScore(int(cell)); k++ {
				a.within[i][k] = float32(a.axis.InScores(int(cell), float64(a.ranks[i][k])))
			}
		}
	}
	return m
}

// lay makes the arm's layout.
func (a *arm) lay(s *sample.Sample, k int) error {
	sorted, weights := seen(s, k), s.WeightsOf(nil, s.Order, nil)
	a.layout = &layout{rows: s.Arms[k]}
	for place := a.rows.Low; place < a.rows.High; place++ {
		if math.IsNaN(s.Study.S[s.Order[place]]) {
			weights[place] = 0
		}
	}
	a.axis = cells.NewAxis(sorted, cellWidth(len(sorted))*max(a.spread(s, sorted, weights), leastSpread), k)
	for place := a.rows.Low; place < a.rows.High; place++ {
		cell, within := a.axis.Locate(s.S[place])
		if math.IsNaN(s.Study.S[s.Order[place]]) {
			cell = unseen
		}
		a.cell, a.ranks = append(a.cell, uint8(cell)), append(a.ranks, [2]float32{float32(within[0]), float32(within[1])})
	}
	return a.choose(weights)
}

// spread returns the share of the standard deviation of S's normal score that a line in the covariates leaves.
func (a *arm) spread(s *sample.Sample, sorted, weights []float64) float64 {
	scores, fitted := make([]float64, a.rows.Len()), make([]float64, a.rows.Len())
	for i, v := range s.S[a.rows.Low:a.rows.High] {
		below, _ := slices.BinarySearch(sorted, v)
		upTo, _ := slices.BinarySearch(sorted, math.Nextafter(v, math.Inf(1)))
		scores[i] = distuv.UnitNormal.Quantile(float64(below+upTo+1) / float64(2*len(sorted)+2))
	}
	beta := make([]float64, len(a.location.Columns))
	r := regression.Regression{Design: a.location, Family: regression.LeastSquares, Rows: a.rows, Y: scores, Weights: weights}
	_ = new(regression.Solver).Solve(&r, beta) // least squares cannot fail
	a.location.Predict(fitted, beta, a.rows.Low)
	simd.Axpy(fitted, -1, fitted, scores)
	own := weights[a.rows.Low:a.rows.High]
	if share := sample.Describe(fitted, own).SD / sample.Describe(scores, own).SD; share < 1 {
		return share
	}
	return 1
}

// byScore reports whether ranks are interpolated within a cell by their normal scores. That suits a
// latent law, but not its ends, which a hurdle makes too.
func (l *layout) byScore(cell int) bool {
	return cell > 0 && cell < len(l.axis.Cells)-1 && l.axis.Cells[cell].Wide() && !l.isHurdle(cell-1) && !l.isHurdle(cell+1)
}

func (l *layout) isHurdle(cell int) bool {
	return slices.ContainsFunc(l.hurdles, func(h hurdle) bool { return h.cell == cell })
}

// newRest returns the cumulative model of the rows that have weight, or of all for nil.
func (a *arm) newRest(weights []float64) *cumulative {
	members := make([][]int32, len(a.axis.Cells))
	for i, cell := range a.cell {
		if place := a.rows.Low + i; cell != unseen && (weights == nil || weights[place] > 0) {
			members[cell] = append(members[cell], int32(place))
		}
	}
	var rest [][]int32
	for cell, own := range members {
		if !a.isHurdle(cell) {
			rest = append(rest, own)
		}
	}
	c := newCumulative([][]int32{nil}, regression.Design{}, regression.Design{})
	if len(rest) > 1 {
		c = newCumulative(rest, a.location, a.scale)
	}
	c.link = a.link
	return c
}

// Axes implements [density.Tied].
func (m *Model) Axes() [2]*cells.Axis { return [2]*cells.Axis{m.arms[0].axis, m.arms[1].axis} }

// Hurdles implements [density.Tied].
func (m *Model) Hurdles(arm int) (values []float64) {
	a := m.arms[arm]
	for _, h := range a.hurdles {
		values = append(values, a.axis.Cells[h.cell].Least)
	}
	slices.Sort(values)
	return values
}

// Nodes implements [density.Model].
func (*Model) Nodes() density.Nodes { return nodes }

// SharedShape implements [density.Model].
func (*Model) SharedShape() bool { return false }

// NewLaws implements [density.Model].
func (m *Model) NewLaws(full [2]density.Law) (laws [2]density.Law) {
	for k, a := range m.arms {
		start, _ := full[k].(*Law)
		laws[k] = &Law{arm: a, own: k, start: start, betas: make([][]float64, len(a.hurdles)), fitted: cumulativeFit{cumulative: a.rest}}
	}
	return laws
}
