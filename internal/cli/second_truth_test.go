package cli

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

// twofold is a person with two post-treatment variables. Pairs are by arm.
type twofold struct {
	x1, x2, propensity float64
	// u and v are the normal scores of S given X, and of T given S and X.
	u, v, s, t, mean [2]float64
}

// twofoldWorld is a population, and the flags of its analysis.
type twofoldWorld struct {
	name, flags string
	rho         [2]float64
	// wrong is the estimator whose own model the flags leave wrong, if any.
	wrong          string
	binary, survey bool
	// shape, if not nil, changes the values, and then respond the means and the propensity.
	shape, respond func(p *twofold)
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// skewed keeps a normal score's rank and its mean of 0.
func skewed(z, by float64) float64 { return (math.Exp(by*z) - math.Exp(by*by/2)) / by }

func curvedValues(p *twofold) {
	for arm := range p.s {
		p.s[arm] = 0.5*float64(arm) + [2]float64{0.5 * p.x2, math.Sin(1.5 * p.x1)}[arm] + 0.7*math.Exp(0.2*p.x1)*skewed(p.u[arm], 0.3)
		p.t[arm] = math.Log1p(math.Exp(1.5*p.s[arm])) + 0.3*p.x1*p.x2 + 0.6*math.Exp(0.25*p.s[arm])*skewed(p.v[arm], -0.3)
	}
}

var twofoldWorlds = []twofoldWorld{
	{name: "linear"},
	{name: "wrong-treatment", flags: "--density normal", wrong: "tp+pd", respond: func(p *twofold) {
		p.propensity = 0.15 + 0.7*logistic(2*p.x1*p.x2+1.5*(p.x1*p.x1-1))
	}},
	{name: "wrong-outcome", flags: "--density normal", wrong: "pd+om", respond: func(p *twofold) {
		p.mean[1] += 0.5*p.s[1]*p.t[1] + 0.8*p.x1*p.x1
		p.mean[0] += 2 * math.Abs(p.x2-p.x1)
	}},
	{name: "curved", shape: curvedValues, respond: func(p *twofold) { p.mean[1] += 0.3*p.t[1]*p.x2 + math.Abs(p.s[1]) }},
	{name: "binary", shape: curvedValues, binary: true, respond: func(p *twofold) { p.mean = [2]float64{logistic(p.mean[0] - 0.5), logistic(p.mean[1]/2 - 1)} }},
	{name: "tight", rho: [2]float64{0.9, 0.9}},
	{name: "survey", survey: true, flags: "--sampling-weights w --cluster-by cluster"},
	{name: "wavy", rho: [2]float64{0.8, 0.5}, shape: func(p *twofold) {
		for arm, s := range p.s {
			p.t[arm] = 1.5*math.Sin(2.5*s) + 0.3*p.x2 + 0.5*p.v[arm]
		}
	}},
	// A power of so skewed an S would run wild beyond the data.
	{name: "long-tail", shape: func(p *twofold) {
		for arm, s := range p.s {
			p.s[arm], p.t[arm] = math.Exp(0.8*s), s+0.3*p.x2+0.5*p.v[arm]
		}
	}},
	// Counts of cells: both are log-normal, and neither law is among those that are fitted.
	{name: "log-normal", shape: func(p *twofold) {
		for arm := range p.s {
			p.s[arm] = math.Exp(0.15*float64(arm) + 0.25*p.x1 + 0.35*p.u[arm])
			p.t[arm] = 2 * math.Pow(p.s[arm], 0.6) * math.Exp(0.3*p.x2+0.3*p.v[arm])
		}
	}},
}

func (w twofoldWorld) rhos() [2]float64 { return cmp.Or(w.rho, [2]float64{0.5, 0.3}) }

func (w twofoldWorld) draw(random *rand.Rand) twofold {
	pair := func(rho float64) [2]float64 {
		z := random.NormFloat64()
		return [2]float64{z, rho*z + math.Sqrt(1-rho*rho)*random.NormFloat64()}
	}
	p := twofold{x1: random.NormFloat64(), x2: random.NormFloat64(), u: pair(w.rhos()[0]), v: pair(w.rhos()[1])}
	p.s = [2]float64{0.3*p.x1 + 0.5*p.x2 + 0.7*p.u[0], 0.5 + 0.6*p.x1 + 0.8*p.u[1]}
	p.t = [2]float64{0.3*p.s[0] + 0.4*p.x1 + 0.9*p.v[0], 0.3 + 0.6*p.s[1] - 0.4*p.x2 + 0.7*p.v[1]}
	if w.shape != nil {
		w.shape(&p)
	}
	p.mean = [2]float64{0.5*p.s[0] - 0.4*p.t[0] + p.x2, 1 + p.s[1] + 0.7*p.t[1] + p.x1}
	p.propensity = logistic(0.4*p.x1 - 0.2*p.x2)
	if w.respond != nil {
		w.respond(&p)
	}
	return p
}

// truth projects the effect on the default model, over people of whom all is known.
func (w twofoldWorld) truth(people int) []float64 {
	random, gram, right := study.Source(0, 0), make([]float64, 25), make([]float64, 5)
	for range people {
		p := w.draw(random)
		terms := [5]float64{1, p.s[1], p.s[0], p.t[1], p.t[0]}
		for a, u := range terms {
			right[a] += u * (p.mean[1] - p.mean[0])
			for b, v := range terms {
				gram[5*a+b] += u * v
			}
		}
	}
	var eta mat.VecDense
	if err := eta.SolveVec(mat.NewDense(5, 5, gram), mat.NewVecDense(5, right)); err != nil {
		panic(err)
	}
	return eta.RawVector().Data
}

// file draws a sample. A survey takes people by their outcome, in tens that share some of its noise.
func (w twofoldWorld) file(t *testing.T, people int, seed uint64) string {
	random, shared := study.Source(1, seed), 0.0
	var records [][]float64
	for len(records) < people {
		p, arm, weight := w.draw(random), 0, 1.0
		if random.Float64() < p.propensity {
			arm = 1
		}
		y := p.mean[arm] + random.NormFloat64()
		if w.binary {
			y = math.Floor(p.mean[arm] + random.Float64())
		} else if w.survey {
			if weight = 1 + 3*logistic(-y*p.t[arm]); random.Float64() > 1/weight {
				continue
			} else if len(records)%10 == 0 {
				shared = random.NormFloat64()
			}
			y += shared * float64(arm) * p.t[arm] / 2
		}
		records = append(records, []float64{float64(arm), p.s[arm], p.t[arm], y, p.x1, p.x2, weight, float64(len(records) / 10)})
	}
	var file strings.Builder
	if err := writeRecords(&file, strings.Fields("z s t y x1 x2 w cluster"), records); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func (w twofoldWorld) analyse(t *testing.T, people, reps int, seed uint64) parsed {
	flags := fmt.Sprintf("--post2 t --rho %g --rho2 %g --threads 1 --reps %d %s", w.rhos()[0], w.rhos()[1], reps, w.flags)
	return decode[parsed](t, analyse(t, w.file(t, people, seed), strings.Fields(flags)...))
}

func effectOfBoth(t *testing.T, got parsed, estimator string) (rows []result.Estimate) {
	for _, term := range []string{"(Intercept)", "s1", "s0", "t1", "t0"} {
		rows = append(rows, find(t, got.Estimates, estimator, "tau", term))
	}
	return rows
}

// On one large sample eif is near the truth, even where another estimator's model leaves that one far from it.
func TestSecondVariableRecoversTheTruth(t *testing.T) {
	for _, w := range twofoldWorlds {
		t.Run(w.name, func(t *testing.T) {
			t.Parallel()
			got, truth := w.analyse(t, 10**designPeople, 0, 0), w.truth(200**designPeople)
			eif := effectOfBoth(t, got, "eif")
			distance := func(estimator string) (farthest float64) {
				for a, e := range effectOfBoth(t, got, estimator) {
					farthest = max(farthest, math.Abs(float64(e.Estimate)-truth[a])/float64(eif[a].EIFStdError))
				}
				return farthest
			}
			t.Logf("eif is %.1f of its errors from the truth, tp+pd %.1f and pd+om %.1f; failed: %v", distance("eif"), distance("tp+pd"), distance("pd+om"), got.Diagnostics.Failed)
			if !(distance("eif") < 3.5) || (w.wrong != "" && !(distance(w.wrong) > 3.5)) {
				t.Errorf("the truth is %v", truth)
			}
		})
	}
}

// TestSecondVariableStudy prints the table of two variables in docs/coverage.md.
func TestSecondVariableStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, w := range twofoldWorlds {
		t.Run(w.name, func(t *testing.T) {
			t.Parallel()
			truth, warned, share := w.truth(4_000_000), 0.0, 100/float64(*designSamples)
			var misses [5][]float64
			var covered, analytic [5]float64
			for sample := range *designSamples {
				got := w.analyse(t, *designPeople, 199, uint64(1+sample))
				for a, e := range effectOfBoth(t, got, "eif") {
					want := result.Number(truth[a])
					misses[a] = append(misses[a], float64(e.Estimate-want))
					if e.ConfLow <= want && want <= e.ConfHigh {
						covered[a] += share
					}
					if e.EIFConfLow <= want && want <= e.EIFConfHigh {
						analytic[a] += share
					}
				}
				if len(got.Diagnostics.Failed) > 0 {
					warned += share
				}
			}
			var biases [5]float64
			for a, coverage := range covered {
				bias, sd := stat.MeanStdDev(misses[a], nil)
				biases[a] = bias / sd
				if math.Abs(coverage-95) > 3.5*100*math.Sqrt(0.05*0.95/float64(*designSamples)) {
					t.Errorf("term %d covers %.1f%% of the time, which chance does not explain", a, coverage)
				}
			}
			fmt.Printf("%-16s covers %.1f, analytic %.1f, bias in sd %.2f, warned in %.1f%%\n", w.name, covered, analytic, biases, warned)
		})
	}
}
