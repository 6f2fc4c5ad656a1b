package selection

import (
	"errors"
	"fmt"
	"slices"

	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// In a lean sample most searches find nothing, and need not do so in every fold. Both limits are one-sided t statistics, and heuristic.
const (
	// If a glance at the first fold reaches plainScore, the folds are learned side by side.
	plainScore = 3
	// Otherwise that fold goes first, and must reach faintScore on its own rows. What would reach 8 on all the rows fails that one time in
	// a thousand, and explains under 0.02% of the variance of 500,000.
	faintScore = 1
)

var errForeignPart = errors.New("a shared part of the learning belongs to another study")

// crossFit learns the f(X) for which adding times·f to the linear predictor at beta lowers the
// loss most; times is 1 if nil. Each row's value comes from the other folds. It returns f
// standardised; or nil if no fold finds anything, or the regression can take no more columns.
func (s *Search) crossFit(beta, times []float64, learners []Learner) (*prediction, error) {
	if s.columnBudget == 0 {
		return nil, nil
	}
	// Processes of different releases know a step by this name.
	step := fmt.Sprintf("%s in arm %d, %d columns, slope %t", s.Part, s.Arm, len(beta), times != nil)
	newFit := func(fold int) *foldFit { return &foldFit{Search: s, fold: uint8(fold), beta: beta, times: times} }
	var found [][]float64
	learnFolds := func(step string, end int) error {
		first := len(found)
		more, err := s.Sharing.Divide(step, end-first, func(part, threads int) ([]float64, error) {
			return newFit(first+part).run(learners, threads)
		})
		found = append(found, more...)
		return err
	}
	if s.Sample.Lean && !newFit(0).plainAtAGlance(learners) {
		if err := learnFolds(step+", first fold", 1); err != nil || newFit(0).score(found[0]) <= faintScore {
			return nil, err
		}
		step += ", other folds"
	}
	err := learnFolds(step, s.Split.Count)
	if err != nil || !slices.ContainsFunc(found, func(f []float64) bool { return len(f) > 0 }) {
		return nil, err
	}
	return s.joinFolds(found)
}

func (f *foldFit) plainAtAGlance(learners []Learner) bool {
	f.glance = true
	found, _ := f.run(learners, 1) // an error comes again with the whole fold
	return f.score(found) > plainScore
}

// joinFolds makes a prediction of what [foldFit.run] gave for each fold.
func (sel *Selector) joinFolds(found [][]float64) (*prediction, error) {
	sizes := make([]int, len(found))
	p := &prediction{values: scratch.Column[float64](sel.Sample.Rows()), importance: make([]float64, len(sel.Split.X))}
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
