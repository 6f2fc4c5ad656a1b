package cli

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/simd"
)

// The worlds here had no part in setting the learners' rules. Keep it so: they show what other data will meet.

// realCovariates returns a study's rows of some columns, each standardised.
func realCovariates(t *testing.T, file, names string) (rows [][]float64) {
	text, err := os.ReadFile(realStudy(t, file))
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	rows = make([][]float64, len(records)-1)
	for name := range strings.FieldsSeq(names) {
		column := make([]float64, len(rows))
		for i, record := range records[1:] {
			if column[i], err = strconv.ParseFloat(record[slices.Index(records[0], name)], 64); err != nil {
				t.Fatal(err)
			}
		}
		mean, sd := stat.MeanStdDev(column, nil)
		for i, v := range column {
			rows[i] = append(rows[i], (v-mean)/sd)
		}
	}
	return rows
}

// onRealCovariates draws each member's from a study's rows.
func onRealCovariates(rows [][]float64, shape func(m *study.Member)) *study.Cohort {
	return &study.Cohort{Covariates: len(rows[0]), Shape: func(m *study.Member, random *rand.Rand) {
		copy(m.X, rows[random.IntN(len(rows))])
		shape(m)
	}}
}

func softplus(x float64) float64 { return math.Log1p(math.Exp(x)) }

var untunedWorlds = []struct {
	name string
	make func(t *testing.T) *study.Cohort
}{
	// A count of CD4 cells that falls with frailty, and a risk that rises steeply with it.
	{"actg", func(t *testing.T) *study.Cohort {
		weights := []float64{0.25, -0.2, -0.35, -0.5, 0.2, 0.15, 0.1, 0.1, 0.15, 0.1, 0.3, 0.35}
		c := onRealCovariates(realCovariates(t, "actg175.csv", "age wtkg karnof cd40 cd80 hemo homo drugs race gender symptom str2"), func(m *study.Member) {
			frailty := simd.Dot(weights, m.X)
			for arm := range 2 {
				m.S[arm] = 3.5 * math.Exp(0.15*float64(arm)-0.3*frailty+0.25*m.Score[arm])
				m.Mean[arm] = logistic(-0.5 + 1.5*softplus(1.5*frailty-0.5) - 0.3*float64(arm) - 0.35*m.S[arm])
			}
		})
		c.Binary = true
		return c
	}},
	// Those who quit gain weight, by a score of smoking and one of age and build; both also decide who quits.
	{"nhefs", func(t *testing.T) *study.Cohort {
		return onRealCovariates(realCovariates(t, "nhefs.csv", "sex age race education smokeintensity smokeyrs exercise active wt71"), func(m *study.Member) {
			x := m.X
			smoking, build := 0.6*x[4]+0.6*x[5]-0.3*x[3]-0.2*x[0], 0.6*x[1]+0.6*x[8]+0.3*x[6]+0.3*x[7]
			m.Plain(0.8*math.Tanh(1.5*smoking)-0.25*build*build, 0.3*build*build+0.7*softplus(2*smoking-1))
			m.Propensity = logistic(-1 + 0.5*build - 0.6*math.Tanh(smoking))
		})
	}},
	// Earnings are 0 or log-normal, and later earnings multiply with employability.
	{"job-corps", func(t *testing.T) *study.Cohort {
		weights := []float64{-0.3, 0.35, -0.3, -0.1, 0.35, 0.25, 0.3, 0.2}
		return onRealCovariates(realCovariates(t, "jobcorps.csv", "female age black hispanic educ hsdegree everwkd mwearn"), func(m *study.Member) {
			employability := min(simd.Dot(weights, m.X), 3)
			for arm, gain := range [2]float64{0, 1} {
				m.S[arm] = hurdle(m.Score[arm], logistic(-1-0.8*employability-0.2*gain), 0.25*employability+0.1*employability*employability+0.1*gain)
				m.Mean[arm] = (0.4+0.2*gain)*m.S[arm] + 0.6*math.Exp(0.5*employability)
			}
		})
	}},
	// Sixteen correlated laboratory values make two organs' scores, and failure of both is worse than the sum.
	{"two-organs", func(*testing.T) *study.Cohort {
		return &study.Cohort{Covariates: 16, Shape: func(m *study.Member, _ *rand.Rand) {
			for k := 1; k < len(m.X); k++ {
				m.X[k] = 0.6*m.X[k-1] + 0.8*m.X[k]
			}
			kidney, liver := softplus(simd.Sum(m.X[:9])/2.6-1), logistic(simd.Sum(m.X[7:])/2.2)
			m.Plain(0.7*kidney+liver, 0.5*kidney+1.5*liver+0.6*kidney*liver)
			m.Propensity = logistic(0.5*kidney - liver)
		}}
	}},
	// Forty rare diagnoses add up to a comorbidity index, with which costs rise steeply, and so does their spread.
	{"claims", func(*testing.T) *study.Cohort {
		return &study.Cohort{Covariates: 40, Shape: func(m *study.Member, random *rand.Rand) {
			shared, index := random.NormFloat64(), 0.0
			for k, x := range m.X {
				m.X[k] = oneIf(0.5*shared+0.87*x > 0.9+0.02*float64(k))
				index += m.X[k] * float64(1+k%3) / 8
			}
			index = min(index, 4)
			for arm := range m.Score {
				m.Score[arm] *= 0.7 + 0.25*index
			}
			m.Plain(0.25*index*index, math.Exp(0.45*index))
			m.Propensity = logistic(0.6*index - 0.8)
		}}
	}},
}

// TestUntunedWorldsStudy prints their table in docs/coverage.md.
func TestUntunedWorldsStudy(t *testing.T) {
	if *designSamples == 0 {
		t.Skip("it takes some minutes; give -samples")
	}
	for _, w := range untunedWorlds {
		t.Run(w.name, func(t *testing.T) { reportCohort(t, w.name, w.make(t)) })
	}
}
