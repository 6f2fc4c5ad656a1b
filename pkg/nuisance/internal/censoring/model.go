package censoring

import (
	"math"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Model is that of the follow-up of some rows of one arm.
type Model struct {
	*cohort
	// hazards is by exit. One is nil if no row has that exit, or if it is an event's and the model is not augmented.
	hazards [Followed]*Cox
	// These are nil unless the model is augmented. losses is by index, and has what the events that were seen cost.
	bins   []bin
	losses []float64
}

// New returns the model of the rows at some places, with proportional hazards in a design; or nil if none of them is lost.
func New(s *sample.Sample, times FollowUp, places []int32, d regression.Design) *Model {
	m := &Model{cohort: newCohort(s, times, places)}
	m.hazards[Lost] = newCox(m.cohort, Lost, d)
	if m.hazards[Lost] == nil {
		return nil
	}
	return m
}

// Augment adds the models of the events.
func (m *Model) Augment(d regression.Design) {
	m.hazards[Event] = newCox(m.cohort, Event, d)
	if m.hazards[Event] != nil {
		m.hazards[Competing] = newCox(m.cohort, Competing, d)
	}
	m.losses = make([]float64, len(m.Rows))
	for i, row := range m.Rows {
		if m.times.Exit(row) == Event {
			m.losses[i] = m.times.loss(m.times.Time[row])
		}
	}
	m.setBins()
}

// Augmented reports whether a fit has pseudo-outcomes.
func (m *Model) Augmented() bool { return m.bins != nil }

// Hazards returns the Cox models that it has.
func (m *Model) Hazards() (list []*Cox) {
	for _, h := range m.hazards {
		if h != nil {
			list = append(list, h)
		}
	}
	return list
}

// ChoosePeriods lets each hazard's coefficients change over time, where a test asks for it. weights are by index.
func (m *Model) ChoosePeriods(weights []float64, s *regression.Solver) error {
	for _, h := range m.Hazards() {
		if err := h.choosePeriods(weights, s); err != nil {
			return err
		}
	}
	return nil
}

// Fit is the model under one set of weights. Its columns are by index: each has a value for each of the model's Rows.
type Fit struct {
	// Weights is for the caller to set.
	Weights []float64
	// Inverse has the inverse probability of censoring weights, which are 0 for a row that was lost.
	Inverse []float64
	// Outcomes has the pseudo-outcomes, if the model is augmented.
	Outcomes []float64

	hazards    [Followed]hazard
	likelihood likelihood
	chunk      augmentation
}

// Refit fits the hazards, and sets the columns that follow from them. full is the full sample's fit, or nil.
func (m *Model) Refit(f, full *Fit, s *regression.Solver) error {
	f.likelihood.weights = f.Weights
	for exit, h := range m.hazards {
		if h == nil {
			continue
		}
		var start *hazard
		if full != nil {
			start = &full.hazards[exit]
		}
		if err := f.hazards[exit].refit(h, start, &f.likelihood, s); err != nil {
			return err
		}
	}
	m.setInverse(f)
	return nil
}

// setInverse also sets any pseudo-outcomes, while the rows' relative hazards are in the cache.
func (m *Model) setInverse(f *Fit) {
	f.Inverse = scratch.ResizeColumn(f.Inverse, len(m.Rows))
	lost, runs := &f.hazards[Lost], m.hazards[Lost].whole.exits
	for low := 0; low < len(m.Rows); low += regression.Chunk {
		rows := sample.Span{Low: low, High: min(low+regression.Chunk, len(m.Rows))}
		inverse := f.Inverse[rows.Low:rows.High]
		lost.setRelative(rows)
		lost.untilOwnTime(inverse, rows)
		m.invert(inverse)
		for len(runs) > 0 && runs[0].Low < rows.High {
			clear(f.Inverse[max(runs[0].Low, low):min(runs[0].High, rows.High)])
			if runs[0].High > rows.High {
				break
			}
			runs = runs[1:]
		}
		if m.Augmented() {
			m.augment(f, rows)
		}
	}
}

// invert turns cumulative hazards of censoring into weights. With the augmentation to make up for it, a weight stops
// at the root of the number of rows, though not below leastCap (heuristic).
func (m *Model) invert(hazards []float64) {
	const leastCap = 20
	if m.Augmented() {
		simd.Clamp(hazards, hazards, 0, math.Log(max(leastCap, math.Sqrt(float64(len(m.Rows))))))
	}
	simd.Exp(hazards, hazards)
}

// AddLogFollowed adds, by row, the logarithm of the chance of being uncensored at the horizon. It does not change the fit.
func (m *Model) AddLogFollowed(dst []float64, f *Fit) {
	lost, relative := &f.hazards[Lost], make([]float64, len(m.Rows))
	for j, beta := range lost.beta {
		lost.setRelativeHazards(relative, beta, 0)
		for i, row := range m.Rows {
			dst[row] -= lost.totals[j] * relative[i]
		}
	}
}
