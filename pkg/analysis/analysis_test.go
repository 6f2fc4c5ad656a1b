package analysis_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/pkg/analysis"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func trial() nuisance.Data {
	random, d := rand.New(rand.NewPCG(2, 2)), nuisance.Data{X: []nuisance.Covariate{{Name: "x"}}}
	for row := range 200 {
		x := random.NormFloat64()
		s := x + random.NormFloat64()
		d.Treated, d.S, d.Y = append(d.Treated, row%2 == 1), append(d.S, s), append(d.Y, s+random.NormFloat64())
		d.X[0].Values = append(d.X[0].Values, x)
	}
	return d
}

func TestBadInputIsAnErrorThatNamesItsCause(t *testing.T) {
	for want, spoil := range map[string]func(*nuisance.Data, *analysis.Options){
		"Cluster[0] is -1":           func(d *nuisance.Data, _ *analysis.Options) { d.Cluster = slices.Repeat([]int32{-1}, 200) },
		"S has 3 values for 200":     func(d *nuisance.Data, _ *analysis.Options) { d.S = d.S[:3] },
		"x has 0 values for 200":     func(d *nuisance.Data, _ *analysis.Options) { d.X[0].Values = nil },
		"Y has values that are not":  func(d *nuisance.Data, _ *analysis.Options) { d.Y[5] = math.NaN() },
		"no row has both":            func(d *nuisance.Data, _ *analysis.Options) { *d = nuisance.Data{} },
		"the treated arm has only 0": func(d *nuisance.Data, _ *analysis.Options) { clear(d.Treated) },
		"too few to resample":        func(d *nuisance.Data, _ *analysis.Options) { d.Cluster = make([]int32, 200) },
		"takes only two values": func(d *nuisance.Data, o *analysis.Options) {
			d.S, o.Density = slices.Repeat([]float64{0, 0, 1, 1}, 50), nuisance.Normal
		},
		`"Y" is constant`:           func(d *nuisance.Data, _ *analysis.Options) { clear(d.Y) },
		"two covariates are called": func(d *nuisance.Data, _ *analysis.Options) { d.X = append(d.X, d.X[0]) },
		"`Data.T`: it cannot be combined with `Options.Curve`": func(d *nuisance.Data, o *analysis.Options) { d.T, o.Curve = d.X[0].Values, "s1" },
		`a working model or weight in "x"`: func(d *nuisance.Data, o *analysis.Options) {
			d.X[0].Values[3], o.Missing, o.Model = math.NaN(), analysis.WeightMissing, "s1 + x"
		},
		"`Options.Copula`": func(_ *nuisance.Data, o *analysis.Options) { o.Copula = "vine" },
		"`Options.Level`":  func(_ *nuisance.Data, o *analysis.Options) { o.Level = 95 },
		"`Options.Rho`":    func(_ *nuisance.Data, o *analysis.Options) { o.Rho = []float64{2} },
		"`Options.Rho2`":   func(_ *nuisance.Data, o *analysis.Options) { o.Rho2 = []float64{0} },
		"`Options.Reps`":   func(_ *nuisance.Data, o *analysis.Options) { o.Reps = -1 },
		"`Options.Model`":  func(_ *nuisance.Data, o *analysis.Options) { o.Model = "s1 + age" },
		"`Options.At`":     func(_ *nuisance.Data, o *analysis.Options) { o.At = []string{"s1"} },
		"`Options.Propensity`: it cannot be combined with `Options.Trim`": func(_ *nuisance.Data, o *analysis.Options) {
			o.Propensity, o.Trim = 0.5, 0.1
		},
	} {
		d, o := trial(), analysis.Options{Density: nuisance.Normal}
		spoil(&d, &o)
		if _, err := analysis.Run(t.Context(), d, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestTheNumbersOfStrataAndClustersDoNotMatter(t *testing.T) {
	slope := func(first, step int32) analysis.Estimate {
		d := trial()
		for row := range int32(200) {
			d.Weights, d.Stratum, d.Cluster = append(d.Weights, 1), append(d.Stratum, first+row/20), append(d.Cluster, first+step*(row/5))
		}
		given := slices.Clone(d.Stratum)
		result, err := analysis.Run(t.Context(), d, analysis.Options{Density: nuisance.Normal})
		if err != nil || !slices.Equal(given, d.Stratum) {
			t.Fatalf("it failed, or changed the data: %v", err)
		}
		return result.Coefficient("s1")[0]
	}
	if got, want := slope(101, 1000), slope(0, 1); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAnEndedContextEndsTheRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if result, err := analysis.Run(ctx, trial(), analysis.Options{Reps: 100}); result != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, %v", result, err)
	}
}

func TestWarningsNameTheOptions(t *testing.T) {
	d := trial()
	d.X = append(d.X, nuisance.Covariate{Name: "copy", Values: d.X[0].Values})
	result, err := analysis.Run(t.Context(), d, analysis.Options{Reps: 5})
	if err != nil {
		t.Fatal(err)
	}
	if all := strings.Join(result.Warnings, "\n"); !strings.Contains(all, `"copy" duplicates "x"`) || !strings.Contains(all, "`Options.Reps = 200`") {
		t.Errorf("the warnings are %s", all)
	}
}

func TestTheLibraryNeedsNoClusterAndNoFileReader(t *testing.T) {
	imports, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "../...").Output()
	if err != nil {
		t.Skipf("the imports cannot be listed here: %v", err)
	}
	for _, unwanted := range []string{"grpc", "protobuf", "hashicorp", "spf13", "internal/input", "internal/job"} {
		if strings.Contains(string(imports), unwanted) {
			t.Errorf("pkg imports %s", unwanted)
		}
	}
}
