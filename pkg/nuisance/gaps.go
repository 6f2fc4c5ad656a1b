package nuisance

import (
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// gapRidge keeps the coefficients of a model of missingness finite where few rows are
// missing, or none of some kind. It stands for a prior standard deviation of 1.
const gapRidge = 1

// pattern is what a row lacks.
type pattern uint8

const (
	lacksS pattern = iota
	lacksY
	lacksBoth
	complete
)

// gapModel weights the rows that show S or the outcome to stand for those that do not.
// Each arm has a logistic regression for each pattern that occurs in it:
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
// It keeps the rows in the order that the model had when it was made.
type gapModel struct {
	order    []int32
	arms     [2]span
	patterns []pattern
	odds     [2][complete]*oddsModel // nil where an arm has no such row
	hazards  [2]*hazardModel         // nil where none is censored
	// shrink scales an arm's weights to add up to about the number of rows that show S.
	shrink [2]float64
	// The outcomes that are seen lie from least to most.
	least, most float64
}

// oddsModel is the regression of one pattern's indicator in one arm.
type oddsModel struct {
	design
	lacks []float64
	// shown has the columns that are not covariates.
	shown design
}

// gapFit is a gapModel under one set of weights. Its results are by row of the Data.
type gapFit struct {
	beta    [2][complete][]float64
	hazards [2]hazardFit
	// post is the number of rows that one stands for in the law of S, apart from stays, which
	// is 1 − d. outcome is the further factor for its outcome.
	post, stays, outcome []float64
	// against is the odds against being complete, as far as what the row shows can tell.
	against []float64

	weights, masked []float64
	odds            [complete][]float64
}

func patternOf(d Data, row int32) pattern {
	switch noS, noY := math.IsNaN(d.S[row]), math.IsNaN(d.Y[row]); {
	case noS && noY:
		return lacksBoth
	case noS:
		return lacksS
	case noY:
		return lacksY
	}
	return complete
}

// withRidge penalises every column but the intercept.
func (d design) withRidge(penalty float64) design {
	d.ridge = slices.Repeat([]float64{penalty}, len(d.columns))
	if d.intercept {
		d.ridge[0] = 0
	}
	return d
}

// joined returns d with the columns of another design, which has no intercept.
func (d design) joined(more design) design {
	for j, column := range more.columns {
		d = d.with(more.names[j], column)
	}
	return d
}

// shown returns what an arm's rows of some pattern show beside their covariates. Each column
// is scaled, and later given knots, by the arm's own values: the rows that the regression
// does not compare hold copies of those.
func (g *gapModel) shown(m *Model, arm int, p pattern) (d design) {
	add := func(name string, values []float64) {
		var own []float64
		column, rows := make([]float64, len(values)), g.arms[arm]
		compared := func(place int) bool {
			return place >= rows.low && place < rows.high && (g.patterns[place] == p || g.patterns[place] == complete)
		}
		for place, v := range values {
			if compared(place) {
				own = append(own, v)
			}
		}
		for place, v := range values {
			column[place] = v
			if !compared(place) {
				column[place] = own[place%len(own)]
			}
		}
		standardise(column, true)
		d = d.with(name, column)
	}
	switch {
	case p == lacksY:
		add("S", m.s)
	case p == lacksS && m.data.Event == nil:
		add("Y", m.y)
	case p == lacksS:
		for _, column := range m.options.followUp(m.data) {
			add("Y", m.sorted(column))
		}
	}
	return d
}

// newGapModel returns nil if every row shows both S and the outcome.
func newGapModel(m *Model, linear design) (*gapModel, error) {
	if !m.options.KeepMissing && m.data.Event == nil {
		return nil, nil
	}
	g, needed := &gapModel{order: m.order, arms: m.arms, patterns: make([]pattern, m.Rows()), least: math.Inf(1), most: math.Inf(-1)}, false
	for place, row := range m.order {
		g.patterns[place] = patternOf(m.data, row)
		if !math.IsNaN(m.data.Y[row]) {
			g.least, g.most = min(g.least, m.response[row]), max(g.most, m.response[row])
		}
	}
	for arm, rows := range m.arms {
		var counts [complete + 1]float64
		for _, p := range g.patterns[rows.low:rows.high] {
			counts[p]++
		}
		if counts[complete] < 2 {
			return nil, fmt.Errorf("the %s arm has %g rows that show both S and the outcome", armNames[arm], counts[complete])
		}
		g.shrink[arm] = 1 - counts[lacksS]/(counts[lacksS]+counts[lacksY]+counts[complete])
		for p := range complete {
			if counts[p] == 0 {
				continue
			}
			o := &oddsModel{shown: g.shown(m, arm, p), lacks: make([]float64, rows.high-rows.low)}
			for i, own := range g.patterns[rows.low:rows.high] {
				if own == p {
					o.lacks[i] = 1
				}
			}
			o.design, g.odds[arm][p], needed = linear.joined(o.shown).withRidge(gapRidge), o, true
		}
		if m.data.Event != nil {
			g.hazards[arm] = newHazardModel(m, g, arm, linear.joined(g.shown(m, arm, lacksY)))
			needed = needed || g.hazards[arm] != nil
		}
	}
	if !needed {
		return nil, nil
	}
	return g, nil
}

// mask sets dst to the weights of the rows that a pattern's regression compares.
func (g *gapModel) mask(dst, weights []float64, p pattern) []float64 {
	dst = resize(dst, len(weights))
	for place, own := range g.patterns {
		dst[place] = 0
		if p == lacksBoth || own == p || own == complete {
			dst[place] = weights[place]
		}
	}
	return dst
}

// fit takes f.weights, which are in g's order. start is the full sample's fit, or nil.
func (g *gapModel) fit(f, start *gapFit, s *solver) error {
	n := len(g.order)
	f.post, f.stays, f.outcome, f.against = resize(f.post, n), resize(f.stays, n), resize(f.outcome, n), resize(f.against, n)
	for arm, rows := range g.arms {
		for p := range complete {
			if err := g.fitOdds(f, start, s, arm, p); err != nil {
				return fmt.Errorf("the model of missing values in the %s arm: %w", armNames[arm], err)
			}
		}
		for i, row := range g.order[rows.low:rows.high] {
			f.post[row], f.stays[row], f.outcome[row] = 0, 1/(1+f.odds[lacksBoth][i]), 0
			switch p := g.patterns[rows.low+i]; p {
			case complete:
				f.post[row] = 1 + f.odds[lacksS][i]
				f.outcome[row] = 1 + f.odds[lacksY][i]/f.post[row]
				f.against[row] = f.odds[lacksS][i] + f.odds[lacksY][i]
			case lacksY:
				f.post[row], f.against[row] = 1, f.odds[p][i]
			case lacksS:
				f.against[row] = f.odds[p][i]
			default:
				f.against[row] = 0
			}
		}
		if h := g.hazards[arm]; h != nil {
			if err := h.fit(f, start, s); err != nil {
				return fmt.Errorf("the model of censoring in the %s arm: %w", armNames[arm], err)
			}
		}
	}
	return nil
}

func (g *gapModel) fitOdds(f, start *gapFit, s *solver, arm int, p pattern) error {
	o, rows := g.odds[arm][p], g.arms[arm]
	f.odds[p] = resize(f.odds[p], rows.high-rows.low)
	clear(f.odds[p])
	if o == nil || simd.Dot(o.lacks, f.weights[rows.low:]) == 0 {
		return nil
	}
	var first []float64
	if start != nil {
		first = start.beta[arm][p]
	}
	f.beta[arm][p], f.masked = startAt(f.beta[arm][p], first, len(o.columns)), g.mask(f.masked, f.weights, p)
	if err := s.solve(&regression{o.design, logistic, rows, o.lacks, f.masked}, f.beta[arm][p]); err != nil {
		return err
	}
	o.predict(f.odds[p], f.beta[arm][p], rows.low)
	simd.Exp(f.odds[p], f.odds[p])
	return nil
}

// reweight sets post and outcome to the weights of the two fits, for the rows of a model in
// its own order. Where only S and X bear on whether the outcome is seen, its regression
// needs no weighting, and is more precise without.
func (g *gapModel) reweight(post, outcome, weights []float64, order []int32, f *gapFit) {
	for arm, rows := range g.arms {
		weighted := g.odds[arm][lacksS] != nil || g.hazards[arm] != nil
		for place := rows.low; place < rows.high; place++ {
			row := order[place]
			post[place] = weights[place] * f.post[row] * g.shrink[arm]
			outcome[place] = post[place]
			if weighted || f.outcome[row] == 0 {
				outcome[place] *= f.outcome[row]
			}
		}
	}
}

// fillGaps sets what missing values change in a block that is otherwise evaluated.
func (b *Block) fillGaps() {
	n, f := len(b.Rows), &b.fit.gaps
	b.chance, b.OutcomeWeight, b.fitted = resize(b.chance, n), resize(b.OutcomeWeight, n), resize(b.fitted, n)
	b.Chance = b.chance
	b.Mean(b.fitted, b.Arm, b.S)
	// A row with no outcome has no residual to correct a curve that runs wild at its S.
	g := b.fit.model.gaps
	simd.Clamp(b.fitted, b.fitted, g.least, g.most)
	for i, row := range b.Rows {
		b.OutcomeWeight[i] = f.outcome[row]
		b.Y[i] = b.fitted[i] + f.outcome[row]*(b.Y[i]-b.fitted[i])
		if f.post[row] == 0 {
			b.Chance[i], b.Score[i] = math.Inf(1), 0
		} else {
			b.Chance[i] = b.Propensity[i] * f.stays[row] / f.post[row]
		}
	}
}
