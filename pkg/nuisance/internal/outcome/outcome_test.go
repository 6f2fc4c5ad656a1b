package outcome

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/selection"
)

// treated fits that arm, and returns its values and its rows' second covariate.
func treated(t *testing.T, m *Model) (v Values, x2 []float64) {
	t.Helper()
	f, work := m.NewFit(1, nil), new(regression.Work)
	if err := f.Refit(sample.Ones(m.sample.Rows()), nil, work); err != nil {
		t.Fatal(err)
	}
	places, rows := sampletest.Places(m.sample, 1)
	f.Evaluate(&v, places, rows, work)
	for _, row := range rows {
		x2 = append(x2, m.sample.Study.X[1].Values[row])
	}
	return v, x2
}

func mustNew(t *testing.T, s *sample.Sample, formula *regression.Formula) *Model {
	t.Helper()
	m, err := New(s, formula, regression.Linear(s))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestASquareIsGivenOrLearnedAndHoldsAtOtherValuesOfS(t *testing.T) {
	s := sampletest.Draw(t, 1000, func(r *sampletest.Row, random *rand.Rand) { r.Y = r.S*r.S - r.S + r.X2 + random.NormFloat64()/100 })
	square := func(dst, s []float64, _ int) {
		for i, v := range s {
			dst[i] = v * v
		}
	}
	given := mustNew(t, s, &regression.Formula{LinearS: true, Terms: []regression.Term{{S: square}, {X: s.Study.X[1].Values}}})
	linear := mustNew(t, s, nil)
	sel := selection.NewSelector(s, regression.Linear(s), selection.Settings{Split: selection.NewSplit(s.Study, 1)}, nil)
	learned, _, err := linear.Learn(sel, 1, nil, nil)
	if err != nil || !linear.Straight() || !learned.Cubic() || given.Cubic() {
		t.Fatalf("the kinds of model are wrong: %v", err)
	}
	for name, m := range map[string]*Model{"given": given, "learned": learned} {
		v, x2 := treated(t, m)
		at, got := make([]float64, 2*len(x2)), make([]float64, 2*len(x2))
		for i := range at {
			at[i] = float64(3*(i%2) - 1)
		}
		v.Mean(got, at)
		for i, s := range at {
			if want := s*s - s + x2[i/2]; math.Abs(got[i]-want) > 0.02 {
				t.Fatalf("%s: at %v the mean is %v, want %v", name, s, got[i], want)
			}
		}
	}
}

// S·T without S and T must not be centred, or it would be another model.
func TestAProductOfBothVariablesIsFittedAsWritten(t *testing.T) {
	s := sampletest.Draw(t, 200, func(r *sampletest.Row, random *rand.Rand) {
		r.T = 3 + random.NormFloat64()
		r.Y = 1 + r.S*r.T
	})
	v, x2 := treated(t, mustNew(t, s, &regression.Formula{Terms: []regression.Term{{Powers: [2]int{1, 1}}}}))
	got, ones := make([]float64, len(x2)), sample.Ones(len(x2))
	v.MeanGivenBoth(got, ones, x2)
	if want := 1 + x2[0]; math.Abs(got[0]-want) > 1e-9 {
		t.Errorf("got %v, want %v", got[0], want)
	}
}
