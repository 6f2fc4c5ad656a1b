package nuisance

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// course learns a model's regressions under one set of weights. The order is what is
// missing, the mean of S, that of any T, the outcome and then the treatment, so that each can borrow
// from those before it; and last, if the density needs them, the scale and the shape.
type course struct {
	model    *Model
	split    *split
	learners []Learner
	sharing  Sharing
	weights  []float64 // in the model's order
	solver   solver
	// post and outcome are the weights of those two variables, which allow for missing values.
	post, outcome []float64
	gaps          []gapTarget

	// lines and curves offer each covariate's linear columns, and its spline's others.
	lines, curves []offer
	location      [2]*target
	mean          [2]design
	second        [2]meanOfT
	lessons       []Lesson
}

func newCourse(m *Model, linear design, weights []float64) *course {
	c := &course{model: m, split: m.split, learners: m.learners, weights: m.weightsIn(nil, m.order, weights)}
	c.solver.threads = m.options.Threads
	if c.sharing = m.options.Learning.Sharing; c.sharing == nil || weights != nil {
		c.sharing = unshared{max(m.options.Threads, 1)}
	}
	all := m.withSplines(linear)
	for j := 1; j < len(all.columns); j++ {
		if k := slices.IndexFunc(m.data.X, func(x Covariate) bool { return x.Name == all.names[j] }); firstOf(c.split.X[k].Values) != firstOf(m.data.X[k].Values) {
			continue // it is hidden from learning
		}
		list, form := &c.lines, Line
		if j >= len(linear.columns) {
			list, form = &c.curves, Spline
		}
		if len(*list) == 0 || (*list)[len(*list)-1].covariates[0] != all.names[j] {
			*list = append(*list, offer{form: form, covariates: all.names[j : j+1]})
		}
		last := &(*list)[len(*list)-1]
		last.columns = append(last.columns, all.columns[j])
	}
	return c
}

// note records a lesson, or adds covariates to one like it.
func (c *course) note(part Part, arm int, form Form, covariates []string) {
	k := slices.IndexFunc(c.lessons, func(l Lesson) bool { return l.Part == part && l.Arm == arm && l.Form == form })
	if k < 0 {
		k, c.lessons = len(c.lessons), append(c.lessons, Lesson{Part: part, Arm: arm, Form: form})
	}
	for _, name := range covariates {
		if l := &c.lessons[k]; !slices.Contains(l.Covariates, name) {
			l.Covariates = append(l.Covariates, name)
		}
	}
}

// free reports whether a regression may gain columns.
func (c *course) free(given *Design) bool { return given == nil || c.model.options.Learning.Extend }

func (c *course) freeDensity(arm int) bool {
	return c.free(c.model.options.DensityModel) && c.model.points[arm] == nil
}

// learnRegressions learns all that does not depend on the kind of density.
func (c *course) learnRegressions(mean design) (err error) {
	m := c.model
	var shared []offer
	var outcomes []*target
	for arm, rows := range m.arms {
		c.mean[arm] = mean
		if c.location[arm], err = c.over(&c.mean[arm], Location, arm, leastSquares, rows, m.s[rows.low:], c.post); err == nil && c.freeDensity(arm) {
			err = c.location[arm].study(c.curves...)
		}
		if err != nil {
			return fmt.Errorf("the density of the %s arm: %w", armNames[arm], err)
		}
		shared = append(shared, c.location[arm].taken...)
		if m.t != nil && c.freeDensity(arm) {
			if err := c.learnMeanOfT(arm, mean); err != nil {
				return inSecond(arm, err)
			}
			outcomes, shared = append(outcomes, c.second[arm].target), append(shared, c.second[arm].taken...)
		}
		if c.free(m.options.OutcomeModel) {
			t, err := c.learnOutcome(arm)
			if err != nil {
				return fmt.Errorf("the outcome model of the %s arm: %w", armNames[arm], err)
			}
			outcomes, shared = append(outcomes, t), append(shared, t.taken...)
		}
	}
	// The bias comes from structure that two regressions share, and such structure is
	// best learned from all of them.
	locations := slices.DeleteFunc(slices.Clone(c.location[:]), func(t *target) bool { return !c.freeDensity(t.arm) })
	for _, t := range slices.Concat(locations, outcomes) {
		if err := t.consider(plain(shared)...); err != nil {
			return fmt.Errorf("the %s model of the %s arm: %w", t.part, armNames[t.arm], err)
		}
	}
	if err := c.shareWithGaps(shared); err != nil || m.treatment.known != 0 || !c.free(m.options.TreatmentModel) {
		return err
	}
	own, err := c.learnTreatment(shared)
	for _, t := range outcomes {
		err = cmp.Or(err, t.borrow(own...))
	}
	return err
}

// learnTreatment returns the offers that the treatment model took on their own merit.
func (c *course) learnTreatment(shared []offer) (own []offer, err error) {
	m := c.model
	t, err := c.over(&m.treatment.design, Treatment, 0, logistic, span{0, m.Rows()}, m.treatment.treated, c.weights)
	if err == nil {
		err = t.consider(slices.Concat(c.curves, plain(shared))...)
	}
	if err != nil {
		return nil, fmt.Errorf("the treatment model: %w", err)
	}
	own = slices.Clone(t.taken)
	err = t.borrow(shared...)
	borrowed := len(t.taken)
	if err = cmp.Or(err, t.learnScore()); err != nil {
		return nil, fmt.Errorf("the treatment model: %w", err)
	}
	// Curves reach far lower probabilities in the tails than lines do. Weights that stop at
	// √n cost a bias that fades as n grows, and that the outcome model makes up for.
	if len(t.taken) > 0 {
		m.treatment.floor = 1 / math.Sqrt(float64(m.Rows()))
	}
	return slices.DeleteFunc(append(own, t.taken[borrowed:]...), func(o offer) bool {
		return slices.ContainsFunc(shared, func(u offer) bool { return o.form == Score && u.holds(o.columns[0]) })
	}), nil
}

