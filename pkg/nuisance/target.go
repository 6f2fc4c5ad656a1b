package nuisance

import (
	"slices"
	"strings"
)

// roughShare is the part of a score's importance from which the truth counts as rough.
const roughShare = 0.05

// target is a regression that is being learned.
type target struct {
	*course
	part Part
	arm  int
	// regression returns it with the columns that it has now, and add gives it another.
	regression func() *regression
	add        func(name string, column []float64)

	fitted *regression
	beta   []float64
	room   int // for further columns
	taken  []offer
}

// newTarget fits a regression as it starts.
func (c *course) newTarget(part Part, arm int, r func() *regression, add func(string, []float64)) (*target, error) {
	t := &target{course: c, part: part, arm: arm, regression: r, add: add}
	if err := t.refit(); err != nil {
		return nil, err
	}
	var rows, events float64
	for i, w := range c.weights[t.fitted.rows.low:t.fitted.rows.high] {
		rows, events = rows+w, events+w*t.fitted.y[i]
	}
	if t.fitted.family == logistic {
		rows = min(events, rows-events)
	}
	t.room = int(rows / rowsPerOffered)
	return t, nil
}

// over returns a target that adds to a design.
func (c *course) over(d *design, part Part, arm int, f family, rows span, y []float64) (*target, error) {
	return c.newTarget(part, arm,
		func() *regression { return &regression{*d, f, rows, y, c.weights} },
		func(name string, column []float64) { *d = d.with(name, column) })
}

func (t *target) refit() error {
	t.fitted = t.regression()
	t.beta = startAt(t.beta, nil, len(t.fitted.columns))
	return t.solver.solve(t.fitted, t.beta)
}

// predictions returns the linear predictor at the rows of both arms.
func (t *target) predictions() []float64 {
	values := make([]float64, t.model.Rows())
	t.fitted.predict(values, t.beta, 0)
	return values
}

func (t *target) has(o offer) bool {
	return slices.ContainsFunc(t.taken, func(u offer) bool { return &u.columns[0][0] == &o.columns[0][0] })
}

func (t *target) take(o offer) {
	t.taken, t.room = append(t.taken, o), t.room-len(o.columns)
	if o.take != nil {
		o.take()
		return
	}
	for _, column := range o.columns {
		t.add(strings.Join(o.covariates, ":"), column)
	}
}

// borrow takes offers untested. What moves S or the outcome belongs in the treatment
// model however weak its tie to treatment, since the bias is the product of the two
// omissions (Belloni, Chernozhukov and Hansen 2014); and likewise the other way round.
func (t *target) borrow(offers ...offer) error {
	before := len(t.taken)
	for _, o := range offers {
		if o.take == nil && !t.has(o) && len(o.columns) <= t.room {
			t.take(o)
		}
	}
	if len(t.taken) == before {
		return nil
	}
	return t.refit()
}

// consider takes the offers that improve the fit by more than chance, the best first.
// One may stand out only once another has quietened the residuals.
func (t *target) consider(offers ...offer) error {
	for {
		offers = slices.DeleteFunc(slices.Clone(offers), func(o offer) bool { return t.has(o) || len(o.columns) > t.room })
		if len(offers) == 0 {
			return nil
		}
		pValues, best := t.model.scoreTests(t.fitted, t.beta, offers), -1
		for k, p := range pValues {
			if (p < offerLevel || (offers[k].oneSided && p < scoreLevel)) && (best < 0 || p < pValues[best]) {
				best = k
			}
		}
		if best < 0 {
			return nil
		}
		// Among many offers, testing all again after each would cost too much.
		for k, o := range offers {
			if k == best || (len(offers) > manyOffers && pValues[k] < offerLevel && len(o.columns)+len(offers[best].columns) <= t.room) {
				t.take(o)
				t.note(t.part, t.arm, o.form, o.covariates)
			}
		}
		if err := t.refit(); err != nil {
			return err
		}
	}
}

const manyOffers = 16

// learn offers the regression a score. Smooth terms ripple around a step, and trees
// then have the ripples to undo as well; so where the later learners find much, a
// second score tries the learners in the opposite order.
func (t *target) learn(times []float64, offerOf func(*score) offer) error {
	if t.room == 0 {
		return nil
	}
	start, beta, before := t.fitted, slices.Clone(t.beta), len(t.taken)
	first, err := t.crossFit(start, beta, times, t.learners)
	if first == nil {
		return err
	}
	err = t.consider(offerOf(first))
	total := 0.0
	for _, v := range first.importance {
		total += v
	}
	if err != nil || len(t.taken) == before || first.later <= roughShare*total || first.later >= (1-roughShare)*total {
		return err
	}
	reversed := slices.Clone(t.learners)
	slices.Reverse(reversed)
	second, err := t.crossFit(start, beta, times, reversed)
	if second == nil {
		return err
	}
	return t.consider(offerOf(second))
}

// learnScore learns a function to add to the linear predictor.
func (t *target) learnScore() error {
	return t.learn(nil, func(s *score) offer {
		standardise(s.values, true)
		return offer{form: Score, covariates: s.covariates(t.model.data.X), columns: [][]float64{s.values}, oneSided: true}
	})
}

// study considers some offers, and then learns a score for what is left.
func (t *target) study(offers ...offer) error {
	if err := t.consider(offers...); err != nil {
		return err
	}
	return t.learnScore()
}
