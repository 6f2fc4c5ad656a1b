package nuisance

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// course learns a model's regressions under one set of weights. The order is what is
// missing, the mean of S, the outcome and then the treatment, so that each can borrow from
// those before it; and last, if the density needs them, the scale and the shape.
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
		if o.oneSided = false; o.form == Score && !slices.ContainsFunc(scores, func(u offer) bool { return u.holds(o.columns[0]) }) {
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
	if o.terms != nil || m.points[arm] != nil { // its form in S was given, or there is none
		return t, t.study(c.curves...)
	}
	powers := []offer{o.offerBend(m, Curvature, nil, bend{power: 2}), o.offerBend(m, Curvature, nil, bend{power: 3})}
	if err := cmp.Or(t.study(slices.Concat(c.curves, powers)...), t.consider(powers...)); err != nil {
		return nil, err
	}
	// The slope is learned against S less its mean, as in Nie and Wager's R-learner.
	mean := c.location[arm].predictions()
	spread := make([]float64, m.Rows())
	simd.Axpy(spread, -1, mean, m.s)
	simd.Affine(spread, 1/o.scalings[0].scale, spread, 0)
	return t, t.learn(spread, func(s *score) offer {
		standardise(s.values, true)
		slope := o.offerBend(m, Slope, s.covariates(m.data.X), bend{power: 1, times: s.values})
		level, addSlope := make([]float64, m.Rows()), slope.take
		simd.Affine(level, 1, mean, -o.scalings[0].center)
		simd.Mul(level, level, s.values)
		standardise(level, true)
		tested := make([]float64, m.Rows())
		simd.Mul(tested, spread, s.values)
		slope.columns, slope.oneSided = [][]float64{tested}, true
		slope.take = func() {
			o.addFree("slope", level)
			addSlope()
		}
		return slope
	})
}

// learnShift returns the normal or the location-scale density on the learned means.
func (c *course) learnShift(m *Model) (*shiftModel, error) {
	if m.options.Density == Normal || !c.free(m.options.DensityModel) {
		s := newShiftModel(m, c.mean[0])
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
		residuals, err := c.learnScale(&s.scale[arm], arm)
		if err == nil {
			s.groups[arm], err = c.learnGroups(arm, residuals)
		}
		if err != nil {
			return nil, fmt.Errorf("the density of the %s arm: %w", armNames[arm], err)
		}
	}
	return s, nil
}

// learnScale sets the design of log σ, and returns the arm's standardised residuals.
func (c *course) learnScale(d *design, arm int) ([]float64, error) {
	m, rows := c.model, c.model.arms[arm]
	residuals, sizes := c.location[arm].predictions()[rows.low:rows.high], make([]float64, rows.high-rows.low)
	simd.Axpy(residuals, -1, residuals, m.s[rows.low:])
	unit := describe(residuals, c.post[rows.low:rows.high]).sd
	if !(unit > 1e-11*math.Abs(m.s[rows.low])) {
		return nil, errConstantS
	}
	for i, r := range residuals {
		sizes[i] = math.Abs(r) / unit
	}
	*d = newDesign(true)
	t, err := c.over(d, Scale, arm, logScale, rows, sizes, c.post)
	if err == nil {
		err = t.study(slices.Concat(c.lines, c.curves, plain(c.location[arm].taken))...)
	}
	if err != nil {
		return nil, err
	}
	d.ridge = append([]float64{0}, slices.Repeat([]float64{learnedScaleRidge}, len(d.columns)-1)...)
	sigma := t.predictions()[rows.low:rows.high]
	scales(sigma, t.beta[0], unit)
	simd.Div(residuals, residuals, sigma)
	return residuals, nil
}
