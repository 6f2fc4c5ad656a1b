package selection

import (
	"cmp"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Learner fits a weighted regression on the covariates of a [Split]. It returns nil if
// it finds nothing better than a constant, and else sets any residuals that the task asks for.
type Learner func(learn.Task) (Predictor, error)

// Predictor is what a learner found. Package nuisance documents it.
type Predictor interface {
	Predict(dst []float64, rows []int32)
	Importance() []float64
}

// DefaultLearners returns a series of smooth products, and boosted trees.
func DefaultLearners(covariates []sample.Covariate, threads int) []Learner {
	if len(covariates) == 0 {
		return nil
	}
	columns := make([]learn.Column, len(covariates))
	for k, x := range covariates {
		columns[k] = learn.Column{Values: x.Values, Levels: len(x.Levels)}
	}
	features := learn.NewFeatures(columns, threads)
	return []Learner{builtIn(features, learn.NewSeries), builtIn(features, learn.NewTrees)}
}

// pointer is a predictor of package learn, which is nil if nothing was found.
type pointer interface {
	comparable
	Predictor
}

func builtIn[P pointer](features learn.Features, fit func(learn.Features, learn.Task) P) Learner {
	return func(task learn.Task) (Predictor, error) {
		var none P
		if p := fit(features, task); p != none {
			return p, nil
		}
		return nil, nil
	}
}

// Sharing divides the learners' work among processes. Package nuisance documents it.
type Sharing interface {
	Divide(step string, parts int, run func(part, threads int) ([]float64, error)) ([][]float64, error)
}

// unshared runs every part here.
type unshared struct{ threads int }

func (u unshared) Divide(_ string, parts int, run func(part, threads int) ([]float64, error)) ([][]float64, error) {
	found, errs := make([][]float64, parts), make([]error, parts)
	parallel.Each(parts, u.threads, func(part int) { found[part], errs[part] = run(part, (u.threads+parts-1)/parts) })
	return found, cmp.Or(errs...)
}
