package cli

import (
	"cmp"
	"encoding/csv"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
)

// marked is a person whose two values of S share a trait. The pairs are by arm.
type marked struct {
	x       [3]float64
	s, mean [2]float64
}

// traitWorld is one in which principal ignorability fails, by a known share. Its ρ is ½.
type traitWorld struct {
	name  string
	share float64
	flags string
	risks bool
	// person takes the covariates, the trait and the two normal scores.
	person func(x [3]float64, trait float64, z [2]float64) (s, mean [2]float64)
}

var traitWorlds = []traitWorld{
	{name: "marker", share: 1, flags: "--change-bins 0,0.8 --curve s1", person: func(x [3]float64, trait float64, z [2]float64) (s, mean [2]float64) {
		base := x[0]/2 + trait + trait*trait/5
		return [2]float64{math.Exp(0.3*x[0] + 0.4*z[0]), math.Exp(0.3 + 0.3*x[0] + 0.4*z[1])}, [2]float64{base, base + 0.5}
	}},
	{name: "half-marker", share: 0.5, flags: "--change-bins 0,1 --curve change", person: func(x [3]float64, trait float64, z [2]float64) (s, mean [2]float64) {
		s = [2]float64{0.6*x[0] + z[0], 0.5 + 0.6*x[0] + 0.3*x[1] + z[1]}
		return s, [2]float64{x[2]/2 + 0.3*(s[0]+trait*math.Sqrt2), x[2]/2 + 0.6*(s[1]+trait*math.Sqrt2)}
	}},
	// The titre marks the robust, whose risk is low in both arms. The vaccine's efficacy varies only with a covariate.
	{name: "vaccine", share: 1, flags: "--curve s1", risks: true, person: func(x [3]float64, _ float64, z [2]float64) (s, mean [2]float64) {
		risk := logistic(x[1]/2-1) * logistic(-1.2*z[1])
		return [2]float64{0, 3 + 0.6*x[0] + z[1]}, [2]float64{risk, risk * logistic(-0.7*x[0])}
	}},
}

func (w traitWorld) draw(random *rand.Rand) (p marked) {
	p.x = [3]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	trait := random.NormFloat64()
	p.s, p.mean = w.person(p.x, trait, [2]float64{(trait + random.NormFloat64()) / math.Sqrt2, (trait + random.NormFloat64()) / math.Sqrt2})
	return p
}

func (w traitWorld) analyse(t *testing.T, people, reps int, seed uint64) parsed {
	random := study.Source(1, seed)
	var records [][]float64
	for range people {
		p, arm := w.draw(random), random.IntN(2)
		y := p.mean[arm] + random.NormFloat64()
		if w.risks {
			y = math.Floor(p.mean[arm] + random.Float64())
		}
		records = append(records, append([]float64{float64(arm), p.s[arm], y}, p.x[:]...))
	}
	var file strings.Builder
	if err := writeRecords(&file, strings.Fields("z s y x1 x2 x3"), records); err != nil {
		t.Fatal(err)
	}
	flags := fmt.Sprintf("--covariates x1,x2,x3 --trait %g --threads 1 --reps %d %s", w.share, reps, w.flags)
	if !w.risks {
		flags += " --rho 0.5"
	}
	return decode[parsed](t, analyse(t, file.String(), strings.Fields(flags)...))
}

// traitTruth gives the truth of any row.
type traitTruth struct {
	plane map[string]float64
	// along has, for s1 and for the change, the people's values in order; and upTo each arm's sum of means before each.
	along map[string][]float64
	upTo  map[string][][2]float64
}

func (w traitWorld) truth(t *testing.T, size int) traitTruth {
	random, people := study.Source(2, 0), make([]marked, size)
	terms := []string{"(Intercept)", "s1", "s0"}
	if w.risks {
		terms = terms[:2]
	}
	design, effects := mat.NewDense(size, len(terms), nil), mat.NewVecDense(size, nil)
	for i := range people {
		people[i] = w.draw(random)
		design.SetRow(i, []float64{1, people[i].s[1], people[i].s[0]}[:len(terms)])
		effects.SetVec(i, people[i].mean[1]-people[i].mean[0])
	}
	var plane mat.VecDense
	if err := plane.SolveVec(design, effects); err != nil {
		t.Fatal(err)
	}
	out := traitTruth{map[string]float64{}, map[string][]float64{}, map[string][][2]float64{}}
	for a, term := range terms {
		out.plane[term] = plane.AtVec(a)
	}
	for axis, ofControl := range map[string]float64{"s1": 0, "change": 1} {
		value := func(p marked) float64 { return p.s[1] - ofControl*p.s[0] }
		slices.SortFunc(people, func(a, b marked) int { return cmp.Compare(value(a), value(b)) })
		values, sums := make([]float64, size), make([][2]float64, size+1)
		for i, p := range people {
			values[i], sums[i+1] = value(p), [2]float64{sums[i][0] + p.mean[0], sums[i][1] + p.mean[1]}
		}
		out.along[axis], out.upTo[axis] = values, sums
	}
	return out
}

