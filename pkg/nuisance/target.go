package nuisance

import (
	"cmp"
	"slices"
	"strings"
)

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
	for i, w := range t.fitted.weights[t.fitted.rows.low:t.fitted.rows.high] {
		rows, events = rows+w, events+w*t.fitted.y[i]
	}
	switch t.fitted.family {
	case logistic:
		rows = min(events, rows-events)
	case poisson:
		rows = events
	}
	t.room = int(rows / rowsPerOffered)
	return t, nil
}

// over returns a target that adds to a design.
func (c *course) over(d *design, part Part, arm int, f family, rows span, y, weights []float64) (*target, error) {
	return c.newTarget(part, arm,
		func() *regression { return &regression{*d, f, rows, y, weights} },
		func(name string, column []float64) { *d = d.with(name, column) })
}

func (t *target) refit() error {
	if err := t.model.stopped(); err != nil {
		return err
	}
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
	return slices.ContainsFunc(t.taken, func(u offer) bool { return u.holds(o.columns[0]) })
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
// then have the ripples to undo as well. So where there is anything to learn, a second
// score starts from the linear terms alone, with the learners in the opposite order.
func (t *target) learn(times []float64, offerOf func(*score) offer) error {
	before := len(t.taken)
	try := func(learners []Learner, unused ...Form) error {
		if t.room == 0 {
			return nil
		}
		s, err := t.crossFit(t.without(unused), times, learners)
		if s == nil {
			return err
		}
		return t.consider(offerOf(s))
	}
	if times != nil {
		return try(t.learners)
	}
	// Another regression's score must not stand in for this one's. If it is faint there
	// and strong here, its errors would be magnified, and would meet themselves in the bias.
	err := try(t.learners, Score)
	if err != nil || len(t.taken) == before || len(t.learners) < 2 {
		return err
	}
	reversed := slices.Clone(t.learners)
	slices.Reverse(reversed)
	return try(reversed, Score, Spline)
}

// without returns the coefficients with those of some forms of column set to zero.
func (t *target) without(forms []Form) []float64 {
	beta := slices.Clone(t.beta)
	for j, column := range t.fitted.columns {
		if slices.ContainsFunc(t.taken, func(o offer) bool { return slices.Contains(forms, o.form) && o.holds(column) }) {
			beta[j] = 0
		}
	}
	return beta
}

// learnScore learns a function to add to the linear predictor.
func (t *target) learnScore() error {
	before := len(t.taken)
	err := t.learn(nil, func(s *score) offer {
		standardise(s.values, true)
		return offer{form: Score, covariates: s.covariates(t.model.data.X), columns: [][]float64{s.values}, oneSided: true}
	})
	// A score is often right in its ranking and wrong in its scale, as where the learners
	// have rounded off a ridge or a step. A curve in it puts that right.
	var curves []offer
	for _, o := range t.taken[before:] {
		o.columns, o.oneSided = t.model.withSplines(newDesign(false).with("", o.columns[0])).columns[1:], false
		if len(o.columns) > 0 {
			curves = append(curves, o)
		}
	}
	return cmp.Or(err, t.consider(curves...))
}

// study considers some offers, and then learns a score for what is left.
func (t *target) study(offers ...offer) error {
	if err := t.consider(offers...); err != nil {
		return err
	}
	return t.learnScore()
}
