package nuisance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/simd"
)

const (
	// A loss that is not quadratic takes up to newtonSteps of each learner. A step is
	// held within longestStep, and none follows one below shortStep in root mean square.
	newtonSteps = 3
	longestStep = 2
	shortStep   = 0.15
	// namedShare is the least of a score's importance for which a covariate is named.
	namedShare = 0.05
)

// score is a cross-fitted function of the covariates.
type score struct {
	values     []float64 // for the rows of both arms, in the model's order
	importance []float64 // by covariate
}

func (s *score) total() (sum float64) {
	for _, v := range s.importance {
		sum += v
	}
	return sum
}

// covariates names those that matter.
func (s *score) covariates(x []Covariate) (names []string) {
	ranked, total := make([]int, len(x)), s.total()
	for k := range ranked {
		ranked[k] = k
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(s.importance[b], s.importance[a]) })
	for _, k := range ranked {
		if s.importance[k] > namedShare*total {
			names = append(names, x[k].Name)
		}
	}
	return names
}

// crossFit learns the f(X) for which adding times·f to a regression's linear predictor
// lowers its loss most; times is 1 if nil. Each row's value comes from the other
// folds. It returns nil if no fold finds anything.
func (c *course) crossFit(r *regression, beta, times []float64, learners []Learner) (*score, error) {
	m, folds := c.model, c.split.count
	base := make([]float64, r.rows.high-r.rows.low)
	r.predict(base, beta, r.rows.low)
	values := make([]float64, m.Rows())
	found, errs := make([]*score, folds), make([]error, folds)
	threads := max(m.options.Threads, 1)
	learn.Each(folds, threads, func(fold int) {
		f := foldFit{course: c, regression: r, times: times, task: Task{X: c.split.X, Threads: (threads + folds - 1) / folds}}
		f.deal(uint8(fold), base)
		found[fold], errs[fold] = f.run(values, learners)
	})
	s := &score{values: values, importance: make([]float64, len(m.data.X))}
	for _, f := range found {
		if f != nil {
			simd.Axpy(s.importance, 1, f.importance, s.importance)
		}
	}
	if err := cmp.Or(errs...); err != nil || !slices.ContainsFunc(found, func(f *score) bool { return f != nil }) {
		return nil, err
	}
	if !finite(values) {
		return nil, errors.New("a learner predicted a value that is not a finite number")
	}
	return s, nil
}

// foldFit learns without one fold, and predicts for it.
type foldFit struct {
	*course
	regression *regression
	times      []float64

	task   Task
	places []int32   // of the task's rows
	eta    []float64 // at them
	// The fold's own rows, and their places.
	held, heldPlaces []int32
}

func (f *foldFit) deal(fold uint8, base []float64) {
	rows := f.regression.rows
	for place, row := range f.model.order {
		switch {
		case f.weights[place] == 0:
		case f.split.folds[row] == fold:
			f.held, f.heldPlaces = append(f.held, row), append(f.heldPlaces, int32(place))
		case f.model.options.Learning.Halved && !f.split.half[row]:
		case f.regression.weights[place] == 0:
		case place >= rows.low && place < rows.high && (f.times == nil || f.times[place] != 0):
			f.task.Rows, f.task.Tune = append(f.task.Rows, row), append(f.task.Tune, f.split.tune[row])
			f.places, f.eta = append(f.places, int32(place)), append(f.eta, base[place-rows.low])
		}
	}
	f.task.Y, f.task.Weight = make([]float64, len(f.places)), make([]float64, len(f.places))
}

func (f *foldFit) multiplier(place int32) float64 {
	if f.times == nil {
		return 1
	}
	return f.times[place]
}

// run adds the fold's predictions to values, and returns their importance.
func (f *foldFit) run(values []float64, learners []Learner) (found *score, err error) {
	r := f.regression
	trained, held := make([]float64, len(f.places)), make([]float64, len(f.held))
	for k, learner := range learners {
		for steps, size := 0, math.Inf(1); steps < newtonSteps && size > shortStep && len(trained) > 0; steps++ {
			for i, place := range f.places {
				step, information := r.family.newton(r.y[int(place)-r.rows.low], f.eta[i])
				times := f.multiplier(place)
				f.task.Y[i], f.task.Weight[i] = step/times, r.weights[place]*information*times*times
			}
			p, err := learner.Learn(f.task)
			if err != nil {
				return nil, fmt.Errorf("learning: %w", err)
			} else if p == nil {
				break
			}
			found = cmp.Or(found, &score{importance: make([]float64, len(f.task.X))})
			for x, v := range p.Importance() {
				found.importance[x] += v
			}
			f.predict(held, p, f.held)
			for i, place := range f.heldPlaces {
				values[place] += held[i]
			}
			if size = 0; r.family == leastSquares && k == len(learners)-1 {
				break
			}
			f.predict(trained, p, f.task.Rows)
			for i, place := range f.places {
				trained[i] *= f.multiplier(place)
				f.eta[i] += trained[i]
			}
			if r.family != leastSquares {
				size = math.Sqrt(simd.Dot(trained, trained) / float64(len(trained)))
			}
		}
	}
	return found, nil
}

func (f *foldFit) predict(dst []float64, p Predictor, rows []int32) {
	p.Predict(dst, rows)
	if f.regression.family != leastSquares && f.times == nil {
		simd.Clamp(dst, dst, -longestStep, longestStep)
	}
}
