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

// trial draws times from a function of the covariates, and returns the augmented model of its control arm, with equal weights.
func trial(t *testing.T, rows int, summary Summary, draw func(x1, x2 float64, random *rand.Rand) (event, competing, leaves float64)) (*sample.Sample, *Model, *Fit) {
	t.Helper()
	times := FollowUp{Horizon: 10, Summary: summary}
	s := sampletest.Draw(t, rows, func(r *sampletest.Row, random *rand.Rand) {
		r.Treated = len(times.Time) < 2
		event, competing, leaves := draw(r.X1, r.X2, random)
		time := min(event, competing, leaves)
		times.Time, times.Event, times.Competing = append(times.Time, time), append(times.Event, time == event), append(times.Competing, time == competing && time != event)
	})
	var places []int32
	for place := range int32(s.Arms[0].High) {
		places = append(places, place)
	}
	m := New(s, times, places, regression.Linear(s))
	m.Augment(regression.Linear(s))
	return s, m, &Fit{Weights: sample.Ones(len(places))}
}

func mustRefit(t *testing.T, m *Model, f *Fit) {
	t.Helper()
	if err := m.Refit(f, nil, new(regression.Solver)); err != nil {
		t.Fatal(err)
	}
}

// efron returns a period's penalised log partial likelihood, straight from its definition.
func efron(h *Cox, p period, weights, beta []float64) (sum float64) {
	relative := make([]float64, len(weights))
	h.design.Predict(relative, beta, 0)
	for _, exit := range p.exits {
		var atRisk, exiting, weight, ties float64
		for i := exit.Low; i < len(weights); i++ {
			w := weights[i]
			atRisk += w * math.Exp(relative[i])
			if i < exit.High && w > 0 {
				exiting, weight, ties, sum = exiting+w*math.Exp(relative[i]), weight+w, ties+1, sum+w*relative[i]
			}
		}
		for gone := range int(ties) {
			sum -= weight / ties * math.Log(atRisk-float64(gone)/ties*exiting)
		}
	}
	for _, b := range beta {
		sum -= ridge * b * b / 2
	}
	return sum
}

func TestEachPeriodMaximisesEfronsLikelihood(t *testing.T) {
	// Times are in whole units, so that many tie.
	_, m, f := trial(t, 900, Risk, func(x1, x2 float64, random *rand.Rand) (float64, float64, float64) {
		return math.Ceil(20 * random.ExpFloat64() / math.Exp(x1)), math.Ceil(30 * random.ExpFloat64()), math.Ceil(random.ExpFloat64() / math.Exp(-3+0.4*x2-0.3*x1))
	})
	f.Weights = sampletest.Resample(len(f.Weights), 2)
	for _, h := range m.Hazards() {
		h.periods = h.whole.divided(3)
	}
	mustRefit(t, m, f)
	for exit, h := range m.hazards {
		for j, beta := range f.hazards[exit].beta {
			for k, b := range beta {
				const step = 1e-4
				up, down := slices.Clone(beta), slices.Clone(beta)
				up[k], down[k] = b+step, b-step
				if slope := (efron(h, h.periods[j], f.Weights, up) - efron(h, h.periods[j], f.Weights, down)) / (2 * step); !(math.Abs(slope) < 0.02) {
					t.Errorf("for exit %d in period %d, the slope in %s is %v", exit, j, h.design.Names[k], slope)
				}
			}
		}
	}
}

func TestTimeIsDividedOnlyWhereAHazardIsNotProportional(t *testing.T) {
	_, m, f := trial(t, 5000, Risk, func(x1, _ float64, random *rand.Rand) (float64, float64, float64) {
		leaves := random.ExpFloat64() / math.Exp(-2.5+x1)
		if leaves > 3 { // the sign changes here
			leaves = 3 + random.ExpFloat64()/math.Exp(-2.5-x1)
		}
		return random.ExpFloat64() / math.Exp(-3+x1/2), 30 * random.ExpFloat64(), leaves
	})
	if err := m.ChoosePeriods(f.Weights, new(regression.Solver)); err != nil {
		t.Fatal(err)
	}
	nearChange := func(p period) bool { return math.Abs(m.times.Time[m.Rows[p.Low]]-3) < 0.7 }
	if !slices.ContainsFunc(m.hazards[Lost].periods, nearChange) || m.hazards[Event].Periods() != 1 || m.hazards[Competing].Periods() != 1 {
		t.Errorf("the three hazards have %d, %d and %d periods", m.hazards[Lost].Periods(), m.hazards[Event].Periods(), m.hazards[Competing].Periods())
	}
}

func TestPseudoOutcomesNeedOnlyOneModelToBeRight(t *testing.T) {
	const horizon, competing = 10, 0.04
	hazard := func(x float64) float64 { return math.Exp(-2.6 + x) }
	for summary, truth := range map[Summary]func(h float64) float64{
		Risk: func(h float64) float64 { return h / (h + competing) * -math.Expm1(-(h+competing)*horizon) },
		TimeLost: func(h float64) float64 {
			return h / (h + competing) * (horizon + math.Expm1(-(h+competing)*horizon)/(h+competing))
		},
		RestrictedMean: func(h float64) float64 { return -math.Expm1(-h*horizon) / h },
	} {
		for _, wrong := range [][]Exit{{Lost}, {Event}, {Lost, Event}} {
			s, m, f := trial(t, 60_000, summary, func(x1, _ float64, random *rand.Rand) (float64, float64, float64) {
				other := random.ExpFloat64() / competing
				if summary == RestrictedMean {
					other = math.Inf(1)
				}
				return random.ExpFloat64() / hazard(x1), other, random.ExpFloat64() / math.Exp(-2.6+0.6*x1)
			})
			for _, exit := range wrong {
				m.hazards[exit].SetDesign(regression.InterceptOnly())
			}
			mustRefit(t, m, f)
			errors := make([]float64, len(m.Rows))
			for i, row := range m.Rows {
				errors[i] = f.Outcomes[i] - truth(hazard(s.Study.X[0].Values[row]))
			}
			all := sample.Describe(errors, f.Weights)
			if z := all.Mean / all.SD * math.Sqrt(all.Total); (math.Abs(z) < 3.5) != (len(wrong) == 1) {
				t.Errorf("summary %d, with wrong models of the exits %v, is %.1f standard errors off", summary, wrong, z)
			}
		}
	}
}

func TestWhatIsKnownAtTheHorizon(t *testing.T) {
	times := FollowUp{Time: []float64{3, 3, 5, 5, 9, math.NaN()}, Event: []bool{true, false, true, false, true, true}, Horizon: 5}
	if got := fmt.Sprint(times.AtHorizon()); got != "[1 0 1 0 0 0] [3 3 5 5 5 0] [0 1 0 0 0 0]" {
		t.Errorf("got %s", got)
	}
}
