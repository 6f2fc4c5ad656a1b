package nuisance

import (
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/ordinal"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/missing"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/outcome"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/second"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/treatment"
)

// draft is a model that is being put together. A copy can take other densities than the original.
type draft struct {
	Model
	// resample has the weights under which it is learned and first fitted, or is nil.
	resample []float64
	// input is what the densities are made from, with meansOfT if they may learn.
	input    density.Input
	meansOfT [2]*second.Mean
	// ordinal is nil unless that is the density.
	ordinal *ordinal.Model
}

// build makes the regressions, then the densities, and returns the model with its first fit.
func (d draft) build() (*Model, error) {
	if d.linear.Columns == nil {
		d.linear = d.shrunk(regression.Linear(d.sample), regressionClusters)
	}
	linear := d.linear
	if err := d.setRegressions(linear); err != nil {
		return nil, err
	}
	if d.options.Density == Ordinal {
		var err error
		if d.ordinal, err = ordinal.New(d.input); err != nil {
			return nil, err
		}
	}
	if d.options.Learning != nil {
		if err := d.learn(linear); err != nil {
			return nil, err
		}
	}
	if d.missing != nil {
		if err := d.choosePeriods(); err != nil {
			return nil, err
		}
	}
	if d.sample.T != nil {
		var err error
		if d, err = d.chooseSecond(); err != nil {
			return nil, err
		}
	}
	if kind, named := d.options.Density.kind(); named {
		return d.withDensity(kind)
	}
	return d.chooseDensity()
}

func (d *draft) setRegressions(linear regression.Design) (err error) {
	s, o := d.sample, &d.options
	d.input.Sample, d.input.Formula = s, o.DensityModel.formula()
	d.input.Design = d.input.Formula.DesignOr(s, linear)
	switch {
	case d.data.Propensity != nil:
		d.treatment = treatment.Known(s.Sorted(d.data.Propensity))
	case o.Propensity != 0:
		d.treatment = treatment.Known(slices.Repeat([]float64{o.Propensity}, s.Rows()))
	default:
		d.treatment = treatment.New(s, o.TreatmentModel.formula().DesignOr(s, d.shrunk(linear, treatmentClusters)))
	}
	if d.outcome[0], err = outcome.New(s, o.OutcomeModel.formula(), linear); err != nil {
		return err
	}
	d.outcome[0].Survivors = o.Survivors
	d.outcome[1] = d.outcome[0]
	if o.KeepMissing || d.data.Event != nil {
		d.missing, err = missing.New(s, missing.Options{Times: o.followUp(d.data), Augmented: o.Augmented}, linear)
	}
	return err
}

// choosePeriods is done whether or not anything else is learned.
func (d *draft) choosePeriods() error {
	found, err := d.missing.ChoosePeriods(d.resample)
	d.periods = found
	return err
}

// fork returns a copy whose selections do not change the original's.
func (d draft) fork() draft {
	if d.input.Selector != nil {
		d.input.Selector = d.input.Selector.Fork()
	}
	return d
}

// withDensity returns the model that has a law of S, with its first fit.
func (d draft) withDensity(kind densityKind) (_ *Model, err error) {
	d = d.fork()
	m := new(d.Model)
	m.options.Density = kind.name
	if d.ordinal != nil {
		m.density = d.ordinal.Complete()
	} else if m.density, err = kind.builder(d.options)(d.input); err != nil {
		return nil, err
	}
	if d.input.Selector != nil {
		m.selected = d.input.Selector.Selected
	}
	m.parts = m.regrouped()
	if m.full, err = m.Fit(nil, d.resample); err != nil {
		return nil, err
	}
	return m, nil
}
