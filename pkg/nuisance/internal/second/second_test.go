package second

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

func learned(t *testing.T, s *sample.Sample) *Model {
	t.Helper()
	linear := regression.Linear(s)
	sel := selection.NewSelector(s, linear, selection.Settings{Split: selection.NewSplit(s.Study, 1)}, nil)
	var means [2]*Mean
	for arm, rows := range s.Arms {
		ofS, err := sel.Search(selection.Location, arm, new(linear), selection.Response{Rows: rows, Y: s.S[rows.Low:], Weights: sel.Weights})
		if err == nil {
			means[arm], err = LearnMean(sel, linear, ofS)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	m, err := Learned(sel, means, false)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestTheLawFollowsACurveAndASpreadInS(t *testing.T) {
	s := sampletest.Draw(t, 4000, func(r *sampletest.Row, random *rand.Rand) {
		r.T = math.Sin(r.S) + r.X2 + math.Exp(r.S/4)*random.NormFloat64()/2
	})
	in := density.Input{Sample: s, Design: regression.Linear(s)}
	if !Fixed(in, true).Linear() {
		t.Error("the normal model is not linear in S")
	}
	places, rows := sampletest.Places(s, 0)
	for name, m := range map[string]*Model{"fixed": Fixed(in, false), "learned": learned(t, s)} {
		f, work := m.NewFit(density.NewNodes(48, 0.25), nil), new(density.Work)
		for arm := range 2 {
			if err := f.Refit(arm, sample.Ones(s.Rows()), work); err != nil {
				t.Fatal(err)
			}
		}
		var v Values
		f.Evaluate(&v, density.Rows{Places: places, S: s.S[:len(places)]}, &work.Work)
		var scales [2]float64
		for k, at := range []float64{-1, 1} {
			location, scale := make([]float64, len(rows)), make([]float64, len(rows))
			v.Given(location, scale, 1, slices.Repeat([]float64{at}, len(rows)))
			scales[k] = stat.Mean(scale, nil)
			if want := math.Sin(at) + s.Study.X[1].Values[rows[0]]; math.Abs(location[0]-want) > 0.15 {
				t.Errorf("%s: at %v the mean is %v, want %v", name, at, location[0], want)
			}
		}
		if ratio := math.Log(scales[1] / scales[0]); m.Linear() || math.Abs(ratio-0.5) > 0.12 || math.Abs(stat.StdDev(v.Score, nil)-1) > 0.05 {
			t.Errorf("%s: log σ rises by %v, and the scores' spread is %v", name, ratio, stat.StdDev(v.Score, nil))
		}
	}
}
