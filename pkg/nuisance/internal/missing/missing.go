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
//
// With a second post-treatment variable, S stands for both. A row that shows only one counts as lacking S, and
// o_S is then a sum of odds, each given what its rows do show. The file assay.go has what a time adds to this.
package missing

import (
	"fmt"
	"math"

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
	// leftEarly is that of a row that was censored before it could be assayed.
	leftEarly
)

func patternOf(study *sample.Study, row int32) pattern {
	switch noS, noY := study.LacksPost(int(row)), math.IsNaN(study.Y[row]); {
	case noS && noY:
		return lacksBoth
	case noS:
		return lacksS
	case noY:
		return lacksY
	}
	return complete
}

// Options say how the outcome is seen.
type Options struct {
	// Times has no events unless the outcome is a time.
	Times censoring.FollowUp
	// Augmented asks for pseudo-outcomes, for hazards that need not be proportional, and for the models of assay.go.
	Augmented bool
}

// Model is what the fits share. Its results are by row, so it keeps the sample that it was made
// from even where the other models are regrouped.
type Model struct {
	Options
	sample   *sample.Sample
	linear   regression.Design
	patterns []pattern // by place
	arms     [2]armModel
	// The outcomes that are seen lie from least to most.
	least, most float64
}

// armModel has an arm's regressions.
type armModel struct {
	// early is that of censoring before the time assayedFrom, given X alone. It is nil unless some rows left early.
	early       *censoring.Model
	assayedFrom float64
	odds        []*oddsModel
	// followUp is that of the complete rows, given S and X. It is nil if none of them is lost.
	followUp *censoring.Model
	// shrink scales the weights to add up to about the number of rows that show S.
	shrink float64
}

// New returns nil if every row shows both S and the outcome. linear is the design of the covariates.
func New(s *sample.Sample, options Options, linear regression.Design) (*Model, error) {
	m := &Model{Options: options, sample: s, linear: linear, patterns: make([]pattern, s.Rows()), least: math.Inf(1), most: math.Inf(-1)}
	m.Augmented = m.Augmented && m.Times.Event != nil
	for place, row := range s.Order {
		m.patterns[place] = patternOf(&s.Study, row)
		if !math.IsNaN(s.Study.Y[row]) {
			m.least, m.most = min(m.least, s.Y[place]), max(m.most, s.Y[place])
		}
	}
	needed := false
	for arm := range m.arms {
		if err := m.addArm(arm); err != nil {
			return nil, err
		}
		a := &m.arms[arm]
		needed = needed || a.early != nil || a.odds != nil || a.followUp != nil
	}
	if !needed {
		return nil, nil
	}
	return m, nil
}

// places returns those of an arm's rows that keep accepts.
func (m *Model) places(arm int, keep func(place int) bool) (places []int32) {
	for place := m.sample.Arms[arm].Low; place < m.sample.Arms[arm].High; place++ {
		if keep(place) {
			places = append(places, int32(place))
		}
	}
	return places
}

// having returns a test for the places that have a pattern.
func (m *Model) having(p pattern) func(place int) bool {
	return func(place int) bool { return m.patterns[place] == p }
}

func (m *Model) hasTime(place int) bool { return !math.IsNaN(m.Times.Time[m.sample.Order[place]]) }

func (m *Model) addArm(arm int) error {
	a, rows := &m.arms[arm], m.sample.Arms[arm]
	if m.Augmented {
		m.findEarlyLeavers(arm)
	}
	var counts [leftEarly + 1]int
	for _, p := range m.patterns[rows.Low:rows.High] {
		counts[p]++
	}
	if counts[complete] < 2 {
		return fmt.Errorf("the %s arm has %d rows that show both S and the outcome", sample.ArmNames[arm], counts[complete])
	}
	a.shrink = 1 - float64(counts[lacksS]+counts[leftEarly])/float64(rows.Len()-counts[lacksBoth])
	if counts[lacksS] > 0 {
		if err := m.addOddsOfS(arm); err != nil {
			return err
		}
	}
	m.addOdds(arm, lacksY, m.having(lacksY), m.having(complete), m.posts()...)
	m.addOdds(arm, lacksBoth, m.having(lacksBoth), func(int) bool { return true })
	if m.Times.Event == nil {
		return nil
	}
	design := m.linear.Joined(m.shownPosts(arm))
	a.followUp = censoring.New(m.sample, m.Times, m.places(arm, m.having(complete)), design)
	if a.followUp != nil && m.Augmented {
		a.followUp.Augment(design)
	}
	return nil
}

// posts returns the post-treatment variables, by place.
func (m *Model) posts() [][]float64 {
	posts := m.sample.Post()
	return posts[:m.sample.Variables()]
}

// shownPosts returns them as the columns of a regression among the rows that show them.
func (m *Model) shownPosts(arm int) regression.Design {
	return m.shown(m.places(arm, func(place int) bool { return m.patterns[place] == complete || m.patterns[place] == lacksY }), m.posts())
}

func inArm(model string, arm int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the model of %s in the %s arm: %w", model, sample.ArmNames[arm], err)
}
