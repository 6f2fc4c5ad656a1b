// Package sample holds a study's rows as every nuisance model reads them: sorted by arm,
// with a stand-in for what is missing.
//
// A row is a position in the [Study], and a place is a row's position in the [Sample].
// A pair is indexed by arm: 0 is control, and 1 treated.
package sample

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
)

// ArmNames are for messages.
var ArmNames = [2]string{"control", "treated"}

// ErrStopped means that [Sample.Stop] was closed.
var ErrStopped = errors.New("the fit was stopped")

// Span is a range of places.
type Span struct{ Low, High int }

// Len returns the number of places.
func (s Span) Len() int { return s.High - s.Low }

// Covariate is a variable measured before treatment, by row. A factor's values index its levels.
type Covariate struct {
	Name   string
	Values []float64
	Levels []string
}

// Study is the data as they were given, by row.
type Study struct {
	Units
	// These are NaN where they are missing. T is nil without a second post-treatment variable.
	S, T, Y []float64
	// Outcome is Y, or the summary of a time.
	Outcome []float64
	X       []Covariate
	Weights []float64 // sampling weights, or nil
}

// LacksPost reports whether a row lacks a post-treatment variable.
func (s *Study) LacksPost(row int) bool {
	return math.IsNaN(s.S[row]) || (s.T != nil && math.IsNaN(s.T[row]))
}

// Sample is a study in the order of its fits. It does not change once it is shared.
type Sample struct {
	Study Study
	// Order has the row at each place.
	Order []int32
	Arms  [2]Span
	// S, T and Y are by place. What is missing has a stand-in, to which no fit gives any weight.
	S, T, Y []float64
	// Sizes has the effective number of each arm's rows that show S, and any T.
	Sizes [2]int
	// Constant has the value of S in an arm where it takes only one, and ConstantT that of T.
	Constant, ConstantT [2]*float64

	// Invariant asks for knots and cuts that do not depend on the order of the rows.
	Invariant bool
	// Lean says that the sample is large, and that its fits are to spare time and memory. Package nuisance documents how.
	Lean bool
	// Threads is the number of goroutines that a first fit may keep busy.
	Threads int
	Stop    <-chan struct{}

	// These are by row: S, T and the outcome with their stand-ins, and the normalised sampling weights.
	post, second, outcome, sampling []float64
	// runEnds marks off the runs of [Sample.Regrouped].
	runEnds []int
	// step gives a 0 for each control and then a 1 for each row. [Sample.Treated] is its start, and [Sample.UnitWeights] its end.
	step func() []float64
}

// New returns the sample of a study whose columns have been checked.
func New(study Study) (*Sample, error) {
	s := &Sample{Study: study, outcome: study.Outcome, sampling: normalised(study.Weights)}
	if slices.ContainsFunc(s.outcome, math.IsNaN) {
		s.outcome = Filled(s.outcome, Median(s.outcome))
	}
	s.post, s.Constant = s.withStandIns(study.S)
	s.second, s.ConstantT = s.withStandIns(study.T)
	for arm := range s.Arms {
		s.Sizes[arm] = s.size(arm)
	}
	if s.Constant[0] != nil && s.Constant[1] != nil {
		return nil, errors.New("the post-treatment variable is constant in both arms")
	}
	if s.ConstantT[0] != nil && s.ConstantT[1] != nil {
		return nil, errors.New("the second post-treatment variable is constant in both arms")
	}
	s = s.ByArm()
	for arm, rows := range s.Arms {
		if rows.Len() < 2 {
			return nil, fmt.Errorf("the %s arm has %d rows", ArmNames[arm], rows.Len())
		}
	}
	rows, controls := s.Rows(), s.Arms[0].High
	s.step = sync.OnceValue(func() []float64 { return onesFrom(controls, controls+rows) })
	return s, nil
}

func onesFrom(first, rows int) []float64 {
	column := scratch.Column[float64](rows)
	simd.Fill(column[first:], 1)
	return column
}

// Treated returns each place's arm as a number. It must not be changed.
func (s *Sample) Treated() []float64 { return s.step()[:s.Rows():s.Rows()] }

// UnitWeights returns a 1 for each place, which must not be changed.
func (s *Sample) UnitWeights() []float64 {
	step := s.step()
	return step[len(step)-s.Rows():]
}

