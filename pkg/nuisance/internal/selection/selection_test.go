package selection

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/internal/learn"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

// searchOf starts the regression of Y on the covariates.
func searchOf(t *testing.T, s *sample.Sample, learners ...Learner) *Search {
	t.Helper()
	linear := regression.Linear(s)
	sel := NewSelector(s, linear, Settings{Split: NewSplit(s.Study, 1), Learners: learners}, nil)
	search, err := sel.Search(Outcome, 0, &linear, Response{regression.LeastSquares, sample.Span{High: s.Rows()}, s.Y, sel.Weights})
	if err != nil {
		t.Fatal(err)
	}
	return search
}

func TestOnlyTheCurveThatIsThereIsSelected(t *testing.T) {
	search := searchOf(t, sampletest.Draw(t, 1000, func(r *sampletest.Row, _ *rand.Rand) { r.Y += r.X2 * r.X2 }))
	if err := search.Learn(search.Curves...); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(search.Selected); got != "[{outcome 0 spline [x2]}]" || len(search.Beta) != 6 {
		t.Errorf("selected %s, with %d coefficients", got, len(search.Beta))
	}
	fork := search.Fork()
	fork.Forget(Outcome)
	if len(fork.Selected) != 0 || len(search.Selected) != 1 {
		t.Errorf("the fork has %v, and the original %v", fork.Selected, search.Selected)
	}
}

func TestBorrowingIsUntestedButKeepsToTheBudget(t *testing.T) {
	s := sampletest.Draw(t, 2*rowsPerColumn, nil)
	search := searchOf(t, s)
	own := NewCandidate(Curvature, nil, sample.Exact(s.S))
	own.Add = func() { t.Error("another model's term was borrowed") }
	first := NewCandidate(Spline, nil, sample.Exact(s.S))
	if err := search.Borrow(own, first, first, NewCandidate(Spline, nil, sample.Exact(s.Y), sample.Exact(s.Y))); err != nil {
		t.Fatal(err)
	}
	if len(search.Taken) != 1 || len(search.Selected) != 0 {
		t.Errorf("it took %d, and recorded %v", len(search.Taken), search.Selected)
	}
}

// memory predicts each row that it has seen exactly, and any other as 0.
type memory map[int32]float64

func (m memory) Importance() []float64 { return nil }

func (m memory) Predict(dst []float64, rows []int32) {
	for i, row := range rows {
		dst[i] = m[row]
	}
}

func TestAPredictionIsTakenOnlyIfItHoldsOutOfSample(t *testing.T) {
	s := sampletest.Draw(t, 1000, func(r *sampletest.Row, _ *rand.Rand) { r.Y += 2 * r.X1 * r.X2 })
	memorise := func(task learn.Task) (Predictor, error) {
		m := memory{}
		for i, row := range task.Rows {
			m[row] = task.Y[i]
		}
		return m, nil
	}
	for name, c := range map[string]struct {
		learner Learner
		taken   bool
	}{"memory": {memorise, false}, "series": {DefaultLearners(s.Study.X, 1)[0], true}} {
		search := searchOf(t, s, c.learner)
		if err := search.LearnPrediction(); err != nil || (len(search.Taken) > 0) != c.taken {
			t.Errorf("%s: selected %v: %v", name, search.Selected, err)
		}
	}
}

func TestFewClustersGiveWayToRowsAndHideWhatTellsThemApart(t *testing.T) {
	study := sampletest.Draw(t, 600, nil).Study
	for row := range int32(600) {
		study.Cluster = append(study.Cluster, row%6)
		study.X[1].Values[row] = float64(row % 6)
	}
	split := NewSplit(study, 1)
	if split.Cluster != nil || !sample.Same(split.X[0].Values, study.X[0].Values) || slices.Max(split.X[1].Values) != 0 {
		t.Error("the clusters or their covariate are still seen, or the other covariate is not")
	}
}
