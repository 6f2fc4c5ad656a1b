// Package analysis turns an analysis's spec and its data set into numbers: the
// baseline, with its diagnostics, and each replicate's vector.
package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/formula"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/bootstrap"
	"github.com/strataboot/strataboot/pkg/copula"
	"github.com/strataboot/strataboot/pkg/estimate"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The limits on an analysis.
const (
	MaxScenarios = 1000
	maxFolds     = 20
	maxSurface   = 30
	maxStrata    = 50
)

// DefaultInterval is chosen by the study in docs/coverage.md.
const DefaultInterval = bootstrap.BC

// Defaults returns an analysis with every default but those that depend on
// other fields or on the data.
func Defaults() *pb.Analysis {
	return &pb.Analysis{
		Copula: string(copula.Gaussian), Density: string(nuisance.Auto), Bandwidth: string(nuisance.CV),
		Model: "s1 + s0", Weight: "1", Link: string(estimate.Identity), Folds: 1,
		Reps: 1000, Seed: 1, Resample: string(bootstrap.Multinomial), Level: 0.95, Interval: string(DefaultInterval),
	}
}

// Scenario is one point of the grid of assumptions.
type Scenario struct{ Rho, Gamma1, Gamma0 float64 }

// Scenarios lists an analysis's scenarios; ρ varies fastest.
func Scenarios(a *pb.Analysis) []Scenario {
	var list []Scenario
	for _, g0 := range a.Gamma0 {
		for _, g1 := range a.Gamma1 {
			for _, rho := range a.Rho {
				list = append(list, Scenario{rho, g1, g0})
			}
		}
	}
	return list
}

// SettleGrids gives empty grids their defaults.
func SettleGrids(a *pb.Analysis) {
	if len(a.Rho) == 0 {
		a.Rho = []float64{copula.Family(a.Copula).Independence()}
	}
	for _, gamma := range []*[]float64{&a.Gamma1, &a.Gamma0} {
		if len(*gamma) == 0 {
			*gamma = []float64{0}
		}
	}
}

// SettleDensity replaces auto.
func SettleDensity(a *pb.Analysis, set *dataset.Set) {
	density := nuisance.Density(a.Density)
	// Asking for bandwidths is asking for the kernel.
	if density == nuisance.Auto && strings.Contains(a.Bandwidth, "=") {
		density = nuisance.Kernel
	}
	a.Density = string(density.Settle(len(set.S), len(set.Informative().X)))
}

func oneOf(flag, value string, choices ...string) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("--%s %s is unknown: choose %s", flag, spelling.Quote(value), strings.Join(choices, ", "))
	}
	return nil
}

// CheckIntervals checks a level and a kind of interval.
func CheckIntervals(level float64, interval string) error {
	if !(level > 0 && level < 1) {
		return fmt.Errorf("--level must lie between 0 and 1, as 0.95 does, not %g", level)
	}
	return bootstrap.Method(interval).Check()
}

