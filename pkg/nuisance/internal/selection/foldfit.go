package selection

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// A loss that is not quadratic takes up to newtonSteps of each learner. A step is held within
// longestStep, and none follows one below shortStep in root mean square. All are heuristic.
const (
	newtonSteps = 3
	longestStep = 2
	shortStep   = 0.15
)

// glanceStride is heuristic.
const glanceStride = 16

// predictedRows is the most for which a learner is asked at a time, so that its answers take little room.
const predictedRows = 16 * 1024

// foldFit learns without one fold, and predicts for it.
type foldFit struct {
	*Search
	fold uint8
	// glance says that it takes only one run of places in glanceStride, to learn from and to predict.
	glance bool
	// beta and times are those of [Search.crossFit].
	beta, times []float64

	task   learn.Task
	places []int32 // of the task's rows
	// eta has the linear predictors there. Least squares needs none, since the task has its residuals.
	eta []float64
}

// run returns each covariate's importance and then the predictions at the fold's rows, or
// nothing if the learners find nothing.
func (f *foldFit) run(learners []Learner, threads int) (found []float64, err error) {
	f.setTask(threads)
	covariates, quadratic := len(f.Split.X), f.Fitted.Family == regression.LeastSquares
	var held []int32
	for k, learner := range learners {
		for steps := 0; steps < newtonSteps && len(f.task.Rows) > 0; steps++ {
			f.task.Residuals = nil
			if quadratic && k < len(learners)-1 {
				f.task.Residuals = f.task.Y
			}
			p, err := learner(f.task)
			if err = cmp.Or(f.Sample.Stopped(), err); err != nil {
				return nil, fmt.Errorf("learning: %w", err)
			}
			if p == nil {
				break
			}
			if found == nil {
				held = sample.Permuted(f.Sample.Order, f.held())
				found = make([]float64, covariates+len(held))
			}
			for x, v := range p.Importance() {
				found[x] += v
			}
			f.addPredictions(found[covariates:], p, held)
			if quadratic || !(f.step(p) > shortStep) {
				break
			}
		}
	}
	return found, nil
}

// runs yields the places of a span that the fit takes.
func (f *foldFit) runs(all sample.Span) iter.Seq[sample.Span] {
	return func(yield func(sample.Span) bool) {
		if !f.glance {
			yield(all)
			return
		}
		for low := all.Low; low < all.High; low += glanceStride * regression.Chunk {
			if !yield(sample.Span{Low: low, High: min(low+regression.Chunk, all.High)}) {
				return
			}
		}
	}
}

// held returns the places that the fit predicts.
func (f *foldFit) held() []int32 {
	return f.heldPlaces(f.fold, f.runs(sample.Span{High: f.Sample.Rows()}))
}

// heldPlaces returns a fold's own among some, of either arm. It has no branch that the folds decide, since that could not be predicted.
func (sel *Selector) heldPlaces(fold uint8, among iter.Seq[sample.Span]) []int32 {
	var some [regression.Chunk]int32
	folds, order, weights := sel.Split.Folds, sel.Sample.Order, sel.Weights
	rows := 0
	for run := range among {
		rows += run.Len()
	}
	places := make([]int32, 0, rows/(sel.Split.Count-1))
	for run := range among {
		for low := run.Low; low < run.High; low += len(some) {
			count := 0
			for place := low; place < min(low+len(some), run.High); place++ {
				some[count] = int32(place)
				count += simd.One(folds[order[place]] == fold) & simd.One(weights[place] != 0)
			}
			places = append(places, some[:count]...)
		}
	}
	return places
}

// usable reports whether one of the regression's places says anything of the function.
func (f *foldFit) usable(place int) bool {
	return f.Weights[place] != 0 && f.Fitted.Weights[place] != 0 && (f.times == nil || f.times[place] != 0)
}

// trainingPlaces returns those that the fit learns from.
func (f *foldFit) trainingPlaces() []int32 {
	rows, split, order := f.Fitted.Rows, f.Split, f.Sample.Order
	most := rows.Len()
	if f.glance {
		most = most/glanceStride + regression.Chunk
	}
	places, count := scratch.Column[int32](most), 0
	for run := range f.runs(rows) {
		for place := run.Low; place < run.High; place++ {
			row := order[place]
			places[count] = int32(place)
			count += simd.One(split.Folds[row] != f.fold) & (simd.One(!f.Halved) | simd.One(split.half[row])) & simd.One(f.usable(place))
		}
	}
	places = places[:count]
	// The series scans only some of its rows.
	if f.Sample.Invariant {
		slices.SortFunc(places, func(a, b int32) int { return cmp.Compare(split.turns[order[a]], split.turns[order[b]]) })
	}
	return places
}

