package learn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/internal/simd"
)

type predictor interface {
	Predict(dst []float64, rows []int32)
	Importance() []float64
}

// problem has three normal covariates and a factor of 12 levels. The first half of its
// rows are to learn from.
type problem struct {
	columns []Column
	truth   []float64
	task    Task
	unseen  []int32
}

func newProblem(n int, f func(x [3]float64, level int) float64) *problem {
	r := rand.New(rand.NewPCG(1, uint64(n)))
	p := &problem{columns: make([]Column, 4)}
	p.columns[3].Levels = 12
	for i := range int32(n) {
		x, level := [3]float64{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}, r.IntN(12)
		for k, v := range append(x[:], float64(level)) {
			p.columns[k].Values = append(p.columns[k].Values, v)
		}
		p.truth = append(p.truth, f(x, level))
		if int(i) >= n/2 {
			p.unseen = append(p.unseen, i)
			continue
		}
		t := &p.task
		t.Rows, t.Y, t.Weight, t.Tune = append(t.Rows, i), append(t.Y, p.truth[i]+r.NormFloat64()), append(t.Weight, 1), append(t.Tune, i%6 == 0)
	}
	return p
}

func (p *problem) predictions(f predictor) []float64 {
	values := make([]float64, len(p.unseen))
	f.Predict(values, p.unseen)
	return values
}

// missed returns the share of the truth's mean square that f misses on unseen rows.
func (p *problem) missed(f predictor) float64 {
	var errs, all float64
	for i, v := range p.predictions(f) {
		truth := p.truth[p.unseen[i]]
		errs, all = errs+(v-truth)*(v-truth), all+truth*truth
	}
	return errs / all
}

func step(b bool) float64 {
	if b {
		return 2
	}
	return 0
}

func TestASeriesFindsSmoothProducts(t *testing.T) {
	for name, f := range map[string]func([3]float64, int) float64{
		"a twist":          func(x [3]float64, _ int) float64 { return 2 * math.Tanh(x[0]*x[1]) },
		"three, no two":    func(x [3]float64, _ int) float64 { return x[0] * x[1] * x[2] },
		"a level's slope":  func(x [3]float64, level int) float64 { return 2 * x[0] * step(level == 7) },
		"a wave in a pair": func(x [3]float64, _ int) float64 { return 3 * math.Sin(2*x[0]) * math.Cos(x[1]) },
	} {
		p := newProblem(12_000, f)
		if s := NewSeries(NewFeatures(p.columns, 1), p.task); s == nil {
			t.Errorf("%s: nothing was found", name)
		} else if missed := p.missed(s); missed > 0.03 {
			t.Errorf("%s: %.3f is missed", name, missed)
		}
	}
}

func TestTreesFindStepsAndSetsOfLevels(t *testing.T) {
	p := newProblem(12_000, func(x [3]float64, level int) float64 { return step(x[0] > 0.5 && x[1] < 0) - step(level%3 == 1) })
	trees := NewTrees(NewFeatures(p.columns, 1), p.task)
	if importance := trees.Importance(); p.missed(trees) > 0.02 || importance[2] > 0.01*importance[3] {
		t.Errorf("%.3f is missed, with the importance %v", p.missed(trees), importance)
	}
}

func TestNoiseTeachesNothing(t *testing.T) {
	found := 0
	for n := 4000; n < 4040; n += 2 {
		p := newProblem(n, func([3]float64, int) float64 { return 0 })
		features := NewFeatures(p.columns, 1)
		if NewSeries(features, p.task) != nil {
			found++
		}
		if trees := NewTrees(features, p.task); trees != nil {
			if values := p.predictions(trees); simd.Dot(values, values)/float64(len(values)) > 0.01 {
				t.Errorf("%d rows: the trees follow the noise", n)
			}
		}
	}
	if found > 2 {
		t.Errorf("a series found something in %d of 20 samples", found)
	}
}

func TestRowsCountByTheirWeight(t *testing.T) {
	p := newProblem(8000, func(x [3]float64, _ int) float64 { return 2 * math.Tanh(3*x[0]) })
	for i := 1; i < len(p.task.Y); i += 2 {
		p.task.Y[i], p.task.Weight[i] = -p.task.Y[i], 1e-3
	}
	features := NewFeatures(p.columns, 1)
	for _, f := range []predictor{NewSeries(features, p.task), NewTrees(features, p.task)} {
		if missed := p.missed(f); missed > 0.03 {
			t.Errorf("%T misses %.3f", f, missed)
		}
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	p := newProblem(5*shardRows, func(x [3]float64, _ int) float64 { return step(x[0]*x[1] > 1) })
	want := p.predictions(NewTrees(NewFeatures(p.columns, 1), p.task))
	p.task.Threads = 3
	if !slices.Equal(p.predictions(NewTrees(NewFeatures(p.columns, 3), p.task)), want) {
		t.Error("three threads grow other trees")
	}
}

func TestAwkwardCovariatesGiveBoundedPredictions(t *testing.T) {
	p := newProblem(3000, func(x [3]float64, _ int) float64 { return x[0] * x[0] })
	p.columns[0].Values[2999] = 1e9
	p.columns[3].Levels = 5000
	for i := range p.truth {
		p.columns[1].Values[i], p.columns[2].Values[i], p.columns[3].Values[i] = 7, step(i == 3), float64(i)
	}
	features := NewFeatures(p.columns, 1)
	for _, f := range []predictor{NewSeries(features, p.task), NewTrees(features, p.task)} {
		if values := p.predictions(f); !(slices.Max(values) <= slices.Max(p.task.Y)+1) || p.missed(f) > 0.2 {
			t.Errorf("%T reaches %v, and misses %.2f", f, slices.Max(values), p.missed(f))
		}
	}
}

func TestALargeSeriesFindsWhatItsFirstSubsampleLeavesInDoubt(t *testing.T) {
	const faint = 0.04
	p := newProblem(2*growth*leastStageRows, func(x [3]float64, _ int) float64 { return x[0]*x[1] + faint*x[1]*x[2] })
	p.task.Large = true
	if missed := p.missed(NewSeries(NewFeatures(p.columns, 1), p.task)); firstStride(p.task) == 1 || missed > faint*faint {
		t.Errorf("%.5f is missed", missed)
	}
}

func TestATermThatASubsampleTookKeepsItsImportance(t *testing.T) {
	p := newProblem(2*growth*leastStageRows, func(x [3]float64, _ int) float64 { return x[0] / 5 })
	features := NewFeatures(p.columns, 1)
	want := NewSeries(features, p.task).Importance()[0]
	p.task.Large = true
	if got := NewSeries(features, p.task).Importance()[0]; math.Abs(got/want-1) > 0.3 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestALearnersResidualsAreWhatItsPredictionsLeave(t *testing.T) {
	p := newProblem(3000, func(x [3]float64, level int) float64 { return x[0]*x[1] + step(level%3 == 1) })
	features, fitted := NewFeatures(p.columns, 1), make([]float64, len(p.task.Y))
	p.task.Residuals = make([]float64, len(fitted))
	check := func(f predictor) {
		f.Predict(fitted, p.task.Rows)
		floats.Add(fitted, p.task.Residuals)
		if gap := floats.Distance(fitted, p.task.Y, math.Inf(1)); !(gap < 1e-4) {
			t.Errorf("%T is off by %v", f, gap)
		}
	}
	check(NewSeries(features, p.task))
	check(NewTrees(features, p.task))
}