// plain returns the scores among some offers, as another regression may be offered them.
func plain(offers []offer) (scores []offer) {
	for _, o := range offers {
		o.oneSided = false
		if o.form == Score && !slices.ContainsFunc(scores, func(u offer) bool { return u.holds(o.columns[0]) }) {
			scores = append(scores, o)
		}
	}
	return scores
}

// learnOutcome first borrows the columns of the mean of S. The slope in S then comes
// from the part of S that no covariate explains, and so cannot stand in for a
// function of them.
func (c *course) learnOutcome(arm int) (*target, error) {
	m := c.model
	o := new(*m.outcome[arm])
	m.outcome[arm] = o
	t, err := c.newTarget(Outcome, arm, func() *regression { return o.regression(m, arm, c.outcome) }, o.addFree)
	if err == nil {
		err = t.borrow(c.location[arm].taken...)
	}
	if err != nil {
		return nil, err
	}
	switch {
	case m.t != nil:
		return t, c.learnOutcomeOfBoth(t, o)
	case o.terms != nil || m.points[arm] != nil: // its form in S was given, or there is none
		return t, t.study(c.curves...)
	}
	if err := t.learnCurvature(o, o.power(2, 0), o.power(3, 0)); err != nil {
		return nil, err
	}
	mean := c.location[arm].predictions()
	return t, t.learnSlope(o, 0, mean, mean)
}

// learnCurvature is [target.study] for a regression that may also take some bends.
func (t *target) learnCurvature(o *outcomeModel, bends ...bend) error {
	var powers []offer
	for _, b := range bends {
		powers = append(powers, o.offerBend(t.model, Curvature, nil, b))
	}
	return cmp.Or(t.study(slices.Concat(t.curves, powers)...), t.consider(powers...))
}

// learnSlope learns how the slope in S, which is variable 0, or in T varies with the covariates.
// It is learned against the variable less its fitted value, as in Nie and Wager's R-learner.
// mean is the variable's given the covariates alone.
func (t *target) learnSlope(o *outcomeModel, variable int, fitted, mean []float64) error {
	m := t.model
	values := [2][]float64{m.s, m.t}[variable]
	spread := slices.Clone(values)
	unit := standardise(spread, o.intercept).scale
	simd.Axpy(spread, -1, fitted, values)
	simd.Affine(spread, 1/unit, spread, 0)
	return t.learn(spread, func(s *score) offer {
		standardise(s.values, true)
		level, tested := make([]float64, m.Rows()), make([]float64, m.Rows())
		simd.Affine(level, 1, mean, -o.center[variable])
		simd.Mul(level, level, s.values)
		standardise(level, true)
		simd.Mul(tested, spread, s.values)
		return offer{form: Slope, covariates: s.covariates(m.data.X), columns: [][]float64{tested}, oneSided: true, take: func() {
			o.addFree("slope", level)
			for v := range variable + 1 { // what is fitted of T holds S
				slope := o.power(1-v, v)
				slope.times = s.values
				o.addBend(m, slope)
			}
		}}
	})
}

// learnShift returns the normal or the location-scale density on the learned means.
func (c *course) learnShift(m *Model) (*shiftModel, error) {
	if m.options.Density == Normal || !c.free(m.options.DensityModel) {
		s := newShiftModel(m, m.options.Density, c.mean[0])
		if c.free(m.options.DensityModel) {
			s.mean = c.mean
		}
		return s, nil
	}
	s := &shiftModel{model: m, mean: c.mean}
	for arm := range m.arms {
		if m.points[arm] != nil {
			continue
		}
		scale := newScaleModel()
		residuals, err := c.learnScale(scale, Scale, c.location[arm])
		s.scale[arm] = scale.design
		if err == nil {
			s.groups[arm], err = c.learnGroups(arm, residuals)
		}
		if err != nil {
			return nil, fmt.Errorf("the density of the %s arm: %w", armNames[arm], err)
		}
	}
	return s, nil
}

// newScaleModel returns a regression of log σ that has only its intercept.
func newScaleModel() *outcomeModel {
	return &outcomeModel{design: newDesign(true), family: logScale, free: 1}
}

// learnScale adds to a regression of log σ, and returns the standardised residuals of a mean.
func (c *course) learnScale(o *outcomeModel, part Part, mean *target, bends ...offer) ([]float64, error) {
	rows, values := mean.fitted.rows, mean.fitted.y
	residuals, sizes := mean.predictions()[rows.low:rows.high], make([]float64, rows.high-rows.low)
	simd.Axpy(residuals, -1, residuals, values)
	unit := describe(residuals, c.post[rows.low:rows.high]).sd
	if !(unit > 1e-11*math.Abs(values[0])) {
		return nil, errConstantS
	}
	for i, r := range residuals {
		sizes[i] = math.Abs(r) / unit
	}
	t, err := c.newTarget(part, mean.arm, func() *regression { return &regression{o.design, logScale, rows, sizes, c.post} }, o.addFree)
	if err == nil {
		err = t.study(slices.Concat(c.lines, c.curves, plain(mean.taken), bends)...)
	}
	if err != nil {
		return nil, err
	}
	o.ridge = append([]float64{0}, slices.Repeat([]float64{learnedScaleRidge}, len(o.columns)-1)...)
	sigma := t.predictions()[rows.low:rows.high]
	scales(sigma, t.beta[0], unit)
	simd.Div(residuals, residuals, sigma)
	return residuals, nil
}
