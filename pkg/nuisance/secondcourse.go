package nuisance

import (
	"cmp"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// meanOfT is an arm's regression of T on S and the covariates, as it is learned.
type meanOfT struct {
	*target
	regression *outcomeModel
}

// learnMeanOfT learns it as an outcome is learned, but with splines in S.
func (c *course) learnMeanOfT(arm int, mean design) error {
	m, rows := c.model, c.model.arms[arm]
	o := m.withS(mean)
	t, err := c.newTarget(Location2, arm, func() *regression { return &regression{o.design, leastSquares, rows, m.t[rows.low:], c.post} }, o.addFree)
	if err != nil {
		return err
	}
	c.second[arm] = meanOfT{t, o}
	s := c.location[arm].predictions()
	var splines []offer
	for _, stage := range m.splinesInS(arm) {
		splines = append(splines, o.offerBends(m, stage))
	}
	// Each spline is offered only once the coarser ones are in.
	refine := func() error {
		for _, spline := range splines {
			if err := t.consider(append(slices.Clip(c.curves), spline)...); err != nil || !t.has(spline) {
				return err
			}
		}
		return nil
	}
	return cmp.Or(t.borrow(c.location[arm].taken...), refine(), t.study(c.curves...), refine(), t.learnSlope(o, 0, s, s))
}

// at returns the fitted mean for one value of S in each row.
func (t meanOfT) at(s []float64) []float64 {
	b := &Block{fit: new(Fit), places: make([]int, len(s))}
	for place := range b.places {
		b.places[place] = place
	}
	mean := make([]float64, len(s))
	t.regression.offsets(mean, t.beta, b.places, &b.fit.work)
	b.linearPredictor(mean, t.regression, t.beta, mean, [2][]float64{s})
	return mean
}

// learnOutcomeOfBoth takes the slope in T first: what is fitted of T leaves nothing of S in it.
func (c *course) learnOutcomeOfBoth(t *target, o *outcomeModel) error {
	second, s := c.second[t.arm], c.location[t.arm].predictions()
	var err error
	if second.target != nil {
		err = t.borrow(second.taken...)
	}
	err = cmp.Or(err, t.learnCurvature(o, o.power(1, 0), o.power(0, 1), o.power(2, 0), o.power(0, 2), o.power(1, 1), o.power(3, 0), o.power(0, 3)))
	if err == nil && second.target != nil {
		err = t.learnSlope(o, 1, second.predictions(), second.at(s))
	}
	return cmp.Or(err, t.learnSlope(o, 0, s, s))
}

// withSecond returns a copy of the model that has a law of T. c is nil without learning.
func (m *Model) withSecond(d Density, mean design, c *course) (*Model, error) {
	if m = new(*m); c == nil || !c.free(m.options.DensityModel) {
		m.second = m.fixedSecond(d, mean)
		return m, nil
	}
	m.second.density, c.lessons = d, slices.Clone(m.lessons)
	for arm, learned := range c.second {
		scale := newScaleModel()
		m.second.mean[arm], m.second.scale[arm], scale.center = learned.regression, scale, m.centers()
		if d == Normal {
			continue
		}
		inS := []offer{scale.offerBend(m, Curvature, nil, scale.power(1, 0))}
		if stages := m.splinesInS(arm); stages != nil {
			inS = append(inS, scale.offerBends(m, append(stages[0], scale.power(1, 0))))
		}
		if _, err := c.learnScale(scale, Scale2, learned.target, inS...); err != nil {
			return nil, inSecond(arm, err)
		}
	}
	m.lessons = c.lessons
	return m, nil
}

// settleSecond gives the model its law of T, if it has T. Under [Simplest] that is chosen by
// its own held-out loss, so S keeps the density that it would have alone.
func (m *Model) settleSecond(mean design, c *course, weights []float64) error {
	if m.t == nil {
		return nil
	}
	kinds := []Density{m.second.density}
	if kinds[0] == Simplest {
		kinds = []Density{Normal, LocationScale}
	}
	var best *Model
	var least []float64
	for _, d := range kinds {
		rival, err := m.withSecond(d, mean, c)
		var losses []float64
		if err == nil && len(kinds) > 1 {
			losses, err = rival.heldOutSecond(mean, c, weights)
		}
		if err != nil && best == nil {
			return err
		} else if err == nil && (best == nil || m.beats(losses, least)) {
			best, least = rival, losses
		}
	}
	m.second, m.lessons = best.second, best.lessons
	return nil
}

// heldOutSecond returns minus the log density of each row's T, under a fit to the other folds.
func (m *Model) heldOutSecond(mean design, c *course, weights []float64) ([]float64, error) {
	m, err := m.withDensity(Normal, mean, c, weights)
	if err != nil {
		return nil, err
	}
	losses, all := slices.Repeat([]float64{math.NaN()}, m.Rows()), describe(m.t, slices.Repeat([]float64{1}, m.Rows()))
	m.eachHeldOut(func(b *Block) {
		s, scaled := b.Second, make([]float64, len(m.nodes.z))
		for i, row := range b.Rows {
			simd.Affine(scaled, s.scale[i]/all.sd, s.Shape[b.Arm], 0)
			losses[row] = b.Weight[i] * logLoss(m.nodes, scaled, s.Score[i], (s.T[i]-all.mean)/all.sd)
		}
	})
	return losses, nil
}
