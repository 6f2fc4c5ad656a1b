package nuisance

import (
	"cmp"
	"errors"
	"fmt"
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
	t     []float64 // nil without T
	// These are by row of the Data: s and y, and the sampling weights if there are any.
	post, response, sampling []float64
	// sizes has the effective number of each arm's rows that show S.
	sizes [2]int
	// points has the value of S in an arm where it is constant.
	points [2]*float64

	// runEnds, if rows are sorted by their groups, marks off those of one pair of groups.
	runEnds []int
	nodes   nodes

	gaps      *gapModel // nil if nothing is missing or censored
	treatment *treatmentModel
	outcome   [2]*outcomeModel
	density   densityModel
	second    secondModel
	full      *Fit

	split    *split // nil unless something is chosen by held-out loss
	learners []Learner
	lessons  []Lesson
	// first is the fit before relearning, from which a search for bandwidths starts.
	first *Fit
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
	if err := errors.Join(data.check(options.KeepMissing), options.check(len(data.Treated)), checkSecond(data, options)); err != nil {
		return nil, err
	}
	m := &Model{data: data, options: options, sampling: normalised(data.Weights)}
	if err := cmp.Or(options.checkTimes(data), m.settleValues()); err != nil {
		return nil, err
	}
	if options.Density == Auto || options.Density == "" {
		m.options.Density = LocationScale
		if m.suitsKernel() {
			m.options.Density = Kernel
		}
	}
	m.second.density = cmp.Or(options.SecondDensity, m.options.Density)
	if err := m.sortByArm(); err != nil {
		return nil, err
	}
	if options.Learning != nil || options.Density == Simplest || m.second.density == Simplest {
		m.split = newSplit(data, options.Seed)
	}
	if l := options.Learning; l != nil {
		m.learners = l.Learners
		if l.Learners == nil {
			m.learners = defaultLearners(m.split.X, options.Threads)
		}
	}
	built, err := m.build(nil)
	if stopped := m.stopped(); stopped != nil {
		return nil, stopped
	}
	return built, err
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
	again := &Model{
		data: m.data, options: m.options, split: m.split, learners: m.learners, first: m.full,
		post: m.post, response: m.response, sampling: m.sampling, sizes: m.sizes, points: m.points, second: secondModel{density: m.second.density},
	}
	again.options.Threads = 1
	if err := again.sortByArm(); err != nil {
		return nil, err
	}
	if err := (&Fit{model: again, weights: make([]float64, m.Rows())}).setWeights(weights); err != nil {
		return nil, err
	}
	return again.build(weights)
}

func (m *Model) sortByArm() error {
	data := m.data
	m.order = make([]int32, 0, len(data.S))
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
			return fmt.Errorf("the %s arm has %d rows", armNames[arm], rows)
		}
	}
	m.s, m.y = m.sorted(m.post), m.sorted(m.response)
	if data.T != nil {
		m.t = m.sorted(data.T)
	}
	return nil
}

// build makes the regressions, and returns the model with its density and its first fit.
func (m *Model) build(weights []float64) (_ *Model, err error) {
	linear := m.linearDesign(m.data.X)
	mean := m.designOr(m.options.DensityModel, linear)
	m.treatment = newTreatmentModel(m, m.designOr(m.options.TreatmentModel, linear))
	if m.outcome[0], err = newOutcomeModel(m, linear); err != nil {
		return nil, err
	}
	m.outcome[1] = m.outcome[0]
	if m.gaps, err = newGapModel(m, linear); err != nil {
		return nil, err
	}
	var c *course
	if m.options.Learning != nil {
		c = newCourse(m, linear, weights)
		if err := c.learnGaps(linear); err != nil {
			return nil, err
		}
		if err := c.learnRegressions(mean); err != nil {
			return nil, err
		}
		m.lessons = c.lessons
	}
	if err := m.settleSecond(mean, c, weights); err != nil {
		return nil, err
	}
	build := func(d Density) (*Model, error) { return m.withDensity(d, mean, c, weights) }
	if m.options.Density == Simplest {
		return m.choose(build)
	}
	return build(m.options.Density)
}

// withDensity returns a fitted copy of the model. c is nil without learning.
func (m *Model) withDensity(d Density, mean design, c *course, weights []float64) (_ *Model, err error) {
	m = new(*m)
	m.options.Density, m.nodes = d, newNodes(d)
	switch {
	case d == Kernel:
		m.density, err = newKernelModel(m, m.data)
		m.lessons = slices.DeleteFunc(slices.Clone(m.lessons), func(l Lesson) bool { return l.Part == Location })
	case c == nil:
		m.density = newShiftModel(m, d, mean)
	default:
		var s *shiftModel
		c.lessons = slices.Clone(m.lessons)
		if s, err = c.learnShift(m); err == nil {
			m.density, m.lessons = s, c.lessons
			m.sortByGroups(s)
		}
	}
	if err == nil {
		m.full, err = m.Fit(nil, weights)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) sorted(x []float64) []float64 { return permuted(x, m.order) }

func (m *Model) suitsKernel() bool {
	return m.data.T == nil && Auto.Settle(len(m.data.S), len(m.data.X)) == Kernel
}

func (m *Model) smallerArm() int { return max(min(m.sizes[0], m.sizes[1]), 1) }

// runEnd returns the end of the rows that share both shapes with the one at a place.
func (m *Model) runEnd(place int) int {
	if k, _ := slices.BinarySearch(m.runEnds, place+1); k < len(m.runEnds) {
		return m.runEnds[k]
	}
	return m.Rows()
}

// nodes are evenly spaced normal scores, and their weights.
type nodes struct{ z, weights []float64 }

// newNodes spaces the scores to reach as far as the density's observed
// scores are likely to. A kernel includes the row's own value, so its scores
// stay modest; a normal model's can be far out.
func newNodes(d Density) (n nodes) {
	count, step := 40, 0.225
	switch d {
	case LocationScale:
		count, step = 48, 0.25
	case Normal:
		count, step = 64, 0.25
	}
	total := 0.0
	for j := range count {
		z := (float64(j) - float64(count-1)/2) * step
		n.z, n.weights = append(n.z, z), append(n.weights, distuv.UnitNormal.Prob(z))
		total += n.weights[j]
	}
	for j := range n.weights {
		n.weights[j] /= total
	}
	return n
}

// Data returns the study that the model was made from.
func (m *Model) Data() Data { return m.data }

// Rows returns the number of rows in the study.
func (m *Model) Rows() int { return len(m.order) }

// Density returns the density in use, which is never [Auto] or [Simplest].
func (m *Model) Density() Density { return m.options.Density }

// BinaryOutcome reports whether the outcome model is a logistic regression.
func (m *Model) BinaryOutcome() bool { return m.outcome[0].family == logistic }

// Nodes returns the evenly spaced normal scores at which a [Block] gives
// quantiles, and their weights, which sum to 1. Their number is a multiple of 8.
func (m *Model) Nodes() (scores, weights []float64) {
	return slices.Clone(m.nodes.z), slices.Clone(m.nodes.weights)
}
