package nuisance

import (
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/simd"
)

// learnGaps learns the models of missingness and of censoring, and sets the weights under
// which S and the outcome are then learned. Like the treatment model they may curve in a
// covariate and take a score; they may also curve in what else a row shows, or in its
// product with a covariate.
func (c *course) learnGaps(linear design) error {
	m, g := c.model, c.model.gaps
	c.post, c.outcome = c.weights, c.weights
	if g == nil {
		return nil
	}
	for arm, rows := range g.arms {
		for p, o := range g.odds[arm] {
			if o == nil {
				continue
			}
			t, err := c.over(&o.design, Missingness, arm, logistic, rows, o.lacks, g.mask(nil, c.weights, pattern(p)))
			if err == nil {
				err = t.study(slices.Concat(c.curves, c.offersOf(o.shown))...)
			}
			if err != nil {
				return fmt.Errorf("the model of missing values in the %s arm: %w", armNames[arm], err)
			}
			c.gaps = append(c.gaps, gapTarget{t, func() { o.design = o.withRidge(gapRidge) }})
		}
	}
	f, err := c.fitGaps()
	for arm, h := range g.hazards {
		if err == nil && h != nil {
			if err = c.learnHazard(h, &f.hazards[arm], linear, g.shown(m, arm, lacksY)); err != nil {
				err = fmt.Errorf("the model of censoring in the %s arm: %w", armNames[arm], err)
			}
		}
	}
	if err == nil {
		f, err = c.fitGaps()
	}
	if err == nil {
		c.post, c.outcome = make([]float64, m.Rows()), make([]float64, m.Rows())
		g.reweight(c.post, c.outcome, c.weights, m.order, f)
	}
	return err
}

// gapTarget is a model of missingness or censoring, and the way to give it what it has learned.
type gapTarget struct {
	*target
	keep func()
}

func (c *course) fitGaps() (*gapFit, error) {
	for _, t := range c.gaps {
		t.keep()
	}
	f := &gapFit{weights: c.weights}
	return f, c.model.gaps.fit(f, nil, &c.solver)
}

// learnHazard learns the Poisson regression that a first fit's baseline hazard gives.
func (c *course) learnHazard(h *hazardModel, first *hazardFit, linear, shown design) error {
	rows, d := c.model.arms[h.arm], linear.joined(shown).withRidge(gapRidge)
	rate, exposure := make([]float64, rows.high-rows.low), make([]float64, c.model.Rows())
	for i, place := range h.places {
		rate[int(place)-rows.low], exposure[place] = first.rate[i], first.exposure[i]
	}
	t, err := c.over(&d, Censoring, h.arm, poisson, rows, rate, exposure)
	if err != nil {
		return err
	}
	c.gaps = append(c.gaps, gapTarget{t, func() { h.setColumns(d) }})
	return t.study(slices.Concat(c.curves, c.offersOf(shown))...)
}

// offersOf offers a spline in each column that a row shows, and the first one's product
// with each covariate.
func (c *course) offersOf(shown design) (offers []offer) {
	for j, column := range shown.columns {
		if curved := c.model.withSplines(design{}.with("", column)).columns[1:]; len(curved) > 0 {
			offers = append(offers, offer{form: Curvature, columns: curved})
		}
		for k := 0; j == 0 && k < len(c.lines); k++ {
			o := offer{form: Slope, covariates: c.lines[k].covariates}
			for _, x := range c.lines[k].columns {
				product := make([]float64, len(x))
				simd.Mul(product, x, column)
				standardise(product, true)
				o.columns = append(o.columns, product)
			}
			offers = append(offers, o)
		}
	}
	return offers
}

// shareWithGaps gives the models of missingness and censoring the columns that S and the
// outcome took, for the reason given at [target.borrow].
func (c *course) shareWithGaps(shared []offer) error {
	for _, t := range c.gaps {
		if err := t.borrow(shared...); err != nil {
			return fmt.Errorf("the model of %s in the %s arm: %w", t.part, armNames[t.arm], err)
		}
		t.keep()
	}
	return nil
}
