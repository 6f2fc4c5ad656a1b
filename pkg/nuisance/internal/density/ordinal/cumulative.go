package ordinal

import (
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// All three are heuristic.
const (
	// Each cell has a prior row of this weight, at the mean of the covariates. It keeps the thresholds apart in a
	// resample that lacks the cell.
	priorWeight = 0.02
	// The ridge penalties keep η finite where the covariates give S exactly, and shrink σ towards a constant.
	locationRidge = 0.02
	scaleRidge    = 5
)

// prior marks such a row among the places.
const prior = -1

// cumulative is the cumulative link model of the cells that are no hurdles. Its coefficients are the
// thresholds, those of η, and those of σ.
type cumulative struct {
	link link
	// location and scale have no intercept.
	location, scale regression.Design

	// places has the rows of each of its cells in turn, and spans has each cell's part of them.
	places []int32
	spans  []sample.Span
	// columns has those of the two designs, in that order of the rows.
	columns [][]float64
}

// newCumulative takes the places of each cell.
func newCumulative(members [][]int32, location, scale regression.Design) *cumulative {
	c := &cumulative{location: withoutIntercept(location), scale: withoutIntercept(scale)}
	for _, own := range members {
		c.spans = append(c.spans, sample.Span{Low: len(c.places), High: len(c.places) + len(own) + 1})
		c.places = append(append(c.places, own...), prior)
	}
	for _, column := range slices.Concat(c.location.Columns, c.scale.Columns) {
		c.columns = append(c.columns, c.gather(nil, column.Values(), 0))
	}
	return c
}

func withoutIntercept(d regression.Design) regression.Design {
	if !d.Intercept {
		return d
	}
	return regression.Design{Names: d.Names[1:], Columns: d.Columns[1:], Ridge: d.Ridge[min(1, len(d.Ridge)):]}
}

// gather returns a column in the model's order, with a value for the prior rows.
func (c *cumulative) gather(dst, column []float64, ofPrior float64) []float64 {
	dst = scratch.ResizeColumn(dst, len(c.places))
	for _, span := range c.spans {
		for i, place := range c.places[span.Low : span.High-1] {
			dst[span.Low+i] = column[place]
		}
		dst[span.High-1] = ofPrior
	}
	return dst
}

// split returns the three parts of some coefficients.
func (c *cumulative) split(all []float64) (thresholds, location, scale []float64) {
	first := len(c.spans) - 1
	second := first + len(c.location.Columns)
	return all[:first], all[first:second], all[second:]
}

// start returns the coefficients of the logit with no covariates.
func (c *cumulative) start(weights []float64) []float64 {
	all, total := make([]float64, len(c.spans)-1+len(c.columns)), simd.Sum(weights)
	for t, span := range c.spans[:len(c.spans)-1] {
		below := simd.Sum(weights[:span.High])
		all[t] = math.Log(below / (total - below))
	}
	return all
}

// cumulativeFit is the model under one set of weights.
type cumulativeFit struct {
	*cumulative
	coefficients []float64
	weights      []float64 // in the model's order
	likelihood
}

// refit takes a weight for each place, and coefficients to start from or nil.
func (f *cumulativeFit) refit(weights, start []float64, solver *regression.Solver) error {
	f.weights = f.gather(f.weights, weights, priorWeight)
	if start == nil {
		start = f.start(f.weights)
	}
	f.coefficients = append(f.coefficients[:0], start...)
	if len(f.spans) == 1 {
		solver.Loss = 0
		return nil
	}
	err := solver.Minimise(f.coefficients, false, func() float64 { return f.evaluate(solver) })
	thresholds, _, _ := f.split(f.coefficients)
	slices.Sort(thresholds) // the last step is not checked
	return err
}

// evaluate leaves the loss and its derivatives in the solver.
func (f *cumulativeFit) evaluate(solver *regression.Solver) float64 {
	if thresholds, _, _ := f.split(f.coefficients); !slices.IsSorted(thresholds) {
		return math.Inf(1)
	}
	size := len(f.coefficients)
	gradient := solver.Begin(size)
	for cell, rows := range f.chunks {
		solver.Loss += f.setChunk(cell, rows, len(f.scale.Columns) > 0)
		f.addChunk(gradient, solver.Hessian, cell, rows)
	}
	for j := len(f.spans) - 1; j < size; j++ {
		penalty := locationRidge + f.location.RidgeOf(j-(len(f.spans)-1))
		if j >= size-len(f.scale.Columns) {
			penalty = scaleRidge
		}
		solver.Penalise(j, penalty, f.coefficients[j])
	}
	return solver.Loss
}

// chunks visits the rows a few at a time, each with their cell.
func (c *cumulative) chunks(yield func(cell int, rows sample.Span) bool) {
	for cell, span := range c.spans {
		for low := span.Low; low < span.High; low += regression.Chunk {
			if !yield(cell, sample.Span{Low: low, High: min(low+regression.Chunk, span.High)}) {
				return
			}
		}
	}
}