func (p traitTruth) of(e result.Estimate) result.Number {
	const window = 0.08
	axis, low, high := "change", math.Inf(-1), math.Inf(1)
	switch {
	case e.At != nil:
		axis, low, high = e.Along, float64(*e.At)-window, float64(*e.At)+window
	case !strings.Contains(e.Term, "s1-s0"):
		return result.Number(p.plane[e.Term])
	}
	if e.Low != nil {
		low = float64(*e.Low)
	}
	if e.High != nil {
		high = float64(*e.High)
	}
	from, _ := slices.BinarySearch(p.along[axis], low)
	to, _ := slices.BinarySearch(p.along[axis], high)
	control, treated := p.upTo[axis][to][0]-p.upTo[axis][from][0], p.upTo[axis][to][1]-p.upTo[axis][from][1]
	if e.Target == "efficacy" {
		return result.Number(1 - treated/control)
	}
	return result.Number((treated - control) / float64(to-from))
}

// judged returns eif's rows of the effect and the efficacy, each under the name of its part.
func judged(blocks ...[]result.Estimate) (rows []result.Estimate, parts []string) {
	for _, e := range slices.Concat(blocks...) {
		if e.Estimator == "eif" && (e.Target == "tau" || e.Target == "efficacy") && e.Estimate.Exists() {
			rows, parts = append(rows, e), append(parts, cmp.Or(e.Term, "the curve of "+e.Target))
		}
	}
	return rows, parts
}

func TestTheTrueTraitShareRecoversTheTruth(t *testing.T) {
	for _, w := range traitWorlds {
		t.Run(w.name, func(t *testing.T) {
			t.Parallel()
			got, truth := w.analyse(t, 10**designPeople, 0, 0), w.truth(t, 200**designPeople)
			farthest := func(blocks ...[]result.Estimate) (distance result.Number) {
				rows, _ := judged(blocks...)
				for _, e := range rows {
					miss := (e.Estimate - truth.of(e)) / e.EIFStdError
					distance = max(distance, miss, -miss)
				}
				return distance
			}
			usual, atShare := farthest(got.Estimates, got.Bins, got.Curves), farthest(got.Trait.Estimates, got.Trait.Bins, got.Trait.Curves)
			t.Logf("the worst row is %.1f of its errors from the truth at a share of %g, and %.1f at 0", atShare, w.share, usual)
			if !(atShare < 3.5 && usual > 5) {
				t.Error("the true share must mend what principal ignorability gets wrong")
			}
		})
	}
}

// coverage counts, by a name, the bootstrap's intervals that hold their truth, the analytic ones, and all.
type coverage map[string]*[3]float64

func (c coverage) add(name string, e result.Estimate, truth result.Number) {
	if c[name] == nil {
		c[name] = new([3]float64)
	}
	if !e.ConfLow.Exists() { // there were no replicates
		e.ConfLow, e.ConfHigh = e.EIFConfLow, e.EIFConfHigh
	}
	for k, holds := range [3]bool{e.ConfLow <= truth && truth <= e.ConfHigh, e.EIFConfLow <= truth && truth <= e.EIFConfHigh, true} {
		if holds {
			c[name][k]++
		}
	}
}

// report fails where the default intervals cover less than chance explains.
func (c coverage) report(t *testing.T, title string) {
	for _, name := range slices.Sorted(maps.Keys(c)) {
		counts := c[name]
		fmt.Printf("%-12s %-34s covers %.1f, analytic %.1f\n", title, name, 100*counts[0]/counts[2], 100*counts[1]/counts[2])
		if counts[0]/counts[2] < 0.95-3.5*math.Sqrt(0.05*0.95/float64(*designSamples)) {
			t.Errorf("%s covers too seldom", name)
		}
	}
}

// TestTraitStudy prints the table of the trait share's worlds in docs/coverage.md.
func TestTraitStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, w := range traitWorlds {
		t.Run(w.name, func(t *testing.T) {
			t.Parallel()
			truth, counts := w.truth(t, 4_000_000), coverage{}
			for sample := range *designSamples {
				got := w.analyse(t, *designPeople, 199, uint64(1+sample)).Trait
				rows, parts := judged(got.Estimates, got.Bins, got.Curves)
				for k, e := range rows {
					counts.add(parts[k], e, truth.of(e))
				}
			}
			counts.report(t, w.name)
		})
	}
}

var tossReps = flag.Int("toss-reps", 199, "the replicates of each coin toss in that study; 0 gives analytic intervals alone")

