package cli

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

var studyReps = flag.Int("study-reps", 0, "the replicates of each sample in the studies of ties and of learning; 0 gives analytic intervals alone")

// tiedWorld is one whose S has ties. Its pairs are by arm.
type tiedWorld struct {
	name string
	// cut is the half width of the middle bin.
	cut float64
	// person takes the covariates, which it may change, and the two normal scores. Its propensity is ½ unless it is given.
	person func(x *[3]float64, z [2]float64) (s, mean [2]float64, propensity float64)
}

// hurdle is 0 for the lowest ranks, and log-normal above them.
func hurdle(score, none, logMean float64) float64 {
	rank := distuv.UnitNormal.CDF(score)
	if rank <= none {
		return 0
	}
	return math.Exp(logMean + 0.6*distuv.UnitNormal.Quantile(min((rank-none)/(1-none), 1-1e-12)))
}

func poissonQuantile(score, mean float64) (count float64) {
	for rank, mass := min(distuv.UnitNormal.CDF(score), 1-1e-12), math.Exp(-mean); rank > mass; mass *= mean / count {
		rank, count = rank-mass, count+1
	}
	return count
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

var tiedWorlds = []tiedWorld{
	{"earnings", 0.1, func(x *[3]float64, z [2]float64) (s, mean [2]float64, _ float64) {
		for arm, gain := range [2]float64{0, 1} {
			s[arm] = hurdle(z[arm], logistic(-0.8-0.9*x[0]-0.3*gain), 0.3*x[0]+0.2*x[1]+0.1*gain)
		}
		base := 0.4*x[0] + 0.3*x[2]
		return s, [2]float64{base + 0.6*s[0], base + 0.3 + 0.7*s[1]}, 0.5
	}},
	{"spending", 0.1, func(x *[3]float64, z [2]float64) (s, mean [2]float64, _ float64) {
		for arm, gain := range [2]float64{0, 1} {
			s[arm] = hurdle(z[arm], logistic(2.1-0.9*x[0]-0.25*gain), 0.2*x[1])
			mean[arm] = 0.1*gain + oneIf(s[arm] > 0) + 0.3*s[arm] + 0.4*x[0] + 0.3*x[2]
		}
		return s, mean, 0.5
	}},
	{"visits", 0.5, func(x *[3]float64, z [2]float64) (s, mean [2]float64, _ float64) {
		s = [2]float64{poissonQuantile(z[0], math.Exp(0.4+x[0]/2+x[1]/5)), poissonQuantile(z[1], math.Exp(0.7+x[0]/2))}
		base := (x[0] + x[2]) / 2
		return s, [2]float64{base + 0.3*s[0], base + 0.2 + s[1]/2}, 0.5
	}},
	{"ceiling", 0.5, func(x *[3]float64, z [2]float64) (s, mean [2]float64, _ float64) {
		score := func(latent float64) float64 { return min(max(math.Round(latent), 0), 30) }
		x[0] = score(26 + 3*x[0])
		s = [2]float64{score(x[0] + x[1]/2 + 2*z[0]), score(x[0] + 2 + x[1]/2 + 2*z[1])}
		base := x[0]/5 + x[2]
		return s, [2]float64{base + s[0]/2, base + 1 + 0.6*s[1]}, 0.5
	}},
	{"response", 0.5, func(x *[3]float64, z [2]float64) (s, mean [2]float64, _ float64) {
		s = [2]float64{oneIf(0.7*x[0]+z[0] > 0.5), oneIf(0.7*x[0]+0.3*x[1]+z[1] > -0.2)}
		base := (x[0] + x[2]) / 2
		return s, [2]float64{base + 0.6*s[0], base + 0.2 + s[1]*(1+0.3*x[2])}, logistic(0.4 * x[0])
	}},
	{"compliance", 0.1, func(x *[3]float64, z [2]float64) (s, mean [2]float64, _ float64) {
		dose := func(share float64) float64 { return 3 * min(max(share, 0), 1) }
		s = [2]float64{dose(0.8 + 0.35*x[0] + 0.3*z[0]), dose(0.55 + 0.35*x[0] - 0.2*x[1] + 0.4*z[1])}
		base := x[0] + x[1]/2
		return s, [2]float64{base + s[0]/2, 0.5 + 1.5*base + s[1]}, logistic(0.4*x[0] - 0.3*x[1])
	}},
}

func (w tiedWorld) draw(random *rand.Rand, rho float64) (p marked, arm int) {
	p.x = [3]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	first := random.NormFloat64()
	var propensity float64
	p.s, p.mean, propensity = w.person(&p.x, [2]float64{first, rho*first + math.Sqrt(1-rho*rho)*random.NormFloat64()})
	return p, int(oneIf(random.Float64() < propensity))
}

// file returns a sample. change, unless it is nil, may alter each record of z, s, y and the covariates.
func (w tiedWorld) file(t *testing.T, people int, rho float64, seed uint64, change func(record []float64, random *rand.Rand)) string {
	random := study.Source(4, seed)
	var records [][]float64
	for range people {
		p, arm := w.draw(random, rho)
		records = append(records, append([]float64{float64(arm), p.s[arm], p.mean[arm] + random.NormFloat64()}, p.x[:]...))
		if change != nil {
			change(records[len(records)-1], random)
		}
	}
	var file strings.Builder
	if err := writeRecords(&file, strings.Fields("z s y x1 x2 x3"), records); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// tiedParts names what is judged: the plane, each bin's effect and share, and the effect where S rises.
var tiedParts = []string{"intercept", "s1", "s0", "lower", "its share", "middle", "its share", "upper", "its share", "s1 > s0"}

// rows returns eif's, in the order of tiedParts.
func (w tiedWorld) rows(t *testing.T, file string, rho float64, reps int, more string) []result.Estimate {
	flags := fmt.Sprintf("--covariates x1,x2,x3 --trait none --threads 1 --rho %g --reps %d %s ", rho, reps, more)
	binned := decode[parsed](t, analyse(t, file, strings.Fields(flags+fmt.Sprintf("--change-bins=%g,%g", -w.cut, w.cut))...))
	weighted := decode[parsed](t, analyse(t, file, strings.Fields(flags+"--model 1 --weight s1>s0")...))
	return slices.DeleteFunc(slices.Concat(binned.Estimates, binned.Bins, weighted.Estimates), func(e result.Estimate) bool {
		return e.Estimator != "eif" || (e.Target != "tau" && e.Target != "share")
	})
}

func (w tiedWorld) truth(t *testing.T, size int, rho float64) []float64 {
	random, gram, response := study.Source(5, 0), mat.NewSymDense(3, nil), mat.NewVecDense(3, nil)
	var people, effects [4]float64 // in each bin, and where S rises
	for range size {
		p, _ := w.draw(random, rho)
		terms, effect, change := mat.NewVecDense(3, []float64{1, p.s[1], p.s[0]}), p.mean[1]-p.mean[0], p.s[1]-p.s[0]
		gram.SymRankOne(gram, 1, terms)
		response.AddScaledVec(response, effect, terms)
		for k, inside := range [4]bool{change <= -w.cut, change > -w.cut && change <= w.cut, change > w.cut, change > 0} {
			people[k], effects[k] = people[k]+oneIf(inside), effects[k]+oneIf(inside)*effect
		}
	}
	var plane mat.VecDense
	if err := plane.SolveVec(gram, response); err != nil {
		t.Fatal(err)
	}
	truth := plane.RawVector().Data
	for k, count := range people {
		truth = append(truth, effects[k]/count, count/float64(size))
	}
	return truth[:len(tiedParts)]
}

// worst returns the largest distance of some rows from their truths, in their errors.
func worst(rows []result.Estimate, truth []float64) (distance float64) {
	for k, e := range rows {
		if e.Estimate.Exists() {
			distance = max(distance, math.Abs(float64(e.Estimate)-truth[k])/float64(e.EIFStdError))
		}
	}
	return distance
}

func TestWorldsWithTiesAreRecovered(t *testing.T) {
	for _, w := range tiedWorlds {
		t.Run(w.name, func(t *testing.T) {
			t.Parallel()
			const rho = 0.9
			distance := worst(w.rows(t, w.file(t, 5**designPeople, rho, 0, nil), rho, 0, ""), w.truth(t, 200**designPeople, rho))
			t.Logf("the worst row is %.1f of its errors from the truth", distance)
			if !(distance < 3.5) {
				t.Fail()
			}
		})
	}
}

func TestTiesSurviveMissingValuesFoldsAndLearningAgain(t *testing.T) {
	t.Parallel()
	w, rho := tiedWorlds[0], 0.5
	file := w.file(t, 4000, rho, 1, func(record []float64, random *rand.Rand) {
		s, x1 := record[1], record[3]
		switch u := random.Float64(); {
		case u < logistic(x1-2)/2:
			record[1], record[2] = math.NaN(), math.NaN()
		case u > 1-0.4*oneIf(s == 0):
			record[2] = math.NaN()
		}
	})
	truth := w.truth(t, 200_000, rho)
	if distance := worst(w.rows(t, file, rho, 0, "--missing weight --folds 3"), truth); !(distance < 3.5) {
		t.Errorf("the worst row is %.1f of its errors from the truth", distance)
	}
	got := decode[parsed](t, analyse(t, file, strings.Fields("--covariates x1,x2,x3 --missing weight --learn each --reps 3 --threads 1")...))
	if got.Replicates.Completed != 3 {
		t.Errorf("the replicates are %+v", got.Replicates)
	}
}

func TestTiesNeedNoCovariatesAndFewRows(t *testing.T) {
	t.Parallel()
	for _, w := range tiedWorlds {
		for _, flags := range []string{"--covariates , --curve s1", "--covariates x1,x2,x3 --curve change"} {
			got := decode[parsed](t, analyse(t, w.file(t, 80, 0.5, 5, nil), strings.Fields(flags+" --rho 0.5 --reps 20")...))
			if got.Nuisance.Density != "ordinal" || got.Replicates.Failed > 0 {
				t.Errorf("%s, %s: the density is %s, and the replicates %+v", w.name, flags, got.Nuisance.Density, got.Replicates)
			}
		}
	}
}

func TestASplinesKnotsKeepOffAPointMass(t *testing.T) {
	t.Parallel()
	got := decode[parsed](t, analyse(t, tiedWorlds[1].file(t, 1000, 0.5, 6, nil), strings.Fields("--covariates x1,x2,x3 --model ns(s1,2)+s0 --reps 0")...))
	if rows, _ := judged(got.Estimates); len(rows) != 4 {
		t.Errorf("the coefficients are %+v", rows)
	}
}

func TestSmoothedTiesAreWarnedOf(t *testing.T) {
	t.Parallel()
	file := tiedWorlds[0].file(t, 600, 0.5, 2, nil)
	for flags, warned := range map[string]bool{
		"--density normal --change-bins=-0.1,0.1": true, "--density normal --weight s1>s0": true, "--density normal": false, "--change-bins=-0.1,0.1": false,
	} {
		got := analyse(t, file, strings.Fields("--covariates x1,x2,x3 --reps 0 "+flags)...)
		if text := fmt.Sprint(decode[parsed](t, got).Warnings); strings.Contains(text, "smooths over, so that nobody") != warned {
			t.Errorf("with %s the warnings are %s", flags, text)
		}
	}
}

func TestTheEffectAmongSurvivorsIsRecovered(t *testing.T) {
	t.Parallel()
	w, rho := tiedWorlds[4], 0.5
	file := w.file(t, 10_000, rho, 3, func(record []float64, _ *rand.Rand) {
		if record[1] == 0 {
			record[2] = math.NaN()
		}
	})
	var people, effects float64
	for random := study.Source(5, 0); people < 200_000; {
		if p, _ := w.draw(random, rho); p.s == [2]float64{1, 1} {
			people, effects = people+1, effects+p.mean[1]-p.mean[0]
		}
	}
	got := decode[parsed](t, analyse(t, file, strings.Fields("--covariates x1,x2,x3 --survivors --rho 0.5 --reps 0")...))
	rows, _ := judged(got.Estimates, got.Strata)
	if len(rows) != 2 || rows[1].Term != "always-survivors" || !(worst(rows, []float64{effects / people, effects / people}) < 3.5) {
		t.Errorf("the effect is %v, and the rows are %+v", effects/people, rows)
	}
}

func TestMonotonicityIsCheckedAgainstTheData(t *testing.T) {
	t.Parallel()
	for words, change := range map[string]func([]float64, *rand.Rand){
		"":           nil,
		"on average": func(record []float64, _ *rand.Rand) { record[1] = 1 - record[1] },
		"of the rows whose": func(record []float64, random *rand.Rand) {
			record[1] = oneIf(random.Float64() < logistic(record[0]*(0.8+1.5*record[5])))
		},
	} {
		got := analyse(t, tiedWorlds[4].file(t, 2000, 0.5, 4, change), strings.Fields("--covariates x1,x2,x3 --copula monotone --reps 0")...)
		if text := fmt.Sprint(decode[parsed](t, got).Warnings); !strings.Contains(text, words) || strings.Contains(text, "contradict monotonicity") != (words != "") {
			t.Errorf("want %q, and the warnings are %s", words, text)
		}
	}
}

// The figures are those of the R packages pace and PSor, with logistic models throughout.
func TestTheInfluenzaTrialGivesThePublishedEffects(t *testing.T) {
	t.Parallel()
	const covariates = "age,copd,dm,heartd,race,renal,sex,liverd"
	flags := "submit --treatment assign --post receive --outcome outcome --learn off --reps 0 --format json --covariates " + covariates +
		" --outcome-model receive*(" + strings.ReplaceAll(covariates, ",", "+") + ") --copula "
	for copula, want := range map[string][]float64{
		"monotone":         {-0.0062041, -0.0155482, -0.0469340},
		"plackett --rho 5": {-0.00650140, -0.02668104, -0.02080185, -0.04356836},
	} {
		got := decode[parsed](t, run(t, "", append(strings.Fields(flags+copula), "--data", realStudy(t, "flu.csv"))...))
		rows, names := judged(got.Strata)
		if len(rows) != len(want) || !(worst(rows, want) < 0.002) {
			t.Errorf("under %s the effects of %v are %+v", copula, names, rows)
		}
	}
}

// TestTiesStudy prints the table of worlds with ties in docs/coverage.md.
func TestTiesStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, w := range tiedWorlds {
		for _, rho := range []float64{0.5, 0.9} {
			t.Run(fmt.Sprint(w.name, rho), func(t *testing.T) {
				t.Parallel()
				truth, counts := w.truth(t, 4_000_000, rho), coverage{}
				for sample := range *designSamples {
					for k, e := range w.rows(t, w.file(t, *designPeople, rho, uint64(1+sample), nil), rho, *studyReps, "") {
						if e.Estimate.Exists() {
							counts.add(fmt.Sprint(k, " ", tiedParts[k]), e, result.Number(truth[k]))
						}
					}
				}
				counts.report(t, fmt.Sprint(w.name, " ", rho))
			})
		}
	}
}
