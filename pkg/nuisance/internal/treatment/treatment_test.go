package treatment

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

func TestProbabilitiesAreOfTheArmThatIsAskedFor(t *testing.T) {
	s, work := sampletest.Draw(t, 20_000, nil), new(regression.Work)
	places, rows := sampletest.Places(s, 0)
	known := s.Sorted(s.Study.X[0].Values)
	simd.Expit(known, known)
	for m, truth := range map[*Model]func(x float64) float64{
		New(s, regression.Linear(s)): func(x float64) float64 { return sampletest.Expit(-x / 2) },
		Known(known):                 func(x float64) float64 { return sampletest.Expit(-x) },
	} {
		f, got := m.NewFit(nil), make([]float64, len(places))
		if err := f.Refit(sample.Ones(s.Rows()), work); err != nil {
			t.Fatal(err)
		}
		f.Probabilities(got, 0, places, work)
		for i, row := range rows {
			if want := truth(s.Study.X[0].Values[row]); math.Abs(got[i]-want) > 0.04 {
				t.Fatalf("known %v: row %d has %v, want %v", m.known != nil, row, got[i], want)
			}
		}
	}
}

func TestARowThatAFitDidNotSeeKeepsSomeProbability(t *testing.T) {
	s, work := sampletest.Draw(t, 400, nil), new(regression.Work)
	rare := make([]float64, s.Rows())
	rare[0], rare[s.Rows()-1] = 1, 1 // one row of each arm
	m, weights := New(s, regression.Linear(s).With("rare", sample.Exact(rare))), sample.Ones(s.Rows())
	full := m.NewFit(nil)
	if err := full.Refit(sample.Ones(s.Rows()), work); err != nil {
		t.Fatal(err)
	}
	weights[0] = 0
	f := m.NewFit(full)
	if err := f.Refit(weights, work); err != nil {
		t.Fatal(err)
	}
	var got, inFull [1]float64
	f.Probabilities(got[:], 0, []int{0}, work)
	f.BoundUnseen(got[:], 0, []int{0}, work)
	full.Probabilities(inFull[:], 0, []int{0}, work)
	if got[0] != inFull[0]/unseenRatio {
		t.Errorf("it has %v, and in the full sample %v", got, inFull)
	}
}

func TestSeparationNamesItsCause(t *testing.T) {
	s := sampletest.Draw(t, 100, func(r *sampletest.Row, _ *rand.Rand) { r.Treated = r.X2 > 0 })
	err := New(s, regression.Linear(s)).NewFit(nil).Refit(sample.Ones(s.Rows()), new(regression.Work))
	if err == nil || !strings.Contains(err.Error(), "above all x2") {
		t.Errorf("got %v", err)
	}
}
