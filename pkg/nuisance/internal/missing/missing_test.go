package missing

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

func mustFit(t *testing.T, s *sample.Sample) *Fit {
	t.Helper()
	m, err := New(s, Options{}, regression.Linear(s))
	if err != nil {
		t.Fatal(err)
	}
	f := m.NewFit(nil)
	if err := f.Refit(nil, new(regression.Solver)); err != nil {
		t.Fatal(err)
	}
	return f
}

func TestACompleteSampleNeedsNoModel(t *testing.T) {
	s := sampletest.Draw(t, 50, nil)
	if m, err := New(s, Options{}, regression.Linear(s)); m != nil || err != nil {
		t.Errorf("got %v, %v", m, err)
	}
}

func TestWeightsAreThoseOfTheDiscreteChoiceModel(t *testing.T) {
	oddsOfS := func(y float64) float64 { return math.Exp(y/4 - 1) }
	oddsOfY := func(s float64) float64 { return math.Exp(-s/4 - 1) }
	s := sampletest.Draw(t, 20_000, func(r *sampletest.Row, random *rand.Rand) {
		switch u := random.Float64() * (1 + oddsOfS(r.Y) + oddsOfY(r.S)); {
		case random.Float64() < 0.2:
			r.S, r.Y = math.NaN(), math.NaN()
		case u < oddsOfS(r.Y):
			r.S = math.NaN()
		case u < oddsOfS(r.Y)+oddsOfY(r.S):
			r.Y = math.NaN()
		}
	})
	f := mustFit(t, s)
	var errs []float64
	for row, y := range s.Study.Y {
		if want := (1 + oddsOfS(y) + oddsOfY(s.Study.S[row])) / 0.8; !math.IsNaN(want) {
			errs = append(errs, math.Abs(f.rows[row].post*f.rows[row].outcome/f.rows[row].showsEither/want-1))
		}
	}
	if mean := sample.Describe(errs, sample.Ones(len(errs))).Mean; !(mean < 0.03) || f.Unmatched(1) != 0 {
		t.Errorf("the weights are off by a share of %v, and %v of an arm is unmatched", mean, f.Unmatched(1))
	}
}

func TestAViolationOfPositivityIsMeasured(t *testing.T) {
	s := sampletest.Draw(t, 4000, func(r *sampletest.Row, _ *rand.Rand) {
		if r.Treated && r.X2 > 0.84 { // a fifth of the arm
			r.Y = math.NaN()
		}
	})
	// The ridge smooths the edge of that fifth, so the rows nearest to it are not counted.
	if f := mustFit(t, s); f.Unmatched(0) != 0 || f.Unmatched(1) < 0.1 || f.Unmatched(1) > 0.2 {
		t.Errorf("the unmatched shares are %v and %v", f.Unmatched(0), f.Unmatched(1))
	}
}
