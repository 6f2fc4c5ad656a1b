package tied

import (
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/estimate/internal/newton"
	"github.com/strataboot/strataboot/pkg/estimate/internal/rectangle"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// model is a working model made ready for measures on the nodes.
type model struct {
	*working.Basis
	// byRow says that it depends on a row's covariates, so that the rows cannot be summed first.
	byRow bool
	// The model is evaluated at ofTotals for the sum of all rows, and at ofRow for one.
	ofTotals, ofRow *place
}

// place is some points, with the weight there but for its X.
type place struct {
	*points
	// nodes says that they are those of a measure.
	nodes bool
	// weight is nil if it is 1, or depends on the row.
	weight []float64
}

// newModel keeps to the nodes unless it must evaluate something rough. A rough weight alone is projected on them.
func newModel(l *rectangle.Layout, b *working.Basis) *model {
	m := &model{Basis: b, byRow: b.Conditional || b.Weight.X != nil || b.ConditionalWeight}
	discrete := l.Axes[0].Discrete() && l.Axes[1].Discrete()
	if discrete || (b.Smooth && (b.SmoothWeight || !b.ConditionalWeight)) {
		m.ofRow = &place{points: atNodes(l), nodes: true}
		m.ofTotals = m.ofRow
		if !discrete && !b.SmoothWeight {
			m.ofRow.weight = fine(l).project(func(dst []float64, s [2][]float64) { m.setWeight(dst, s, 0) })
			return m
		}
	} else {
		m.ofRow, m.ofTotals = &place{points: coarse(l).withValues()}, &place{points: fine(l)}
		if !m.byRow {
			m.ofTotals.withValues()
		}
	}
	for _, p := range [...]*place{m.ofRow, m.ofTotals} {
		if weight := m.weightInS(); !weight.Constant() && !b.ConditionalWeight {
			p.weight = make([]float64, len(p.s[0]))
			m.setWeight(p.weight, p.s, 0)
		}
	}
	return m
}

func (m *model) weightInS() working.Term {
	weight := m.Weight
	weight.X = nil
	return weight
}

func (m *model) setWeight(dst []float64, s [2][]float64, row int) {
	weight := m.weightInS()
	weight.At(dst, make([]float64, len(dst)), s, row, [2]float64{}, 0)
}

// evaluator adds measures to a model's equations. It is for one goroutine.
type evaluator struct {
	*model
	terms *newton.Evaluator
	// at is where the terms were last evaluated, and row for which.
	at  *place
	row int

	weighted     newton.Measure
	weight, line []float64
}

func newEvaluator(m *model) *evaluator {
	return &evaluator{model: m, terms: newton.NewEvaluator(m.Basis)}
}

// weigh returns a measure at some points, times the weight, and readies the terms there. The result is
// valid until the next call.
func (e *evaluator) weigh(m newton.Measure, at *place, row int) newton.Measure {
	if at != e.at || (e.byRow && row != e.row) {
		e.at, e.row = at, row
		e.terms.SetPoints(at.s, row)
		e.setRowWeight()
	}
	if !at.nodes {
		e.weighted = newton.Measure{Mass: at.expand(e.weighted.Mass, m.Mass, &e.line), Response: at.expand(e.weighted.Response, m.Response, &e.line)}
		m = e.weighted
	}
	if len(e.weight) == 0 {
		return m
	}
	e.weighted = newton.Measure{Mass: scratch.Resize(e.weighted.Mass, len(m.Mass)), Response: scratch.Resize(e.weighted.Response, len(m.Mass))}
	simd.Mul(e.weighted.Mass, m.Mass, e.weight)
	simd.Mul(e.weighted.Response, m.Response, e.weight)
	return e.weighted
}

func (e *evaluator) setRowWeight() {
	e.weight = append(e.weight[:0], e.at.weight...)
	if len(e.weight) == 0 && (e.ConditionalWeight || e.Weight.X != nil) {
		e.weight = scratch.Resize(e.weight, len(e.at.s[0]))
		e.setWeight(e.weight, e.at.s, e.row)
	}
	if e.Weight.X != nil {
		simd.Affine(e.weight, e.Weight.X[e.row], e.weight, 0)
	}
}
