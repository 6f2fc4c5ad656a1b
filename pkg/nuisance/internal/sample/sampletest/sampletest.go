// Package sampletest draws the samples on which the parts of package nuisance are tested.
package sampletest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

// Row is one person.
type Row struct {
	Treated      bool
	X1, X2, S, Y float64
	// T is NaN unless there is a second post-treatment variable.
	T float64
}

// Draw returns n rows with two normal covariates, in which the log odds of treatment are X1/2,
// S is X1 plus a normal error, and Y is S + X2 plus another. edit, unless it is nil, changes each row.
func Draw(t testing.TB, n int, edit func(*Row, *rand.Rand)) *sample.Sample {
	t.Helper()
	random := rand.New(rand.NewPCG(uint64(n), 1))
	study := sample.Study{X: []sample.Covariate{{Name: "x1"}, {Name: "x2"}}}
	for range n {
		r := Row{X1: random.NormFloat64(), X2: random.NormFloat64(), T: math.NaN()}
		r.Treated = random.Float64() < Expit(r.X1/2)
		r.S = r.X1 + random.NormFloat64()
		r.Y = r.S + r.X2 + random.NormFloat64()
		if edit != nil {
			edit(&r, random)
		}
		study.Treated, study.S, study.Y = append(study.Treated, r.Treated), append(study.S, r.S), append(study.Y, r.Y)
		study.X[0].Values, study.X[1].Values = append(study.X[0].Values, r.X1), append(study.X[1].Values, r.X2)
		if !math.IsNaN(r.T) {
			study.T = append(study.T, r.T)
		}
	}
	study.Outcome = study.Y
	s, err := sample.New(study)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Expit is the logistic function.
func Expit(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// Resample returns the weights of a bootstrap replicate.
func Resample(n int, seed uint64) []float64 {
	random, weights := rand.New(rand.NewPCG(seed, 1)), make([]float64, n)
	for range n {
		weights[random.IntN(n)]++
	}
	return weights
}

// Places lists those of an arm, and their rows.
func Places(s *sample.Sample, arm int) (places, rows []int) {
	for place := s.Arms[arm].Low; place < s.Arms[arm].High; place++ {
		places, rows = append(places, place), append(rows, int(s.Order[place]))
	}
	return places, rows
}
