// Package study simulates data with a known truth, and measures the estimators
// on them.
package study

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Regime is a way to generate data. In each a Gaussian copula joins S₁ and S₀ given
// the covariates, so the observed data's law does not depend on ρ, but the truth does.
type Regime struct {
	Name string
	population
}

// population is what differs between the paper's regimes and the worlds.
type population interface {
	// Generate draws a sample of n rows.
	Generate(n int, rho float64, random *rand.Rand) nuisance.Data
	// Truth returns the coefficients of 1, s1 and s0 for each target at ρ.
	Truth(rho float64) [3][3]float64
}

var regimes = slices.Concat(mirrored, worlds, cohorts)

// Names lists the regimes.
func Names() string {
	var names []string
	for _, r := range regimes {
		names = append(names, r.Name)
	}
	return strings.Join(names, ", ")
}

// Find returns a regime by name, checking ρ too.
func Find(name string, rho float64) (*Regime, error) {
	i := slices.IndexFunc(regimes, func(r Regime) bool { return r.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("unknown regime %q: choose %s", name, Names())
	}
	if !(rho >= -1 && rho <= 1) {
		return nil, fmt.Errorf("rho must lie between -1 and 1, not %g", rho)
	}
	return &regimes[i], nil
}

// Source returns the random numbers of a seed and a stream.
func Source(seed, stream uint64) *rand.Rand {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[24:], stream+1)
	return rand.New(rand.NewChaCha8(key))
}

// noise is a unit's standard normal errors: each arm's score, and the outcome's.
type noise [3]float64

func drawNoise(random *rand.Rand, rho float64) noise {
	z := random.NormFloat64()
	return noise{rho*z + math.Sqrt(1-rho*rho)*random.NormFloat64(), z, random.NormFloat64()}
}

// truthDraws puts a simulated truth within about 0.001.
const truthDraws = 2_000_000

// project finds the coefficients of m₁ and m₀ on 1, s1 and s0 by simulation.
func project(draw func(*rand.Rand) (s1, s0, m1, m0 float64)) (treated, control [3]float64) {
	random := Source(0, 0)
	var gram [9]float64
	var moments [6]float64
	for range truthDraws {
		s1, s0, m1, m0 := draw(random)
		g := [3]float64{1, s1, s0}
		for a, v := range g {
			moments[2*a] += v * m1
			moments[2*a+1] += v * m0
			for b, u := range g {
				gram[3*a+b] += v * u
			}
		}
	}
	if gram[8] == 0 { // s0 is 0 for everyone, and so is its coefficient
		gram[8] = 1
	}
	var eta mat.Dense
	if err := eta.Solve(mat.NewDense(3, 3, gram[:]), mat.NewDense(3, 2, moments[:])); err != nil {
		unknown := [3]float64{math.NaN(), math.NaN(), math.NaN()}
		return unknown, unknown
	}
	return [3]float64(mat.Col(nil, 0, &eta)), [3]float64(mat.Col(nil, 1, &eta))
}

// withEffect returns the coefficients of the three targets.
func withEffect(treated, control [3]float64) [3][3]float64 {
	return [3][3]float64{treated, control, {treated[0] - control[0], treated[1] - control[1], treated[2] - control[2]}}
}

// Cohort returns the regime's population if it is one, and else nil.
func (r *Regime) Cohort() *Cohort {
	c, _ := r.population.(*Cohort)
	return c
}

// TermsOf returns those of a regime's working model. It lacks s0 where that is 0 for everyone.
func TermsOf(regime string) []string {
	if regime == "threshold" {
		return Terms[:2]
	}
	return Terms
}
