package selection

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/learn"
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

var errForeignPart = errors.New("a shared part of the learning belongs to another study")

// crossFit learns the f(X) for which adding times·f to the linear predictor at beta lowers the
// loss most; times is 1 if nil. Each row's value comes from the other folds. It returns f
// standardised; or nil if no fold finds anything, or the regression can take no more columns.
func (s *Search) crossFit(beta, times []float64, learners []Learner) (*prediction, error) {
	if s.columnBudget == 0 {
		return nil, nil
	}
	base := make([]float64, s.Fitted.Rows.Len())
	s.Fitted.Predict(base, beta, s.Fitted.Rows.Low)
	// Processes of different releases know a step by this name.
	step := fmt.Sprintf("%s in arm %d, %d columns, slope %t", s.Part, s.Arm, len(beta), times != nil)
	found, err := s.Sharing.Divide(step, s.Split.Count, func(fold, threads int) ([]float64, error) {
		f := foldFit{Search: s, times: times, task: learn.Task{Threads: threads, Stop: s.Sample.Stop}}
		f.divideRows(uint8(fold), base)
		return f.run(learners)
	})
	if err != nil || !slices.ContainsFunc(found, func(f []float64) bool { return len(f) > 0 }) {
		return nil, err
	}
	return s.joinFolds(found)
}

// joinFolds makes a prediction of what [foldFit.run] gave for each fold.
func (sel *Selector) joinFolds(found [][]float64) (*prediction, error) {
	sizes := make([]int, len(found))
	p := &prediction{values: make([]float64, sel.Sample.Rows()), importance: make([]float64, len(sel.Split.X))}
	for place, row := range sel.Sample.Order {
		if sel.Weights[place] == 0 {
			continue
		}
		fold := sel.Split.Folds[row]
		if at := len(p.importance) + sizes[fold]; at < len(found[fold]) {
			p.values[place] = found[fold][at]
		}
		sizes[fold]++
	}
	for fold, f := range found {
		if len(f) == len(p.importance)+sizes[fold] {
			simd.Axpy(p.importance, 1, f, p.importance)
		} else if len(f) > 0 {
			return nil, errForeignPart
		}
	}
	if !sample.Finite(p.values) {
		return nil, errors.New("a learner predicted a value that is not a finite number")
	}
	sample.Standardise(p.values, true)
	return p, nil
}

// foldFit learns without one fold, and predicts for it.
type foldFit struct {
	*Search
	times []float64

	task   learn.Task
	places []int32   // of the task's rows
	eta    []float64 // at them
	held   []int32   // the fold's own rows
}

func (f *foldFit) divideRows(fold uint8, base []float64) {
	rows, split := f.Fitted.Rows, f.Split
	// Folds are about even, and this is room for a little more.
	most := rows.Len() * (2*split.Count - 1) / (2 * split.Count)
	f.task.Rows, f.task.Tune = make([]int32, 0, most), make([]bool, 0, most)
	f.places, f.eta = make([]int32, 0, most), make([]float64, 0, most)
	f.held = make([]int32, 0, f.Sample.Rows()/(split.Count-1))
	for place, row := range f.Sample.Order {
		switch {
		case f.Weights[place] == 0:
		case split.Folds[row] == fold:
			f.held = append(f.held, row)
		case f.Halved && !split.half[row]:
		case f.Fitted.Weights[place] == 0:
		case place >= rows.Low && place < rows.High && (f.times == nil || f.times[place] != 0):
			f.places = append(f.places, int32(place))
		}
	}
	// The series scans only some of its rows.
	if f.Sample.Invariant {
		order := f.Sample.Order
		slices.SortFunc(f.places, func(a, b int32) int { return cmp.Compare(split.turns[order[a]], split.turns[order[b]]) })
	}
	for _, place := range f.places {
		row := f.Sample.Order[place]
		f.task.Rows, f.task.Tune = append(f.task.Rows, row), append(f.task.Tune, split.tune[row])
		f.eta = append(f.eta, base[int(place)-rows.Low])
	}
	f.task.Y, f.task.Weight = make([]float64, len(f.places)), make([]float64, len(f.places))
}

func (f *foldFit) multiplier(place int32) float64 {
	if f.times == nil {
		return 1
	}
	return f.times[place]
}

// run returns each covariate's importance and then the predictions at the fold's rows, or
// nothing if the learners find nothing.
func (f *foldFit) run(learners []Learner) (found []float64, err error) {
	covariates, quadratic := len(f.Split.X), f.Fitted.Family == regression.LeastSquares
	trained, held := make([]float64, len(f.places)), make([]float64, len(f.held))
	for k, learner := range learners {
		for steps := 0; steps < newtonSteps && len(trained) > 0; steps++ {
			f.setWorkingResponse()
			p, err := learner(f.task)
			if err = cmp.Or(f.Sample.Stopped(), err); err != nil {
				return nil, fmt.Errorf("learning: %w", err)
			}
			if p == nil {
				break
			}
			if found == nil {
				found = make([]float64, covariates+len(held))
			}
			for x, v := range p.Importance() {
				found[x] += v
			}
			f.predict(held, p, f.held)
			for i, v := range held {
				found[covariates+i] += v
			}
			if quadratic && k == len(learners)-1 {
				break
			}
			f.step(trained, p)
			if quadratic || !(math.Sqrt(simd.Dot(trained, trained)/float64(len(trained))) > shortStep) {
				break
			}
		}
	}
	return found, nil
}

// setWorkingResponse gives the task the least squares problem of one Newton step.
func (f *foldFit) setWorkingResponse() {
	r := f.Fitted
	for i, place := range f.places {
		step, information := r.Family.Newton(r.Y[int(place)-r.Rows.Low], f.eta[i])
		times := f.multiplier(place)
		f.task.Y[i], f.task.Weight[i] = step/times, r.Weights[place]*information*times*times
	}
}

// step moves the task's linear predictors, and leaves the move in trained.
func (f *foldFit) step(trained []float64, p Predictor) {
	f.predict(trained, p, f.task.Rows)
	for i, place := range f.places {
		trained[i] *= f.multiplier(place)
		f.eta[i] += trained[i]
	}
}

func (f *foldFit) predict(dst []float64, p Predictor, rows []int32) {
	p.Predict(dst, rows)
	if f.Fitted.Family != regression.LeastSquares && f.times == nil {
		simd.Clamp(dst, dst, -longestStep, longestStep)
	}
}
