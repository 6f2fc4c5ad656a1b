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

	"github.com/strataboot/strataboot/internal/learn"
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
	// S and Y are NaN where they are missing. T is nil without a second post-treatment variable.
	S, T, Y []float64
	// Outcome is Y, or the summary of a time.
	Outcome []float64
	X       []Covariate
	Weights []float64 // sampling weights, or nil
}

// Sample is a study in the order of its fits. It does not change once it is shared.
type Sample struct {
	Study Study
	// Order has the row at each place.
	Order []int32
	Arms  [2]Span
	// S, T and Y are by place. What is missing has a stand-in, to which no fit gives any weight.
	S, T, Y []float64
	// Sizes has the effective number of each arm's rows that show S.
	Sizes [2]int
	// Constant has the value of S in an arm where it takes only one.
	Constant [2]*float64

	// Invariant asks for knots and cuts that do not depend on the order of the rows.
	Invariant bool
	// Threads is the number of goroutines that a first fit may keep busy.
	Threads int
	Stop    <-chan struct{}

	// These are by row: S and the outcome with their stand-ins, and the normalised sampling weights.
	post, outcome, sampling []float64
	// runEnds marks off the runs of [Sample.Regrouped].
	runEnds []int
}

// New returns the sample of a study whose columns have been checked.
func New(study Study) (*Sample, error) {
	s := &Sample{Study: study, post: study.S, outcome: study.Outcome, sampling: normalised(study.Weights)}
	if slices.ContainsFunc(s.outcome, math.IsNaN) {
		s.outcome = Filled(s.outcome, Median(s.outcome))
	}
	if slices.ContainsFunc(s.post, math.IsNaN) {
		s.post = slices.Clone(s.post)
	}
	for arm := range s.Arms {
		s.settleArm(arm)
	}
	if s.Constant[0] != nil && s.Constant[1] != nil {
		return nil, errors.New("the post-treatment variable is constant in both arms")
	}
	s = s.ByArm()
	for arm, rows := range s.Arms {
		if rows.Len() < 2 {
			return nil, fmt.Errorf("the %s arm has %d rows", ArmNames[arm], rows.Len())
		}
	}
	return s, nil
}

// settleArm sets an arm's size and constant, and the stand-ins for its missing S.
func (s *Sample) settleArm(arm int) {
	var weights []float64
	var lacking []int
	for row, value := range s.Study.S {
		switch {
		case s.Study.Treated[row] != (arm == 1):
		case math.IsNaN(value):
			lacking = append(lacking, row)
		case s.sampling != nil:
			weights = append(weights, s.sampling[row])
		default:
			s.Sizes[arm]++
		}
	}
	if s.sampling != nil {
		s.Sizes[arm] = int(math.Round(EffectiveRows(weights)))
	}
	standIn, constant := ConstantIn(arm, s.Study.Treated, s.Study.S)
	if constant {
		s.Constant[arm] = &standIn
	} else if lacking != nil {
		standIn = s.meanSeen(arm)
	}
	for _, row := range lacking {
		s.post[row] = standIn
	}
}

func (s *Sample) meanSeen(arm int) (mean float64) {
	count := 0.0
	for row, value := range s.Study.S {
		if s.Study.Treated[row] == (arm == 1) && !math.IsNaN(value) {
			count++
			mean += (value - mean) / count
		}
	}
	return mean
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
		sorted.T = sorted.Sorted(s.Study.T)
	}
	return sorted
}

// Rows returns the number of rows.
func (s *Sample) Rows() int { return len(s.Order) }

// Sorted returns, by place, a column that is by row.
func (s *Sample) Sorted(column []float64) []float64 { return Permuted(column, s.Order) }

// Post returns the post-treatment variables by place: S, and then T or nil.
func (s *Sample) Post() [2][]float64 { return [2][]float64{s.S, s.T} }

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
