package study

import (
	"math"
	"math/rand/v2"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// mirror is a regime like the paper's. It has two standard normal covariates, and the
// arms mirror each other: an arm's own covariate is X₁ for the treated and X₂ for the controls.
type mirror struct {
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

var mirrored = []Regime{
	{"1", &mirror{post: linearPost, shift: linearShift, propensity: coin, gaussian: true}},
	{"2", &mirror{post: linearPost, shift: linearShift, gaussian: true,
		propensity: func(x1, x2 float64) float64 { return 1 / (1 + math.Exp(-(bent(x1)+bent(x2))/2)) }}},
	{"3", &mirror{post: linearPost, propensity: coin, gaussian: true, intercept: 0.125,
		shift: func(own float64) float64 { return 2 * math.Sqrt2 * bent(own) }}},
	{"clustered", &mirror{post: linearPost, shift: linearShift, propensity: coin, gaussian: true, clusterRows: 10}},
	{"skewed", &mirror{shift: linearShift, propensity: coin,
		post: func(own, _, score float64) float64 {
			return 0.6*own + math.Exp(0.3*own)*(math.Exp(0.6*score)-math.Exp(0.18))
		}}},
	{"zeros", &mirror{shift: linearShift, propensity: coin,
		post: func(own, other, score float64) float64 { return max(0, linearPost(own, other, score)+0.6745) }}},
	{"nonadditive", &mirror{shift: linearShift, propensity: coin,
		post: func(own, other, score float64) float64 { return 0.6*own + 0.6*own*other + 0.6*score }}},
}

func (r *mirror) Generate(n int, rho float64, random *rand.Rand) nuisance.Data {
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

func (r *mirror) Truth(rho float64) [3][3]float64 {
	c := 0.64 * rho
	eta := [3]float64{r.intercept, (1.6 - c*c) / (1 - c*c), (c - 1.6*c) / (1 - c*c)}
	if !r.gaussian {
		eta, _ = project(func(random *rand.Rand) (s1, s0, m1, m0 float64) {
			x1, x2, e := random.NormFloat64(), random.NormFloat64(), drawNoise(random, rho)
			s1 = r.post(x1, x2, e[1])
			return s1, r.post(x2, x1, e[0]), s1 + r.shift(x1), 0
		})
	}
	return [3][3]float64{eta, {eta[0], eta[2], eta[1]}, {0, eta[1] - eta[2], eta[2] - eta[1]}}
}
