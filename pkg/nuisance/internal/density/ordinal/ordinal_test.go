package ordinal

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/cells"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/density/densitytest"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

func build(in density.Input) (density.Model, error) {
	m, err := New(in)
	if err != nil {
		return nil, err
	}
	return m.Complete(), nil
}

// evaluate returns a law at the control arm's rows.
func evaluate(law density.Law, s *sample.Sample) (values cells.Law, rows []int) {
	places, rows := sampletest.Places(s, 0)
	var v density.Values
	law.Evaluate(&v, density.Rows{Places: places, S: s.S, Score: make([]float64, len(places)), Seen: new(cells.Seen)}, new(density.Work))
	return v.Cells, rows
}

func TestAHurdleIsTakenOnlyWhereTheLatentLawFails(t *testing.T) {
	for name, c := range map[string]struct {
		edit    func(*sampletest.Row, *rand.Rand)
		none    func(x1, x2 float64) float64
		hurdles []float64
	}{
		"censored": {func(r *sampletest.Row, _ *rand.Rand) { r.S = max(r.S, 0) }, func(x1, _ float64) float64 { return distuv.UnitNormal.CDF(-x1) }, nil},
		"two parts": {func(r *sampletest.Row, random *rand.Rand) {
			r.S = math.Exp(r.S) * math.Floor(random.Float64()+sampletest.Expit(r.X2))
		}, func(_, x2 float64) float64 { return sampletest.Expit(-x2) }, []float64{0}},
	} {
		s := sampletest.Draw(t, 2000, c.edit)
		m, laws := densitytest.Fit(t, build, s, sample.Ones(s.Rows()))
		law, rows := evaluate(laws[0], s)
		squares := 0.0
		for i, row := range rows {
			squares += math.Pow(law.Chances[0][i]-c.none(s.Study.X[0].Values[row], s.Study.X[1].Values[row]), 2)
		}
		if miss, hurdles := math.Sqrt(squares/float64(len(rows))), m.(density.Tied).Hurdles(0); !(miss < 0.04) || !slices.Equal(hurdles, c.hurdles) {
			t.Errorf("%s: the chance of 0 is off by %v, and the hurdles are %v", name, miss, hurdles)
		}
	}
}

func TestTheLikelihoodsDerivativesAreRight(t *testing.T) {
	s := sampletest.Draw(t, 300, func(r *sampletest.Row, _ *rand.Rand) { r.S = min(max(math.Round(r.S), -1), 2) })
	linear := regression.Linear(s)
	m, err := New(density.Input{Sample: s, Design: linear})
	if err != nil {
		t.Fatal(err)
	}
	a := m.arms[0]
	a.link = links[2]
	for _, scale := range []regression.Design{{}, linear} {
		a.scale = scale
		var solver regression.Solver
		fit := &cumulativeFit{cumulative: a.newRest(nil)}
		if err := fit.refit(sample.Ones(s.Rows()), nil, &solver); err != nil {
			t.Fatal(err)
		}
		least, hessian := fit.evaluate(&solver), slices.Clone(solver.Hessian)
		for j, at := range slices.Clone(fit.coefficients) {
			const step = 0.001
			loss := func(value float64) float64 {
				fit.coefficients[j] = value
				defer func() { fit.coefficients[j] = at }()
				return fit.evaluate(&solver)
			}
			up, down, curvature := loss(at+step), loss(at-step), hessian[j*len(fit.coefficients)+j]
			if slope := (up - down) / (2 * step); !(math.Abs(slope) < 0.01*math.Sqrt(curvature)) {
				t.Errorf("the loss has the slope %v in coefficient %d", slope, j)
			}
			// That in σ leaves out a part whose mean is 0.
			if ratio := (up + down - 2*least) / (step * step) / curvature; !(math.Abs(ratio-1) < 1e-3) && j < len(fit.coefficients)-len(fit.scale.Columns) {
				t.Errorf("the curvature in coefficient %d is off by the factor %v", j, ratio)
			}
		}
	}
}

func TestAResampleMayLackALevel(t *testing.T) {
	s := sampletest.Draw(t, 300, func(r *sampletest.Row, _ *rand.Rand) { r.S = min(max(math.Round(r.S), -2), 2) })
	m, full := densitytest.Fit(t, build, s, sample.Ones(s.Rows()))
	for level := range 5 {
		weights, law := sample.Ones(s.Rows()), m.NewLaws(full)[0]
		for place, value := range s.S {
			if value == float64(level-2) {
				weights[place] = 0
			}
		}
		if err := law.Fit(weights, new(density.Work)); err != nil {
			t.Fatal(err)
		}
		values, _ := evaluate(law, s)
		if chances := values.Chances[level]; slices.Min(chances) < 0 || slices.Sorted(slices.Values(chances))[len(chances)/2] > 0.002 {
			t.Errorf("without level %d, its chances run from %v to %v", level, slices.Min(chances), slices.Max(chances))
		}
	}
}