func (f *foldFit) setTask(threads int) {
	f.places = f.trainingPlaces()
	n, t := len(f.places), &f.task
	*t = learn.Task{
		Rows: scratch.Column[int32](n), Tune: make([]bool, n), Y: scratch.Column[float64](n), Weight: scratch.Column[float64](n),
		Large: f.Sample.Lean, Threads: threads, Stop: f.Sample.Stop,
	}
	for i, place := range f.places {
		row := f.Sample.Order[place]
		t.Rows[i], t.Tune[i] = row, f.Split.tune[row]
	}
	if f.Fitted.Family == regression.LeastSquares {
		f.setPredictors(t.Y, f.places)
		f.setWorkingResponse(t.Y, t.Weight, t.Y, f.places)
		f.places = nil
		return
	}
	f.eta = scratch.Column[float64](n)
	f.setPredictors(f.eta, f.places)
	f.setWorkingResponse(t.Y, t.Weight, f.eta, f.places)
}

// setPredictors sets dst to the linear predictors at some of the regression's places.
func (f *foldFit) setPredictors(dst []float64, places []int32) {
	rows, size := f.Fitted.Rows, 4*regression.Chunk
	if f.Sample.Invariant { // the places are in no order
		size = rows.Len()
	}
	run, low := make([]float64, size), -size
	for i, place := range places {
		if int(place) >= low+size {
			low = int(place) - (int(place)-rows.Low)%size
			f.Fitted.Predict(run[:min(size, rows.High-low)], f.beta, low)
		}
		dst[i] = run[int(place)-low]
	}
}

// setWorkingResponse sets the least squares problem of one Newton step at some places. eta may be y.
func (f *foldFit) setWorkingResponse(y, weights, eta []float64, places []int32) {
	r := f.Fitted
	var spare [regression.Chunk]float64
	for low := 0; low < len(places); low += len(spare) {
		own := places[low:min(low+len(spare), len(places))]
		steps, information := y[low:][:len(own)], weights[low:][:len(own)]
		gather := func(column []float64, first int) []float64 {
			for i, place := range own {
				spare[i] = column[int(place)-first]
			}
			return spare[:]
		}
		r.Family.Newton(steps, information, gather(r.Y, r.Rows.Low), eta[low:])
		simd.Mul(information, information, gather(r.Weights, 0))
		if f.times != nil {
			times := gather(f.times, 0)
			simd.Div(steps, steps, times)
			simd.Mul(information, information, times)
			simd.Mul(information, information, times)
		}
	}
}

// step moves the task's linear predictors, gives it the next working response, and returns the root mean square of the move.
func (f *foldFit) step(p Predictor) float64 {
	t := &f.task
	moves := t.Y
	clear(moves)
	f.addPredictions(moves, p, t.Rows)
	for i := 0; f.times != nil && i < len(moves); i++ {
		moves[i] *= f.times[f.places[i]]
	}
	simd.Axpy(f.eta, 1, moves, f.eta)
	size := math.Sqrt(simd.Dot(moves, moves) / float64(len(moves)))
	f.setWorkingResponse(t.Y, t.Weight, f.eta, f.places)
	return size
}

// addPredictions adds those at some rows to dst.
func (f *foldFit) addPredictions(dst []float64, p Predictor, rows []int32) {
	spare := make([]float64, min(len(rows), predictedRows))
	for low := 0; low < len(rows); low += predictedRows {
		values := spare[:min(predictedRows, len(rows)-low)]
		p.Predict(values, rows[low:][:len(values)])
		if f.Fitted.Family != regression.LeastSquares && f.times == nil {
			simd.Clamp(values, values, -longestStep, longestStep)
		}
		simd.Axpy(dst[low:][:len(values)], 1, values, dst[low:])
	}
}

// score returns the t statistic of what [foldFit.run] found against the working response at the fold's own rows. It takes
// the rows as independent, which can only overstate its size. It is 0 if nothing was found, +Inf if that is no prediction for those rows,
// and NaN if they cannot tell.
func (f *foldFit) score(found []float64) float64 {
	if len(found) == 0 {
		return 0
	}
	rows, places, values := f.Fitted.Rows, f.held(), slices.Clone(found[min(len(f.Split.X), len(found)):])
	if len(values) != len(places) || !simd.Finite(values) {
		return math.Inf(1) // [Selector.joinFolds] says what is wrong
	}
	count := 0
	for i, place := range places {
		if int(place) >= rows.Low && int(place) < rows.High && f.usable(int(place)) {
			places[count], values[count] = place, values[i]
			count++
		}
	}
	places, values = places[:count], values[:count]
	y, weights := make([]float64, len(places)), make([]float64, len(places))
	f.setPredictors(y, places)
	f.setWorkingResponse(y, weights, y, places)
	simd.Affine(values, 1, values, -simd.Dot(values, weights)/simd.Sum(weights))
	simd.Mul(y, y, weights)
	simd.Mul(y, y, values)
	return simd.Sum(y) / math.Sqrt(simd.Dot(y, y))
}