// tossedStudy is one arm of a real study, in which a coin makes the treatment.
type tossedStudy struct {
	name, file, flags string
	// analytic has flags that are too slow for hundreds of bootstraps.
	analytic string
}

const actgTossed = "--where treat==1 --outcome cens --covariates age,wtkg,karnof,cd40,cd80,hemo,homo,drugs,race,gender,symptom,str2"

var tossedStudies = []tossedStudy{
	{"risperidone", "schizo.csv", "--where Treat==1 --post BPRS --outcome CGI", "--change-bins=-5,5"},
	{"jobs", "jobs.csv", "--where treat==1 --post job_seek --outcome depress2 --covariates econ_hard,depress1,sex,age,occp,marital,nonwhite,educ,income", "--change-bins=-0.4,0.4"},
	{"actg", "actg175.csv", actgTossed + " --post cd420 --change-bins=-50,50", ""},
	{"job-corps", "jobcorps.csv", "--where assignment==1 --post earny2 --outcome earny4 --covariates female,age,black,hispanic,educ,hsdegree,everwkd,mwearn", "--change-bins=-50,50"},
	{"binary-actg", "actg175.csv", actgTossed + " --post cd420>350", ""},
	{"binary-flu", "flu.csv", "--where assign==1 --post receive --outcome age --covariates copd,dm,heartd,race,renal,sex", ""},
}

func (s tossedStudy) toss(t *testing.T, seed uint64, reps int) parsed {
	records, err := csv.NewReader(strings.NewReader(readFile(t, realStudy(t, s.file)))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	random := study.Source(3, seed)
	for i := range records {
		records[i] = append(records[i], fmt.Sprint(random.IntN(2)))
	}
	records[0][len(records[0])-1] = "coin"
	var file strings.Builder
	if err := csv.NewWriter(&file).WriteAll(records); err != nil {
		t.Fatal(err)
	}
	flags := fmt.Sprintf("submit --data - --treatment coin --rho 0,0.5,0.9 --threads 1 --format json --reps %d %s", reps, s.flags)
	if reps == 0 {
		flags += " " + s.analytic
	}
	return decode[parsed](t, run(t, file.String(), strings.Fields(flags)...))
}

func TestACoinTossInARealStudyIsNoFinding(t *testing.T) {
	t.Parallel()
	got := tossedStudies[0].toss(t, 0, 99)
	if usual := got.JointTests[0].PValue; !(usual < 1e-4 && got.Trait.Tests[0].PValue > 0.05) {
		t.Errorf("p is %v under principal ignorability, and %v without", usual, got.Trait.Tests[0].PValue)
	}
	headline := got.headline()
	if !strings.Contains(headline, "positive coefficient of s1 in tau is lost at a trait share of 0.") || strings.Contains(headline, "holds") {
		t.Errorf("the headline is %s", headline)
	}
}

// The usual estimator at ρ = 1 has given 48.7 mg/dL from none of the pills to all, with an error of 5.6.
func TestCholestyramineWorksThroughItsDose(t *testing.T) {
	t.Parallel()
	flags := "submit --treatment t --post comp --outcome 0.25*chol1+0.75*chol2-cholf --covariates chol1,chol2 --model s1 --reps 0 --format json --data"
	got := decode[parsed](t, run(t, "", append(strings.Fields(flags), realStudy(t, "efron-feldman.csv"))...))
	if slope := got.Trait.Estimates[1]; !(math.Abs(100*float64(slope.Estimate)-48.7) < 1.5) || !strings.Contains(got.headline(), "s1 in tau holds even if") {
		t.Errorf("the slope is %v, and the headline %s", slope.Estimate, got.headline())
	}
}

// TestCoinTossStudy prints the table of coin tosses in docs/coverage.md.
func TestCoinTossStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, s := range tossedStudies {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			counts, share := coverage{}, 100/float64(*designSamples)
			var usual, rejected float64
			for sample := range *designSamples {
				got := s.toss(t, uint64(1+sample), *tossReps)
				if got.JointTests[0].PValue < 0.05 {
					usual += share
				}
				if got.Trait.Tests[0].PValue < 0.05 {
					rejected += share
				}
				rows, parts := judged(got.Trait.Estimates, got.Trait.Bins, got.Trait.Strata)
				for k, e := range rows {
					counts.add(fmt.Sprintf("%s, rho %g", parts[k], e.Rho), e, 0)
				}
			}
			fmt.Printf("%-12s the joint test at rho 0 rejects %.1f, and that of the trait share %.1f\n", s.name, usual, rejected)
			counts.report(t, s.name)
			if rejected > 5+3.5*100*math.Sqrt(0.05*0.95/float64(*designSamples)) {
				t.Error("the test rejects too often")
			}
		})
	}
}
