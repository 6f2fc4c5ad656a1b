package nuisance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

var armNames = [2]string{"control", "treated"}

// span is a range of rows in the model's own order.
type span struct{ low, high int }

// Model is a prepared study with its full-sample fit. It is safe for
// concurrent use.
type Model struct {
	data    Data
	options Options
	// The model keeps its rows sorted by arm; order gives their places in Data.
	order []int32
	arms  [2]span
	s, y  []float64

	nodes, nodeWeights []float64

	treatment *treatmentModel
	outcome   *outcomeModel
	density   densityModel
	full      *Fit
}

// densityModel is what is fixed about a density over all fits.
type densityModel interface {
	// newLaw returns storage for one arm's fit. start is that arm's fit on the
	// full sample, or nil if this is to be it.
	newLaw(arm int, start law) law
}

// law is one arm's fitted law of S given X.
type law interface {
	fit(weights []float64, work *workspace) error
	// evaluate sets the block's quantiles for the law's arm, and its scores if
	// that is the block's own.
	evaluate(b *Block, work *workspace)
}

// New checks the data, fixes what all fits share (scales, knots, levels), and
// fits the full sample with equal weights.
func New(data Data, options Options) (*Model, error) {
	if err := errors.Join(data.check(), options.check(len(data.Treated))); err != nil {
		return nil, err
	}
	options.Density = options.Density.Settle(len(data.S), len(data.X))
	m := &Model{data: data, options: options, order: make([]int32, 0, len(data.S))}
	for arm := range m.arms {
		low := len(m.order)
		for i, treated := range data.Treated {
			if treated == (arm == 1) {
				m.order = append(m.order, int32(i))
			}
		}
		if data.Cluster != nil { // cross-validation then finds a row's cluster beside it
			slices.SortStableFunc(m.order[low:], func(a, b int32) int { return cmp.Compare(data.Cluster[a], data.Cluster[b]) })
		}
		m.arms[arm] = span{low, len(m.order)}
		if rows := len(m.order) - low; rows < 2 {
			return nil, fmt.Errorf("the %s arm has %d rows", armNames[arm], rows)
		}
	}
	m.s, m.y = m.sorted(data.S), m.sorted(data.Y)
	m.setNodes()

	linear := m.linearDesign(data.X)
	m.treatment = newTreatmentModel(m, m.designOr(options.TreatmentModel, linear))
	var err error
	if m.outcome, err = newOutcomeModel(m, linear); err != nil {
		return nil, err
	}
	if options.Density != Kernel {
		m.density = newShiftModel(m, m.designOr(options.DensityModel, linear))
	} else if m.density, err = newKernelModel(m, data); err != nil {
		return nil, err
	}
	if m.full, err = m.Fit(nil, nil); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) sorted(x []float64) []float64 {
	out := make([]float64, len(m.order))
	for i, row := range m.order {
		out[i] = x[row]
	}
	return out
}

// setNodes spaces the normal scores to reach as far as the density's observed
// scores are likely to. A kernel includes the row's own value, so its scores
// stay modest; a normal model's can be far out.
func (m *Model) setNodes() {
	count, step := 40, 0.225
	switch m.options.Density {
	case LocationScale:
		count, step = 48, 0.25
	case Normal:
		count, step = 64, 0.25
	}
	total := 0.0
	for j := range count {
		z := (float64(j) - float64(count-1)/2) * step
		m.nodes = append(m.nodes, z)
		m.nodeWeights = append(m.nodeWeights, distuv.UnitNormal.Prob(z))
		total += m.nodeWeights[j]
	}
	for j := range m.nodeWeights {
		m.nodeWeights[j] /= total
	}
}

// Data returns the study that the model was made from.
func (m *Model) Data() Data { return m.data }

// Rows returns the number of rows in the study.
func (m *Model) Rows() int { return len(m.order) }

// Density returns the density in use, which is never [Auto].
func (m *Model) Density() Density { return m.options.Density }

// BinaryOutcome reports whether the outcome model is a logistic regression.
func (m *Model) BinaryOutcome() bool { return m.outcome.family == logistic }

// Nodes returns the evenly spaced normal scores at which a [Block] gives
// quantiles, and their weights, which sum to 1. Their number is a multiple of 8.
func (m *Model) Nodes() (scores, weights []float64) {
	return slices.Clone(m.nodes), slices.Clone(m.nodeWeights)
}

// Fit is the three models fitted under one set of weights. It is not safe for
// concurrent use.
type Fit struct {
	model     *Model
	weights   []float64 // in the model's order
	treatment []float64
	outcome   [2][]float64
	laws      [2]law
	work      workspace
	block     Block
}

// workspace is the scratch storage of a Fit.
type workspace struct {
	equal           bool // the weights are those of the full sample
	solver          solver
	kernel          kernelWork
	scratch, bounds []float64
}

// Fit fits the models with a weight for each row; nil means equal weights.
// Weights count as numbers of copies, so they should average about 1. Searches
// start from the full-sample fit, and so the result depends on nothing but the
// weights. If dst is not nil it must come from this model, and its storage is
// used again.
func (m *Model) Fit(dst *Fit, weights []float64) (*Fit, error) {
	if weights != nil && len(weights) != m.Rows() {
		return nil, fmt.Errorf("there are %d weights for %d rows", len(weights), m.Rows())
	}
	f := dst
	if f == nil {
		f = &Fit{model: m, weights: make([]float64, m.Rows())}
		for arm := range f.laws {
			var start law
			if m.full != nil {
				start = m.full.laws[arm]
			}
			f.laws[arm] = m.density.newLaw(arm, start)
		}
	}
	f.work.equal = weights == nil
	if err := f.setWeights(weights); err != nil {
		return nil, err
	}
	if err := m.treatment.fit(f); err != nil {
		return nil, err
	}
	for arm, l := range f.laws {
		if err := m.outcome.fit(f, arm); err != nil {
			return nil, fmt.Errorf("the outcome model of the %s arm: %w", armNames[arm], err)
		}
		if err := l.fit(f.weights, &f.work); err != nil {
			return nil, fmt.Errorf("the density of the %s arm: %w", armNames[arm], err)
		}
	}
	return f, nil
}

func (f *Fit) setWeights(weights []float64) error {
	for arm, rows := range f.model.arms {
		total, least := 0.0, 0.0
		for i := rows.low; i < rows.high; i++ {
			w := 1.0
			if weights != nil {
				w = weights[f.model.order[i]]
			}
			f.weights[i] = w
			total += w
			if w < least {
				least = w
			}
		}
		if least < 0 || math.IsNaN(total) || math.IsInf(total, 0) {
			return errors.New("weights must be finite and not negative")
		}
		if total == 0 {
			return fmt.Errorf("the %s arm has no rows", armNames[arm])
		}
	}
	return nil
}

// resize returns s with length n, keeping its storage but not its contents
// where it can.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, (n+min(n/8, 1024)+63)&^63)
	}
	return s[:n]
}
