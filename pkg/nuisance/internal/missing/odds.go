package missing

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// oddsModel is the regression, among some of an arm's rows, of the indicator of those that have a pattern.
type oddsModel struct {
	pattern pattern
	design  regression.Design
	// shown has the columns that are not covariates.
	shown regression.Design
	// These start at the arm's first place, and are 0 or 1. The rows that lack something are among those compared.
	lacks, compared []float64
}

// addOdds adds the regression of some rows against some others, given the covariates and some columns by place
// that they all show. It adds none if there is no such row.
func (m *Model) addOdds(arm int, p pattern, lacks, against func(place int) bool, shown ...[]float64) {
	if m.places(arm, lacks) == nil {
		return
	}
	rows, compared := m.sample.Arms[arm], m.places(arm, func(place int) bool { return lacks(place) || against(place) })
	o := &oddsModel{pattern: p, shown: m.shown(compared, shown), lacks: make([]float64, rows.Len()), compared: make([]float64, rows.Len())}
	for _, place := range compared {
		o.compared[int(place)-rows.Low] = 1
		if lacks(int(place)) {
			o.lacks[int(place)-rows.Low] = 1
		}
	}
	o.design = m.linear.Joined(o.shown).WithRidge(ridge)
	m.arms[arm].odds = append(m.arms[arm].odds, o)
}

// addOddsOfS adds a regression for each group of rows that were sampled alike, and each set of variables that some of them lack.
func (m *Model) addOddsOfS(arm int) error {
	groups, err := m.samplingGroups(arm)
	if err != nil {
		return err
	}
	for _, g := range groups {
		against := func(place int) bool { return m.patterns[place] == complete && g.holds(place) }
		for variable := -1; variable < m.sample.Variables(); variable++ {
			shown := g.shown
			if variable >= 0 {
				shown = append(slices.Clip(shown), m.posts()[variable])
			}
			lacks := func(place int) bool {
				return m.patterns[place] == lacksS && g.holds(place) && m.onlyPost(place) == variable
			}
			m.addOdds(arm, lacksS, lacks, against, shown...)
		}
	}
	return nil
}

// onlyPost returns the post-treatment variable that a row shows, though it lacks the other; or −1. One that is constant in the arm says nothing.
func (m *Model) onlyPost(place int) int {
	study, row := &m.sample.Study, m.sample.Order[place]
	for variable, values := range [2][]float64{study.S, study.T} {
		if values != nil && !math.IsNaN(values[row]) && m.sample.ConstantOf(variable)[study.Arm(int(row))] == nil {
			return variable
		}
	}
	return -1
}

// shown standardises some columns by the rows that a regression compares. The other rows hold
// copies of those, so that its knots come from them too.
func (m *Model) shown(compared []int32, columns [][]float64) (d regression.Design) {
	for _, values := range columns {
		own, column := sample.Permuted(values, compared), make([]float64, len(values))
		if m.Augmented && slices.Min(own) == slices.Max(own) {
			continue
		}
		for place := range column {
			column[place] = own[place%len(own)]
		}
		for _, place := range compared {
			column[place] = values[place]
		}
		d = d.With("", m.sample.Standardised(column))
	}
	return d
}

// weights sets dst to the weights of the rows that the regression compares, and to 0 for the arm's others.
func (o *oddsModel) weights(dst, weights []float64, rows sample.Span) []float64 {
	dst = scratch.ResizeColumn(dst, len(weights))
	simd.Mul(dst[rows.Low:rows.High], o.compared, weights[rows.Low:])
	return dst
}

// fitOdds adds those of an arm's k-th regression to its pattern's.
func (f *Fit) fitOdds(s *regression.Solver, arm, k int) error {
	o, rows, beta := f.model.arms[arm].odds[k], f.model.sample.Arms[arm], &f.arms[arm].beta[k]
	if simd.Dot(o.lacks, f.weights[rows.Low:]) == 0 {
		return nil
	}
	var start []float64
	if f.full != nil {
		start = f.full.arms[arm].beta[k]
	}
	*beta = regression.StartAt(*beta, start, len(o.design.Columns))
	f.compared = o.weights(f.compared, f.weights, rows)
	r := regression.Regression{Design: o.design, Family: regression.Logistic, Rows: rows, Y: o.lacks, Weights: f.compared}
	if err := s.Solve(&r, *beta); err != nil {
		return err
	}
	f.own = scratch.ResizeColumn(f.own, rows.Len())
	o.design.Predict(f.own, *beta, rows.Low)
	simd.Exp(f.own, f.own)
	simd.Mul(f.own, f.own, o.compared)
	scale := 1.0
	if f.model.Augmented && o.pattern == lacksS {
		scale = f.calibration(o, rows)
	}
	simd.Axpy(f.odds[o.pattern], scale, f.own, f.odds[o.pattern])
	return nil
}

// calibration returns the factor for some odds under which the complete rows stand for just as many as lack S.
// Each group, such as the cases, then keeps its size whatever its regression misses.
func (f *Fit) calibration(o *oddsModel, rows sample.Span) float64 {
	var lacking, standing float64
	for i, w := range f.compared[rows.Low:rows.High] {
		lacking += w * f.stays[i] * o.lacks[i]
		standing += w * f.stays[i] * (1 - o.lacks[i]) * f.own[i]
	}
	if standing == 0 {
		return 1
	}
	return lacking / standing
}
