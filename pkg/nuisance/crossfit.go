package nuisance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/parallel"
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

// unshared runs every part here.
type unshared struct{ threads int }

func (u unshared) Divide(_ string, parts int, run func(part, threads int) ([]float64, error)) ([][]float64, error) {
	found, errs := make([][]float64, parts), make([]error, parts)
	parallel.Each(parts, u.threads, func(part int) { found[part], errs[part] = run(part, (u.threads+parts-1)/parts) })
	return found, cmp.Or(errs...)
}

// crossFit learns the f(X) for which adding times·f to the regression's linear predictor
// lowers its loss most; times is 1 if nil. Each row's value comes from the other
// folds. It returns nil if no fold finds anything.
func (t *target) crossFit(beta, times []float64, learners []Learner) (*score, error) {
	m, r := t.model, t.fitted
	base := make([]float64, r.rows.high-r.rows.low)
	r.predict(base, beta, r.rows.low)
	step := fmt.Sprintf("%s in arm %d, %d columns, slope %t", t.part, t.arm, len(beta), times != nil)
	found, err := t.sharing.Divide(step, t.split.count, func(fold, threads int) ([]float64, error) {
		f := foldFit{course: t.course, regression: r, times: times, task: Task{X: t.split.X, Threads: threads, Stop: m.options.Stop}}
		f.deal(uint8(fold), base)
		return f.run(learners)
	})
	if err != nil || !slices.ContainsFunc(found, func(f []float64) bool { return len(f) > 0 }) {
		return nil, err
	}
	return t.joinFolds(found)
}

// joinFolds makes a score of what [foldFit.run] gave for each fold.
func (c *course) joinFolds(found [][]float64) (*score, error) {
	m, sizes := c.model, make([]int, len(found))
	s := &score{values: make([]float64, m.Rows()), importance: make([]float64, len(m.data.X))}
	for place, row := range m.order {
		fold := c.split.folds[row]
		if c.weights[place] != 0 {
			if at := len(s.importance) + sizes[fold]; at < len(found[fold]) {
				s.values[place] = found[fold][at]
			}
			sizes[fold]++
		}
	}
	for fold, f := range found {
		if len(f) == len(s.importance)+sizes[fold] {
			simd.Axpy(s.importance, 1, f, s.importance)
		} else if len(f) > 0 {
			return nil, errors.New("a shared part of the learning belongs to another study")
		}
	}
	if !finite(s.values) {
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
	held   []int32   // the fold's own rows
}

func (f *foldFit) deal(fold uint8, base []float64) {
	rows, count := f.regression.rows, f.split.count
	// Folds are about even, and this is room for a little more.
	most := (rows.high - rows.low) * (2*count - 1) / (2 * count)
	f.task.Rows, f.task.Tune, f.places, f.eta = make([]int32, 0, most), make([]bool, 0, most), make([]int32, 0, most), make([]float64, 0, most)
	f.held = make([]int32, 0, f.model.Rows()/(count-1))
	for place, row := range f.model.order {
		switch {
		case f.weights[place] == 0:
		case f.split.folds[row] == fold:
			f.held = append(f.held, row)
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

// run returns each covariate's importance and then the predictions at the fold's rows, or
// nothing if the learners find nothing.
func (f *foldFit) run(learners []Learner) (found []float64, err error) {
	r, covariates := f.regression, len(f.task.X)
	trained, held := make([]float64, len(f.places)), make([]float64, len(f.held))
	for k, learner := range learners {
		for steps, size := 0, math.Inf(1); steps < newtonSteps && size > shortStep && len(trained) > 0; steps++ {
			for i, place := range f.places {
				step, information := r.family.newton(r.y[int(place)-r.rows.low], f.eta[i])
				times := f.multiplier(place)
				f.task.Y[i], f.task.Weight[i] = step/times, r.weights[place]*information*times*times
			}
			p, err := learner.Learn(f.task)
			if err = cmp.Or(f.model.stopped(), err); err != nil {
				return nil, fmt.Errorf("learning: %w", err)
			} else if p == nil {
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
			size = 0
			if r.family == leastSquares && k == len(learners)-1 {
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
