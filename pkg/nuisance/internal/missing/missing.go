// Package missing weights the rows that show S or the outcome to stand for those that do not.
// Each arm has a logistic regression for each pattern of missingness that occurs in it:
//
//	d    = P(lacks both | X)
//	o_S  = the odds of lacking only S, against being complete, given Y and X
//	o_Y  = the odds of lacking only Y, against being complete, given S and X
//
// A complete row then stands for 1 + o_S rows in the law of S, and for (1 + o_S + o_Y)/G in
// the outcome, where G is its chance of being uncensored. Both are over 1 − d. With one kind
// of odds, that is the usual weighting for data missing at random. With both it is the
// logit discrete-choice model of Tchetgen Tchetgen, Wang and Sun (2018).
package missing

import (
	"fmt"
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/censoring"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// ridge keeps the coefficients finite where few rows are missing, or none of some kind.
// It stands for a prior standard deviation of 1 (heuristic).
const ridge = 1

// pattern is what a row lacks.
type pattern uint8

const (
	lacksS pattern = iota
	lacksY
	lacksBoth
	complete
)

func patternOf(s, y float64) pattern {
	switch noS, noY := math.IsNaN(s), math.IsNaN(y); {
	case noS && noY:
		return lacksBoth
	case noS:
		return lacksS
	case noY:
		return lacksY
	}
	return complete
}

// Model is what the fits share. Its results are by row, so it keeps the sample that it was made
// from even where the other models are regrouped.
type Model struct {
	sample   *sample.Sample
	times    censoring.FollowUp      // with no events unless the outcome is a time
	patterns []pattern               // by place
	odds     [2][complete]*oddsModel // nil where an arm has no such row
	cox      [2]*censoring.Cox       // nil where none is censored
	// shrink scales an arm's weights to add up to about the number of rows that show S.
	shrink [2]float64
	// The outcomes that are seen lie from least to most.
	least, most float64
}

// oddsModel is the regression of one pattern's indicator in one arm.
type oddsModel struct {
	design regression.Design
	lacks  []float64
	// shown has the columns that are not covariates.
	shown regression.Design
}

// New returns nil if every row shows both S and the outcome. linear is the design of the covariates.
func New(s *sample.Sample, times censoring.FollowUp, linear regression.Design) (*Model, error) {
	m := &Model{sample: s, times: times, patterns: make([]pattern, s.Rows()), least: math.Inf(1), most: math.Inf(-1)}
	for place, row := range s.Order {
		m.patterns[place] = patternOf(s.Study.S[row], s.Study.Y[row])
		if !math.IsNaN(s.Study.Y[row]) {
			m.least, m.most = min(m.least, s.Y[place]), max(m.most, s.Y[place])
		}
	}
	for arm := range s.Arms {
		if err := m.addArm(arm, linear); err != nil {
			return nil, err
		}
	}
	if m.odds == [2][complete]*oddsModel{} && m.cox == [2]*censoring.Cox{} {
		return nil, nil
	}
	return m, nil
}

func (m *Model) addArm(arm int, linear regression.Design) error {
	rows := m.sample.Arms[arm]
	var places [complete + 1][]int32
	for place := rows.Low; place < rows.High; place++ {
		places[m.patterns[place]] = append(places[m.patterns[place]], int32(place))
	}
	if len(places[complete]) < 2 {
		return fmt.Errorf("the %s arm has %d rows that show both S and the outcome", sample.ArmNames[arm], len(places[complete]))
	}
	m.shrink[arm] = 1 - float64(len(places[lacksS]))/float64(rows.Len()-len(places[lacksBoth]))
	for p := range complete {
		if places[p] == nil {
			continue
		}
		o := &oddsModel{shown: m.shown(arm, p), lacks: make([]float64, rows.Len())}
		for _, place := range places[p] {
			o.lacks[int(place)-rows.Low] = 1
		}
		o.design = linear.Joined(o.shown).WithRidge(ridge)
		m.odds[arm][p] = o
	}
	if m.times.Event != nil {
		m.cox[arm] = censoring.NewCox(m.sample, m.times, places[complete], linear.Joined(m.shown(arm, lacksY)))
	}
	return nil
}

// shown returns what an arm's rows of some pattern show beside their covariates.
func (m *Model) shown(arm int, p pattern) (d regression.Design) {
	switch {
	case p == lacksY:
		d = d.With("S", m.comparedColumn(m.sample.S, arm, p))
	case p == lacksS && m.times.Event == nil:
		d = d.With("Y", m.comparedColumn(m.sample.Y, arm, p))
	case p == lacksS:
		event, followed, lost := m.times.AtHorizon()
		for _, column := range [][]float64{event, followed, lost} {
			d = d.With("Y", m.comparedColumn(m.sample.Sorted(column), arm, p))
		}
	}
	return d
}

// comparedColumn standardises some values by the rows that a pattern's regression compares. The
// other rows hold copies of those, so that its knots come from them too.
func (m *Model) comparedColumn(values []float64, arm int, p pattern) []float64 {
	rows := m.sample.Arms[arm]
	compared := func(place int) bool {
		return place >= rows.Low && place < rows.High && (m.patterns[place] == p || m.patterns[place] == complete)
	}
	var own []float64
	for place, v := range values {
		if compared(place) {
			own = append(own, v)
		}
	}
	column := make([]float64, len(values))
	for place, v := range values {
		column[place] = v
		if !compared(place) {
			column[place] = own[place%len(own)]
		}
	}
	sample.Standardise(column, true)
	return column
}

// comparedWeights sets dst to the weights of the rows that a pattern's regression compares.
func (m *Model) comparedWeights(dst, weights []float64, p pattern) []float64 {
	dst = scratch.ResizeColumn(dst, len(weights))
	for place, own := range m.patterns {
		dst[place] = 0
		if p == lacksBoth || own == p || own == complete {
			dst[place] = weights[place]
		}
	}
	return dst
}

func inArm(model string, arm int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the model of %s in the %s arm: %w", model, sample.ArmNames[arm], err)
}
