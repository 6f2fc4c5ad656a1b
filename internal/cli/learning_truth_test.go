package cli

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// cohortRho is the true ρ of every sample here.
const cohortRho = 0.5

func cohort(t *testing.T, name string) *study.Cohort {
	t.Helper()
	regime, err := study.Find(name, cohortRho)
	if err != nil {
		t.Fatal(err)
	}
	return regime.Cohort()
}

// cohortSample is a file's records, with the flags that name its columns.
type cohortSample struct {
	columns, flags []string
	records        [][]float64
}

func drawCohort(c *study.Cohort, people int, seed uint64) cohortSample {
	d := c.Generate(people, cohortRho, study.Source(6, seed))
	s := cohortSample{columns: []string{"z", "s", "y"}, records: make([][]float64, people)}
	for _, x := range d.X {
		s.columns = append(s.columns, x.Name)
	}
	s.flags = []string{"--rho", fmt.Sprint(cohortRho), "--threads", "1", "--covariates", strings.Join(s.columns[3:], ",")}
	if d.Cluster != nil {
		s.columns, s.flags = append(s.columns, "cluster"), append(s.flags, "--cluster-by", "cluster")
	}
	for i := range s.records {
		s.records[i] = []float64{oneIf(d.Treated[i]), d.S[i], d.Y[i]}
		for _, x := range d.X {
			s.records[i] = append(s.records[i], x.Values[i])
		}
		if d.Cluster != nil {
			s.records[i] = append(s.records[i], float64(d.Cluster[i]))
		}
	}
	return s
}

func (s cohortSample) analyse(t *testing.T, flags string) outcome {
	t.Helper()
	var file strings.Builder
	if err := writeRecords(&file, s.columns, s.records); err != nil {
		t.Error(err)
	}
	return analyse(t, file.String(), slices.Concat(s.flags, strings.Fields(flags))...)
}

// planeAndAverage returns eif's rows of tau's coefficients, and then that of the average effect.
func planeAndAverage(t *testing.T, got parsed) []result.Estimate {
	rows, _ := judged(got.Estimates)
	return append(rows, find(t, got.Effects, "eif", "tau", "E(Y)"))
}

func planeAndAverageOf(c *study.Cohort) []float64 {
	plane, means := c.Truth(cohortRho)[2], c.Means()
	return append(plane[:], means[1]-means[0])
}

func (p parsed) learned(form nuisance.Form) bool {
	return slices.ContainsFunc(p.Nuisance.Learned, func(l result.Lesson) bool { return l.Form == string(form) })
}

func TestACurveInARiskScoreIsLearned(t *testing.T) {
	t.Parallel()
	c := cohort(t, "confounded-score")
	s, truth := drawCohort(c, 5000, 0), planeAndAverageOf(c)
	got := decode[parsed](t, s.analyse(t, "--trait none"))
	if distance := worst(planeAndAverage(t, got), truth); !(distance < 3) || !got.learned(nuisance.Index) || got.learned(nuisance.Curvature) || len(got.Warnings) > 0 {
		t.Errorf("the worst row is %.1f errors off, with %+v and the warnings %q", distance, got.Nuisance.Learned, got.Warnings)
	}
	if distance := worst(planeAndAverage(t, decode[parsed](t, s.analyse(t, "--trait none --learn off --density normal"))), truth); !(distance > 4) {
		t.Errorf("linear models are only %.1f errors off", distance)
	}
	if text := drawCohort(c, 1000, 0).analyse(t, "--format table").out; !strings.Contains(text, "a curve in a linear score of x") {
		t.Errorf("the output does not name it:\n%s", text)
	}
}

