package nuisance

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

const leanRows = sample.LeanRows + 1

func TestALeanFitIsTheExactOneToWithinRoundingOnAnyThreads(t *testing.T) {
	d, w := draw(leanRows, 1), resample(leanRows, 1)
	values := func(o Options, weights []float64) []float64 {
		o.Density = Normal
		_, f := mustFit(t, d, o, weights)
		return evaluated(f, w)
	}
	exact, lean := values(Options{}, w), values(Options{Lean: true}, w)
	// The resample moves the values by about their standard errors.
	if move := floats.Distance(lean, exact, 2) / floats.Distance(values(Options{}, nil), exact, 2); !(move > 0 && move < 0.005) {
		t.Errorf("the values move by %v standard errors", move)
	}
	if !slices.Equal(values(Options{Lean: true, Threads: 3}, w), lean) {
		t.Error("three threads give other bits")
	}
}

func TestRoundedColumnsDoNotHideThatSIsAFunctionOfTheCovariates(t *testing.T) {
	d := draw(leanRows, 1)
	for i, x := range d.X[0].Values {
		d.S[i] = 3 * x
	}
	_, want := New(d, Options{Density: Normal})
	if _, err := New(d, Options{Density: Normal, Lean: true}); want == nil || err == nil || !strings.Contains(err.Error(), want.Error()) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestOwnBlocksHaveTheRowsOfTheFitsWeights(t *testing.T) {
	w := resample(1500, 1)
	_, f := mustFit(t, draw(len(w), 1), Options{Density: Normal}, w)
	got := make([]float64, len(w))
	for b := range f.OwnBlocks(true) {
		for i, row := range b.Rows {
			got[row] += b.Weight[i]
		}
	}
	if !slices.Equal(got, w) {
		t.Errorf("the weights are %v, want %v", got[:10], w[:10])
	}
}

func TestAHalvedModelIsWhatHalvedLearningGives(t *testing.T) {
	d := study(1500, func(x [3]float64, _ float64, _, s, _ *float64) { *s += x[0]*x[1] + math.Sin(x[2]) })
	o := Options{Learning: &Learning{Joint: true}, Density: Normal}
	whole, full := mustFit(t, d, o, nil)
	halved, err := whole.Halved()
	if err != nil {
		t.Fatal(err)
	}
	o.Learning = &Learning{Joint: true, Halved: true}
	_, want := mustFit(t, d, o, nil)
	if got := evaluated(halved.full, nil); !slices.Equal(got, evaluated(want, nil)) || slices.Equal(got, evaluated(full, nil)) {
		t.Errorf("it learns %v, and the whole %v", halved.Lessons(), whole.Lessons())
	}
}
