// Package regression fits the generalised linear models of which the nuisance models are made.
//
// A [Design] is standardised columns, by place in the sample. A [Regression] is a response on one,
// and a [Solver] minimises its loss by Newton's method. A [PostModel] is a design that also holds
// terms in the post-treatment variables, and so can be evaluated at values that no row has.
package regression

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Formula is the right side of a regression as a user gave it. Package nuisance documents it.
type Formula struct {
	Terms                []Term
	NoIntercept, LinearS bool
}

// Term is X·S(s), or with a second variable X·S^Powers[0]·T^Powers[1]. X is by row.
type Term struct {
	Name   string
	X      []float64
	S      func(dst, s []float64, row int)
	Powers [2]int
}

// HoldsPost reports whether the term depends on a post-treatment variable.
func (t Term) HoldsPost() bool { return t.S != nil || t.Powers != [2]int{} }

// Design is a regression's columns. Its methods never change the columns, which designs share.
type Design struct {
	Names     []string
	Columns   []*sample.Column // nil for the intercept
	Intercept bool             // whether column 0 is the intercept
	Ridge     []float64        // if not nil, a penalty for each of the first columns, in rows
}

// InterceptOnly returns the design of a constant.
func InterceptOnly() Design {
	return Design{Names: []string{"(Intercept)"}, Columns: []*sample.Column{nil}, Intercept: true}
}

// Linear returns an intercept, each numeric covariate, and an indicator for
// each level of a factor but the first.
func Linear(s *sample.Sample) Design {
	d := InterceptOnly()
	for _, x := range s.Study.X {
		if x.Levels == nil {
			d = d.With(x.Name, s.Standardised(s.Sorted(x.Values)))
		}
		for level := 1; level < len(x.Levels); level++ {
			column := s.Sorted(x.Values)
			for place, v := range column {
				column[place] = max(1-math.Abs(v-float64(level)), 0)
			}
			d = d.With(x.Name, s.Standardised(column))
		}
	}
	return d
}

// DesignOr returns the formula's columns that hold no post-treatment variable, or the fallback if it is nil.
func (f *Formula) DesignOr(s *sample.Sample, fallback Design) (d Design) {
	if f == nil {
		return fallback
	}
	if !f.NoIntercept {
		d = InterceptOnly()
	}
	for _, t := range f.Terms {
		if !t.HoldsPost() && t.X != nil {
			column := s.Sorted(t.X)
			sample.Standardise(column, d.Intercept)
			d = d.With(t.Name, s.Stored(column))
		}
	}
	return d
}

// With returns a copy of d that has one more column, and stores that.
func (d Design) With(name string, column *sample.Column) Design {
	column.Store()
	d.Names = append(slices.Clip(d.Names), name)
	d.Columns = append(slices.Clip(d.Columns), column)
	return d
}

// Without returns a copy of d that lacks some of its columns. They must come after any that have a ridge.
func (d Design) Without(columns []*sample.Column) Design {
	rest := Design{Intercept: d.Intercept, Ridge: d.Ridge}
	for j, column := range d.Columns {
		if !slices.Contains(columns, column) {
			rest.Names, rest.Columns = append(rest.Names, d.Names[j]), append(rest.Columns, column)
		}
	}
	return rest
}

// Joined returns d with the columns of another design, which has no intercept.
func (d Design) Joined(more Design) Design {
	for j, column := range more.Columns {
		d = d.With(more.Names[j], column)
	}
	return d
}

// WithRidge penalises every column but the intercept.
func (d Design) WithRidge(penalty float64) Design {
	d.Ridge = slices.Repeat([]float64{penalty}, len(d.Columns))
	if d.Intercept {
		d.Ridge[0] = 0
	}
	return d
}

// RidgeOf returns the penalty on a column.
func (d Design) RidgeOf(j int) float64 {
	if j < len(d.Ridge) {
		return d.Ridge[j]
	}
	return 0
}

// Regrouped returns the design in a new order of the rows.
func (d Design) Regrouped(r *sample.Regrouping) Design {
	d.Columns = slices.Clone(d.Columns)
	for j, column := range d.Columns {
		d.Columns[j] = r.Column(column)
	}
	return d
}

// Predict sets dst to the linear predictor at the places from low on. beta may
// cover only the first columns.
func (d *Design) Predict(dst, beta []float64, low int) {
	if d.Intercept {
		sample.Combine(dst, beta[0], beta[1:], d.Columns[1:], low)
	} else {
		sample.Combine(dst, 0, beta, d.Columns, low)
	}
}

// PredictAt is Predict for scattered places, given in rising order.
func (d *Design) PredictAt(dst, beta []float64, places []int, work *Work) {
	run := work.Scratch(d.Cover(places))
	d.Predict(run, beta, places[0])
	Pick(dst, run, places)
}

// Cover returns the length of a run that starts with some places and holds them all. Where it
// can, it has no ragged end, which is slow.
func (d *Design) Cover(places []int) int {
	n := places[len(places)-1] + 1 - places[0]
	if whole := (n + 31) &^ 31; len(d.Columns) > 1 && places[0]+whole <= d.Columns[1].Len() {
		return whole
	}
	return n
}

// Pick takes some places from a run that starts with them.
func Pick(dst, run []float64, places []int) { simd.Gather(dst, run, places, places[0]) }

// Work is the storage that one goroutine's fits and predictions use again and again.
type Work struct {
	Solver  Solver
	scratch []float64
}

// Scratch returns n values that are the caller's until it next passes the Work on.
func (w *Work) Scratch(n int) []float64 {
	w.scratch = scratch.ResizeColumn(w.scratch, n)
	return w.scratch
}
