// Package densitytest checks what every law of S must do.
package densitytest

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/density"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/regression"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

// Fit builds a model without learning, and fits both its arms under some weights by place.
func Fit(t *testing.T, build density.Builder, s *sample.Sample, weights []float64) (density.Model, [2]density.Law) {
	t.Helper()
	m, err := build(density.Input{Sample: s, Design: regression.Linear(s)})
	if err != nil {
		t.Fatal(err)
	}
	return m, refit(t, m.NewLaws([2]density.Law{}), weights)
}

func refit(t *testing.T, laws [2]density.Law, weights []float64) [2]density.Law {
	t.Helper()
	for _, law := range laws {
		if err := law.Fit(weights, new(density.Work)); err != nil {
			t.Fatal(err)
		}
	}
	return laws
}

// Evaluate returns a law's quantiles at the rows of an arm, and their scores if it is the law's own.
func Evaluate(law density.Law, s *sample.Sample, arm int) (quantiles, scores []float64) {
	places, _ := sampletest.Places(s, arm)
	var v density.Values
	rows := density.Rows{Arm: arm, Places: places, S: s.S[s.Arms[arm].Low:s.Arms[arm].High], Score: make([]float64, len(places))}
	law.Evaluate(&v, rows, new(density.Work))
	for i, location := range v.Location {
		for _, e := range v.Shape {
			v.Quantiles = append(v.Quantiles, location+v.Scale[i]*e)
		}
	}
	return v.Quantiles, rows.Score
}

// Check tests a continuous law on a sample in which S is normal about the first covariate.
func Check(t *testing.T, build density.Builder) {
	s := sampletest.Draw(t, 1000, nil)
	m, full := Fit(t, build, s, sample.Ones(s.Rows()))
	for arm, law := range full {
		checkScores(t, m.Nodes(), law, s, arm)
		checkOtherArm(t, m.Nodes(), law, s, 1-arm)
	}
	// A replicate must not depend on what its storage was last used for.
	weights := sampletest.Resample(s.Rows(), 1)
	used := refit(t, refit(t, m.NewLaws(full), sampletest.Resample(s.Rows(), 2)), weights)
	got, _ := Evaluate(used[1].View(), s, 0)
	want, _ := Evaluate(refit(t, m.NewLaws(full), weights)[1], s, 0)
	inFull, _ := Evaluate(full[1], s, 0)
	if !slices.Equal(got, want) || slices.Equal(got, inFull) {
		t.Error("a replicate depends on an earlier one, or not on its weights")
	}
}

// checkScores wants them standard normal, and where the quantiles put them.
func checkScores(t *testing.T, nodes density.Nodes, law density.Law, s *sample.Sample, arm int) {
	quantiles, scores := Evaluate(law, s, arm)
	if mean, sd := stat.MeanStdDev(scores, nil); math.Abs(mean) > 0.05 || math.Abs(sd-1) > 0.2 {
		t.Errorf("arm %d: the scores have the mean %v and the spread %v", arm, mean, sd)
	}
	for i, score := range scores {
		own := quantiles[i*len(nodes.Z):][:len(nodes.Z)]
		above, _ := slices.BinarySearch(own, s.S[s.Arms[arm].Low+i])
		if !slices.IsSorted(own) || score < nodes.Z[above-1]-0.01 || score > nodes.Z[above]+0.01 {
			t.Fatalf("arm %d: the score %v is not at node %d, or the quantiles do not rise", arm, score, above)
		}
	}
}

// checkOtherArm wants the law's mean to be right at rows that it was not fitted to.
func checkOtherArm(t *testing.T, nodes density.Nodes, law density.Law, s *sample.Sample, other int) {
	quantiles, _ := Evaluate(law, s, other)
	_, rows := sampletest.Places(s, other)
	var errs []float64
	for i, row := range rows {
		errs = append(errs, math.Abs(stat.Mean(quantiles[i*len(nodes.Z):][:len(nodes.Z)], nodes.Weights)-s.Study.X[0].Values[row]))
	}
	if mean := stat.Mean(errs, nil); !(mean < 0.2) {
		t.Errorf("at the rows of arm %d, the mean is off by %v", other, mean)
	}
}