func TestFaintProductsThatNoLearnerFindsAreWarnedOf(t *testing.T) {
	t.Parallel()
	dense := &study.Cohort{Covariates: 14, Shape: func(m *study.Member, _ *rand.Rand) {
		signs, h := rand.New(rand.NewPCG(1, 2)), 0.0
		for j, x := range m.X {
			for _, other := range m.X[:j] {
				h += 0.04 * x * other * float64(2*signs.IntN(2)-1)
			}
		}
		m.Plain(0.4*m.X[0]+h, m.X[1]/2+1.3*h)
	}}
	if got := decode[parsed](t, drawCohort(dense, 2500, 0).analyse(t, "--trait none")); !got.warns("their residuals show a bias in the effect's slope") {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

func TestNeitherTheSeedNorTheOrderOfTheRowsMovesAnEstimate(t *testing.T) {
	t.Parallel()
	s := drawCohort(cohort(t, "transformed"), 2500, 0)
	first := decode[parsed](t, s.analyse(t, "--seed 1"))
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(s.records), func(i, j int) { s.records[i], s.records[j] = s.records[j], s.records[i] })
	second := decode[parsed](t, s.analyse(t, "--seed 2"))
	var values []float64
	for _, e := range append(planeAndAverage(t, first), first.Trait.Estimates...) {
		values = append(values, float64(e.Estimate))
	}
	if distance := worst(append(planeAndAverage(t, second), second.Trait.Estimates...), values); !(distance < 1e-3) || !first.learned(nuisance.Score) {
		t.Errorf("an estimate moves by %.2g errors, with %+v", distance, first.Nuisance.Learned)
	}
}

func TestATrialOfTwelveClustersRuns(t *testing.T) {
	t.Parallel()
	s := drawCohort(cohort(t, "few-clusters"), 1200, 0)
	for _, record := range s.records { // x3 now separates the arms
		record[5] = math.Abs(record[5]) * (2*record[0] - 1)
	}
	got := decode[parsed](t, s.analyse(t, "--reps 100 --trait none"))
	for _, e := range planeAndAverage(t, got) {
		if ratio := e.StdError / e.EIFStdError; got.Replicates.Failed > 0 || e.Freedom != 12-2-2 || !(ratio > 0.5 && ratio < 2) {
			t.Errorf("the replicates are %+v, and a row %+v", got.Replicates, e)
		}
	}
}

func TestUnevenClustersCountAsFewer(t *testing.T) {
	t.Parallel()
	s := drawCohort(cohort(t, "few-clusters"), 1200, 0)
	kept := s.records[:200]
	for i, record := range s.records[200:] {
		if i%100 < 5 {
			kept = append(kept, record)
		}
	}
	s.records = kept
	got := decode[parsed](t, s.analyse(t, "--trait none"))
	if e := planeAndAverage(t, got)[0]; e.Freedom != 1 || !got.warns("lies in only 6 clusters") {
		t.Errorf("there are %v degrees of freedom, and the warnings %q", e.Freedom, got.Warnings)
	}
}

// thresholdBand reports whether the bands of the effect, and of the efficacy, hold the whole of their true curves.
func thresholdBand(got parsed, controlRisk float64) (effect, efficacy bool) {
	effect, efficacy = len(got.Curves) > 0, len(got.Curves) > 0
	for _, e := range got.Curves {
		truth := result.Number(study.ThresholdEfficacy(float64(*e.At)))
		switch {
		case e.Estimator != "eif":
		case e.Target == "tau":
			effect = effect && e.BandLow <= -truth*result.Number(controlRisk) && -truth*result.Number(controlRisk) <= e.BandHigh
		case e.Target == "efficacy":
			efficacy = efficacy && e.BandLow <= truth && truth <= e.BandHigh
		}
	}
	return effect, efficacy
}

func TestACurveFollowsASteepThreshold(t *testing.T) {
	t.Parallel()
	c := cohort(t, "threshold")
	got := decode[parsed](t, drawCohort(c, 15_000, 0).analyse(t, "--curve s1 --trait none"))
	rows, _ := judged(got.Curves)
	rows = slices.DeleteFunc(rows, func(e result.Estimate) bool { return e.Target != "tau" })
	var truth []float64
	for risk := c.Means()[0]; len(truth) < len(rows); {
		truth = append(truth, -risk*study.ThresholdEfficacy(float64(*rows[len(truth)].At)))
	}
	if distance := worst(rows, truth); len(rows) == 0 || !(distance < 3) {
		t.Errorf("the worst of %d points is %.1f errors off", len(rows), distance)
	}
}

func TestAnEfficacyThatRestsOnNoEventsIsWarnedOf(t *testing.T) {
	t.Parallel()
	for _, spared := range []bool{false, true} {
		s := drawCohort(cohort(t, "threshold"), 2000, 0)
		for i, record := range s.records {
			if record[1] > 2.5 {
				record[2] = oneIf(!spared && i%8 == 0)
			}
		}
		if got := decode[parsed](t, s.analyse(t, "--curve s1 --trait none")); got.warns("next to no events") != spared {
			t.Errorf("the warnings are %q", got.Warnings)
		}
	}
}

func TestACurveThatCannotBeFittedIsLeftOut(t *testing.T) {
	t.Parallel()
	file := run(t, "", "generate", "--n", "200").out
	got := decode[parsed](t, analyse(t, file, "--post", "exp(12*s)", "--curve", "s1", "--reps", "20", "--out", t.TempDir()))
	if len(got.Curves) > 0 || len(got.Estimates) == 0 || !got.warns("The curve along s1 is left out: the data do not determine") {
		t.Errorf("there are %d rows of curves, and the warnings %q", len(got.Curves), got.Warnings)
	}
}

// eachSample analyses so many samples, two at a time, and returns the number of jobs that failed.
func eachSample(t *testing.T, c *study.Cohort, flags string, visit func(parsed)) (failed int) {
	var mu sync.Mutex
	parallel.Each(*designSamples, 2, func(sample int) {
		got := drawCohort(c, *designPeople, uint64(1+sample)).analyse(t, fmt.Sprintf("--trait none --reps %d %s", *studyReps, flags))
		mu.Lock()
		defer mu.Unlock()
		if got.status != exitDone {
			failed++
			return
		}
		visit(decode[parsed](t, got))
	})
	return failed
}

// reportCohort prints, for tau's coefficients and the average effect, the coverage, the bias in standard errors, and
// the mean error over the true spread.
func reportCohort(t *testing.T, name string, c *study.Cohort) {
	var covered, bias, squares, stdErrors [4]float64
	truth, samples, warned := planeAndAverageOf(c), 0.0, 0.0
	failed := eachSample(t, c, "", func(got parsed) {
		samples, warned = samples+1, warned+oneIf(slices.Contains(got.Diagnostics.Failed, "learning"))
		for k, e := range planeAndAverage(t, got) {
			if *studyReps == 0 {
				e.StdError, e.ConfLow, e.ConfHigh = e.EIFStdError, e.EIFConfLow, e.EIFConfHigh
			}
			gap := float64(e.Estimate) - truth[k]
			covered[k] += oneIf(float64(e.ConfLow) <= truth[k] && truth[k] <= float64(e.ConfHigh))
			bias[k], squares[k], stdErrors[k] = bias[k]+gap, squares[k]+gap*gap, stdErrors[k]+float64(e.StdError)
		}
	})
	var ratios [4]float64
	for k := range covered {
		ratios[k] = stdErrors[k] / math.Sqrt(samples*squares[k]-bias[k]*bias[k])
		covered[k], bias[k] = 100*covered[k]/samples, bias[k]/stdErrors[k]
	}
	fmt.Printf("%-16s %d rows: covers %.1f, bias %.1f, error over spread %.2f, warned %.1f, failed %d\n", name, *designPeople, covered, bias, ratios, 100*warned/samples, failed)
	if least := 95 - 350*math.Sqrt(0.05*0.95/samples); slices.Min(covered[:]) < least && warned < 0.8*samples {
		t.Errorf("%s covers too seldom, and is not warned of", name)
	}
}

// TestLearningStudy prints rows of the tables of learning in docs/coverage.md.
func TestLearningStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, name := range strings.Fields("risk-score confounded-score faint-products steps transformed few-clusters") {
		t.Run(name, func(t *testing.T) { reportCohort(t, name, cohort(t, name)) })
	}
	t.Run("threshold", func(t *testing.T) {
		c := cohort(t, "threshold")
		risk, effects, efficacies := c.Means()[0], 0.0, 0.0
		failed := eachSample(t, c, "--curve s1", func(got parsed) {
			effect, efficacy := thresholdBand(got, risk)
			effects, efficacies = effects+oneIf(effect), efficacies+oneIf(efficacy)
		})
		samples := float64(*designSamples)
		fmt.Printf("threshold        %d rows: the effect's band covers %.1f, and the efficacy's %.1f, failed %d\n", *designPeople, 100*effects/samples, 100*efficacies/samples, failed)
		if effects/samples < 0.95-3.5*math.Sqrt(0.05*0.95/samples) {
			t.Error("the effect's band covers too seldom")
		}
	})
}