// Check finds the faults that need no data.
func Check(a *pb.Analysis) error {
	count := float64(len(a.Rho)) * float64(len(a.Gamma1)) * float64(len(a.Gamma0))
	switch {
	case count == 0:
		return errors.New("rho, gamma1 and gamma0 each need a value")
	case !(a.Propensity >= 0 && a.Propensity < 1):
		return fmt.Errorf("--propensity must lie between 0 and 1, not %g", a.Propensity)
	case a.Propensity != 0 && (a.TreatmentModel != "" || a.Trim != 0):
		return errors.New("--propensity leaves no treatment model to shape or trim by; drop it, or drop --treatment-model and --trim")
	case !(a.Trim >= 0 && a.Trim < 0.5):
		return fmt.Errorf("--trim must lie between 0 and 0.5, not %g", a.Trim)
	case a.Folds < 1 || a.Folds > maxFolds:
		return fmt.Errorf("--folds must lie between 1 and %d, not %d", maxFolds, a.Folds)
	case a.Surface == 1 || a.Surface > maxSurface:
		return fmt.Errorf("--surface must lie between 2 and %d, not %d", maxSurface, a.Surface)
	case len(a.At) > maxStrata:
		return fmt.Errorf("--at is given %d times, over the limit of %d", len(a.At), maxStrata)
	case strings.Contains(a.Bandwidth, "=") && a.Density != string(nuisance.Kernel) && a.Density != string(nuisance.Auto):
		return fmt.Errorf("--bandwidth is for the kernel density, not %s", a.Density)
	}
	errs := []error{
		CheckIntervals(a.Level, a.Interval),
		oneOf("density", a.Density, "auto", "kernel", "normal", "location-scale"),
		oneOf("link", a.Link, "identity", "log", "logit"),
		oneOf("resample", a.Resample, "multinomial", "bayesian"),
	}
	if strings.Contains(a.Bandwidth, "=") {
		_, err := assignments("bandwidth", a.Bandwidth)
		errs = append(errs, err)
	} else {
		errs = append(errs, oneOf("bandwidth", a.Bandwidth, "cv", "cv-once", "rule", "s=0.4,x1=0.5"))
	}
	for _, rho := range a.Rho {
		_, err := copula.New(copula.Family(a.Copula), rho)
		errs = append(errs, err)
	}
	for _, gamma := range slices.Concat(a.Gamma1, a.Gamma0) {
		if !(math.Abs(gamma) <= estimate.MaxGamma) {
			errs = append(errs, fmt.Errorf("--gamma1 and --gamma0 must lie within ±%g, not at %g", estimate.MaxGamma, gamma))
		}
	}
	for _, f := range formulas(a) {
		if f.source != "" {
			errs = append(errs, f.blame(formula.CheckSyntax(f.source)))
		}
	}
	for _, at := range a.At {
		_, err := assignments("at", at)
		errs = append(errs, err)
	}
	return cmp.Or(errs...)
}

// flagged is a formula and the flag that gave it.
type flagged struct{ flag, source string }

func (f flagged) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("--%s: %w", f.flag, err)
}

func (f flagged) or(fallback flagged) flagged {
	if f.source == "" {
		return fallback
	}
	return f
}

// The places of the formulas in what formulas returns. The three targets'
// models, and then their weights, follow the shared ones.
const (
	sharedModel = iota * 4
	sharedWeight
	nuisanceModels
)

func formulas(a *pb.Analysis) []flagged {
	return []flagged{
		{"model", a.Model}, {"model1", a.Model1}, {"model0", a.Model0}, {"model-tau", a.ModelTau},
		{"weight", a.Weight}, {"weight1", a.Weight1}, {"weight0", a.Weight0}, {"weight-tau", a.WeightTau},
		{"treatment-model", a.TreatmentModel}, {"outcome-model", a.OutcomeModel}, {"density-model", a.DensityModel},
	}
}

// assignment is one part of "a=1,b=2".
type assignment struct{ name, text string }

func assignments(flag, list string) ([]assignment, error) {
	var parts []assignment
	for part := range strings.SplitSeq(list, ",") {
		at := strings.LastIndexByte(part, '=')
		if at < 0 {
			return nil, fmt.Errorf("--%s: %s is not of the form name=value", flag, spelling.Quote(part))
		}
		a := assignment{strings.Trim(part[:at], " `"), strings.TrimSpace(part[at+1:])}
		if slices.ContainsFunc(parts, func(b assignment) bool { return b.name == a.name }) {
			return nil, fmt.Errorf("--%s gives %s twice", flag, spelling.Quote(a.name))
		}
		parts = append(parts, a)
	}
	return parts, nil
}

func (a assignment) number(flag string) (float64, error) {
	v, err := strconv.ParseFloat(a.text, 64)
	if err != nil || math.IsNaN(v) {
		return 0, fmt.Errorf("--%s: the value of %s, %s, is not a number", flag, spelling.Quote(a.name), spelling.Quote(a.text))
	}
	return v, nil
}

// TooManyFailures reports whether a job with so many failed units has failed:
// the rest would no longer be a fair sample.
func TooManyFailures(failed, requested int) bool { return failed*5 > requested }
