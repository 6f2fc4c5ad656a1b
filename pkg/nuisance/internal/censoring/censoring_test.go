package censoring

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

// efron returns the penalised log partial likelihood, straight from its definition.
func efron(h *Cox, weights, beta []float64) (sum float64) {
	relative := make([]float64, len(h.Rows))
	h.design.Predict(relative, beta, 0)
	for _, loss := range h.losses {
		var atRisk, lost, weight, ties float64
		for i := loss.Low; i < len(h.Rows); i++ {
			w := weights[h.Places[i]]
			atRisk += w * math.Exp(relative[i])
			if i < loss.High && w > 0 {
				lost, weight, ties, sum = lost+w*math.Exp(relative[i]), weight+w, ties+1, sum+w*relative[i]
			}
		}
		for gone := range int(ties) {
			sum -= weight / ties * math.Log(atRisk-float64(gone)/ties*lost)
		}
	}
	for _, b := range beta {
		sum -= ridge * b * b / 2
	}
	return sum
}

func TestTheModelMaximisesEfronsLikelihood(t *testing.T) {
	// Times are in whole units, so that many tie, and censoring depends on both covariates.
	times := FollowUp{Horizon: 10}
	s := sampletest.Draw(t, 900, func(r *sampletest.Row, random *rand.Rand) {
		event, leaves := math.Ceil(20*random.ExpFloat64()), math.Ceil(random.ExpFloat64()/math.Exp(-3+0.4*r.X2-0.3*r.X1))
		times.Time, times.Event = append(times.Time, min(event, leaves)), append(times.Event, event <= leaves)
	})
	var places []int32
	for place := range int32(s.Arms[0].High) {
		places = append(places, place)
	}
	h, weights := NewCox(s, times, places, regression.Linear(s)), sampletest.Resample(900, 2)
	f := Fit{Weights: sample.Permuted(weights, h.Places)}
	if err := h.Refit(&f, nil, new(regression.Solver)); err != nil || len(f.beta) != 2 {
		t.Fatal(f.beta, err)
	}
	for j, b := range f.beta {
		const step = 1e-4
		up, down := slices.Clone(f.beta), slices.Clone(f.beta)
		up[j], down[j] = b+step, b-step
		if slope := (efron(h, weights, up) - efron(h, weights, down)) / (2 * step); !(math.Abs(slope) < 0.02) {
			t.Errorf("the slope in %s is %v", h.design.Names[j], slope)
		}
	}
}

func TestWhatIsKnownAtTheHorizon(t *testing.T) {
	times := FollowUp{Time: []float64{3, 3, 5, 5, 9, math.NaN()}, Event: []bool{true, false, true, false, true, true}, Horizon: 5}
	if got := fmt.Sprint(times.AtHorizon()); got != "[1 0 1 0 0 0] [3 3 5 5 5 0] [0 1 0 0 0 0]" {
		t.Errorf("got %s", got)
	}
}
