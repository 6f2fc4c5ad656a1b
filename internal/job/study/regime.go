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

// Regime is a way to generate data. In each there are two standard normal
// covariates, and a Gaussian copula joins S₁ and S₀ given them. An arm's own
// covariate is X₁ for the treated and X₂ for the controls.
type Regime struct {
	Name string
	// post returns S from the arm's own covariate, the other, and a normal score.
	post func(own, other, score float64) float64
	// shift returns E(Y | S, X) − S.
	shift      func(own float64) float64
	propensity func(x1, x2 float64) float64
	// clusterRows, if not 0, puts rows in clusters that share a treatment and
	// clusterShare of the variance of both S's score and Y's error.
	clusterRows int
	// gaussian says that the paper's closed form gives the truth.
	gaussian  bool
	intercept float64
}

const clusterShare = 0.3

func bent(x float64) float64 { return ((x+0.25)*(x+0.25) - 1) / math.Sqrt2 }

func linearPost(own, _, score float64) float64 { return 0.6*own + 0.8*score }
func linearShift(own float64) float64          { return own }
func coin(_, _ float64) float64                { return 0.5 }

var regimes = []Regime{
	{Name: "1", post: linearPost, shift: linearShift, propensity: coin, gaussian: true},
	{Name: "2", post: linearPost, shift: linearShift, gaussian: true,
		propensity: func(x1, x2 float64) float64 { return 1 / (1 + math.Exp(-(bent(x1)+bent(x2))/2)) }},
	{Name: "3", post: linearPost, propensity: coin, gaussian: true, intercept: 0.125,
		shift: func(own float64) float64 { return 2 * math.Sqrt2 * bent(own) }},
	{Name: "clustered", post: linearPost, shift: linearShift, propensity: coin, gaussian: true, clusterRows: 10},
	{Name: "skewed", shift: linearShift, propensity: coin,
		post: func(own, _, score float64) float64 {
			return 0.6*own + math.Exp(0.3*own)*(math.Exp(0.6*score)-math.Exp(0.18))
		}},
	{Name: "zeros", shift: linearShift, propensity: coin,
		post: func(own, other, score float64) float64 { return max(0, linearPost(own, other, score)+0.6745) }},
	{Name: "nonadditive", shift: linearShift, propensity: coin,
		post: func(own, other, score float64) float64 { return 0.6*own + 0.6*own*other + 0.6*score }},
}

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

// Generate draws a sample of n rows.
func (r *Regime) Generate(n int, rho float64, random *rand.Rand) nuisance.Data {
	column := func() []float64 { return make([]float64, n) }
	d := nuisance.Data{
		Treated: make([]bool, n), S: column(), Y: column(),
		X: []nuisance.Covariate{{Name: "x1", Values: column()}, {Name: "x2", Values: column()}},
	}
	var shared noise
	for i := range n {
		x1, x2, e := random.NormFloat64(), random.NormFloat64(), drawNoise(random, rho)
		d.X[0].Values[i], d.X[1].Values[i] = x1, x2
		d.Treated[i] = random.Float64() < r.propensity(x1, x2)
		if r.clusterRows > 0 {
			if i%r.clusterRows == 0 {
				shared = drawNoise(random, rho)
			}
			d.Treated[i], d.Cluster = d.Treated[i-i%r.clusterRows], append(d.Cluster, int32(i/r.clusterRows))
			for k := range e {
				e[k] = math.Sqrt(clusterShare)*shared[k] + math.Sqrt(1-clusterShare)*e[k]
			}
		}
		own, other, score := x2, x1, e[0]
		if d.Treated[i] {
			own, other, score = x1, x2, e[1]
		}
		d.S[i] = r.post(own, other, score)
		d.Y[i] = d.S[i] + r.shift(own) + e[2]
	}
	return d
}

// truthDraws puts a simulated truth within about 0.001.
const truthDraws = 2_000_000

// Truth returns the coefficients of 1, s1 and s0 for each target at ρ. Every
// regime is symmetric, so those of η₀ mirror those of η₁.
func (r *Regime) Truth(rho float64) [3][3]float64 {
	c := 0.64 * rho
	eta := [3]float64{r.intercept, (1.6 - c*c) / (1 - c*c), (c - 1.6*c) / (1 - c*c)}
	if !r.gaussian {
		random := Source(0, 0)
		var gram [9]float64
		var moment [3]float64
		for range truthDraws {
			x1, x2, e := random.NormFloat64(), random.NormFloat64(), drawNoise(random, rho)
			g := [3]float64{1, r.post(x1, x2, e[1]), r.post(x2, x1, e[0])}
			for a, v := range g {
				moment[a] += v * (g[1] + r.shift(x1))
				for b, u := range g {
					gram[3*a+b] += v * u
				}
			}
		}
		if err := mat.NewVecDense(3, eta[:]).SolveVec(mat.NewDense(3, 3, gram[:]), mat.NewVecDense(3, moment[:])); err != nil {
			eta = [3]float64{math.NaN(), math.NaN(), math.NaN()}
		}
	}
	return [3][3]float64{eta, {eta[0], eta[2], eta[1]}, {0, eta[1] - eta[2], eta[2] - eta[1]}}
}
