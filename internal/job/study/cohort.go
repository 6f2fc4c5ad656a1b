package study

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// Cohort is a population with any number of covariates, x1, x2 and so on.
type Cohort struct {
	Covariates int
	// Shape is given standard normal covariates and scores, and sets the rest. It may change the covariates.
	Shape func(m *Member, random *rand.Rand)
	// Binary makes the outcome 0 or 1. Otherwise it has a standard normal error.
	Binary bool
	// ClusterRows, if not 0, puts rows in clusters, which take the two treatments in turn and share a tenth of the scores' variance.
	ClusterRows int
}

// Member is one of a cohort's people. Pairs are by arm.
type Member struct {
	X     []float64
	Score [2]float64
	// Cluster has three standard normal numbers that the cluster shares.
	Cluster [3]float64

	// Propensity is ½ unless it is changed.
	Propensity float64
	S, Mean    [2]float64
}

// Plain gives S a mean, to which the treatment adds ½, and the outcome a prognosis beside its slope in S.
func (m *Member) Plain(mean, prognosis float64) {
	m.S = [2]float64{mean + m.Score[0], 0.5 + mean + m.Score[1]}
	m.Mean = [2]float64{0.4*m.S[0] + prognosis, 0.5 + 0.8*m.S[1] + prognosis}
}

// severity is the covariates' sum, scaled to unit variance.
func (m *Member) severity() float64 { return simd.Sum(m.X) / math.Sqrt(float64(len(m.X))) }

func riskScore(m *Member, _ *rand.Rand) {
	for k := 6; k < len(m.X); k++ {
		m.X[k] = 2.16*indicator(m.X[k] > 0.5) - 0.667
	}
	m.Plain(math.Exp(0.5*m.severity()), math.Exp(0.6*m.severity()))
}

var cohorts = []Regime{
	{"risk-score", &Cohort{Covariates: 12, Shape: riskScore}},
	{"confounded-score", &Cohort{Covariates: 12, Shape: func(m *Member, random *rand.Rand) {
		riskScore(m, random)
		m.Propensity = expit(max(m.severity(), 0) - 0.6)
	}}},
	{"faint-products", &Cohort{Covariates: 10, Shape: func(m *Member, _ *rand.Rand) {
		score := m.severity()
		h := score/2 + (score*score-1)/4
		m.Plain(h, h)
		m.Propensity = expit(h)
	}}},
	{"steps", &Cohort{Covariates: 20, Shape: func(m *Member, _ *rand.Rand) {
		x := m.X
		for k := 8; k < len(x); k++ {
			x[k] = indicator(x[k] > 0.3)
		}
		h := indicator(x[0] > 0.5)*x[8] + x[1]*x[2]/2 + 0.6*math.Abs(x[3]) + indicator(x[4] < -0.5 && x[5] > 0) - 0.8
		m.Plain(0.6*h+0.4*x[0], h+x[6]/2)
		m.Propensity = expit(0.7*h + 0.3*x[9])
	}}},
	// Only the transformations of Kang and Schafer (2007) are seen of its true covariates.
	{"transformed", &Cohort{Covariates: 4, Shape: func(m *Member, _ *rand.Rand) {
		w := [4]float64(m.X)
		m.X[0], m.X[1] = math.Exp(w[0]/2), w[1]/(1+math.Exp(w[0]))+10
		product, sum := w[0]*w[2]/25+0.6, w[1]+w[3]+20
		m.X[2], m.X[3] = product*product*product, sum*sum
		m.Plain(0.6*w[0]+0.3*w[1]+0.3*w[2], 2*w[0]+w[1]+w[2]+w[3])
		m.Propensity = expit(w[1]/2 - w[0] - w[2]/4 - w[3]/10)
	}}},
	{"threshold", &Cohort{Covariates: 3, Binary: true, Shape: func(m *Member, _ *rand.Rand) {
		m.S = [2]float64{0, 2.5 + m.X[0]/2 + 0.85*m.Score[1]}
		risk := expit(m.X[1]/2 - 1.2)
		m.Mean = [2]float64{risk, risk * (1 - ThresholdEfficacy(m.S[1]))}
	}}},
	{"few-clusters", &Cohort{Covariates: 4, ClusterRows: 100, Shape: func(m *Member, _ *rand.Rand) {
		m.X[2], m.X[3] = m.Cluster[0], m.Cluster[1]
		m.Plain(0.6*m.X[0]+0.2*m.X[2], m.X[1]/2+0.2*m.X[3]+0.33*m.Cluster[2])
	}}},
}

// ThresholdEfficacy is that of the regime "threshold" at a titre.
func ThresholdEfficacy(titre float64) float64 { return 0.95 * expit(5*(titre-2.2)) }

// drawer draws a cohort's people in turn.
type drawer struct {
	*Cohort
	Member
	rho    float64
	shared noise
}

func (c *Cohort) drawer(rho float64) *drawer {
	return &drawer{Cohort: c, Member: Member{X: make([]float64, c.Covariates)}, rho: rho}
}

// next returns the error of the new member's outcome.
func (d *drawer) next(random *rand.Rand, newCluster bool) float64 {
	const sharedVariance = 0.1
	for k := range d.X {
		d.X[k] = random.NormFloat64()
	}
	e := drawNoise(random, d.rho)
	d.Score, d.Propensity = [2]float64(e[:2]), 0.5
	if d.ClusterRows > 0 && newCluster {
		d.shared, d.Cluster = drawNoise(random, d.rho), drawNoise(random, 0)
	}
	for arm := 0; arm < 2 && d.ClusterRows > 0; arm++ {
		d.Score[arm] = math.Sqrt(sharedVariance)*d.shared[arm] + math.Sqrt(1-sharedVariance)*e[arm]
	}
	d.Shape(&d.Member, random)
	return e[2]
}

// Generate draws a sample of n rows.
func (c *Cohort) Generate(n int, rho float64, random *rand.Rand) nuisance.Data {
	data, d := nuisance.Data{Treated: make([]bool, n), S: make([]float64, n), Y: make([]float64, n)}, c.drawer(rho)
	for k := range c.Covariates {
		data.X = append(data.X, nuisance.Covariate{Name: fmt.Sprint("x", k+1), Values: make([]float64, n)})
	}
	for i := range n {
		noise := d.next(random, i%max(c.ClusterRows, 1) == 0)
		arm := int(indicator(random.Float64() < d.Propensity))
		if c.ClusterRows > 0 {
			arm, data.Cluster = i/c.ClusterRows%2, append(data.Cluster, int32(i/c.ClusterRows))
		}
		data.Treated[i], data.S[i], data.Y[i] = arm == 1, d.S[arm], d.Mean[arm]+noise
		if c.Binary {
			data.Y[i] = indicator(random.Float64() < d.Mean[arm])
		}
		for k, v := range d.X {
			data.X[k].Values[i] = v
		}
	}
	return data
}

// Truth returns the coefficients of 1, s1 and s0 for each target at ρ.
func (c *Cohort) Truth(rho float64) [3][3]float64 {
	d := c.drawer(rho)
	return withEffect(project(func(random *rand.Rand) (s1, s0, m1, m0 float64) {
		d.next(random, true)
		return d.S[1], d.S[0], d.Mean[1], d.Mean[0]
	}))
}

// Means returns each arm's mean outcome.
func (c *Cohort) Means() (means [2]float64) {
	d, random := c.drawer(0), Source(0, 0)
	for range truthDraws {
		d.next(random, true)
		simd.Axpy(means[:], 1.0/truthDraws, d.Mean[:], means[:])
	}
	return means
}
