package option_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

func parse(t *testing.T, flags string) *analysis.Settings {
	t.Helper()
	s, err := option.Parse(jobtest.Analysis(t, flags))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// The result folder's analysis.yaml relies on this.
func TestEachFieldOfTheSpecHasAFlag(t *testing.T) {
	a, set := option.Defaults(), pflag.NewFlagSet("submit", pflag.ContinueOnError)
	for _, bind := range option.Sections(a) {
		bind(set)
	}
	var flags, fields []string
	set.VisitAll(func(f *pflag.Flag) { flags = append(flags, f.Name) })
	for i, all := 0, a.ProtoReflect().Descriptor().Fields(); i < all.Len(); i++ {
		fields = append(fields, option.FlagOf(all.Get(i).Name()))
	}
	slices.Sort(flags)
	if !slices.Equal(flags, slices.Compact(slices.Sorted(slices.Values(fields)))) {
		t.Errorf("the flags are %q, and the fields %q", flags, fields)
	}
}

func TestNamingADensityTurnsLearningOff(t *testing.T) {
	for flags, want := range map[string]string{
		"":                            "simplest true false",
		"--density auto":              "simplest true false",
		"--learn each":                "simplest true true",
		"--learn off":                 "simplest false false",
		"--density normal":            "normal false false",
		"--density normal --learn on": "normal true false",
		"--bandwidth rule":            "auto false false",
		"--bandwidth s=1,x1=1":        "kernel false false",
	} {
		if s := parse(t, flags); fmt.Sprint(s.Nuisance.Density, " ", s.Nuisance.Learning != nil, s.Relearn) != want {
			t.Errorf("%q gives %+v, want %s", flags, s, want)
		}
	}
	a := jobtest.Analysis(t, "")
	a.Learn = ""
	if s, err := option.Parse(a); err != nil || !s.FirstVersion || s.Nuisance.Learning != nil || s.Nuisance.Density != nuisance.Auto {
		t.Errorf("a spec of the first version gives %+v, %v", s, err)
	}
}

func TestFlagsBecomeTypedValues(t *testing.T) {
	s := parse(t, "--copula gumbel --gamma1 0:0.2:0.1 --model s1 --model0 s0 --weight-tau s1>0 --at s0=1,s1=2,g=b --covariates x,,g")
	if want := []analysis.Scenario{{analysis.Rho: 1}, {analysis.Rho: 1, analysis.Gamma1: 0.1}, {analysis.Rho: 1, analysis.Gamma1: 0.2}}; !slices.Equal(s.Scenarios, want) || !slices.Equal(s.Covariates, []string{"x", "g"}) {
		t.Errorf("got %+v", s)
	}
	for target, want := range []string{"s1 1 --model: x", "s0 1 --model0: x", "s1 s1>0 --model: x"} {
		if got := fmt.Sprint(s.Models[target].Source, " ", s.Weights[target].Source, " ", s.Models[target].Blame(errors.New("x"))); got != want {
			t.Errorf("target %d has %s, want %s", target, got, want)
		}
	}
	values, err := s.Strata[0].Covariates([]nuisance.Covariate{{Name: "x"}, {Name: "g", Levels: []string{"a", "b"}}})
	if err != nil || !slices.Equal(s.Strata[0].Values, []float64{1, 2}) || !math.IsNaN(values[0]) || values[1] != 1 {
		t.Errorf("the stratum is %v, %v (%v)", s.Strata[0], values, err)
	}
}

func TestAFaultNamesItsFlag(t *testing.T) {
	for flags, want := range map[string]string{
		"--learn yes":                         `--learn: "yes" is unknown: choose on, each, off`,
		"--density simplest":                  "--density: ",
		"--density normal --bandwidth s=1":    "--bandwidth: it is for the kernel",
		"--bandwidth s=1,s=2":                 `--bandwidth: "s" is given twice`,
		"--folds 21":                          "--folds: it must lie between 1 and 20",
		"--surface 1":                         "--surface: ",
		"--trim 0.5":                          "--trim: ",
		"--propensity 1":                      "--propensity: it must lie between 0 and 1",
		"--propensity 0.5 --trim 0.1":         "--propensity: it cannot be combined with --trim",
		"--gamma0 2":                          "--gamma0: it must lie within ±1.5",
		"--copula clayton --rho -1":           "--rho: the clayton copula",
		"--link probit":                       "--link: ",
		"--model-tau s1+":                     "--model-tau: ",
		"--at s1=a,s0=1":                      "is not a number",
		"--interval wide":                     "--interval: ",
		"--rho 0:0.9:0.01 --gamma1 0:1.2:0.1": "over the limit of 1000",
	} {
		if _, err := option.Parse(jobtest.Analysis(t, flags)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}