// size returns the effective number of an arm's rows that show the post-treatment variables.
func (s *Sample) size(arm int) (rows int) {
	var weights []float64
	for row := range s.Study.S {
		switch {
		case s.Study.Arm(row) != arm || s.Study.LacksPost(row):
		case s.sampling != nil:
			weights = append(weights, s.sampling[row])
		default:
			rows++
		}
	}
	return rows + int(math.Round(EffectiveRows(weights)))
}

// withStandIns returns a post-treatment variable with its arm's mean in place of each NaN, and its value in any arm where it is constant.
func (s *Sample) withStandIns(values []float64) (filled []float64, constants [2]*float64) {
	for arm := range constants {
		if value, constant := ConstantIn(arm, s.Study.Treated, values); constant {
			constants[arm] = &value
		}
	}
	if !slices.ContainsFunc(values, math.IsNaN) {
		return values, constants
	}
	var counts, means [2]float64
	for row, value := range values {
		if !math.IsNaN(value) {
			arm := s.Study.Arm(row)
			counts[arm]++
			means[arm] += (value - means[arm]) / counts[arm]
		}
	}
	filled = slices.Clone(values)
	for row, value := range values {
		if math.IsNaN(value) {
			filled[row] = means[s.Study.Arm(row)]
		}
	}
	return filled, constants
}

// ConstantIn reports whether the values that an arm shows are all one, and gives it.
func ConstantIn(arm int, treated []bool, values []float64) (value float64, ok bool) {
	for row, v := range values {
		if treated[row] != (arm == 1) || math.IsNaN(v) {
			continue
		}
		if ok && v != value {
			return 0, false
		}
		ok = true
		if v != 0 { // so that −0 gives 0
			value = v
		}
	}
	return value, ok
}

// ByArm returns a copy that is sorted by arm, and within an arm by cluster.
func (s *Sample) ByArm() *Sample {
	sorted, cluster := new(*s), s.Study.Cluster
	sorted.Order, sorted.runEnds = make([]int32, 0, len(s.post)), nil
	for arm := range sorted.Arms {
		low := len(sorted.Order)
		for row, treated := range s.Study.Treated {
			if treated == (arm == 1) {
				sorted.Order = append(sorted.Order, int32(row))
			}
		}
		if cluster != nil {
			slices.SortStableFunc(sorted.Order[low:], func(a, b int32) int { return cmp.Compare(cluster[a], cluster[b]) })
		}
		sorted.Arms[arm] = Span{low, len(sorted.Order)}
	}
	sorted.S, sorted.Y = sorted.Sorted(s.post), sorted.Sorted(s.outcome)
	if s.Study.T != nil {
		sorted.T = sorted.Sorted(s.second)
	}
	return sorted
}

// Rows returns the number of rows.
func (s *Sample) Rows() int { return len(s.Order) }

// Sorted returns, by place, a column that is by row.
func (s *Sample) Sorted(column []float64) []float64 { return Permuted(column, s.Order) }

// Post returns the post-treatment variables by place: S, and then T or nil.
func (s *Sample) Post() [2][]float64 { return [2][]float64{s.S, s.T} }

// ConstantOf returns [Sample.Constant] for variable 0, and that of T for 1.
func (s *Sample) ConstantOf(variable int) [2]*float64 {
	return [2][2]*float64{s.Constant, s.ConstantT}[variable]
}

// NoneVaries reports whether every post-treatment variable is constant in an arm.
func (s *Sample) NoneVaries(arm int) bool {
	return s.Constant[arm] != nil && (s.T == nil || s.ConstantT[arm] != nil)
}

// Variables returns their number.
func (s *Sample) Variables() int {
	if s.T == nil {
		return 1
	}
	return 2
}

// PostByRow returns S with its stand-ins, by row.
func (s *Sample) PostByRow() []float64 { return s.post }

// SmallerArm returns the lesser of the sizes, and at least 1.
func (s *Sample) SmallerArm() int { return max(min(s.Sizes[0], s.Sizes[1]), 1) }

// Stopped returns [ErrStopped] once the fit is no longer wanted.
func (s *Sample) Stopped() error {
	if learn.Stopped(s.Stop) {
		return ErrStopped
	}
	return nil
}

// Centers returns the means of S and of T over both arms.
func (s *Sample) Centers() [2]float64 {
	return [2]float64{simd.Sum(s.S) / float64(s.Rows()), simd.Sum(s.T) / float64(s.Rows())}
}
