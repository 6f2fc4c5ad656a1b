package nuisance

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/ordinal"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/missing"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/outcome"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/second"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/treatment"
)

// Model is a prepared study with its full-sample fit. It is safe for
// concurrent use.
type Model struct {
	data Data
	// options has the densities that are in use.
	options Options
	parts
	full *Fit

	// learning has no split unless something is chosen by held-out loss.
	learning selection.Settings
	// selected has what learning added, and periods the hazards that are not proportional.
	selected, periods []selection.Term
	// original is nil unless this was relearned from it. full is then the fit of a resample.
	original *Model
}

// parts are the models, and the sample that they were given.
type parts struct {
	sample *sample.Sample
	// linear is the design of the covariates. It is empty once the sample is regrouped.
	linear    regression.Design
	treatment *treatment.Model
	outcome   [2]*outcome.Model
	density   density.Model
	second    *second.Model  // nil without T
	missing   *missing.Model // nil if nothing is missing or censored
}

// New checks the data, fixes what all fits share (scales, knots, levels), and
// fits the full sample with equal weights.
func New(data Data, options Options) (*Model, error) {
	if err := errors.Join(data.Check(options.KeepMissing), options.check(data)); err != nil {
		return nil, err
	}
	if err := options.features(data).Check(); err != nil {
		return nil, err
	}
	if err := options.checkTimes(data); err != nil {
		return nil, err
	}
	s, err := sample.New(data.study(options.outcomes(data)))
	if err != nil {
		return nil, err
	}
	s.Threads, s.Stop = options.Threads, options.Stop
	s.Lean = options.Lean && s.Rows() > sample.LeanRows
	if options.FindTies && slices.Contains([]Density{"", Auto, Simplest}, options.Density) && data.T == nil && ordinal.Found(s) {
		options.Density = Ordinal
	}
	if options.Density == Auto || options.Density == "" {
		options.Density = LocationScale
		if data.suitsKernel() {
			options.Density = Kernel
		}
	}
	options.SecondDensity = cmp.Or(options.SecondDensity, options.Density)
	d := draft{Model: Model{data: data, options: options, parts: parts{sample: s}}}
	switch {
	case options.Learning != nil && options.Learning.Joint:
		s.Invariant = s.Rows() <= selection.InvariantRows
		d.learning = options.Learning.settings(selection.NewInvariantSplit(s), options.Threads)
	case options.Learning != nil:
		d.learning = options.Learning.settings(selection.NewSplit(s.Study, options.Seed), options.Threads)
	case options.Density == Simplest || options.SecondDensity == Simplest:
		d.learning.Split = selection.NewSplit(s.Study, options.Seed)
	}
	m, err := d.build()
	if stopped := s.Stopped(); stopped != nil {
		return nil, stopped
	}
	return m, err
}

// Relearn returns the model that [Learning] gives under row weights, with the same
// folds and the same kind of density; without Learning it returns m. It uses one
// goroutine. The result must be fitted and evaluated only at rows that have weight.
func (m *Model) Relearn(weights []float64) (*Model, error) {
	if m.options.Learning == nil {
		return m, nil
	}
	if len(weights) != m.Rows() {
		return nil, fmt.Errorf("there are %d weights for %d rows", len(weights), m.Rows())
	}
	s := m.sample.ByArm()
	s.Threads = 1
	if err := s.CheckWeights(s.WeightsOf(nil, s.Order, weights)); err != nil {
		return nil, err
	}
	d := draft{Model: Model{data: m.data, options: m.options, parts: parts{sample: s}, learning: m.learning, original: cmp.Or(m.original, m)}, resample: weights}
	d.input.Previous = d.original.full.laws
	return d.build()
}

// Halved returns the model that [Learning.Halved] gives with the same densities. It shares what the data alone decide, and so takes less
// time and memory than [New] would. Without Learning it returns m.
func (m *Model) Halved() (*Model, error) {
	if m.options.Learning == nil {
		return m, nil
	}
	d := draft{Model: Model{data: m.data, options: m.options, parts: parts{sample: m.sample, linear: m.linear}, learning: m.learning}}
	d.learning.Halved, d.learning.Sharing = true, nil
	if m.linear.Columns == nil {
		d.sample = m.sample.ByArm()
	}
	halved, err := d.build()
	if stopped := m.sample.Stopped(); stopped != nil {
		return nil, stopped
	}
	return halved, err
}

// regrouped returns the parts with the rows sorted by the density's groups, if it has any.
func (p parts) regrouped() parts {
	grouped, ok := p.density.(density.Grouped)
	if !ok {
		return p
	}
	count, group := grouped.Groups()
	if count == 1 {
		return p
	}
	r := p.sample.Regrouped(count, group)
	p.linear = regression.Design{}
	p.sample, p.treatment, p.density = r.Sample, p.treatment.Regrouped(r), grouped.Regrouped(r)
	for arm, model := range p.outcome {
		p.outcome[arm] = model.Regrouped(r)
	}
	if p.second != nil {
		p.second = p.second.Regrouped(r)
	}
	return p
}

// Data returns the study that the model was made from.
func (m *Model) Data() Data { return m.data }

// Units returns each cluster, or else each row, once. Under [Learning.Joint] their order follows from their
// values, so that what is drawn for them in turn does not depend on the order of the rows.
func (m *Model) Units() []int {
	if m.learning.Joint && m.data.Cluster == nil {
		return m.learning.Split.InTurn()
	}
	units := make([]int, 0, m.data.Units())
	if !m.learning.Joint {
		for unit := range m.data.Units() {
			units = append(units, unit)
		}
		return units
	}
	listed := make([]bool, m.data.Units())
	for _, row := range m.learning.Split.InTurn() {
		if unit := m.data.Unit(row); !listed[unit] {
			listed[unit], units = true, append(units, unit)
		}
	}
	return units
}

// Rows returns the number of rows in the study.
func (m *Model) Rows() int { return m.sample.Rows() }

// Density returns the density in use, which is never [Auto] or [Simplest].
func (m *Model) Density() Density { return m.options.Density }

// SharedShape reports whether a [Block] has its Location, Scale and Shape in both arms.
func (m *Model) SharedShape() bool { return m.density.SharedShape() }

// Nodes returns the evenly spaced normal scores at which a [Block] gives
// quantiles, and their weights, which sum to 1. Their number is a multiple of 8.
func (m *Model) Nodes() (scores, weights []float64) {
	nodes := m.density.Nodes()
	return slices.Clone(nodes.Z), slices.Clone(nodes.Weights)
}
